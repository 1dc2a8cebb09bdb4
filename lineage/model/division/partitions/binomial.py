"""Binomial partition."""

from collections.abc import Sequence

import attrs

from ..built_in import BuiltInPartition
from ..draws import Rng, binomial, uniform


@attrs.frozen
class Binomial(BuiltInPartition):
    """Each molecule goes to a daughter on its own, with its share of the volume as its chance."""

    _kind = "binomial"

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        taken = binomial(count, share, rng)
        return taken, count - taken

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        to_first = uniform(rng) < share
        return to_first, not to_first, carry
