"""A quantity against the time of the movie."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .corrections.bundle import corrections_of
from .corrections.design import has_whole_generations
from .grouping import By, by_groups
from .inference.confidence import Estimate, nothing, of_means, unchecked_means
from .inference.sample import Caveat, Sample, joined
from .lives import reader_of
from .quantities import is_parameter, is_species
from .survey import Survey

# Of the newborns of a bin, the share that may outlast its longest cycle: unremarked, and at all.
_FEW_UNDIVIDED, _MOST_UNDIVIDED = 0.01, 0.1
_FEWEST_CELLS = 5


@by_groups
def time_course(
    tree: LineageTree,
    quantity: str,
    *,
    bins: int | Iterable[float] = 12,
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Estimate the mean of a quantity through the movie, as around a shift of medium or a drug.

    A species, the size or a user's column of samples is averaged over the cells in view at each
    time, and so is `"growth_rate"`, which is taken from frame to frame. Any other quantity is
    averaged over the cells that are born in each span, and that divide. Their weights undo the loss
    of long cycles to the end of the movie, and a span that is too near that end has no value.

    Args:
        tree: A simulated or measured tree.
        quantity: As in `regression`, but a bare species is taken in each sample.
        bins: The number of equal spans of time, or their edges.
        counts, by, replicate: As in `sister_correlation`.

    Returns:
        A row for each span: the mean `time` of its samples or births, the `mean` from `low` to
        `high`, the number of `cells`, and a `note`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=4, founders=20, seed=1)
        >>> analysis.time_course(tree, "growth_rate", bins=2)["mean"].round(2).tolist()
        [0.69, 0.69]
    """
    survey = Survey(tree, corrected=True, counts=counts)
    data, is_sampled = survey.data, is_species(tree, quantity)
    if is_sampled or (quantity == "growth_rate" and data.has_samples):
        time, cells, values, weights = _samples(survey, quantity, is_sampled)
    else:
        cells, values = data.selected(np.flatnonzero(data.is_born)), survey.values(quantity).value
        time, weights = corrections_of(tree).frames.birth[cells], None
    if not len(cells):
        raise OptionError(f"this tree has no values of {quantity} over time. Choose another.")
    edges = results.edges(bins, time)
    member, rows, notes = results.bin_of(time, edges), [], []
    for place, inside in enumerate(_members(member, len(edges) - 1)):
        if weights is None:
            found = _of_newborns(survey, quantity, cells[inside], values[cells[inside]])
        else:
            found = _of_samples(survey, cells[inside], values[inside], weights[inside])
        middle = time[inside].mean() if len(inside) else (edges[place] + edges[place + 1]) / 2
        rows.append({"time": middle} | results.row("mean", found))
        notes.append(joined(found.note, _slow_families(survey, edges[place + 1])))
    table = results.table(tree, rows, notes, quantity, "population", bins=edges)
    table.attrs |= {
        "x": "time" if weights is not None else "birth time",
        "y_label": results.label(tree, quantity),
    }
    return table


def _members(member: Column, count: int) -> Iterator[Column]:
    order = np.argsort(member.astype(np.int16), kind="stable")
    starts = np.searchsorted(member[order], np.arange(count + 1))
    return (order[start:stop] for start, stop in pairwise(starts))


def _samples(
    survey: Survey, quantity: str, is_signal: bool
) -> tuple[Column, Column, Column, Column]:
    """The time, cell, value and weight of each sample, or of each step between two."""
    cell, time = survey.data.traces["cell"], survey.data.traces["time"]
    if is_signal:
        reader = reader_of(survey.tree, quantity, survey.counts, True)
        values, weights = reader.at_rows(np.arange(len(cell))).value, np.ones(len(cell))
    else:
        with np.errstate(all="ignore"):
            weights = np.where(np.diff(cell) == 0, np.diff(time), np.nan)
            values = np.diff(np.log(survey.data.traces["volume"])) / weights
        # A cell that is soon to slide out of view seems to shrink.
        is_leaving = corrections_of(survey.tree).is_lineage_sample & (
            survey.data.cells["fate"] == Fate.LOST
        )
        cell, time = cell[1:], (time[1:] + time[:-1]) / 2
        values[is_leaving[cell] & (survey.data.cells["end_time"][cell] - time < 3 * weights)] = (
            np.nan
        )
    keep = np.isfinite(values) & survey.data.is_selected[cell]
    return time[keep], cell[keep], values[keep], weights[keep]


def _of_samples(survey: Survey, cells: Column, values: Column, weights: Column) -> Estimate:
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    if len(starts) < _FEWEST_CELLS:
        return nothing(len(starts), "too few cells")
    totals = [np.add.reduceat(each, starts) for each in (values * weights, weights)]
    return unchecked_means(totals, lambda m: m[0] / m[1], Sample(cells[starts], survey.clusters))


def _of_newborns(survey: Survey, quantity: str, cells: Column, values: Column) -> Estimate:
    """Each cycle counts by the inverse of the Kaplan-Meier chance that it was not censored."""
    if quantity.endswith(("birth_volume", "@birth")) or is_parameter(survey.tree, quantity):
        return of_means([values], lambda m: m[0], Sample(cells, survey.clusters))
    lives, fates = survey.data.lifetimes[cells], survey.data.cells["fate"][cells]
    if np.sum(divides := fates == Fate.DIVIDED) < _FEWEST_CELLS:
        return nothing(int(divides.sum()), "too few cycles are complete")
    step = corrections_of(survey.tree).frames.interval or 1e-9 * lives.max()
    ages = np.unique(np.rint(lives / step), return_inverse=True)[1]
    at_risk = np.cumsum(np.bincount(ages)[::-1])[::-1]
    hazard = np.bincount(ages, fates <= Fate.DIED) / at_risk
    left = np.cumprod(1 - hazard)
    weight = (np.append(1, left[:-1]) / at_risk)[ages]
    undivided, note = float(left[ages[divides].max()]), ""
    if undivided > _FEW_UNDIVIDED and np.any(fates > Fate.DIED):
        note = (
            f"about {undivided:.0%} of these cells outlast their longest cycle, so cycles "
            "are too short"
        )
    if (
        note
        and undivided > _MOST_UNDIVIDED
        and not corrections_of(survey.tree).weights.follow_up.has_levelled_off
    ):
        return nothing(int(divides.sum()), f"the movie ends too soon to tell, as {note}")
    sample = Sample(cells[divides], survey.clusters, weight[divides], Caveat(note))
    return of_means([values[divides]], lambda m: m[0], sample)


def _slow_families(survey: Survey, time: float) -> str:
    cells = survey.data.cells
    if survey.tree.source or not has_whole_generations(survey.data):
        return ""
    is_last = (cells["generation"] == cells["generation"].max()) & (cells["fate"] == Fate.DIVIDED)
    if time <= cells["end_time"][is_last].min(initial=np.inf) * (1 + 1e-6):
        return ""
    return "the run stopped by generations, so by now only its slower lineages are left"
