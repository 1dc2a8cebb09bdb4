"""Whether and when cells divide or die, and how long the stages of their cycles last."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import group
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded

from . import kin, results
from .assumptions.steady_growth import pace_of
from .corrections.bundle import corrections_of
from .grouping import By, by_groups
from .incidence import FATES, Incidence
from .inference.confidence import Estimate, as_share, nothing, unchecked_means
from .inference.estimators import unchecked_correlation
from .inference.sample import Sample, joined
from .inference.values import Values
from .survey import Survey

_POINTS, _MOST_STAGES = 40, 12
_FEWEST_OF_EACH_FATE = 5
_UNSTEADY = "growth is not steady, so this blends early and late conditions"


@by_groups
def cumulative_incidence(
    tree: LineageTree,
    *,
    at: Iterable[float] | float | None = None,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate the share of newborns that have divided, and that have died, by each age.

    It is the Aalen-Johansen estimator for competing risks. A lost track and the end of the movie
    censor a life. Newborns are weighted as along a lineage.

    Args:
        tree: A simulated or measured tree.
        at: The ages. In a movie each is moved to the nearest one midway between frames.
        by, replicate: Columns of cells, as in `sister_correlation`.

    Returns:
        A row for each `age`: the shares `divided` and `died`, each with its `_low` and `_high`, the
        number of `cells`, and a `note`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=5, founders=20, seed=1)
        >>> analysis.cumulative_incidence(tree, at=[0.5, 1.5])["divided"].tolist()
        [0.0, 1.0]
    """
    curves = Incidence(survey := Survey(tree, corrected=True))
    if at is None:
        at = curves.step * (np.unique(np.linspace(0, curves.last, _POINTS).round()) + 0.5)
    rows, notes, at = [], [], results.timepoints(at, "age")
    for step in (max(int(min(age / curves.step, 1e9) + 1e-9), 0) for age in at):
        row = {"age": (step + 0.5) * curves.step}
        for fate in FATES[:2]:
            found = curves.at(step, fate)
            row |= {fate: found.value, f"{fate}_low": found.low, f"{fate}_high": found.high}
        rows.append(row | {"cells": found.n})
        notes.append(joined(found.note, _unsteady(tree)))
    table = results.table(tree, rows, notes, "share of newborns", survey.average, at=at)
    table.attrs["x"] = "age"
    return table


@by_groups
def fates(tree: LineageTree, *, by: By = None, replicate: By = None) -> pd.DataFrame:
    """Estimate the shares of newborns that divide and that die, and whether sisters share a fate.

    The shares are those of `cumulative_incidence` at the highest age that the tree can tell.

    Args:
        tree: A simulated or measured tree.
        by, replicate: Columns of cells, as in `sister_correlation`.

    Returns:
        The `value`, `low`, `high`, `cells` and `note`, in a row for each of:

        - `divided`, `died` and `neither`: the shares. `attrs["age"]` is that highest age.
        - `sisters_alike`: the share of pairs in which both divide, or neither does.
        - `sister_correlation`: Pearson's r of dividing, which is 0 if their fates are independent.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=5, founders=20, seed=1)
        >>> float(analysis.fates(tree).loc["divided", "value"])
        1.0
    """
    curves = Incidence(survey := Survey(tree, corrected=True))
    found, age = curves.final_shares(), (curves.last + 0.5) * curves.step
    if found["neither"].low > 0.01:
        note = f"cells that are undivided at age {age:.3g} may yet divide or die"
        found = {fate: each._replace(note=joined(each.note, note)) for fate, each in found.items()}
    found |= _of_sisters(survey)
    rows = [results.row("value", each) for each in found.values()]
    notes = (joined(each.note, _unsteady(tree)) for each in found.values())
    table = results.table(tree, rows, notes, "fates", survey.average)
    table.attrs["age"] = age
    return table.set_axis(pd.Index(list(found), name="fate"))


def _unsteady(tree: LineageTree) -> str:
    return _UNSTEADY if any(pace_of(tree)) else ""


