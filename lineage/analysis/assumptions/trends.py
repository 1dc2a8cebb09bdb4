"""Does a quantity drift through the movie? If so, what is it without that trend?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of

from ..inference.confidence import Estimate, unchecked_means
from ..inference.sample import Sample, joined
from ..inference.values import Values
from .newborns import PERIODS, newborns, periods_of

_FEWEST_VALUES = 20
_FALSE_ALARMS = 0.02
_LEAST_RANGE = 0.05  # of the periods' means, in standard deviations of the values
_MOST_SEGMENTS, _MOST_FOR_KNOTS = 12, 20_000
_LEAST_CHANGE_OF_R = 0.01
_CYCLES_TO_SPREAD = 1.5


def trend_at_birth(tree: LineageTree, name: str, read: Callable[[Column], Column]) -> str:
    """Words for its trend, such as "X falls through the movie", or none. `read` takes cells."""
    data, (sample, clock) = data_of(tree), newborns(tree)
    least = _LEAST_RANGE
    if data.is_complete.any():
        founders, cycle = data.cells["parent"] < 0, data.lifetimes[data.is_complete].mean()
        if np.median(data.lifetimes[founders]) > 0.8 * cycle:
            # After founders that are born together, the first newborns are of short cycles only.
            # A little of that lasts.
            births = data.cells["birth_time"]
            since = births[sample.cells] - births[data.cells["founder"][sample.cells]]
            is_late = since > _CYCLES_TO_SPREAD * cycle
            sample, clock, least = sample.where(is_late), clock[is_late], 3 * least
    return trend_in(name, read(sample.cells), clock, sample, least)


def trend_in(
    name: str, values: Column, clock: Column, sample: Sample, least: float = _LEAST_RANGE
) -> str:
    """It tests the covariance of the values with the time, and with its square."""
    is_known = np.isfinite(values)
    values, clock, sample = values[is_known], clock[is_known], sample.where(is_known)
    if len(values) < _FEWEST_VALUES or not np.ptp(clock):
        return ""
    weight, period = sample.effective_weight(), periods_of(clock)
    totals = np.bincount(period, weight, PERIODS)
    means = np.bincount(period, weight * values, PERIODS)[totals > 0] / totals[totals > 0]
    if np.ptp(means) <= max(least * values.std(), 1e-9 * np.abs(means).max()):
        return ""
    time, values = (clock - clock.mean()) / clock.std(), values - values.mean()
    curved = time**2 - np.mean(time**3) * time
    for shape, share in ((time, 0.75), (curved, 0.25)):
        found = unchecked_means([values, shape, values * shape], _covariance, sample)
        if found.normal.p < share * _FALSE_ALARMS:
            way = "changes" if shape is curved else "rises" if found.value > 0 else "falls"
            return f"{name} {way} through the movie"
    return ""


def _covariance(means: Column) -> Column:
    return np.asarray(means[2] - means[0] * means[1])


class Curve(NamedTuple):
    """A trend: straight between its knots, and fitted by weighted least squares."""

    knots: Column
    levels: Column
    mean: float
    is_factor: bool  # as bleaching is, which also shrinks the spread

    @staticmethod
    def flat() -> "Curve":
        return Curve(np.zeros(1), np.zeros(1), 0.0, False)

    @staticmethod
    def fitted(values: Column, time: Column, weight: Column | None) -> "Curve":
        is_known = np.isfinite(values) & np.isfinite(time)
        values, time = values[is_known], time[is_known]
        weight = np.ones(len(time)) if weight is None else weight[is_known]
        if len(time) < 3 or not np.ptp(time):
            return Curve.flat()
        segments = int(np.clip(len(time) ** (1 / 3) / 2, 1, _MOST_SEGMENTS))
        places = np.linspace(0, 1, segments + 1)
        some = time[:: 1 + len(time) // _MOST_FOR_KNOTS]
        # Halfway between even in time and even in cells, since a colony has few early cells.
        knots = (np.quantile(some, places) + time.min() + places * np.ptp(time)) / 2
        left = np.clip(np.searchsorted(knots, time, "right") - 1, 0, segments - 1)
        part = (time - knots[left]) / np.diff(knots)[left]
        products, sums = np.zeros((segments + 1, segments + 1)), np.zeros(segments + 1)
        mean, each = float(np.average(values, weights=weight)), np.arange(segments)
        for i, one in enumerate((1 - part, part)):
            sums[each + i] += np.bincount(left, weight * one * (values - mean), segments)
            for j, other in enumerate((1 - part, part)):
                products[each + i, each + j] += np.bincount(left, weight * one * other, segments)
        levels = mean + np.linalg.lstsq(products, sums, rcond=1e-9)[0]
        is_factor = levels.min() > 0.05 * mean > 0 and np.mean(values < 0) < 0.01
        return Curve(knots, levels, mean, bool(is_factor))

    def at(self, time: Column) -> Column:
        return np.asarray(np.interp(time, self.knots, self.levels))

    def removed(self, values: Values, time: Column) -> Values:
        """As they would be at the mean level."""
        level = self.at(time)
        if self.is_factor:
            return values.times(self.mean / level)
        return values._replace(value=values.value + (self.mean - level))


class TimedPairs(NamedTuple):
    """Two values of each pair, and when each was read."""

    x: Values
    y: Values
    times: tuple[Column, Column]
    sample: Sample
    symmetric: bool
    note: str = ""  # on how they were read
    trend: Callable[[], Curve] | None = None  # where it cannot be fitted to the pairs themselves
    levelled: Callable[[], "TimedPairs"] | None = None  # without what all cells in a frame share

    def detrended(self) -> "TimedPairs":
        if self.levelled:
            return self.levelled().detrended()
        weight, is_pair = self.sample.weight, np.isfinite(self.x.value + self.y.value)
        sides = [np.where(is_pair, side.value, np.nan) for side in (self.x, self.y)]
        if self.trend:
            curves = [self.trend()] * 2
        elif self.symmetric:
            both = None if weight is None else np.tile(weight, 2)
            curves = [Curve.fitted(np.concatenate(sides), np.concatenate(self.times), both)] * 2
        else:
            curves = [Curve.fitted(*side, weight) for side in zip(sides, self.times, strict=True)]
        x, y = map(Curve.removed, curves, (self.x, self.y), self.times)
        return self._replace(x=x, y=y)


def with_trend(found: Estimate, trend: str, without: Callable[[], Estimate]) -> Estimate:
    """With a note, if there is a `trend` and the correlation `without` it is another."""
    if not trend or np.isnan(found.value):
        return found
    other = without()
    least = np.fmax((found.high - found.low) / 8, _LEAST_CHANGE_OF_R)
    if abs(found.value - other.value) <= least:
        return found
    note = (
        f"{trend}, and this trend makes r too {'low' if found.value < other.value else 'high'}: "
        f"see detrend (without it: {other.value:.2f})"
    )
    return found._replace(note=joined(found.note, note))


def blended(trend: str) -> str:
    """The note for a mean or a CV."""
    return trend and f"{trend}, so its mean blends early and late cells, and its CV is too high"
