"""The distribution of a quantity, along a lineage or in a population, and a test of two."""

import math
from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import results
from .comparison import FALSE_ALARMS
from .corrections.bundle import corrections_of
from .euler_lotka import growth_rate
from .grouping import By, by_groups, groups, replicates
from .inference.confidence import Estimate, Sampling, as_share, unchecked_means
from .inference.replicates import over_replicates
from .inference.sample import Sample, joined, reasons
from .lives import reader_of
from .quantities import is_species
from .survey import Survey

Average: TypeAlias = Literal["lineage", "population"]
_TESTED_AT = 0.1, 0.3, 0.5, 0.7, 0.9
_TAIL = 0.002  # at each end, outside the default bins
_MOST_ERROR = 0.05  # of the variance, before a note says that errors widen it
_MOST_GROUPS = 20
_MOST_CELLS = 50_000  # whose samples are used


class _Weighted(NamedTuple):
    """Values, each with its weight within its cell, which is a row of `sample`."""

    values: Column
    row: Column
    share: Column
    sample: Sample
    note: str

    def within(self, low: float, high: float) -> Estimate:
        """The share from `low` up to `high`."""
        inside = (self.values >= low) & (self.values < high)
        totals = [
            np.bincount(self.row, self.share * x, len(self.sample.cells)) for x in (inside, 1)
        ]
        found = unchecked_means(totals, lambda m: m[0] / m[1], self.sample)
        return found._replace(note=joined(found.note, self.note))


def _weighted(tree: LineageTree, quantity: str, average: Average, counts: bool) -> _Weighted:
    choice(average, "average", get_args(Average), error=OptionError)
    survey, rate, note = Survey(tree, corrected=True, counts=counts), 0.0, ""
    data, is_sampled = survey.data, is_species(tree, quantity)
    if average == "population":
        if math.isnan(rate := (growth := growth_rate(survey)).value):
            raise OptionError(f"the population's growth cannot be estimated: {growth.note}.")
        survey = survey.of_population(corrections_of(tree).weights.in_population(rate))
        note = joined(*(r for r in reasons([growth.note]) if "memory" in r or "daughter" in r))
    sample = survey.cells(None if is_sampled else survey.age_of(quantity))
    if is_sampled:
        sample = sample.where(
            np.random.default_rng(0).random(len(sample.cells)) * len(sample.cells) < _MOST_CELLS
        )
        reader, samples = reader_of(tree, quantity, counts, True), data.samples_of(sample.cells)
        row = np.repeat(np.arange(len(sample.cells)), data.sample_counts(sample.cells))
        ages = data.traces["time"][samples] - data.cells["birth_time"][sample.cells[row]]
        values, share, trend = reader.at_rows(samples), np.exp(-rate * ages), reader.trend
    else:
        values, trend = survey.values(quantity).take(sample.cells), survey.trend(quantity)
        row, share = np.arange(len(sample.cells)), np.ones(len(sample.cells))
    if not (known := np.isfinite(values.value)).any():
        raise OptionError(f"no complete cycle has a value of {quantity}. Choose another quantity.")
    error = values.error_covariance(values)[known].mean() / (values.value[known].var() or np.inf)
    notes = [note, trend and f"{trend}, so this blends early and late cells"]
    if error > _MOST_ERROR:
        notes.append(
            f"frames and noise in sizes make {min(error, 1):.0%} of its variance, so it is too wide"
        )
    return _Weighted(values.value[known], row[known], share[known], sample, joined(*notes))


def _grid(tree: LineageTree, quantity: str, values: Column) -> float:
    """The step between the values that it can take, or 0."""
    if quantity == "cycle_time" or (
        "@" in quantity and quantity.partition("@")[0] not in data_of(tree).signals
    ):
        return corrections_of(tree).frames.interval
    return float(np.array_equal(values, np.rint(values)))


