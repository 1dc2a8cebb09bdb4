"""The partition of genes."""

from collections.abc import Sequence

import attrs

from cellkin.lineage.support.errors import ModelError
from cellkin.lineage.support.later_fields import has_later_fields, later

from ...expressions.parser import Formula, checked_condition
from ..arguments import argument
from ..built_in import BuiltInPartition
from ..draws import Rng


@has_later_fields
@attrs.frozen
class Duplicate(BuiltInPartition):
    """The rule for genes: each daughter gets as many copies as the mother has at division.

    With `at` or `when`, the count doubles once in each life, and is halved at division.

    Args:
        at: The phase of replication, in the cycle that was planned at birth.
        when: Or else a condition, such as `"volume >= 1.5"`, in which species are counts.
    """

    _kind = "duplicate"

    at: Formula | None = argument(default=None, above=0, below=1)
    when: str | None = later(None, attrs.converters.optional(checked_condition))

    def __attrs_post_init__(self) -> None:
        if self.at is not None and self.when is not None:
            raise ModelError("a gene replicates at a phase or on a condition. Give at or when.")

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        """With `at` or `when`, the kernel instead halves all states of a gene together."""
        return count, count

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        return True, True, carry
