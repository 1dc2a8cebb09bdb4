"""Correlations along lineages, against the time between two readings."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import results
from .assumptions.daughters import uneven_daughters
from .assumptions.steady_growth import unsteady_cycles
from .assumptions.trends import TimedPairs
from .corrections.bundle import corrections_of
from .corrections.design import plain_average
from .grouping import By, by_groups
from .inference.clusters import ClustersOfSamples
from .inference.sample import Caveat, Sample, joined
from .lines import ancestor_at, sample_interval
from .nearest import nearest_sample
from .quantities import is_species
from .readings import SpeciesReader, paired
from .survey import Survey

_MOST_SAMPLES = 10**6
_MOST_LAGS = 20


@by_groups
def autocorrelation(
    tree: LineageTree,
    species: str,
    *,
    lags: Iterable[float] | float | None = None,
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Pearson's r between a species and its value `lag` earlier in the same lineage.

    Each sample is paired once with the one before it in the cell or its ancestor, so what two
    lineages share is not counted twice. Lags are rounded to whole frames, and by default reach
    three cycles. The result has a row for each `lag`, and is otherwise as in `sister_correlation`.
    """
    lags = _default_lags(tree) if lags is None else results.timepoints(lags, "lag")
    return _against_lag(
        Survey(tree, uncensored, detrend=detrend),
        (species, species),
        lags,
        counts,
        f"{species} with itself",
    )


@by_groups
def cross_correlation(
    tree: LineageTree,
    first: str,
    second: str,
    *,
    lags: Iterable[float] | float | None = None,
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """As `autocorrelation`, between `first` at one time and `second` at that time plus `lag`.

    If `first` drives `second`, the peak lies at a positive lag.
    """
    if lags is None:
        later = _default_lags(tree)
        lags = [-lag for lag in later[:0:-1]] + later
    listed = results.timepoints(lags, "lag", least=-np.inf)
    return _against_lag(
        Survey(tree, uncensored, detrend=detrend),
        (first, second),
        listed,
        counts,
        f"{first}, then {second}",
    )


def _default_lags(tree: LineageTree) -> list[float]:
    data, interval = data_of(tree), sample_interval(tree)
    longest = np.ptp(data.traces["time"]) / 2
    if data.is_complete.any():
        longest = min(longest, 3 * np.median(data.lifetimes[data.is_complete]))
    frames = max(round(longest / interval), 1)
    return [interval * k for k in range(0, frames + 1, -(-frames // _MOST_LAGS))]


def _against_lag(
    survey: Survey,
    names: tuple[str, str],
    lags: list[float],
    counts: bool,
    title: str,
) -> pd.DataFrame:
    tree, corrected, time = survey.tree, survey.corrected, survey.data.traces["time"]
    for name in names:
        if not is_species(tree, name, over_time=True):
            raise OptionError(f"{name} has one value a cell. Use analysis.ancestor_correlation.")
    interval, sample = sample_interval(tree), _samples(tree, corrected)
    readers = [SpeciesReader(tree, name, counts, corrected) for name in names]
    table, notes = [], []
    for lag in (interval * round(lag / interval) for lag in lags):
        earlier = _earlier(tree, sample.cells, abs(lag), interval)
        read = partial(_pairs, time, earlier[earlier >= 0], sample.where(earlier >= 0))
        before, after = readers[:: -1 if lag < 0 else 1]
        found = survey.correlated(paired(read, before, after), before.changes or after.changes)
        table.append({"lag": float(f"{lag:.10g}")} | results.correlation_row(found))
        notes.append(found.note)
    average = plain_average(tree) if sample.weight is None else "lineage"
    return results.table(tree, table, notes, title, average, lags=lags)


def _pairs(
    time: Column, earlier: Column, later: Sample, before: SpeciesReader, after: SpeciesReader
) -> TimedPairs:
    x, y = before.at_rows(earlier), after.at_rows(later.cells)
    return TimedPairs(x, y, (time[x.cells], time[y.cells]), later, symmetric=False)


def _samples(tree: LineageTree, corrected: bool) -> Sample:
    data, caveat, weight = data_of(tree), Caveat(), None
    samples = np.flatnonzero(data.is_selected[data.traces["cell"]])
    if len(samples) > _MOST_SAMPLES:
        samples = np.sort(np.random.default_rng(0).choice(samples, _MOST_SAMPLES, replace=False))
        caveat = Caveat(f"from {_MOST_SAMPLES:,} of the samples")
    if corrected:
        caveat = caveat.and_also(Caveat(joined(unsteady_cycles(tree), uneven_daughters(tree))))
    if corrected and corrections_of(tree).needs_weights:
        cells = data.traces["cell"][samples]
        age = data.traces["time"][samples] - data.cells["birth_time"][cells]
        weight = corrections_of(tree).weights.at_times(cells, age)
    return Sample(samples, ClustersOfSamples(tree), weight, caveat)


def _earlier(tree: LineageTree, samples: Column, lag: float, interval: float) -> Column:
    """The row of the sample that lies `lag` before each in its lineage, or -1."""
    data = data_of(tree)
    wanted = data.traces["time"][samples] - lag
    # The clock of a movie jitters, so a first frame may come a little late.
    slack = interval * (0.25 if tree.source else 1e-9)
    cells = ancestor_at(data, data.traces["cell"][samples], wanted + slack)
    found = nearest_sample(data.traces["time"], data.sample_starts, np.maximum(cells, 0), wanted)
    is_near = np.abs(data.traces["time"][found] - wanted) < interval / 2
    return np.where((cells >= 0) & is_near & data.is_selected[cells], found, -1)
