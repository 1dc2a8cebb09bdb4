"""Correct a channel for its background, and for bleaching."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice, number
from cellkin.lineage.support.columns import Column, Tables, rows
from cellkin.lineage.support.errors import OptionError, warn

from ..data import Timepoint, TreeData
from ..provenance import Edits
from .lookup import Lookup
from .queries import Query

_RECORDS: tuple[Timepoint, ...] = "", "birth_", "end_"


def without_background(
    data: TreeData, edits: Edits, channel: str, background: float | str, per_size: bool
) -> tuple[Tables, Edits]:
    channel, cells = _channel(data, channel), np.arange(rows(data.cells))
    if per_size and np.isnan(data.cells["birth_volume"]).all():
        raise OptionError("this tree has no sizes. Give per_size=False, to subtract from totals.")
    levels: dict[Timepoint, Any]
    if not isinstance(background, str):
        levels = dict.fromkeys(_RECORDS, number(background, "background", error=OptionError))
    else:
        lookup = Lookup(data)
        read = lookup.of_sample if data.has_samples else lookup.of_cell
        # The columns of a file without a header are called 1, 2 and so on.
        is_name = background in (*lookup.of_samples, *lookup.of_cells)
        level = read(background) if is_name else Query(background, read).value
        if level.dtype.kind == "S":
            raise OptionError(f"the background {background} is text. Give a column of numbers.")
        levels = dict.fromkeys(_RECORDS, level if data.has_samples or not level.ndim else 0.0)
        for end in _RECORDS[1:] if level.ndim else ():
            levels[end] = data.at_ends(level, end, cells) if data.has_samples else level

    def less(total: Column, record: Timepoint) -> Column:
        sizes = (data.cells if record else data.traces)[f"{record}volume"] if per_size else 1
        return np.asarray(total - levels[record] * sizes)

    how = "for each unit of size" if per_size else "in each cell"
    step = f"Subtracted the background {background} from {channel}, {how}."
    tables, key = _changed(data, channel, less), f"amount/{channel}"
    if lost := np.sum(np.isnan(tables["traces"][key]) & np.isfinite(data.traces[key])):
        missing = f"{lost:,} samples lack a size or a background, and now have no {channel}."
        warn(missing)
        step += f" {missing}"
    return tables, edits.then(step)


def without_bleaching(
    data: TreeData, edits: Edits, channel: str, rate: float | None, is_measured: bool
) -> tuple[Tables, Edits]:
    channel, cells = _channel(data, channel), data.cells
    start = _starts_of_movies(data)
    how = "given"
    if rate is None:
        rate, how = _fitted_rate(data, channel, start), "fitted"
    rate = number(rate, "rate", error=OptionError)

    def restored(total: Column, record: Timepoint) -> Column:
        if not record:
            return np.asarray(
                total * np.exp(rate * (data.traces["time"] - start[data.traces["cell"]]))
            )
        time = cells[f"{record}time"]
        if is_measured and data.has_samples:
            time = data.at_ends(data.traces["time"], record, np.arange(len(start)))
        return np.asarray(total * np.exp(rate * (time - start)))

    if abs(rate) * np.max(cells["end_time"] - start) > 50:
        raise OptionError(f"a rate of {rate:g} would leave no signal. Give it per unit of time.")
    step = (
        f"Divided {channel} by exp(-rate × time since its movie began), at the {how} rate "
        f"{rate:.6g}."
    )
    return _changed(data, channel, restored), edits.then(step)


def _starts_of_movies(data: TreeData) -> Column:
    """For each cell."""
    births = pd.Series(data.cells["birth_time"])
    lanes = data.cells.get("lane", np.zeros(len(births)))
    return births.groupby(np.unique(lanes, return_inverse=True)[1]).transform("min").to_numpy()


def _fitted_rate(data: TreeData, channel: str, start: Column) -> float:
    """A line through the logarithm of the mean concentration, in twenty spans of each movie."""
    if np.isnan(data.traces["volume"]).all():
        raise OptionError("bleaching is fitted to frames with sizes. Give its rate.")
    cell = data.traces["cell"]
    time = data.traces["time"] - start[cell]
    table = pd.DataFrame(
        {"time": time, "level": data.values(channel, "", np.arange(len(cell)), counts=False)}
    )
    table["lane"] = np.unique(data.cells.get("lane", 0 * start), return_inverse=True)[1][cell]
    table["span"] = np.digitize(time, np.linspace(0, time.max(), 21)[1:-1])
    spans = table.dropna().groupby(["lane", "span"])
    means = spans.mean().assign(weight=spans.size()).query("level > 0")
    points = means[["time"]].assign(level=np.log(means["level"]))
    totals = points.mul(means["weight"], axis=0).groupby("lane").transform("sum")
    x, y = (
        points - totals.div(means["weight"].groupby("lane").transform("sum"), axis=0)
    ).T.to_numpy()
    if not (spread := float(means["weight"] @ x**2)) > 1e-12 * time.max() ** 2:
        raise OptionError(f"{channel} has too few positive values to fit. Give the rate.")
    return -float(means["weight"] @ (x * y)) / spread


def _channel(data: TreeData, name: object) -> str:
    return choice(str(name), "channel", data.species, error=OptionError)


def _changed(data: TreeData, channel: str, change: Callable[[Column, Timepoint], Column]) -> Tables:
    tables = {name: dict(table) for name, table in data.tables.items()}
    for record in _RECORDS:
        table, key = tables["cells" if record else "traces"], f"{record}amount/{channel}"
        table[key] = change(table[key], record)
    return tables
