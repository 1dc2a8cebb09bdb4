"""A species that each daughter starts anew."""

from collections.abc import Sequence

import attrs

from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInPartition
from ..draws import Rng


@attrs.frozen
class Reset(BuiltInPartition):
    """Each daughter starts with `value` molecules and no pending ones, as of a used-up divisor.

    Args:
        value: A count, or an expression of the mother's state, which is rounded.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), division=lineage.Reset(3), generations=2)
        >>> list(tree.cells["X_birth"][1:])
        [3, 3]
    """

    _kind = "reset"

    value: Formula = argument(default=0, least=0, below=2**53, is_whole=True)

    def _arguments(self) -> tuple[Formula, ...]:
        return (self.value,)

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        return int(arguments[0] + 0.5), int(arguments[0] + 0.5)

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        return False, False, carry
