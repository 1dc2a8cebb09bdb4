"""Find the sample nearest to a time, which whole-array operations cannot do quickly."""

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column


def nearest_sample(times: Column, starts: Column, cells: Column, wanted: Column) -> Column:
    """For each cell, the row of its sample nearest to the wanted time, or -1 if it has none."""
    found = np.empty(len(cells), np.int64)
    _nearest(times, starts, cells.astype(np.int64, copy=False), wanted, found)
    return found


@entry
def _nearest(times: Column, starts: Column, cells: Column, wanted: Column, found: Column) -> None:
    for index in range(len(cells)):
        first, last = starts[cells[index]], starts[cells[index] + 1] - 1
        if last <= first:
            found[index] = first if last == first else -1
            continue
        # Frames are nearly always evenly spaced, so this guess is at or beside the answer.
        part = (wanted[index] - times[first]) / (times[last] - times[first])
        row = first + int(min(part, 1.0) * (last - first) + 0.5) if part > 0 else first
        while row > first and times[row] > wanted[index]:
            row -= 1
        while row < last and times[row + 1] - wanted[index] < (wanted[index] - times[row]) * _TIE:
            row += 1
        found[index] = row


# Halfway between two frames, take the earlier whatever the rounding.
_TIE = 1 - 1e-6