@by_groups
def distribution(
    tree: LineageTree,
    quantity: str,
    *,
    average: Average = "lineage",
    bins: int | Iterable[float] = 20,
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate the distribution of a quantity, as a histogram with intervals.

    Cells are weighted as in `lineage_averages`, so the end of the movie loses no long cycles.

    Args:
        tree: A simulated or measured tree.
        quantity: As in `regression`. A bare species, or `"volume"`, is taken over time.
        average: As a `"lineage"` has it, or a growing `"population"`: its newborns or, over time, a
            snapshot.
        bins: About how many, or their edges. Whole frames and counts are never split between two.
        counts, by, replicate: As in `sister_correlation`.

    Returns:
        A row for each bin: its middle as `value`; the probability `density` from `low` to `high`;
        the `cumulative` share below its upper edge, with its `_low` and `_high`; its edges `start`
        and `stop`; the number of all `cells`; and a `note`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), generations=5, founders=20, seed=1)
        >>> analysis.distribution(tree, "volume", bins=[1, 2])["density"].round(1).tolist()
        [1.0]
    """
    found = _weighted(tree, quantity, average, counts)
    low, high = np.quantile(found.values, [_TAIL, 1 - _TAIL])
    edges = results.edges(bins, np.array([low, high]))
    if not isinstance(bins, Iterable) and (step := _grid(tree, quantity, found.values)):
        width = step * max(math.ceil((high - low) / bins / step), 1)
        edges = np.arange(step * (round(low / step) - 0.5), high + width, width).tolist()
    rows, notes = [], []
    for start, stop in pairwise(edges):
        inside, below = (as_share(found.within(least, stop)) for least in (start, -math.inf))
        density, least, most = np.divide(inside[:3], stop - start)
        row = {"density": density, "low": least, "high": most}
        row |= {
            "cumulative": below.value,
            "cumulative_low": below.low,
            "cumulative_high": below.high,
        }
        rows.append(
            {"value": (start + stop) / 2, **row, "start": start, "stop": stop, "cells": inside.n}
        )
        notes.append(inside.note)
    table = results.table(tree, rows, notes, quantity, average, bins=edges)
    table.attrs |= {
        "x": "value",
        "x_label": results.label(tree, quantity),
        "y_label": "probability density",
    }
    return table


def compare_distributions(
    tree: LineageTree,
    quantity: str,
    other: LineageTree | None = None,
    *,
    average: Average = "lineage",
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Test whether a quantity has one distribution in two trees, or in the groups of one.

    Relatives are not independent, which makes the p of Kolmogorov and Smirnov far too small. Here
    the two cumulative shares are compared at five quantiles of both together, from 10% to 90%, by
    Welch's test over families or replicates. Bonferroni's correction allows for the five.

    Args:
        tree: A simulated or measured tree.
        other: A second one, in the same units. Or give `by`, to test each pair of groups.
        quantity, average, counts, by, replicate: As in `distribution`.

    Returns:
        A row for each pair, named as `first` and `second`: the largest `difference` of the
        cumulative shares, first less second, from `low` to `high`; the value `at` which it lies;
        `p`; whether it `differs`, with a chance of 5% that any pair does so falsely; and a `note`.

    Example:
        >>> run = {"model": models.constitutive(), "generations": 6, "founders": 30, "seed": 1}
        >>> one, other = (lineage.simulate(**run, division=f"adder:cv={cv}") for cv in (0.1, 0.3))
        >>> bool(analysis.compare_distributions(one, "cycle_time", other)["differs"].item())
        True
    """
    data_of(tree)
    if (other is None) == (by is None):
        raise OptionError("give another tree, or a column as by. To do both, pool the trees.")
    trees = {"first": tree, "second": other} if other is not None else dict(groups(tree, str(by)))
    if not 2 <= len(trees) <= _MOST_GROUPS:
        raise OptionError(f"{by} has {len(trees):,} values. Give one with 2 to {_MOST_GROUPS}.")
    replicate, sides = replicate or tree._replicate, {}
    for name, own in trees.items():
        parts = replicates(own, replicate).values() if replicate else [own]
        sides[name] = [_weighted(part, quantity, average, counts) for part in parts]
    rows = []
    for one, two in combinations(trees, 2):
        step = max(_grid(trees[name], quantity, sides[name][0].values) for name in (one, two))
        row = _tested(sides[one], sides[two], step, replicate is not None)
        notes = [*(trees[name]._bias for name in (one, two)), _unlike(trees[one], trees[two])]
        rows.append({"first": one, "second": two} | row | {"note": joined(row["note"], *notes)})
    table = pd.DataFrame(rows)
    table.insert(len(table.columns) - 1, "differs", table["p"] < FALSE_ALARMS / len(table))
    return table


def _unlike(one: LineageTree, other: LineageTree) -> str:
    intervals = [corrections_of(tree).frames.interval for tree in (one, other)]
    if results.units_of(one) != results.units_of(other):
        return "the two trees state different units"
    return (
        ""
        if math.isclose(*intervals, rel_tol=0.05)
        else "their frames differ, which alone can make a difference"
    )


def _tested(
    one: list[_Weighted], other: list[_Weighted], step: float, are_replicates: bool
) -> dict[str, Any]:
    points = np.mean(
        [
            np.quantile(np.concatenate([x.values for x in side]), _TESTED_AT)
            for side in (one, other)
        ],
        axis=0,
    )
    points = np.unique(
        step * (np.floor(points / step + 1e-6) + 0.5) if step else points + 1e-9 * np.abs(points)
    )
    gaps, notes = [], []
    for point in points:
        shares = [[part.within(-math.inf, point) for part in side] for side in (one, other)]
        a, b = (over_replicates(each) if are_replicates else each[0] for each in shares)
        variances = np.array([a.normal.error, b.normal.error]) ** 2 + 1e-30
        freedom = variances.sum() ** 2 / np.sum(variances**2 / [a.normal.freedom, b.normal.freedom])
        gaps.append(Sampling(a.value - b.value, math.sqrt(variances.sum()), freedom))
        notes += [a.note, b.note]
    place = int(np.argmax([abs(np.nan_to_num(gap.centre)) for gap in gaps]))
    gap, p = gaps[place], min(len(gaps) * np.min([gap.p for gap in gaps]), 1.0)
    half = special.stdtrit(gap.freedom, 1 - FALSE_ALARMS / 2 / len(gaps)) * gap.error
    low, high = np.clip([gap.centre - half, gap.centre + half], -1, 1)
    return {
        "difference": gap.centre,
        "low": low,
        "high": high,
        "at": points[place],
        "p": p,
        "note": joined(*notes),
    }
