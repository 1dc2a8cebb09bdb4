"""Means, spreads and correlations, less the part that errors of measurement add."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cellkin.lineage.jit.decorators import entry
from cellkin.lineage.support.columns import Column

from .confidence import (
    FEWEST_PAIRS,
    NO_INTERVAL,
    Estimate,
    Sampling,
    estimate,
    jackknife,
    nothing,
)
from .influence import Outliers
from .sample import Sample, joined
from .values import Values

NO_VARIATION = "no variation between cells"
UNRESOLVED = "cells differ by no more than the gaps between frames and the noise in sizes explain"


class Moments:
    """For each cluster, the weighted sums of 1, x, y, x², y² and xy, about the means.

    `errors` holds the part of the last three that is due to measurement.
    """

    def __init__(self, x: Values, y: Values, sample: Sample, symmetric: bool = False) -> None:
        is_known = np.isfinite(x.value) & np.isfinite(y.value)
        sample, is_one = sample.where(is_known), x is y
        x = x.where(is_known)
        y = x if is_one else y.where(is_known)
        self.count, self.caveat = len(sample.cells), sample.caveat
        if not self.count:
            return
        members, note = sample.clusters.of(sample.cells)
        self.note, weight = joined(sample.caveat.note, note), sample.effective_weight()
        self.centres = np.array([x.value.mean(), y.value.mean()])
        if symmetric:
            self.centres[:] = self.centres.mean()
        self.sums = np.zeros((int(members.max()) + 1, 6))
        _add_powers(x.value, y.value, self.centres, weight, members, self.sums)
        self.errors = np.zeros_like(self.sums)
        if x.errors is not None:
            pairs = [(x, x)] if is_one else [(x, x), (y, y), (x, y)]
            found = [np.bincount(members, weight * a.error_covariance(b)) for a, b in pairs]
            self.errors[:, 3:] = np.column_stack(found)
        if symmetric:
            for table in (self.sums, self.errors):
                table[:, 1:5] = (table[:, 1:5] + table[:, [2, 1, 4, 3]]) / 2

    @property
    def true_sums(self) -> Column:
        return np.asarray(self.sums - self.errors)

    def variances(self, sums: Column) -> Column:
        n, *powers = sums.sum(axis=0)
        return np.asarray(np.divide(powers[2:4], n) - np.divide(powers[:2], n) ** 2)

    def fault(self, rounding: float, sides: Sequence[int]) -> str:
        """Why these sides' spread cannot carry a correlation or a slope, if it cannot."""
        if self.count < FEWEST_PAIRS:
            return f"fewer than {FEWEST_PAIRS} pairs"
        if self.caveat.is_fatal:
            return self.caveat.note
        least = (1e-9 * np.abs(self.centres) + 1e-14 * rounding) ** 2
        seen, true = self.variances(self.sums), self.variances(self.true_sums)
        if np.any((seen <= least)[list(sides)]):
            return NO_VARIATION
        return UNRESOLVED if np.any((true <= 1e-3 * seen)[list(sides)]) else ""


@entry
def _add_powers(
    x: Column, y: Column, centres: Column, weight: Column, clusters: Column, sums: Column
) -> None:
    for index in range(len(x)):
        row, w = sums[clusters[index]], weight[index]
        a, b = x[index] - centres[0], y[index] - centres[1]
        row[0] += w
        row[1] += w * a
        row[2] += w * b
        row[3] += w * a * a
        row[4] += w * b * b
        row[5] += w * a * b


def pearson(sums: Column) -> Column:
    n, x, y, xx, yy, xy = sums
    return np.asarray((n * xy - x * y) / np.sqrt((n * xx - x * x) * (n * yy - y * y)))


def correlation(x: Values, y: Values, sample: Sample, *, symmetric: bool) -> Estimate:
    return of_pairs(partial(unchecked_correlation, symmetric=symmetric), x, y, sample)


def of_pairs(
    estimator: Callable[[Values, Values, Sample], Estimate], x: Values, y: Values, sample: Sample
) -> Estimate:
    """An estimate from second moments, whose note names any cells that dominate it."""
    return Outliers([x.value, y.value], [x.cells, y.cells], sample, power=2).noted(
        estimator(x, y, sample),
        lambda keep: estimator(x.where(keep), y.where(keep), sample.where(keep)),
    )


