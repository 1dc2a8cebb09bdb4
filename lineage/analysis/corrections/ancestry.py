"""Sum a value along each cell's line of ancestors."""

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column


def over_ancestors(parents: Column, values: Column) -> Column:
    """The sum over its mother, grandmother and so on, without its own value."""
    total = np.empty(len(parents))
    _accumulate(parents, values, total)
    return total


@entry
def _accumulate(parents: Column, values: Column, total: Column) -> None:
    for cell in range(len(parents)):
        total[cell] = 0 if parents[cell] < 0 else total[parents[cell]] + values[parents[cell]]
