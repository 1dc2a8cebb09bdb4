"""Sizes at birth and at division, which no frame shows."""

from functools import cached_property

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData

from ..inference.values import Values
from .frames import Frames

# In frames a cycle. In a finer movie, a cell with one frame is an error of tracking.
_COARSE = 4
_LEAST_SPAN = 1 / 6  # of a cycle, for a growth rate of its own


class Sizes:
    """Each cell's first and last size, carried to its birth and division at its own growth rate.

    Each of the two is the mean of the logarithms over a quarter of its frames, or one frame.

    Attributes:
        rate: Its growth rate, or the usual one where it has too few sizes.
        own_noise: The variance of the error in the logarithm of one size, or NaN.
        noise: The same over all cells.
    """

    def __init__(self, data: TreeData, frames: Frames) -> None:
        self._data, self._frames, found = data, frames, np.zeros((7, len(frames.end)))
        with np.errstate(all="ignore"):
            _scan(data.traces["time"], np.log(data.traces["volume"]), data.sample_starts, found)
            self._averaged, squares, triples = found[4:]
            self._start, self._first, stop, last = found[:4] / self._averaged
            self.own_noise = squares / triples
        self.noise = float(squares.sum() / max(triples.sum(), 1))
        self._noise = np.where(triples > 0, self.own_noise, self.noise)
        self._error = np.sqrt(self._noise / np.maximum(self._averaged, 1))
        cycle = data.lifetimes[data.is_complete].mean() if data.is_complete.any() else 0.0
        stop, last = self._last_sizes(stop, last, cycle < _COARSE * frames.interval)
        self._has_rate = stop - self._start > _LEAST_SPAN * cycle
        self._span = np.where(self._has_rate, stop - self._start, np.inf)
        self.rate = (last - self._first) / self._span
        if self._has_rate.any():
            self.rate[~self._has_rate] = self.rate[self._has_rate].mean()

    def _last_sizes(self, stop: Column, last: Column, is_coarse: bool) -> tuple[Column, Column]:
        """A row in its daughters' first frame is its last. With one size, their sum stands in."""
        cells = self._data.cells
        with np.errstate(all="ignore"):
            end = np.log(cells["end_volume"])
            has_own = (cells["fate"] == Fate.DIVIDED) & (np.abs(end - last) > 1e-12)
            has_own &= self._averaged == 1
            stop, last = np.where(has_own, cells["end_time"], stop), np.where(has_own, end, last)
            is_short = stop == self._start
            if not is_coarse or not np.any(is_short & self._data.is_complete):
                return stop, last
            born = np.flatnonzero(self._data.is_born)
            mothers = cells["parent"][born]
            mean = np.bincount(mothers, cells["birth_volume"][born], len(last))
            joint = np.log(2 * mean / np.bincount(mothers, minlength=len(last)))
            # Lengths and areas need not add up at division, so the usual jump is taken out.
            grown = (last - self._first) / (stop - self._start) * (cells["end_time"] - stop)
            jumps = (joint - last - grown)[~is_short]
        jump = np.mean(jumps[np.isfinite(jumps)]) if np.isfinite(jumps).any() else 0.0
        stands_in = is_short & np.isfinite(joint)
        return np.where(stands_in, cells["end_time"], stop), np.where(stands_in, joint - jump, last)

    @cached_property
    def birth(self) -> Values:
        return self._at(self._frames.birth, self._frames.birth_error, 0 * self.rate)

    @cached_property
    def division(self) -> Values:
        return self._at(self._frames.end, 0 * self.rate, self._frames.end_error)

    def _at(self, time: Column, birth_error: Column, end_error: Column) -> Values:
        part, noise = (time - self._start) / self._span, self._error
        relative = [
            self.rate * birth_error,
            self.rate * end_error,
            (1 - part) * noise,
            part * noise,
        ]
        # Errors of a logarithm raise a mean, and noise of mean 1 lowers the logarithm.
        shift = (self._noise - sum(error**2 for error in relative)) / 2
        size = np.exp(self._first + self.rate * (time - self._start) + shift)
        errors = self._frames.errors(*(size * error for error in relative))
        return Values(size, np.arange(len(size)), errors)

    @property
    def added(self) -> Values:
        return self.division.minus(1, self.birth)

    @property
    def growth_rate(self) -> Values:
        error, none = self._error / self._span, np.zeros(len(self.rate))
        rate = np.where(self._has_rate, self.rate, np.nan)
        return Values(rate, np.arange(len(rate)), self._frames.errors(none, none, -error, error))

    def birth_reliability(self) -> float:
        """The share of the variance of birth sizes that is not due to measurement."""
        birth = self.birth.where(self._data.is_complete & np.isfinite(self.birth.value))
        return float(1 - birth.error_covariance(birth).mean() / birth.value.var())


@entry
def _scan(time: Column, size: Column, starts: Column, found: Column) -> None:
    """For each cell: the sums of times and sizes at either end, the number in each, and the sum
    and number of the squared distances of a size from the line between its neighbours."""
    for cell in range(len(starts) - 1):
        count = 0
        for row in range(starts[cell], starts[cell + 1]):
            count += np.isfinite(size[row])
        averaged, place, before, middle = max(count // 4, min(count, 1)), 0, -1, -1
        found[4, cell] = averaged
        for row in range(starts[cell], starts[cell + 1]):
            if not np.isfinite(size[row]):
                continue
            if place < averaged:
                found[0, cell] += time[row]
                found[1, cell] += size[row]
            if place >= count - averaged:
                found[2, cell] += time[row]
                found[3, cell] += size[row]
            if before >= 0:
                part = (time[middle] - time[before]) / (time[row] - time[before])
                off_line = size[middle] - (1 - part) * size[before] - part * size[row]
                found[5, cell] += off_line**2 / (1 + part**2 + (1 - part) ** 2)
                found[6, cell] += 1
            place, before, middle = place + 1, middle, row
