"""The noisy linear map from birth size to division size."""

import attrs

from cellkin.lineage.support.checks import numeric
from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import Normal
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


@has_later_fields
@attrs.frozen
class SizeControl(BuiltInTrigger):
    """Divide at the volume `slope * birth volume + Normal(intercept, noise)`.

    Slope 0 is a sizer and 1 an adder. The intercept is by default `2 - slope`, which keeps the
    mean birth volume at 1. A draw that is not above the birth volume is drawn again.
    """

    _kind = "size-control"

    slope: float = numeric(default=1.0)
    intercept: float = numeric(
        default=attrs.Factory(lambda self: 2 - self.slope, takes_self=True), kw_only=True
    )
    noise: float = numeric(default=0.0, least=0, kw_only=True)
    shared: float = shared_noise()

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(
            Normal(self.intercept, self.noise), slope=self.slope, shared=self.shared
        )
