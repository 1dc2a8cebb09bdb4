"""Statistics of the transitions and pulses that a detector saw."""

from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.columns import Column, taken
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.transitions import (
    TIMINGS,
    Direction,
    Timing,
    detectors,
    outdated_transitions,
    transitions,
)

from . import results
from .corrections.design import plain_average
from .grouping import By, by_groups
from .inference.clusters import Clusters
from .inference.confidence import Estimate, ratio
from .inference.sample import Sample, joined

FEWEST_EVENTS = 10
_BASINS_LEFT = {"up": (-1,), "down": (1,), "both": (-1, 1)}


@by_groups
def early_share(
    tree: LineageTree,
    *,
    before: float = 0.1,
    timing: Timing = "arrival",
    direction: Direction = "both",
    detector: str | None = None,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The share of transitions at phase `before` or less, as one row with its interval.

    Args:
        timing: Time each at its last `"exit"`, its last `"crossing"` or its `"arrival"`.
        direction: `"up"`, which is a pulse, `"down"` or `"both"`.
        detector: Its name, where the tree has several.
        by, replicate: Columns of cells, as in `sister_correlation`.
    """
    (before,) = results.timepoints(number(before, "before", error=OptionError), "phase", most=1)
    phases, cells = _phases(tree, timing, direction, detector)
    found = _share(phases <= before, cells, Clusters(tree))
    return _table(tree, [_row("share", found, len(phases))], [found], "early share")


@by_groups
def phase_density(
    tree: LineageTree,
    *,
    bins: int = 20,
    timing: Timing = "arrival",
    direction: Direction = "both",
    detector: str | None = None,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The probability density of the phase of transitions, a row a bin, with intervals.

    Transitions at the moment of division count in the first bin. See also `early_share`.

    `by` and `replicate` are as in `sister_correlation`.
    """
    bins = whole(bins, "bins", least=1, most=10_000, error=OptionError)
    phases, cells = _phases(tree, timing, direction, detector)
    index, clusters = np.minimum((phases * bins).astype(int), bins - 1), Clusters(tree)
    found = [_share(index == each, cells, clusters) for each in range(bins)]
    rows = [
        {"phase": (each + 0.5) / bins} | _row("density", share, int(np.sum(index == each)), bins)
        for each, share in enumerate(found)
    ]
    return _table(tree, rows, found, f"timed at {timing}")


@by_groups
def first_passage_time(
    tree: LineageTree,
    *,
    direction: Direction = "both",
    detector: str | None = None,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The mean time from arriving in one basin to arriving in the other, as one row.

    It is all the time spent in the basin over the number of departures, so stays that the run cut
    short count as they should. Use a burn-in, unless the waits are known to be exponential.

    `by` and `replicate` are as in `sister_correlation`.
    """
    basins = _BASINS_LEFT[choice(direction, "direction", _BASINS_LEFT, error=OptionError)]
    return _time_per_event(tree, detector, basins, basins, "mean first-passage time")


@by_groups
def interpulse_time(
    tree: LineageTree, *, detector: str | None = None, by: By = None, replicate: By = None
) -> pd.DataFrame:
    """The mean time from one passage up to the next, estimated as in `first_passage_time`.

    `by` and `replicate` are as in `sister_correlation`.
    """
    return _time_per_event(tree, detector, (-1, 1), (-1,), "mean time between pulses")


def _index(tree: LineageTree, detector: str | None) -> int:
    names = [each.name for each in detectors(data_of(tree), tree._provenance)]
    if detector is None and len(names) > 1:
        raise OptionError(f"the tree has several detectors. Name one of {names} with detector=.")
    return (
        0
        if detector is None
        else names.index(choice(detector, "detector", names, error=OptionError))
    )


def _require_events(count: int) -> None:
    if count < FEWEST_EVENTS:
        raise OptionError(
            f"there are {count} such transitions, and this statistic needs {FEWEST_EVENTS}. "
            "Run more generations or founders, or check the detector's levels."
        )


def _phases(
    tree: LineageTree, timing: Timing, direction: Direction, detector: str | None
) -> tuple[Column, Column]:
    choice(timing, "timing", TIMINGS, error=OptionError)
    choice(direction, "direction", _BASINS_LEFT, error=OptionError)
    table = transitions(data_of(tree), tree._provenance)
    if tree.settings is not None and tree.settings.framework == "fixed":
        raise OptionError("the fixed framework has no cell cycle, so no phases. Use another.")
    table = table[
        table["detector"] == detectors(data_of(tree), tree._provenance)[_index(tree, detector)].name
    ]
    if direction != "both":
        table = table[table["direction"] == direction]
    table = table.dropna(subset=f"{timing}_phase")
    table = table[data_of(tree).is_selected[table[f"{timing}_cell"].to_numpy(int)]]
    _require_events(len(table))
    return table[f"{timing}_phase"].to_numpy(), table[f"{timing}_cell"].to_numpy()


def _share(is_counted: Column, cells: Column, clusters: Clusters) -> Estimate:
    found = ratio(is_counted, np.ones(len(cells)), Sample(cells, clusters))
    # Where all or none count, the jackknife sees no spread. Fall back on the rule of three.
    least = 3 / len(cells) if found.value in (0, 1) else 0
    low, high = min(found.low, found.value - least), max(found.high, found.value + least)
    return found._replace(low=max(low, 0), high=min(high, 1))


def _time_per_event(
    tree: LineageTree,
    detector: str | None,
    timed: tuple[int, ...],
    left: tuple[int, ...],
    title: str,
) -> pd.DataFrame:
    index, cells = _index(tree, detector), data_of(tree).cells
    arrivals = data_of(tree).tables["arrivals"]
    arrivals = taken(arrivals, arrivals["detector"] == index)
    events = np.bincount(arrivals["cell"][np.isin(arrivals["origin"], left)], minlength=len(tree))
    events *= (counts := data_of(tree).is_selected)
    _require_events(int(events.sum()))
    change = np.isin(arrivals["basin"], timed).astype(float) - np.isin(arrivals["origin"], timed)
    remaining = cells["end_time"][arrivals["cell"]] - arrivals["time"]
    time = np.isin(cells[f"basin/{index}"], timed) * (cells["end_time"] - cells["birth_time"])
    time += np.bincount(arrivals["cell"], change * remaining, minlength=len(tree))
    found = ratio(time * counts, events, Sample(np.arange(len(tree)), Clusters(tree)))
    # The error of a mean wait is nearly normal in its logarithm, which also keeps it positive.
    spread = np.exp((found.high - found.value) / found.value)
    found = found._replace(low=found.value / spread, high=found.value * spread)
    return _table(tree, [_row("mean", found, int(events.sum()))], [found], title)


def _row(name: str, found: Estimate, events: int, scale: float = 1) -> dict[str, Any]:
    values = {name: found.value, "low": found.low, "high": found.high}
    return {key: value * scale for key, value in values.items()} | {"events": events}


def _table(
    tree: LineageTree, rows: list[dict[str, Any]], found: list[Estimate], title: str
) -> pd.DataFrame:
    notes = (joined(outdated_transitions(tree._provenance), each.note) for each in found)
    return results.table(tree, rows, notes, title, plain_average(tree))
