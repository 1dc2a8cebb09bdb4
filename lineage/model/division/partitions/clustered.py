"""Binomial partition of clusters."""

from collections.abc import Sequence

import attrs

from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInPartition
from ..draws import Rng, binomial, uniform


@attrs.frozen
class Clustered(BuiltInPartition):
    """As `Binomial`, but molecules go in clusters of `size`, and those left over in one more."""

    _kind = "clustered"

    size: Formula = argument(least=1, below=2**53, is_whole=True)

    def _arguments(self) -> tuple[Formula, ...]:
        return (self.size,)

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        size = int(arguments[0] + 0.5)
        clusters, rest = divmod(count, size)
        taken = size * binomial(clusters, share, rng)
        if rest and uniform(rng) < share:
            taken += rest
        return taken, count - taken

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        if place % int(arguments[0] + 0.5) == 0:
            carry = uniform(rng)
        return carry < share, carry >= share, carry
