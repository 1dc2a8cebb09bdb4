"""The paper's noisy sizer."""

import attrs

from cellkin.lineage.support.later_fields import has_later_fields

from ...distributions import Gamma
from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInTrigger, DivisionTarget, shared_noise


@has_later_fields
@attrs.frozen(kw_only=True)
class RandomThreshold(BuiltInTrigger):
    """Divide at the volume `minimum + Gamma(shape, scale)`, drawn once for each cell.

    The defaults are the paper's: mean 2 and CV 0.2. A draw that is not above the birth volume is
    drawn again.
    """

    _kind = "random-threshold"

    minimum: Formula = argument(default=1.2, least=0)
    shape: Formula = argument(default=4.0, above=0)
    scale: Formula = argument(default=0.2, above=0)
    shared: Formula = shared_noise(may_be_expression=True)

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(
            Gamma(self.shape, self.scale), offset=self.minimum, shared=self.shared
        )
