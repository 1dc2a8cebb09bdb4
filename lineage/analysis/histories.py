"""Cut a tree into windows of time, and list the lineages that run through each."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column, runs
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import TreeData

from .corrections.ancestry import over_ancestors
from .corrections.bundle import corrections_of
from .corrections.design import has_whole_generations
from .lines import ancestor_at
from .nearest import nearest_sample


class Histories(NamedTuple):
    """Each runs from the cell `first` at the time `stop - duration` to `last` at `stop`."""

    first: Column
    last: Column
    stop: Column
    duration: float


def histories(tree: LineageTree, duration: float | None, most_cycles: int = 4) -> Histories:
    data = data_of(tree)
    if not data.is_complete.any():
        raise OptionError("this tree has no complete cycle. Follow its cells for longer.")
    cells, interval = data.cells, corrections_of(tree).frames.interval
    start = cells["birth_time"][cells["founder"]]
    birth, end = cells["birth_time"] - start, cells["end_time"] - start
    horizon = float(end.max())
    if has_whole_generations(data):
        horizon = _first_end_of_last_generation(data, end) or horizon
    if duration is None:
        usual = (
            np.median(end[cells["fate"] == Fate.ALIVE])
            if np.any(cells["fate"] == Fate.ALIVE)
            else horizon
        )
        duration = min(horizon, usual, most_cycles * data.lifetimes[data.is_complete].mean())
    duration = number(duration, "duration", above=0, error=OptionError)
    duration = interval * max(int(duration / interval + 0.01), 1) if interval else duration
    slack = interval / 4 or 1e-9 * duration
    if not 1e-2 * data.lifetimes[data.is_complete].mean() <= duration <= horizon + slack:
        raise OptionError(
            f"lineages are followed for {horizon:g}. Give a duration near that or a cycle."
        )
    is_seen_at_end = (cells["fate"] >= Fate.LOST) | (end <= horizon + slack) & _is_childless(data)
    after = np.minimum(np.where(is_seen_at_end, end + slack, end - slack), horizon + slack)
    low = np.maximum(np.ceil((birth - slack) / duration), 1).astype(np.int64)
    counts = np.maximum(np.floor(after / duration).astype(np.int64) - low + 1, 0)
    last = np.repeat(np.arange(len(tree)), counts)
    stop = start[last] + runs(low, counts) * duration
    first = ancestor_at(data, last, stop - duration + slack)
    counts = data.is_selected[first] & data.is_selected[last]
    return Histories(first[counts], last[counts], stop[counts], float(duration))


def divides_unrecorded(data: TreeData, lines: Histories) -> Column:
    """Whether each ends with a division whose daughters are beyond the last generation."""
    is_due = data.cells["end_time"][lines.last] <= lines.stop + 1e-9 * lines.duration
    return np.asarray(_is_childless(data)[lines.last] & is_due)


def _is_childless(data: TreeData) -> Column:
    return np.asarray((np.diff(data.children[0]) == 0) & (data.cells["fate"] == Fate.DIVIDED))


def _first_end_of_last_generation(data: TreeData, end: Column) -> float:
    """After it, the fastest lineages are missing."""
    is_last = data.cells["generation"] == data.cells["generation"].max()
    return float(end[is_last & (data.cells["fate"] != Fate.DIED)].min(initial=end.max()))


def mean_along(data: TreeData, lines: Histories, samples: Column) -> Column:
    """For each history, the mean of a value that has an entry for each row of the traces."""
    is_known = np.isfinite(samples)

    def over_window(values: Column) -> Column:
        running, starts = np.append(0, np.cumsum(values)), data.sample_starts
        earlier = over_ancestors(data.cells["parent"], np.diff(running[starts]))

        def until(cells: Column, time: Column) -> Column:
            row = nearest_sample(data.traces["time"], starts, cells, time)
            own = np.where(row < 0, 0, running[row + 1] - running[starts[cells]])
            return np.asarray(earlier[cells] + own)

        return np.asarray(
            until(lines.last, lines.stop) - until(lines.first, lines.stop - lines.duration)
        )

    with np.errstate(all="ignore"):
        return np.asarray(over_window(np.where(is_known, samples, 0)) / over_window(1.0 * is_known))
