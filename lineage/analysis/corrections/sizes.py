"""Sizes at birth and at division, which no frame shows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData

from ..inference.values import Values
from .frames import Frames
from .wander import Wander, is_above_zero, wander_of

# In frames a cycle. In a finer movie, a cell with one frame is an error of tracking.
_COARSE = 4
_MOST_CELLS = 50_000  # from which wander is estimated
_LEAST_SPAN = 1 / 6  # of a cycle, for a growth rate of its own
# A size at birth or division is the mean over the first or last of so many parts of its frames.
_PARTS = (4, 8, 16, 32, 2**30)
# The error from wander is known less well than that from noise, so it counts for more.
_COST_OF_WANDER = 4


class _Ends(NamedTuple):
    """For each cell: the mean time and logarithm of size over so many `frames` at either end."""

    start: Column
    first: Column
    stop: Column
    last: Column
    frames: Column
    squares: Column  # summed, of the distances of a size from the line between its neighbours
    triples: Column


class Sizes:
    """Each cell's first and last size, carried to its birth and division at its own growth rate.

    Each of the two is the mean of the logarithms over a quarter of its frames, or one frame. Where
    growth is not exponential at one rate, it is over fewer, and the error from that is allowed for.

    Attributes:
        rate: Its growth rate, or the usual one where it has too few sizes.
        own_noise: The variance of the error in the logarithm of one size, or NaN.
        noise: The same over all cells.
        averaged: The number of frames in each of those means.
        wanders: Whether the growth rate changes within a cycle.
    """

    def __init__(self, data: TreeData, frames: Frames) -> None:
        self._data, self._frames = data, frames
        with np.errstate(all="ignore"):
            self._logs = np.log(data.traces["volume"])
            ends = self._ends(_PARTS[0])
            wander = wander_of(data, (ends.last - ends.first) / (ends.stop - ends.start))
            self.own_noise = wander.noise_share * ends.squares / ends.triples
            self.noise = wander.noise_share * float(ends.squares.sum() / max(ends.triples.sum(), 1))
            self._noise = np.where(ends.triples > 0, self.own_noise, self.noise)
            ends = self._allowing_for(wander, ends)
        del self._logs
        self._start, self._first, stop, last, self.averaged = ends[:5]
        self._error = np.sqrt(self._noise / np.maximum(self.averaged, 1))
        cycle = data.lifetimes[data.is_complete].mean() if data.is_complete.any() else 0.0
        stop, last = self._last_sizes(stop, last, cycle < _COARSE * frames.interval)
        self._has_rate = stop - self._start > _LEAST_SPAN * cycle
        self._span = np.where(self._has_rate, stop - self._start, np.inf)
        self.rate = (last - self._first) / self._span
        if self._has_rate.any():
            self.rate[~self._has_rate] = self.rate[self._has_rate].mean()

    def _ends(self, parts: int) -> _Ends:
        found = np.zeros((7, len(self._frames.end)))
        _scan(self._data.traces["time"], self._logs, self._data.sample_starts, parts, found)
        found[:4] /= found[4]
        return _Ends._make(found)

    def _allowing_for(self, wander: Wander, quarters: _Ends) -> _Ends:
        """Choose how many frames to average, and note the error that wander leaves at each end."""
        self._wander_errors: list[Column | float] = [0.0, 0.0]
        self.wanders = wander.is_seen
        cells = np.flatnonzero(self._data.is_complete & (quarters.frames > 1))[:_MOST_CELLS]
        chosen, left = quarters, np.zeros(2)
        if len(cells):
            single = self._ends(_PARTS[-1])
            excess = self._misses(quarters, single, cells)[1]
            self.wanders |= is_above_zero(excess.sum(axis=0), np.arange(len(cells)))
        if len(cells) and self.wanders:
            least = np.inf
            for ends in map(self._ends, _PARTS):
                misses, excess = self._misses(ends, single, cells)
                bias, squared = np.nanmean(misses, axis=1), np.nanmean(excess, axis=1).clip(0)
                cost = np.mean(self._noise[cells] / ends.frames[cells])
                if (cost := cost + _COST_OF_WANDER * squared.mean()) < least:
                    least, left, is_mean = cost, (squared - bias**2).clip(0), ends.frames > 1
                    first, last = ends.first - bias[0] * is_mean, ends.last - bias[1] * is_mean
                    chosen = ends._replace(first=first, last=last)
        if self.wanders:
            # A division lies anywhere in the gap beyond the outermost frame.
            self._wander_errors = [
                np.sqrt(each * (chosen.frames > 1) + wander.variance / 3) for each in left
            ]
        return chosen

    def _misses(self, ends: _Ends, single: _Ends, cells: Column) -> tuple[Column, Column]:
        """How far the line through a cell's two means misses its first and its last size.

        The second result is the square of that, less the part that noise explains.
        """
        start, first, stop, last, count = (column[cells] for column in ends[:5])
        part = (np.array([single.start[cells], single.stop[cells]]) - start) / (stop - start)
        misses = first + part * (last - first) - [single.first[cells], single.last[cells]]
        own = np.array([1 - part[0], part[1]])
        noise = 1 + (own**2 + (1 - own) ** 2 - 2 * own) / count
        return misses, misses**2 - noise * self._noise[cells]

    def _last_sizes(self, stop: Column, last: Column, is_coarse: bool) -> tuple[Column, Column]:
        """A row in its daughters' first frame is its last. With one size, their sum stands in."""
        cells = self._data.cells
        with np.errstate(all="ignore"):
            end = np.log(cells["end_volume"])
            has_own = (cells["fate"] == Fate.DIVIDED) & (np.abs(end - last) > 1e-12)
            has_own &= self.averaged == 1
            stop, last = np.where(has_own, cells["end_time"], stop), np.where(has_own, end, last)
            is_short = stop == self._start
            if not is_coarse or not np.any(is_short & self._data.is_complete):
                return stop, last
            born = np.flatnonzero(self._data.is_daughter)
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
        none = 0 * self.rate
        wander = none + self._wander_errors[0], none
        return self._at(self._frames.birth, self._frames.birth_error, none, wander)

    @cached_property
    def division(self) -> Values:
        none = 0 * self.rate
        wander = none, none + self._wander_errors[1]
        return self._at(self._frames.end, none, self._frames.end_error, wander)

    def _at(
        self, time: Column, birth_error: Column, end_error: Column, wander: tuple[Column, Column]
    ) -> Values:
        part, noise = (time - self._start) / self._span, self._error
        relative = [
            self.rate * birth_error,
            self.rate * end_error,
            (1 - part) * noise,
            part * noise,
            *(wander if self.wanders else ()),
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
def _scan(time: Column, size: Column, starts: Column, parts: int, found: Column) -> None:
    """For each cell: the sums of times and sizes at either end, the number in each, and the sum
    and number of the squared distances of a size from the line between its neighbours."""
    for cell in range(len(starts) - 1):
        count = 0
        for row in range(starts[cell], starts[cell + 1]):
            count += np.isfinite(size[row])
        averaged, place, before, middle = max(count // parts, min(count, 1)), 0, -1, -1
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
