"""When divisions really happened, given the frames between which they fell."""

from functools import cached_property

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.links import link_counts

from ..inference.sample import Caveat
from ..inference.values import Errors, true_spread

_FEWEST_FRAMES = 2.5
_FINEST_SPREAD = 1 / 3


class Frames:
    """Each division is placed midway between the mother's last frame and its daughters' first.

    Attributes:
        interval: The usual time between frames, or 0 where times are exact.
        birth, end: The best guess of each cell's true times.
        birth_error, end_error: Their standard deviations.
    """

    def __init__(self, data: TreeData, is_measured: bool) -> None:
        cells, self._is_complete = data.cells, data.is_complete
        self.interval = _interval(data) if is_measured else 0.0
        self.birth, self.end = cells["birth_time"], cells["end_time"]
        self._seen = self.birth, self.end
        if not self.interval:
            self.birth_error = self.end_error = np.broadcast_to(0.0, len(self.end))
            return
        gap = np.full(len(self.end), self.interval)
        if data.has_samples:
            # A part of a saved tree has mothers whose last frames and daughters were left out.
            is_whole = (np.diff(data.sample_starts) > 0) & (link_counts(cells["parent"]) > 0)
            gap = np.where(
                is_whole, self.end - data.traces["time"][data.sample_starts[1:] - 1], gap
            )
        gap = np.where(cells["fate"] == Fate.DIVIDED, gap, 0.0)
        self.end, self.end_error = self.end - gap / 2, gap / np.sqrt(12)
        gap = np.where(data.is_daughter, gap[cells["parent"]], self.interval * data.is_born)
        seen = np.where(data.is_daughter, cells["end_time"][cells["parent"]], self.birth)
        self.birth, self.birth_error = seen - gap / 2, gap / np.sqrt(12)

    @cached_property
    def _numbers(self) -> tuple[Column, Column]:
        birth, end = (time / (self.interval or np.inf) for time in self._seen)
        return birth, end

    def errors(self, birth: Column, end: Column, *noise: Column) -> Errors:
        return Errors((birth, end), noise, self._numbers)

    @cached_property
    def _cycles(self) -> Column:
        return np.asarray((self._numbers[1] - self._numbers[0])[self._is_complete])

    @cached_property
    def scarcity(self) -> Caveat:
        if not self.interval or not len(self._cycles) or self._cycles.mean() >= _FEWEST_FRAMES:
            return Caveat()
        return Caveat(
            f"{self._cycles.mean():.1f} frames a cycle are too few to be allowed for in full"
        )

    @cached_property
    def coarseness(self) -> Caveat:
        """What limits the spread and the correlations of cycle times."""
        if (
            not self.interval
            or len(self._cycles) < 2
            or true_spread(self._cycles) >= _FINEST_SPREAD
        ):
            return Caveat()
        return Caveat("the frames are too far apart to resolve the spread of cycle times well")


def _interval(data: TreeData) -> float:
    if not data.has_samples:
        return _grid_of_lives(data)
    first, counts = data.sample_starts[:-1], np.diff(data.sample_starts)
    time, born = data.traces["time"], first[(counts > 2) & data.is_born]
    if not len(born):
        later = first[counts > 1]
        steps = time[later + 1] - time[later] if len(later) else data.lifetimes
        return float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0.0
    opening, next_step = (np.median(time[born + k + 1] - time[born + k]) for k in (0, 1))
    # A table with a row at each birth, off the grid of its other rows, has exact times.
    return float(next_step) if opening > 0.8 * next_step else 0.0


def _grid_of_lives(data: TreeData) -> float:
    """The step of which all cycles are multiples, if there is one."""
    cycles = data.lifetimes[data.is_complete]
    if len(cycles) < 2:
        return 0.0
    usual = np.median(cycles)
    steps = np.diff(np.unique(cycles))
    step = steps[steps > 1e-3 * usual].min(initial=np.inf)
    is_grid = step < usual / 1.5 and np.mean(np.abs(cycles / step - np.round(cycles / step))) < 0.02
    return float(step) if is_grid else 0.0
