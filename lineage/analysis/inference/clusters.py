"""Groups of cells that are independent of each other, or nearly so."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded

FROM_SUBTREES = (
    "families are few, so the interval is from their subtrees, and is too narrow if those are "
    "small or inherit the trait"
)
_FEWEST_FAMILIES = 8
_SHARE_OF_A_SUBTREE = 1 / 24


class Clusters:
    """Families, or their subtrees where fewer than `fewest` families hold the cells."""

    def __init__(self, tree: LineageTree, fewest: float = _FEWEST_FAMILIES) -> None:
        self._cells, self._fewest = data_of(tree).cells, fewest
        self._is_measured = tree.source is not None and "label" in self._cells
        self._settled: tuple[Column, str] | None = None

    @cached_property
    def _family(self) -> Column:
        is_founder = self._cells["parent"] < 0
        return (np.cumsum(is_founder) - 1)[self._cells["founder"]]

    def of(self, cells: Column) -> tuple[Column, str]:
        """A cluster number for each of these cells, and a note if they are subtrees."""
        cluster, note = self._settled or self._chosen_for(cells)
        return cluster[cells], note

    def labels(self, cells: Sequence[int]) -> list[str]:
        """As the file has them, or else their numbers."""
        ids = self._cells["label"][cells] if self._is_measured else np.array(cells)
        return list(dict.fromkeys(str(label).replace("; ", ";") for label in decoded(ids)))

    def settle(self, cells: Column) -> None:
        """Keep the clusters that suit these cells, so that two statistics can share a jackknife."""
        self._settled = self._chosen_for(cells)

    def _chosen_for(self, cells: Column) -> tuple[Column, str]:
        if (
            not len(cells)
            or effective_number(np.bincount(self._family[cells])) >= self._fewest - 1e-9
        ):
            return self._family, ""
        parents = self._cells["parent"]
        load, cluster = np.bincount(cells, minlength=len(parents)), np.empty(len(parents), np.int64)
        _cut_into_subtrees(parents, load, len(cells) * _SHARE_OF_A_SUBTREE, cluster)
        return cluster, FROM_SUBTREES


class ClustersOfSamples(Clusters):
    """For rows of the traces. Where a few long lives hold them all, clusters are spans of time."""

    def __init__(self, tree: LineageTree) -> None:
        super().__init__(tree)
        self._traces = data_of(tree).traces

    def labels(self, cells: Sequence[int]) -> list[str]:
        return super().labels(self._traces["cell"][cells].tolist())

    def of(self, cells: Column) -> tuple[Column, str]:
        members, note = super().of(self._traces["cell"][cells])
        if effective_number(np.bincount(members)) >= _FEWEST_FAMILIES - 1e-9:
            return members, note
        time = self._traces["time"][cells]
        spans = np.digitize(time, np.linspace(time.min(), time.max(), 17)[1:-1])
        return (
            spans,
            "cells are few, so the interval is from spans of time, which must outlast the memory",
        )


def effective_number(sizes: Column) -> float:
    return float(sizes.sum() ** 2 / np.square(sizes, dtype=float).sum())


@entry
def _cut_into_subtrees(parents: Column, load: Column, enough: float, cluster: Column) -> None:
    """From the leaves up, so that the cuts follow from the tree's shape and not from its order."""
    for cell in range(len(parents) - 1, -1, -1):
        if parents[cell] >= 0 and load[cell] < enough:
            load[parents[cell]] += load[cell]
    count = 0
    for cell in range(len(parents)):
        if parents[cell] < 0 or load[cell] >= enough:
            cluster[cell] = count
            count += 1
        else:
            cluster[cell] = cluster[parents[cell]]
