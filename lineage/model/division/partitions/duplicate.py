"""The partition of genes."""

from collections.abc import Sequence

import attrs

from cellkin.lineage.support.checks import numeric
from cellkin.lineage.support.errors import ModelError

from ..built_in import BuiltInPartition
from ..draws import Rng


@attrs.frozen
class Duplicate(BuiltInPartition):
    """Each daughter gets as many copies as the mother was born with: the rule for genes.

    They are copied at division, or at the phase `at` of the cycle that was planned at birth.
    """

    _kind = "duplicate"

    at: float | None = numeric(default=None, above=0)

    def __attrs_post_init__(self) -> None:
        if self.at is not None and self.at >= 1:
            raise ModelError(f"Duplicate at is a phase, and must be below 1, not {self.at:g}.")

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        """With `at`, the kernel replaces this: it halves all states of a gene together."""
        return count, count

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        return True, True, carry
