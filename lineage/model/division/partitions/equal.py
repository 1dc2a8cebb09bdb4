"""Partition with no error but rounding."""

from collections.abc import Sequence

import attrs

from ..built_in import BuiltInPartition
from ..draws import Rng, uniform


@attrs.frozen
class Equal(BuiltInPartition):
    """Both daughters get the mother's concentration, as nearly as whole molecules allow.

    The odd molecule goes to a random daughter. Pending molecules alternate in order of due time.
    """

    _kind = "equal"

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        taken = int(count * share)
        taken += uniform(rng) < count * share - taken
        return taken, count - taken

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        # Alternate by due time: the earliest half would put one daughter ahead of its sister.
        to_first = carry + share >= 1
        return to_first, not to_first, carry + share - to_first
