"""What a statistic averages over."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column

from .clusters import Clusters


class Caveat(NamedTuple):
    """A reason not to trust a result. A fatal one leaves it without a value."""

    note: str = ""
    is_fatal: bool = False

    def and_also(self, other: "Caveat") -> "Caveat":
        first, second = (other, self) if other.is_fatal > self.is_fatal else (self, other)
        return Caveat(joined(first.note, second.note), first.is_fatal)


class Sample(NamedTuple):
    """Cells, or pairs of them. `cells` places each in the tree."""

    cells: Column
    clusters: Clusters
    weight: Column | None = None
    caveat: Caveat = Caveat()

    def where(self, keep: Column) -> "Sample":
        if keep.all():
            return self
        weight = None if self.weight is None else self.weight[keep]
        return self._replace(cells=self.cells[keep], weight=weight)

    def effective_weight(self) -> Column:
        """Weights whose sum is the number of equal ones that would tell as much."""
        if self.weight is None:
            return np.ones(len(self.cells))
        return np.asarray(self.weight * (self.weight.sum() / (self.weight @ self.weight)))


def joined(*notes: str) -> str:
    """Each distinct note once."""
    return "; ".join(dict.fromkeys(part for note in notes for part in note.split("; ") if part))


def reasons(notes: Iterable[str]) -> list[str]:
    """Each reason in these notes once, without the figures that belong to one estimate."""
    parts = (part for note in notes for part in note.split("; ") if part)
    return list(dict.fromkeys(part.partition(" (without ")[0] for part in parts))


def kinds_of_reasons(notes: Iterable[str]) -> list[str]:
    """As `reasons`, but of those that differ only in their figures, the first."""
    kinds: dict[str, str] = {}
    for reason in reasons(notes):
        kinds.setdefault(re.sub(r"[\d.]+", "#", reason), reason)
    return list(kinds.values())


def named_cells(reason: str) -> list[str]:
    """Those that a note on dominant cells names, or none if it is another note."""
    found = re.match(r"the cells? (.+?) makes? (?:this|the mean|the CV) ", reason)
    return found[1].split(", ") if found else []
