"""The part of one founder's tree that a picture can hold."""

import numpy as np

from ...lineage import LineageTree, OptionError
from ...lineage.support.checks import choice, whole
from ...lineage.support.columns import Column, runs
from ...lineage.tree import data_of
from ...lineage.tree.data import Timepoint
from ...lineage.tree.depth_first import depth_first_rank


class Family:
    """Its first generations, with points along each life: its birth, its samples and its end.

    Attributes:
        generations: Of each cell, counted from the founder.
        mothers: For each cell, its mother's place among `cells`; the founder's is its own.
        starts: The cell in place c has the points from `starts[c]` up to `starts[c + 1]`.
        stride: One in so many samples is a point.
    """

    def __init__(
        self, tree: LineageTree, founder: int | None, max_cells: int, most_samples: int
    ) -> None:
        self._data = data = data_of(tree)
        founders, generations = data.cells["founder"], data.cells["generation"]
        if founder is None:
            founder = int(np.argmax(np.bincount(founders)))
        members = np.flatnonzero(founders == whole(founder, "founder", error=OptionError))
        if not len(members):
            raise OptionError(f"cell {founder} is no founder. Choose from tree.founders.")
        max_cells = whole(max_cells, "max_cells", least=1, error=OptionError)
        generations = generations[members] - generations[members[0]]
        whole_generations = np.searchsorted(np.cumsum(np.bincount(generations)), max_cells, "right")
        is_kept = generations < whole_generations
        self.cells, self.generations = members[is_kept], generations[is_kept]
        self.mothers = np.searchsorted(self.cells, data.cells["parent"][self.cells])
        self.cut = f", first {whole_generations:,} generations" * (len(self.cells) < len(members))
        self.caption = f"founder {founder}{self.cut}"
        lengths = data.sample_counts(self.cells)
        self.stride = int(-(-lengths.sum() // most_samples)) or 1
        kept = -(-lengths // self.stride)
        steps = runs(np.zeros_like(kept), kept)
        self._samples = np.repeat(data.sample_starts[self.cells], kept) + self.stride * steps
        self.starts = np.concatenate([[0], np.cumsum(kept + 2)])
        self._sampled = runs(self.starts[:-1] + 1, kept)
        self.owners = np.repeat(np.arange(len(self.cells)), kept + 2)
        self.times = self._joined(
            *(data.times(timepoint, rows) for timepoint, rows in self._records())
        )

    @property
    def pieces(self) -> Column:
        """The points from which a life goes on to the next one."""
        return np.flatnonzero(np.diff(self.owners) == 0)

    def values(self, species: str, counts: bool) -> Column:
        choice(
            species,
            "species",
            (*self._data.signals, *self._data.numeric_columns("cells")),
            error=OptionError,
        )
        if species not in self._data.signals:
            return np.asarray(self._data.cells[f"user/{species}"][self.cells][self.owners], float)
        read = self._data.values
        return self._joined(*(read(species, *each, counts=counts) for each in self._records()))

    def heights(self) -> Column:
        """Space the leaves evenly, and put each mother midway between its daughters."""
        mothers = self.mothers
        parents = np.concatenate([[-1], mothers[1:]])
        daughters = np.bincount(mothers[1:], minlength=len(mothers))
        leaves = np.flatnonzero(daughters == 0)
        heights = np.zeros(len(mothers))
        heights[leaves[np.argsort(depth_first_rank(parents)[leaves])]] = np.arange(len(leaves))
        for cell in range(len(mothers) - 1, 0, -1):
            heights[mothers[cell]] += heights[cell] / daughters[mothers[cell]]
        return heights

    @property
    def leaves(self) -> int:
        return len(self.cells) - len(np.unique(self.mothers[1:]))

    def _records(self) -> list[tuple[Timepoint, Column]]:
        return [("birth_", self.cells), ("", self._samples), ("end_", self.cells)]

    def _joined(self, births: Column, samples: Column, ends: Column) -> Column:
        found = np.empty(self.starts[-1])
        found[self.starts[:-1]], found[self._sampled] = births, samples
        found[self.starts[1:] - 1] = ends
        return found