def unchecked_correlation(x: Values, y: Values, sample: Sample, *, symmetric: bool) -> Estimate:
    """Without looking for dominant cells."""
    moments = Moments(x, y, sample, symmetric)
    if fault := moments.fault(x.rounding, sides=(0, 1)):
        return nothing(moments.count, fault)
    sums = moments.true_sums
    r = float(np.clip(pearson(sums.sum(axis=0)), -1, 1))
    # Fisher's z makes the error of r nearly normal. Errors of measurement let the corrected r
    # stray past 1, so it is first shrunk to what they would leave of it.
    left = float(np.sqrt(np.prod(moments.variances(sums) / moments.variances(moments.sums))))
    fisher = jackknife(sums, lambda s: _fisher(left * pearson(s)))
    if math.isnan(fisher.half_width):
        return Estimate(
            r, math.nan, math.nan, moments.count, UNRESOLVED if left < 1 else NO_INTERVAL
        )
    low, high = np.clip(np.tanh(fisher.limits) / left, [-1, r], [r, 1])
    if left < 1:
        near = float(np.clip(r, -0.99, 0.99))
        error = fisher.error * (1 - (left * near) ** 2) / left / (1 - near**2)
        fisher = Sampling(math.atanh(near), error, fisher.freedom)
    return Estimate(r, float(low), float(high), moments.count, moments.note, fisher)


def _fisher(r: Column) -> Column:
    return np.asarray(np.arctanh(np.clip(r, 1e-12 - 1, 1 - 1e-12)))


def slope(x: Values, y: Values, sample: Sample) -> Estimate:
    """Of the least-squares line of y on x."""
    return of_pairs(_slope, x, y, sample)


def _slope(x: Values, y: Values, sample: Sample) -> Estimate:
    moments = Moments(x, y, sample)
    if fault := moments.fault(x.rounding, sides=(0,)):
        return nothing(moments.count, fault)
    normal = jackknife(
        moments.true_sums, lambda s: (s[0] * s[5] - s[1] * s[2]) / (s[0] * s[3] - s[1] ** 2)
    )
    return estimate(normal, moments.count, moments.note)


def mean_and_cv(x: Values, sample: Sample) -> tuple[Estimate, Estimate]:
    mean, cv = _mean_and_cv(x, sample)
    outliers = Outliers([x.value], [x.cells], sample, power=2)

    def of_rows(keep: Column) -> tuple[Estimate, Estimate]:
        return _mean_and_cv(x.where(keep), sample.where(keep))

    return (
        outliers.noted(mean, lambda keep: of_rows(keep)[0], "the mean"),
        outliers.noted(cv, lambda keep: of_rows(keep)[1], "the CV"),
    )


def _mean_and_cv(x: Values, sample: Sample) -> tuple[Estimate, Estimate]:
    moments = Moments(x, x, sample)
    if not moments.count or sample.caveat.is_fatal:
        return (nothing(moments.count, sample.caveat.note if moments.count else "no cells"),) * 2
    centre, sums = moments.centres[0], moments.true_sums
    mean = estimate(jackknife(sums, lambda s: centre + s[1] / s[0]), moments.count, moments.note)
    if not mean.value:
        return mean, nothing(moments.count, "the mean is 0, so there is no CV")
    # With the errors' variance put back, the estimate is nearly normal even where the CV is small.
    added = moments.errors[:, 3].sum() / sums[:, 0].sum() / mean.value**2

    def with_errors(s: Column) -> Column:
        variance = (s[3] - s[1] ** 2 / s[0]) / (s[0] - 1)
        return np.sqrt(np.maximum(variance / (centre + s[1] / s[0]) ** 2 + added, 0))  # type: ignore[no-any-return]

    seen = estimate(jackknife(sums, with_errors), moments.count, moments.note)
    cv = np.sqrt(np.maximum(np.maximum([seen.value, seen.low, seen.high], 0) ** 2 - added, 0))
    value, low, high = map(float, cv if mean.value > 0 else -cv[[0, 2, 1]])
    error = seen.normal.error * (high - low) / (seen.high - seen.low) if high > low else 0.0
    note = joined(UNRESOLVED * bool(added and not value), seen.note)
    return mean, Estimate(
        value, low, high, seen.n, note, Sampling(value, error, seen.normal.freedom)
    )
