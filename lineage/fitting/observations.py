"""A movie, real or simulated, as the few arrays that its summaries need."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column, taken


class Observations(NamedTuple):
    """Its rows are sorted by cell and frame. A cell need have none, and a value may be NaN.

    `mothers` is -1 for a cell that was not born at a division. Frames count from the movie's first.
    """

    mothers: Column
    cell: Column
    frame: Column
    size: Column
    channels: Mapping[str, Column]

    def where(self, is_kept: Column) -> "Observations":
        if is_kept.all():
            return self
        rows = (column[is_kept] for column in self[1:4])
        return Observations(self.mothers, *rows, taken(self.channels, is_kept))  # type: ignore[call-arg, arg-type]


class Kin:
    """The relatives among some rows of a movie. Rows are numbered among these."""

    def __init__(self, observations: Observations, rows: Column | slice) -> None:
        self.cell, count = observations.cell[rows], len(observations.mothers)
        self.frames = np.bincount(self.cell, minlength=count)
        self.last = np.cumsum(self.frames) - 1
        self.first = self.last - self.frames + 1
        is_seen, mothers = self.frames > 0, observations.mothers
        is_born = is_seen & (mothers >= 0) & is_seen[mothers]
        born = np.flatnonzero(is_born)
        born = born[np.argsort(mothers[born], kind="stable")]
        self.is_complete = is_born & (np.bincount(mothers[born], minlength=count) > 0)
        self.mother_daughter = np.array([mothers[born], born])
        self.sisters = np.array([born[:-1], born[1:]])[:, np.diff(mothers[born]) == 0]
        daughters = np.full((2, count), -1)
        daughters[:, mothers[self.sisters[0]]] = self.sisters
        cousins = np.hstack([daughters[0][self.sisters], daughters[1][self.sisters]])
        self.cousins = cousins[:, cousins.min(axis=0) >= 0]
        # The row before each in its lineage, or -1, which has a place of its own at the end.
        self.earlier = np.append(np.arange(len(self.cell)) - 1, -1)
        self.earlier[self.first[is_seen]] = -1
        self.earlier[self.first[born]] = self.last[mothers[born]]

    def complete(self, pairs: Column) -> Column:
        return np.asarray(pairs[:, self.is_complete[pairs].all(axis=0)])
