"""Pairs of relatives, as two arrays of cell numbers."""

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of


def daughters(tree: LineageTree) -> tuple[Column, Column]:
    """Each cell's first and second daughter by division, or -1."""
    data = data_of(tree)
    starts, children = data.children
    number = np.where(data.cells["fate"] == Fate.DIVIDED, np.diff(starts), 0)
    padded = np.append(children, [-1, -1])
    return (
        np.where(number >= 1, padded[starts[:-1]], -1),
        np.where(number == 2, padded[starts[:-1] + 1], -1),
    )


def sisters(tree: LineageTree) -> tuple[Column, Column]:
    first, second = daughters(tree)
    return first[second >= 0], second[second >= 0]


def cousins(tree: LineageTree) -> tuple[Column, Column]:
    either, (mother, aunt) = daughters(tree), sisters(tree)
    one = np.concatenate([mine[mother] for mine in either for _ in either])
    other = np.concatenate([daughter[aunt] for _ in either for daughter in either])
    both = (one >= 0) & (other >= 0)
    return one[both], other[both]
