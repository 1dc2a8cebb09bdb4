"""The adder."""

import attrs

from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import gamma_with
from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


@has_later_fields
@attrs.frozen
class Adder(BuiltInTrigger):
    """Divide after adding a gamma-distributed volume, with mean `volume` and the given CV."""

    _kind = "adder"

    volume: Formula = argument(default=1.0, above=0)
    cv: Formula = argument(default=0.0, least=0, kw_only=True)
    shared: Formula = shared_noise(may_be_expression=True)

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(gamma_with(self.volume, self.cv), slope=1.0, shared=self.shared)
