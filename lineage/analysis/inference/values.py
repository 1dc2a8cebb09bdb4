"""Measured values, with the errors that frames and noise put into them."""

import math
from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column

_MOST_GAPS = 10_000
_HARMONICS = np.arange(1, 201)


class Errors(NamedTuple):
    """How far each value moves with one standard deviation of each source of error.

    Relatives share the timing of a division, and noise is a cell's own.
    """

    timing: tuple[Column, ...]  # of its birth, and of its division
    noise: tuple[Column, ...]  # such as that of its first size, and of its last
    frames: tuple[Column, ...]  # in which each cell's birth and division were seen
    shared: Column | None = None  # the noise of a value that was subtracted from both of a pair


class Values(NamedTuple):
    """One value for each of `cells`."""

    value: Column
    cells: Column
    errors: Errors | None = None
    rounding: float = 0.0  # the size of the numbers whose difference a value is

    def take(self, index: Column) -> "Values":
        errors = self.errors and self.errors._replace(
            timing=tuple(part[index] for part in self.errors.timing),
            noise=tuple(part[index] for part in self.errors.noise),
            shared=None if self.errors.shared is None else self.errors.shared[index],
        )
        return Values(self.value[index], self.cells[index], errors, self.rounding)

    def followed_by(self, other: "Values") -> "Values":
        """Of the same quantity."""
        errors = self.errors
        if errors and other.errors:
            timing, noise = (
                tuple(map(np.append, mine, theirs))
                for mine, theirs in zip(errors[:2], other.errors[:2], strict=True)
            )
            errors = errors._replace(timing=timing, noise=noise)
        value, cells = np.append(self.value, other.value), np.append(self.cells, other.cells)
        return Values(value, cells, errors, self.rounding)

    def less(self, baseline: "Values") -> "Values":
        """The difference from a concentration that both cells of each pair are compared with."""
        errors = (
            self.errors
            and baseline.errors
            and self.errors._replace(shared=baseline.errors.noise[0])
        )
        return self._replace(value=self.value - baseline.value, errors=errors)

    def minus(self, factor: float, other: "Values") -> "Values":
        """Less a multiple of another value of the same cells, with the same sources of error."""
        errors = self.errors
        if errors and other.errors:
            timing = zip(errors.timing, other.errors.timing, strict=True)
            noise = zip(errors.noise, other.errors.noise, strict=True)
            errors = errors._replace(
                timing=tuple(mine - factor * theirs for mine, theirs in timing),
                noise=tuple(mine - factor * theirs for mine, theirs in noise),
            )
        return Values(self.value - factor * other.value, self.cells, errors, self.rounding)

    def times(self, factor: Column) -> "Values":
        errors = self.errors and self.errors._replace(
            timing=tuple(factor * part for part in self.errors.timing),
            noise=tuple(factor * part for part in self.errors.noise),
            shared=None if self.errors.shared is None else factor * self.errors.shared,
        )
        return self._replace(value=factor * self.value, errors=errors)

    def where(self, keep: Column) -> "Values":
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def error_covariance(self, other: "Values") -> Column:
        """Between these values and those of the same cells, or of a relative of each."""
        total = np.zeros(len(self.value))
        if self.errors is None or other.errors is None or not len(total):
            return total
        if self is other or np.array_equal(self.cells, other.cells):
            for mine, theirs in zip(self.errors.noise, other.errors.noise, strict=False):
                _add_product(total, 1.0, mine, theirs)
        if self.errors.shared is not None:
            total += self.errors.shared**2
        some = slice(None, None, 1 + len(total) // _MOST_GAPS)
        for mine, my_frame in zip(self.errors.timing, self.errors.frames, strict=True):
            for theirs, frame in zip(other.errors.timing, other.errors.frames, strict=True):
                if shared := rounding_correlation(
                    frame[other.cells[some]] - my_frame[self.cells[some]]
                ):
                    _add_product(total, shared, mine, theirs)
        return total


@entry
def _add_product(total: Column, factor: float, one: Column, other: Column) -> None:
    for index in range(len(total)):
        total[index] += factor * one[index] * other[index]


def rounding_correlation(gaps: Column) -> float:
    """The correlation of two events' errors of rounding to frames, from the frames between them.

    It is 1 for one event, and 0 where the true gaps spread over more than a frame.
    """
    return _correlation(float(gaps.mean()), true_spread(gaps))


def true_spread(gaps: Column) -> float:
    """The standard deviation of normal gaps that would round to these, in frames."""
    mean, seen = float(gaps.mean()), float(gaps.var())
    if seen > 1:
        return math.sqrt(seen - 1 / 6)
    low, high = 0.0, math.sqrt(seen)
    while high - low > 1e-4:
        spread = (low + high) / 2
        is_too_wide = spread**2 + (1 - _correlation(mean, spread)) / 6 > seen
        low, high = (low, spread) if is_too_wide else (spread, high)
    return low


def _correlation(mean: float, spread: float) -> float:
    """The Fourier series of a sawtooth's autocorrelation, averaged over normal gaps."""
    if spread > 0.9:
        return 0.0
    turns, power = 2 * np.pi * _HARMONICS, 1 / _HARMONICS**2
    return float(
        power @ (np.cos(turns * mean) * np.exp(-((turns * spread) ** 2) / 2)) / power.sum()
    )
