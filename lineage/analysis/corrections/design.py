"""Tell how a tree was sampled from its population."""

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.source import GENERATIONS

_DEEPEST_SIDE_BRANCH = 5
_RARE = 0.05


def is_cut_in_time(tree: LineageTree) -> bool:
    return bool(np.any(data_of(tree).cells["fate"] == Fate.ALIVE))


def is_censored(data: TreeData) -> bool:
    """Whether the record of any cell ends before its life does."""
    return bool(np.any(data.cells["fate"] >= Fate.LOST))


def has_whole_generations(data: TreeData) -> bool:
    """Whether the end of the movie cut no cycle but those of the last generation."""
    generation = data.cells["generation"]
    cut = generation[data.cells["fate"] == Fate.ALIVE]
    return bool(np.all((cut == generation.max()) | (cut == 0)))


def has_no_times(tree: LineageTree) -> bool:
    """Whether its file gave descent and values only, so that its times count generations."""
    return tree.source is not None and tree.source.time_unit == GENERATIONS


def plain_average(tree: LineageTree) -> str:
    """Whole generations weigh every path alike, as following one lineage does."""
    has_generations = tree.settings is not None and tree.settings.generations is not None
    return "lineage" if has_generations or is_lineage_sample(tree) else "population"


def is_lineage_sample(tree: LineageTree) -> bool:
    """Whether single lines were followed, as in a mother machine.

    There the sister of a cell that the line goes through is unseen, or its branch soon ends.
    """
    if tree.settings is not None:
        return tree.settings.follow != "all"
    parents = data_of(tree).cells["parent"]
    if "born" in data_of(tree).cells and np.all(np.bincount(parents[parents >= 0]) < 2):
        return True  # Tables of complete cycles without sisters mostly come from mother machines.
    # The generations in the longer and in the shorter branch below each cell.
    longer, shorter = np.zeros(len(parents), np.int64), np.zeros(len(parents), np.int64)
    _measure_branches(parents, longer, shorter)
    if np.sum(longer > 0) >= 3 and np.sum(shorter > 0) < _RARE * np.sum(longer > 0):
        return True
    for depth in range(1, _DEEPEST_SIDE_BRANCH + 1):
        shorter, longer = shorter[longer >= depth + 3], longer[longer >= depth + 3]
        if len(longer) >= 20 and np.mean(shorter > depth) < _RARE:
            return True
    return False


@entry
def _measure_branches(parents: Column, longer: Column, shorter: Column) -> None:
    for cell in range(len(parents) - 1, -1, -1):
        mother, length = parents[cell], longer[cell] + 1
        if mother >= 0:
            shorter[mother] = max(shorter[mother], min(longer[mother], length))
            longer[mother] = max(longer[mother], length)
