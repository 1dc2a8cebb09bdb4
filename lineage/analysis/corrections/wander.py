"""How much a cell's growth rate wanders from frame to frame, apart from the noise in its sizes."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData

_MOST_ROWS = 200_000
# In the variance of a second difference, wander counts about 7 times as much over two frames as
# over one: 8 times if the rate is a Brownian motion, and less if it soon forgets.
_AT_TWO_FRAMES = 7
# A rate's autocorrelation over one frame, where wander can be seen at all.
_KEPT = 0.8


class Wander(NamedTuple):
    is_seen: bool  # between neighbouring frames
    noise_share: float  # the part of the variance of second differences that is noise
    variance: float  # of the growth in one frame, around that at the cell's mean rate


def is_above_zero(values: Column, cells: Column) -> bool:
    """Whether the mean is, beyond doubt and rounding. The values of one cell may be correlated."""
    is_known = np.isfinite(values)
    sums = np.bincount(cells[is_known], values[is_known])
    return bool(sums.sum() > 3.5 * np.linalg.norm(sums) + 1e-10 * is_known.sum())


def wander_of(data: TreeData, rate: Column) -> Wander:
    """Noise is the same in second differences over any span, and wander grows with the span."""
    cell, time, size = (data.traces[name][:_MOST_ROWS] for name in ("cell", "time", "volume"))
    with np.errstate(all="ignore"):
        steps = np.diff(np.log(size)) - rate[cell[1:]] * np.diff(time)
    if len(steps) < 4:
        return Wander(False, 1.0, 0.0)
    a, b, c, d = np.lib.stride_tricks.sliding_window_view(steps, 4).T
    rows = np.flatnonzero((cell[4:] == cell[:-4]) & np.isfinite(a + b + c + d))
    if not len(rows):
        return Wander(False, 1.0, 0.0)
    a, b, c, d = (part[rows] for part in (a, b, c, d))
    near, far = (c - b) ** 2, (c + d - a - b) ** 2
    # Noise cancels from the variance of a step plus twice its covariance with the next.
    variance = max(float(np.mean(b * (a + b + c))), 0) / (1 + 2 * _KEPT)
    if not is_above_zero(far - near, cell[rows]):
        return Wander(False, 1.0, variance)
    share = 1 - (far.mean() / near.mean() - 1) / (_AT_TWO_FRAMES - 1)
    return Wander(True, max(float(share), 0), variance)
