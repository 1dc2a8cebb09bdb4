"""A tree's frames in the order in which a filter visits them."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Floats, Ints
from cellkin.lineage.support.columns import Column, runs
from cellkin.lineage.tree.data import TreeData


class Nodes(NamedTuple):
    """Each cell has a node for each sample, and one more at its division if a daughter is seen.

    Cells are numbered anew, family by family and every mother before its daughters.

    Attributes:
        families: Family f has the cells from `families[f]` up to `families[f + 1]`.
        starts: Likewise, the nodes of each cell.
        daughters: Two for each cell, or -1.
        births: When each cell's state is first defined: at its birth, or at a founder's first node.
        rows: Of each node among the tree's samples, or -1 at a division.
    """

    families: Ints
    starts: Ints
    daughters: Ints
    births: Floats
    times: Floats
    rows: Ints

    def of_samples(self, values: Column) -> Floats:
        """With NaN at divisions."""
        return np.asarray(np.append(values, np.nan)[self.rows], float)


def nodes_of(data: TreeData, is_measured: bool) -> Nodes:
    """A cell whose mother has no samples starts a family, as does a third daughter."""
    counts, time, parents = np.diff(data.sample_starts), data.traces["time"], data.cells["parent"]
    first, last = (data.at_ends(time, end, np.arange(len(counts))) for end in ("birth_", "end_"))
    linked = np.flatnonzero(data.is_daughter & (first >= last[parents]))
    linked = linked[np.argsort(parents[linked], kind="stable")]
    ranks = np.arange(len(linked)) - np.searchsorted(parents[linked], parents[linked])
    linked, ranks = linked[ranks < 2], ranks[ranks < 2]
    division, roots = np.full(len(counts), np.inf), np.arange(len(counts))
    np.minimum.at(division, parents[linked], first[linked])
    # A movie shows only that a division fell between two frames.
    division = (division + last) / 2 if is_measured else data.cells["end_time"]
    roots[linked], first[linked] = parents[linked], division[parents[linked]]
    while np.any(roots != roots[roots]):
        roots = roots[roots]

    cells = np.flatnonzero(counts)
    cells = cells[np.argsort(roots[cells], kind="stable")]
    number, daughters = np.full(len(counts), -1), np.full((len(cells), 2), -1)
    number[cells] = np.arange(len(cells))
    daughters[number[parents[linked]], ranks] = number[linked]
    divides = daughters[:, 0] >= 0
    starts = np.append(0, np.cumsum(counts[cells] + divides))
    rows, ends = runs(data.sample_starts[cells], np.diff(starts)), starts[1:][divides] - 1
    rows[ends] = -1
    times = time[rows].astype(float)
    times[ends] = division[cells[divides]]
    families = np.append(np.flatnonzero(np.diff(roots[cells], prepend=-1)), len(cells))
    return Nodes(families, starts, daughters, first[cells], times, rows)
