"""The sizer."""

import attrs

from cellkin.lineage.support.errors import ModelError

from ...distributions import Fixed
from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInTrigger, DivisionTarget


@attrs.frozen
class Threshold(BuiltInTrigger):
    """Divide on reaching a fixed volume."""

    _kind = "threshold"

    volume: Formula = argument(default=2.0)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.volume, str) and self.volume <= 1:
            raise ModelError(
                f"no cell can reach the threshold {self.volume:g}, as founders start at volume 1 "
                "and grow. Set it above 1."
            )

    def _target(self, doubling_time: float) -> DivisionTarget:
        return DivisionTarget(Fixed(self.volume))
