"""The paper's noisy sizer."""

import attrs

from cellkin.lineage.support.checks import numeric
from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import Gamma
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


@has_later_fields
@attrs.frozen(kw_only=True)
class RandomThreshold(BuiltInTrigger):
    """Divide at the volume `minimum + Gamma(shape, scale)`, drawn once for each cell.

    The defaults are the paper's: mean 2 and CV 0.2. A draw that is not above the birth volume is
    drawn again.
    """

    _kind = "random-threshold"

    minimum: float = numeric(default=1.2, least=0)
    shape: float = numeric(default=4.0, above=0)
    scale: float = numeric(default=0.2, above=0)
    shared: float = shared_noise()

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(
            Gamma(self.shape, self.scale), offset=self.minimum, shared=self.shared
        )
