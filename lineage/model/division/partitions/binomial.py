"""Binomial partition."""

from collections.abc import Sequence

import attrs

from ..built_in import BuiltInPartition
from ..draws import Dice, binomial, uniform


@attrs.frozen
class Binomial(BuiltInPartition):
    """Each molecule goes to a daughter on its own, with her share of the volume as its chance."""

    _kind = "binomial"

    @staticmethod
    def _mature(
        count: int, share: float, arguments: Sequence[float], dice: Dice
    ) -> tuple[int, int]:
        taken = binomial(count, share, dice)
        return taken, count - taken

    @staticmethod
    def _pending(
        place: int, lot: float, share: float, arguments: Sequence[float], dice: Dice
    ) -> tuple[bool, bool, float]:
        to_first = uniform(dice) < share
        return to_first, not to_first, lot
