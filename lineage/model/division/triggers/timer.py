"""The timer."""

import attrs

from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import gamma_with
from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


@has_later_fields
@attrs.frozen
class Timer(BuiltInTrigger):
    """Divide at a gamma-distributed age, with mean `duration` (by default the doubling time)."""

    _kind = "timer"

    duration: Formula | None = argument(default=None, above=0)
    cv: Formula = argument(default=0.0, least=0, kw_only=True)
    shared: Formula = shared_noise(may_be_expression=True)

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(
            gamma_with(self.duration or doubling_time, self.cv), is_age=True, shared=self.shared
        )
