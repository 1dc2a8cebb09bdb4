"""Peaks, periods and amplitudes along lineages."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import signal

from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column, taken
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import results
from .corrections.design import plain_average
from .grouping import By, by_groups
from .inference.clusters import Clusters
from .inference.estimators import mean_and_cv
from .inference.sample import Sample
from .inference.values import Values
from .passages import FEWEST_EVENTS
from .quantities import is_species
from .readings import SpeciesReader


def peaks(
    tree: LineageTree,
    species: str,
    *,
    prominence: float,
    separation: float = 0,
    counts: bool = False,
) -> pd.DataFrame:
    """The peaks of a species along every lineage. One in a shared ancestor appears once.

    Args:
        prominence: How far a peak must rise above the higher of the troughs beside it.
        separation: The least time between peaks. Of two that are closer, the higher stays.

    Returns:
        The `cell`, `time` and `amplitude` (height) of each peak, and its `period`: the time since
        the peak before it on its lineage, or NaN for a lineage's first.
    """
    data = data_of(tree)
    if not is_species(tree, species) or not data.has_samples:
        raise OptionError(f"there are no traces of {species}. Use a species, and sample_every > 0.")
    prominence = number(prominence, "prominence", above=0, error=OptionError)
    separation = number(separation, "separation", least=0, error=OptionError)
    times, values = data.traces["time"], SpeciesReader(tree, species, counts).samples()
    found, periods = [], []
    for path, shared in _paths(tree):
        is_known = np.isfinite(values[path])
        rows, first_own = path[is_known], is_known[:shared].sum()
        frame = np.median(np.diff(times[rows])) if len(rows) > 1 else 1
        distance = max(separation / frame * (1 - 1e-9), 1)
        tops = signal.find_peaks(values[rows], prominence=prominence, distance=distance)[0]
        found.append(rows[tops[tops >= first_own]])
        periods.append(np.diff(times[rows[tops]], prepend=np.nan)[tops >= first_own])
    rows = np.concatenate(found)
    table = {
        "cell": data.traces["cell"][rows].astype(np.int64),
        "time": times[rows],
        "amplitude": values[rows],
        "period": np.concatenate(periods),
    }
    table = taken(table, data.is_selected[table["cell"]])
    return pd.DataFrame(table).sort_values(["cell", "time"], ignore_index=True)


def _paths(tree: LineageTree) -> Iterator[tuple[Column, int]]:
    """The samples from a founder to each leaf, and the first that no earlier path has held."""
    data, is_seen = data_of(tree), np.zeros(len(tree), bool)
    for leaf in np.flatnonzero(np.diff(data.children[0]) == 0).tolist():
        cells = data.line(leaf)
        yield data.samples_of(cells), int(data.sample_counts(cells[is_seen[cells]]).sum())
        is_seen[cells] = True


@by_groups
def oscillation(
    tree: LineageTree,
    species: str,
    *,
    prominence: float,
    separation: float = 0,
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The mean and CV, with intervals, of the `"period"` and the `"amplitude"` of the `peaks`.

    `by` and `replicate` are as in `sister_correlation`.
    """
    table = peaks(tree, species, prominence=prominence, separation=separation, counts=counts)
    if (periods := table["period"].count()) < FEWEST_EVENTS:
        raise OptionError(
            f"there are {periods} periods, and this statistic needs {FEWEST_EVENTS}. "
            "Run for longer, or lower the prominence."
        )
    sample, quantities = Sample(table["cell"].to_numpy(), Clusters(tree)), ["period", "amplitude"]
    found = [
        mean_and_cv(Values(table[q].to_numpy(float), sample.cells), sample) for q in quantities
    ]
    rows = [results.moments_row(*pair, counted="peaks") for pair in found]
    notes = (cv.note for _, cv in found)
    return results.table(tree, rows, notes, species, plain_average(tree)).set_axis(quantities)
