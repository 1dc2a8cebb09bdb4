"""Changes that all cells share from one frame to the next, as a lamp or an induction makes them.

They are too quick for a fitted trend. Each cell is compared with itself one frame earlier, so the
differences between cells cancel, and the changes are chained into a level for each frame.
"""

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData

from .trends import Curve

_FEWEST_CELLS = 5  # in a frame
_SURE = 6.0  # standard errors, in some frame with `_MANY_CELLS`
_MANY_CELLS = 12


def shared_changes(data: TreeData, values: Column, interval: float) -> Curve | None:
    """The level of each frame, from the values of all samples, or None if no frame stands out."""
    cell, time = data.traces["cell"], data.traces["time"]
    frame = np.rint((time - time.min()) / interval).astype(np.int64)
    is_step = (np.diff(cell) == 0) & (np.diff(frame) == 1) & np.isfinite(np.diff(values))
    if not len(rows := np.flatnonzero(is_step) + 1):
        return None
    is_factor = bool(np.mean(values[rows] < 0) < 0.01 and values[rows].mean() > 0)
    change = values[rows] - values[rows - 1]
    base = np.abs(values[rows] + values[rows - 1]) / 2 if is_factor else np.ones(len(rows))
    # Cells that divide together also share what the cell cycle does, which is no trend.
    age = rows - data.sample_starts[cell[rows]]
    change = change - base * _ratios(change, base, age)[age]
    frame = np.unique(frame[rows], return_inverse=True)[1]
    shared, cells = _ratios(change, base, frame), np.bincount(frame)
    total = np.bincount(frame, change)
    error = np.sqrt(np.bincount(frame, (change - base * shared[frame]) ** 2))
    rounding = 1e-9 * np.bincount(frame, np.abs(values[rows]))
    if not np.any((np.abs(total) > _SURE * error + rounding) & (cells >= _MANY_CELLS)):
        return None
    shared[cells < _FEWEST_CELLS] = 0
    # With the mean of both frames as the base, a change by the factor f is 2 (f - 1) / (f + 1).
    levels = np.cumsum(2 * np.arctanh(np.clip(shared / 2, -0.99, 0.99)) if is_factor else shared)
    times = np.bincount(frame, time[rows]) / cells
    times, levels = np.append(times[0] - interval, times), np.append(0, levels)
    levels -= np.average(levels[1:], weights=cells)
    return (
        Curve(times, np.exp(levels), 1.0, True) if is_factor else Curve(times, levels, 0.0, False)
    )


def _ratios(change: Column, base: Column, group: Column) -> Column:
    return np.asarray(np.bincount(group, change) / np.maximum(np.bincount(group, base), 1e-300))
