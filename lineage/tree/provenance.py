"""What is known of a tree beside its tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings

from .source import Source


class Provenance(NamedTuple):
    """The attributes of a `LineageTree`, for the modules that it is built from."""

    model: Model | None
    settings: Settings | None
    source: Source | None
    is_interrupted: bool


class Edits(NamedTuple):
    """What a user has done to a tree since it was simulated or read.

    Attributes:
        steps: In words, and in order.
        added: The columns that were added, which summaries and reports show.
        outcomes: Those of them that are worked out from how a cell's life went.
        uncorrected: Those that are worked out from sizes or times, as frames showed them.
        bias: The note for every statistic, if cells were selected by an outcome.
    """

    steps: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    outcomes: tuple[str, ...] = ()
    uncorrected: tuple[str, ...] = ()
    bias: str = ""

    def then(self, step: str) -> "Edits":
        return self._replace(steps=(*self.steps, step))

    @staticmethod
    def from_data(data: Sequence[Any]) -> "Edits":
        *lists, bias = data
        steps, added, outcomes, uncorrected = (tuple(map(str, each)) for each in lists)
        return Edits(steps, added, outcomes, uncorrected, str(bias))
