"""Order the cells of a tree depth first."""

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column


def depth_first_rank(parents: Column) -> Column:
    """Each cell's place in an order that keeps every subtree together."""
    rank, size = np.empty(len(parents), np.int64), np.ones(len(parents), np.int64)
    _rank(parents, size, rank)
    return rank


@entry
def _rank(parents: Column, size: Column, rank: Column) -> None:
    for cell in range(len(parents) - 1, -1, -1):
        if parents[cell] >= 0:
            size[parents[cell]] += size[cell]
    # Once a cell has its rank, `size` holds the next rank that is free below it.
    next_root = 0
    for cell in range(len(parents)):
        if parents[cell] < 0:
            rank[cell] = next_root
            next_root += size[cell]
        else:
            rank[cell] = size[parents[cell]]
            size[parents[cell]] += size[cell]
        size[cell] = rank[cell] + 1