def _of_sisters(survey: Survey) -> dict[str, Estimate]:
    """Of the pairs that were born early enough for nearly any cycle to fit in their movie."""
    data, (one, other) = survey.data, kin.sisters(survey.tree)
    fate, lives, names = data.cells["fate"], data.lifetimes, ("sisters_alike", "sister_correlation")
    if not data.is_complete.any():
        return dict.fromkeys(names, nothing(0, "no cycle is complete"))
    weights = corrections_of(survey.tree).weights
    follow_up, horizon = (
        weights.follow_up,
        np.quantile(lives[data.is_complete], 0.998, method="higher"),
    )
    is_known = data.is_selected & ((fate <= Fate.DIED) | (lives >= horizon))
    last = np.zeros(len(fate), np.int64)
    np.maximum.at(last, data.cells["founder"], follow_up.end)
    has_time = (last[data.cells["founder"]] - follow_up.birth) * follow_up.step >= horizon
    is_known &= has_time | (not follow_up.is_windowed)
    both = is_known[one] & is_known[other]
    one, other = one[both], other[both]
    kept = np.exp(follow_up.loss_to_end)[np.minimum(follow_up.age, round(horizon / follow_up.step))]
    sample = Sample(one, survey.clusters, weights.newborn[one] * kept[one] * kept[other])
    x, y = (Values((fate[cells] == Fate.DIVIDED) * 1.0, cells) for cells in (one, other))
    alike = as_share(unchecked_means([(x.value == y.value) * 1.0], lambda m: m[0], sample))
    return dict(zip(names, (alike, _correlation_of_fates(x, y, sample)), strict=True))


def _correlation_of_fates(x: Values, y: Values, sample: Sample) -> Estimate:
    rarer = float(np.sum(x.value + y.value) < len(x.value))
    count, pairs = (
        np.sum([x.value == rarer, y.value == rarer]),
        np.sum(x.value + y.value == 2 * rarer),
    )
    if count < _FEWEST_OF_EACH_FATE:
        return nothing(len(x.value), "nearly all have one fate")
    found = unchecked_correlation(x, y, sample, symmetric=True)
    if pairs >= 3:
        return found
    # With hardly a pair of the rarer fate there is no spread to go by, but three more could be.
    low, high = found.value - 2 / np.sqrt(len(x.value)), found.value + 2 * 3 / count
    return found._replace(low=min(found.low, max(low, -1)), high=max(found.high, min(high, 1)))


def stage_column(tree: LineageTree) -> str | None:
    """The column of samples whose name speaks of a stage or a phase."""
    own = group(data_of(tree).traces, "user").items()
    texts = (name for name, values in own if values.dtype.kind == "S")
    return next((name for name in texts if name.lower().endswith(("stage", "phase"))), None)


@by_groups
def stage_lengths(
    tree: LineageTree,
    column: str | None = None,
    *,
    uncensored: bool = True,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate how long each stage of the cell cycle lasts, such as G1 and S.

    The time in one stage is also a quantity for any other analysis, as in `"stage@G1"`.

    Args:
        tree: A tree whose samples have a column of text for their stage, as Cell-ACDC's do.
        column: Its name, if that does not end in `stage` or `phase`.
        uncensored, by, replicate: As in `sister_correlation`.

    Returns:
        A row for each stage, over the complete cycles: the `mean` and the `cv`, each with its
        `_low` and `_high`, the number of `cells`, and a `note`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), generations=4, sample_every=0.05)
        >>> stage = ["G1" if volume < 1.4 else "S" for volume in tree.traces["volume"]]
        >>> analysis.stage_lengths(tree.with_column("stage", stage))["mean"].round(1).tolist()
        [0.5, 0.5]
    """
    own = group(data_of(tree).traces, "user")
    texts = [name for name, values in own.items() if values.dtype.kind == "S"]
    if (column := column or stage_column(tree)) is None:
        raise OptionError("no column of text gives each sample's stage. Add one, or name it.")
    values = np.unique(own[choice(column, "column of text", texts, error=OptionError)])
    data = data_of(tree)
    ages = data.traces["time"] - data.cells["birth_time"][data.traces["cell"]]
    if len(values := values[values != b""]) > _MOST_STAGES:
        raise OptionError(
            f"{column} has {len(values):,} values, and so holds no stages. Name another."
        )
    stages = decoded(np.array(sorted(values, key=lambda value: ages[own[column] == value].mean())))
    survey = Survey(tree, uncensored)
    found = [survey.mean_and_cv(f"{column}@{stage}") for stage in stages]
    rows, notes = (
        [results.moments_row(*each) for each in found],
        (joined(m.note, cv.note) for m, cv in found),
    )
    table = results.table(tree, rows, notes, "time in the stage", survey.average)
    return table.set_axis(pd.Index(stages, name="stage"))
