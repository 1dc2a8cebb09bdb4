"""The noisy linear map from birth size to division size."""

import attrs

from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import Normal
from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


def _keeping_the_mean(slope: Formula) -> Formula:
    return f"2 - ({slope})" if isinstance(slope, str) else 2 - slope


@has_later_fields
@attrs.frozen
class SizeControl(BuiltInTrigger):
    """Divide at the volume `slope * birth volume + Normal(intercept, noise)`.

    Slope 0 is a sizer and 1 an adder. The intercept is by default `2 - slope`, which keeps the
    mean birth volume at 1. A draw that is not above the birth volume is drawn again.
    """

    _kind = "size-control"

    slope: Formula = argument(default=1.0)
    intercept: Formula = argument(
        default=attrs.Factory(lambda self: _keeping_the_mean(self.slope), takes_self=True),
        kw_only=True,
    )
    noise: Formula = argument(default=0.0, least=0, kw_only=True)
    shared: Formula = shared_noise(may_be_expression=True)

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(
            Normal(self.intercept, self.noise), slope=self.slope, shared=self.shared
        )
