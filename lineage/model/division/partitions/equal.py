"""Partition with no error but rounding."""

from collections.abc import Sequence

import attrs

from ..built_in import BuiltInPartition
from ..draws import Dice, uniform


@attrs.frozen
class Equal(BuiltInPartition):
    """Both daughters get the mother's concentration, as nearly as whole molecules allow.

    The odd molecule goes to a random daughter. Pending molecules alternate in order of due time.
    """

    _kind = "equal"

    @staticmethod
    def _mature(
        count: int, share: float, arguments: Sequence[float], dice: Dice
    ) -> tuple[int, int]:
        taken = int(count * share)
        taken += uniform(dice) < count * share - taken
        return taken, count - taken

    @staticmethod
    def _pending(
        place: int, lot: float, share: float, arguments: Sequence[float], dice: Dice
    ) -> tuple[bool, bool, float]:
        # Alternate by due time: the earliest half would put one daughter ahead of her sister.
        to_first = lot + share >= 1
        return to_first, not to_first, lot + share - to_first
