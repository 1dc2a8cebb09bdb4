"""Partition that favours the old daughter, or the new."""

from collections.abc import Sequence

import attrs

from ...expressions.parser import Formula
from ..arguments import argument
from ..built_in import BuiltInPartition
from ..draws import Rng, binomial, uniform


@attrs.frozen
class Retained(BuiltInPartition):
    """Each molecule stays with the old daughter with this `chance`, whatever its volume."""

    _kind = "retained"

    chance: Formula = argument(default=1.0, least=0, most=1)

    def _arguments(self) -> tuple[Formula, ...]:
        return (self.chance,)

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        kept = binomial(count, arguments[0], rng)
        return kept, count - kept

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        is_kept = uniform(rng) < arguments[0]
        return is_kept, not is_kept, carry
