"""How any two quantities go together, within a cell or between relatives."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .assumptions.trends import with_trend
from .grouping import By, by_groups
from .inference.confidence import Estimate, nothing, of_means, unchecked_means
from .inference.estimators import correlation, slope
from .inference.sample import Sample, joined
from .inference.values import Values
from .quantities import is_species
from .survey import Survey

Between: TypeAlias = Literal["cell", "sisters", "mother_daughter", "cousins"]
_FEWEST_IN_A_BIN = 5


class Points(NamedTuple):
    x: Values
    y: Values
    sample: Sample

    def mirrored_with(self, other: "Points") -> "Points":
        """Sisters and cousins have no order, so each pair counts in both."""
        weight = self.sample.weight
        sample = self.sample._replace(
            cells=np.tile(self.sample.cells, 2),
            weight=None if weight is None else np.tile(weight, 2),
        )
        return Points(self.x.followed_by(other.x), self.y.followed_by(other.y), sample)


class Relation:
    """Two quantities of the complete cycles. A bare species stands for its mean over the cycle."""

    def __init__(
        self, tree: LineageTree, x: str, y: str, between: Between, counts: bool, uncensored: bool
    ) -> None:
        self.between = choice(between, "value of between", get_args(Between), error=OptionError)
        self.names = [f"{name}@mean" if is_species(tree, name) else name for name in (x, y)]
        self.survey = Survey(tree, uncensored, counts=counts)
        ages = {self.survey.age_of(name) for name in self.names}
        self._age = None if None in ages else 0.0
        self.is_mirrored = between in ("sisters", "cousins")

    def points(self, detrend: bool) -> Points:
        survey = self.survey
        x, y = map(survey.values, self.names)
        if detrend:
            births = survey.data.cells["birth_time"]
            x, y = (survey.curve(n).removed(survey.values(n), births) for n in self.names)
        if self.between == "cell":
            sample = survey.cells(self._age)
            found = Points(x.take(sample.cells), y.take(sample.cells), sample)
        else:
            one, other, sample = survey.relatives(self.between, self._age)
            found = Points(x.take(one), y.take(other), sample)
            if self.is_mirrored:
                found = found.mirrored_with(Points(x.take(other), y.take(one), sample))
        known = np.isfinite(found.x.value + found.y.value)
        return Points(found.x.where(known), found.y.where(known), found.sample.where(known))

    @property
    def trend(self) -> str:
        return next(filter(None, map(self.survey.trend, self.names)), "")

    @property
    def labels(self) -> dict[str, str]:
        whose = {"cell": ("", ""), "mother_daughter": (" of the mother", " of its daughter")}
        ends = whose.get(self.between, ("", f" of its {self.between[:-1]}"))
        x, y = (
            results.label(self.survey.tree, n) + end
            for n, end in zip(self.names, ends, strict=True)
        )
        return {"x_label": x, "y_label": y}


@by_groups
def regression(
    tree: LineageTree,
    x: str,
    y: str,
    *,
    between: Between = "cell",
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate Pearson's r of two quantities, and the least-squares line of `y` on `x`.

    The errors that frames and noise in sizes put into both are subtracted from the moments, so
    they neither flatten the line nor make a correlation.

    Args:
        tree: A simulated or measured tree.
        x, y: Quantities of a complete cycle, such as `"birth_volume"` and `"added_volume"`, or a
            user's columns. A species is taken as in `"gfp@birth"`, `"gfp@division"` or
            `"gfp@mean"`, and by default as its mean.
        between: Take both of one `"cell"`, or of `"sisters"` or `"cousins"`. With
            `"mother_daughter"`, `x` is the mother's.
        counts, uncensored, detrend, by, replicate: As in `sister_correlation`.

    Returns:
        One row: `r` from `low` to `high`; the `slope` and the `intercept`, each with its `_low` and
        `_high`; the number of `pairs`; the kind of `average`; and a `note`.

    Example:
        >>> options = {"generations": 6, "founders": 40, "burn_in": 10, "seed": 1}
        >>> tree = lineage.simulate(models.constitutive(), division="adder:cv=0.2", **options)
        >>> round(analysis.regression(tree, "birth_volume", "division_volume")["slope"].item())
        1
    """
    relation = Relation(tree, x, y, between, counts, uncensored)
    points = relation.points(detrend)
    r, tilt = correlation(*points, symmetric=False), slope(*points)
    if not detrend:
        r = with_trend(
            r, relation.trend, lambda: correlation(*relation.points(True), symmetric=False)
        )
    row = results.correlation_row(r._replace(n=r.n // (1 + relation.is_mirrored)))
    for name, found in ("slope", tilt), ("intercept", _intercept(points, tilt)):
        row |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
    # The cells that dominate one dominate the other, and are named once.
    note = r.note if np.isfinite(r.value) else joined(r.note, tilt.note)
    for name in relation.names:
        note = relation.survey.with_frames(r._replace(note=note), name).note
    table = results.table(tree, [row], [note], f"{y} against {x}", relation.survey.average)
    table.attrs |= relation.labels
    return table


def _intercept(points: Points, tilt: Estimate) -> Estimate:
    if np.isnan(tilt.value):
        return tilt
    x, y, sample = points
    centre = x.value.mean()
    a = x.value - centre
    columns = [a, y.value, a * a - x.error_covariance(x), a * y.value - x.error_covariance(y)]

    def intercept(m: Column) -> Column:
        return np.asarray(m[1] - (m[3] - m[0] * m[1]) / (m[2] - m[0] ** 2) * (centre + m[0]))

    return unchecked_means(columns, intercept, sample)


@by_groups
def binned_means(
    tree: LineageTree,
    x: str,
    y: str,
    *,
    bins: int | Iterable[float] = 8,
    between: Between = "cell",
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate the mean of `y` in bins of `x`, as in the plot of added size against birth size.

    Errors of measurement decide in part which bin a cell falls in. Both means are moved back by
    what that is expected to add, which is called regression calibration.

    Args:
        bins: How many, with equal numbers of cells, or their edges.
        tree, x, y, between, counts, uncensored, detrend, by, replicate: As in `regression`.

    Returns:
        A row for each bin: the mean `x`, the `mean` of y from `low` to `high`, the number of
        `pairs`, the kind of `average`, and a `note`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), division="adder:cv=0.2", generations=8)
        >>> len(analysis.binned_means(tree, "birth_volume", "added_volume", bins=4))
        4
    """
    relation = Relation(tree, x, y, between, counts, uncensored)
    across, up, sample = relation.points(detrend)
    if not len(sample.cells):
        raise OptionError(f"no complete cycles have both {x} and {y}. Choose other quantities.")
    edges = results.edges(bins, across.value, are_quantiles=True)
    weight = sample.effective_weight()
    deviation = across.value - np.average(across.value, weights=weight)
    variance = np.average(deviation**2, weights=weight) or np.inf
    true_x, true_y = (
        each.value
        - np.average(across.error_covariance(each), weights=weight) / variance * deviation
        for each in (across, up)
    )
    rows, notes, member = [], [], results.bin_of(across.value, edges)
    trend = (
        ""
        if detrend or not relation.trend
        else f"{relation.trend}, which may make a relation: see detrend"
    )
    for inside in (member == place for place in range(len(edges) - 1)):
        found = of_means([true_y[inside]], lambda m: m[0], sample.where(inside))
        if inside.sum() < _FEWEST_IN_A_BIN:
            found = nothing(int(inside.sum()), "too few cells")
        centre = np.average(true_x[inside], weights=weight[inside]) if inside.any() else np.nan
        rows.append({"x": centre} | results.row("mean", found, "pairs"))
        for name in relation.names:
            found = relation.survey.with_frames(found, name)
        notes.append(joined(found.note, trend))
    table = results.table(
        tree, rows, notes, f"{y} against {x}", relation.survey.average, bins=edges
    )
    table.attrs |= relation.labels | {"x": "x"}
    return table
