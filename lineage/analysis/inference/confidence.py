"""Intervals from a jackknife that leaves out whole families or subtrees."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from cellkin.lineage.support.columns import Column

from .clusters import effective_number
from .influence import Outliers
from .sample import Sample, joined

FEWEST_PAIRS = 3
# One outlier already inflates a jackknife's variance, and should not count against it twice.
_LEAST_FREEDOM = 6
# Of an estimate's standard error. With this bias, a 95% interval still covers in 92%.
TOLERATED_BIAS = 0.5
NO_INTERVAL = "too few families for an interval"

# A function of totals or means, which lie along the first axis.
Statistic: TypeAlias = Callable[[Column], Column]


class Sampling(NamedTuple):
    """A statistic on the scale on which its error is nearly normal."""

    centre: float = math.nan
    error: float = math.nan
    freedom: float = 1.0
    skewness: float = 0.0

    @property
    def half_width(self) -> float:
        return float(special.stdtrit(self.freedom, 0.975) * self.error)

    @property
    def p(self) -> float:
        """Two-sided, against a centre of 0."""
        with np.errstate(all="ignore"):
            return float(2 * special.stdtr(self.freedom, -abs(np.divide(self.centre, self.error))))

    @property
    def limits(self) -> tuple[float, float]:
        """A sample that lacks the rare large families has both a low value and a small error.

        So the limit on the side of the long tail moves out, by the first term of t's Edgeworth
        series. The other stays, since a few clusters tell their skewness poorly.
        """
        shift = self.error * self.skewness * (2 * special.ndtri(0.975) ** 2 + 1) / 6
        low, high = self.centre - self.half_width, self.centre + self.half_width
        return float(low + min(shift, 0)), float(high + max(shift, 0))


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    n: int
    note: str = ""  # why a number is NaN, or what limits the interval
    normal: Sampling = Sampling()


def nothing(count: int, reason: str) -> Estimate:
    return Estimate(math.nan, math.nan, math.nan, count, reason)


def jackknife(sums: Column, statistic: Statistic, *, less_bias: bool = False) -> Sampling:
    """A statistic of the totals of `sums`, which has a row a cluster and its size first."""
    sums = sums[sums[:, 0] > 0]
    total, count = sums.sum(axis=0), len(sums)
    with np.errstate(all="ignore"):
        value = float(statistic(total))
        if count < 2:
            return Sampling(value)
        without_each = statistic((total - sums).T)
        variance = (count - 1) * np.var(without_each)
        if less_bias:
            value -= (count - 1) * (float(np.mean(without_each)) - value)
        freedom = np.fmin(effective_number(sums[:, 0]) - 1, _satterthwaite(without_each))
        influence = without_each.mean() - without_each
        skewness = np.nan_to_num(np.sum(influence**3) / np.sum(influence**2) ** 1.5)
    return Sampling(value, float(np.sqrt(variance)), max(float(freedom), 1), float(skewness))


def _satterthwaite(values: Column) -> float:
    """The degrees of freedom of a variance, which are few where a few clusters make most of it."""
    squares = (values - values.mean()) ** 2
    return float(np.maximum(2 * len(values) * squares.mean() ** 2 / squares.var(), _LEAST_FREEDOM))


def estimate(normal: Sampling, count: int, note: str) -> Estimate:
    note = joined(NO_INTERVAL * math.isnan(normal.half_width), note)
    return Estimate(normal.centre, *normal.limits, count, note, normal)


def of_means(
    columns: Sequence[Column],
    statistic: Statistic,
    sample: Sample,
    *,
    less_bias: bool = False,
    then: Callable[[Estimate], Estimate] = lambda found: found,
) -> Estimate:
    """A function of the means of these columns, over the rows in which all are finite.

    `then` takes an estimate to the scale on which it is shown, as `root` does for a variance.
    """

    def of_rows(keep: Column) -> Estimate:
        kept = columns if keep.all() else [column[keep] for column in columns]
        return then(unchecked_means(kept, statistic, sample.where(keep), less_bias=less_bias))

    outliers = Outliers(columns, [sample.cells] * len(columns), sample, power=1)
    return outliers.noted(of_rows(np.ones(len(sample.cells), bool)), of_rows)


def unchecked_means(
    columns: Sequence[Column], statistic: Statistic, sample: Sample, *, less_bias: bool = False
) -> Estimate:
    """As `of_means`, without looking for dominant cells."""
    keep = np.all(np.isfinite(columns), axis=0)
    sample = sample.where(keep)
    if (count := len(sample.cells)) < FEWEST_PAIRS:
        return nothing(count, "too few cells")
    if sample.caveat.is_fatal:
        return nothing(count, sample.caveat.note)
    (members, note), weight = sample.clusters.of(sample.cells), sample.effective_weight()
    terms = [weight, *(weight * column[keep] for column in columns)]
    sums = np.column_stack([np.bincount(members, term) for term in terms])
    normal = jackknife(sums, lambda s: statistic(s[1:] / s[0]), less_bias=less_bias)
    return estimate(normal, count, joined(sample.caveat.note, note))


def ratio(above: Column, below: Column, sample: Sample) -> Estimate:
    return of_means([above, below], lambda m: m[0] / m[1], sample)


def as_share(found: Estimate) -> Estimate:
    """With Wilson's interval, for as many independent cells as would give its standard error.

    Where all or none count, there is no spread to go by, and the rule of three gives the limit.
    """
    share, error = float(np.clip(found.value, 0, 1)), found.normal.error
    if math.isnan(found.normal.half_width):
        return found
    if min(share, 1 - share) < 1e-9 or not error:
        room = min(3 / max(found.n, 1), 1) * (min(share, 1 - share) < 1e-9)
        normal = Sampling(share, room / 2, max(found.n - 1, 1))
        return Estimate(
            share, max(share - room, 0), min(share + room, 1), found.n, found.note, normal
        )
    spread = found.normal.half_width**2 / (share * (1 - share))
    centre = (share + spread / 2) / (1 + spread)
    half = math.sqrt(found.normal.half_width**2 + spread**2 / 4) / (1 + spread)
    return found._replace(value=share, low=max(centre - half, 0), high=min(centre + half, 1))


def root(variance: Estimate) -> Estimate:
    """A variance from which noise was subtracted can be negative by chance, which means none."""
    value, low, high = np.sqrt(np.maximum([variance.value, variance.low, variance.high], 0))
    return variance._replace(value=float(value), low=float(low), high=float(high))
