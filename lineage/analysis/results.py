"""The tables that analyses return."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import number, whole
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from .inference.confidence import Estimate
from .inference.sample import joined

PER_CELL_CAVEAT = (
    "A table with a row for each cell is taken as exact. If its sizes are those of first and last "
    "frames, growth rate and size control come out too low: give the frames instead."
)


def correlation_row(found: Estimate) -> dict[str, Any]:
    return row("r", found, "pairs")


def row(name: str, found: Estimate, counted: str = "cells") -> dict[str, Any]:
    return {name: found.value, "low": found.low, "high": found.high, counted: found.n}


def moments_row(average: Estimate, cv: Estimate, counted: str = "cells") -> dict[str, Any]:
    both: dict[str, Any] = {}
    for name, found in (("mean", average), ("cv", cv)):
        both |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
    return both | {counted: average.n}


def table(
    tree: LineageTree,
    rows: Sequence[dict[str, Any]],
    notes: Iterable[str],
    title: str,
    average: str,
    **same_rows: Any,
) -> pd.DataFrame:
    """`same_rows` are the keywords that give these rows of another tree, such as a replicate."""
    frame = pd.DataFrame(rows)
    frame["average"], frame["note"] = average, [joined(tree._bias, note) for note in notes]
    frame.attrs.update(title=title, **units_of(tree), **({"rows": same_rows} if same_rows else {}))
    return frame


def units_of(tree: LineageTree) -> dict[str, str]:
    """Each is empty where neither the file, the model nor the user states it."""
    origin = tree.source or tree.model
    return {name: getattr(origin, name, "") or "" for name in ("time_unit", "size_unit")}


def timepoints(
    at: Iterable[float] | float, what: str, most: float = np.inf, least: float = 0
) -> list[float]:
    """The ages, phases or lags that a caller asked for."""
    at = at.tolist() if isinstance(at, np.ndarray) else at
    listed = list(at) if isinstance(at, Iterable) else [at]
    checked = [number(value, what, least=least, error=OptionError) for value in listed]
    if not checked or max(checked) > most:
        raise OptionError(f"give at least one {what}, each from {least:g} to {most:g}.")
    return checked


def used(values: Column, is_known: Column, wanted: float) -> float:
    """The mean age or phase of the records that a statistic used."""
    return float(f"{values[is_known].mean():.10g}") if is_known.any() else wanted


def edges(bins: int | Iterable[float], values: Column, are_quantiles: bool = False) -> list[float]:
    """Those that a caller gave, or those of so many bins: of equal width, or equally full."""
    if isinstance(bins, Iterable):
        given = timepoints(bins, "edge of a bin", least=-np.inf)
        if len(given) < 2 or np.any(np.diff(given) <= 0):
            raise OptionError("give bins as a number, or as two or more edges in rising order.")
        return given
    places = np.linspace(0, 1, whole(bins, "bins", least=1, most=1000, error=OptionError) + 1)
    found = np.quantile(values, places) if are_quantiles else values.min() + places * np.ptp(values)
    # Values that differ only by rounding stay together.
    rounding = 1e-9 * np.abs(found).max() or 1e-9
    found = found[np.diff(found, prepend=-np.inf) > rounding] - rounding
    return [*map(float, found[:-1] if len(found) > 1 else found), float(values.max() + rounding)]


def bin_of(values: Column, edges: Sequence[float]) -> Column:
    """Each bin holds its lower edge, and the last both. Outside is -1 or the number of bins."""
    return np.asarray(np.searchsorted(edges, values, "right") - 1 - (values == edges[-1]))


def label(tree: LineageTree, quantity: str) -> str:
    """For the axis of a plot."""
    name, _, part = quantity.partition("@")
    units, size = units_of(tree), "size" if tree.source else "volume"
    if name in ("cycle_time", "growth_rate"):
        unit = units["time_unit"] and ("" if name == "cycle_time" else "1/") + units["time_unit"]
        return name.replace("_", " ") + (unit and f" ({unit})")
    if name in ("volume", "birth_volume", "division_volume", "added_volume"):
        name = name.replace("volume", size).replace("_", " ") + (
            units["size_unit"] and f" ({units['size_unit']})"
        )
    words = {
        "": "",
        "mean": ", mean over the cycle",
        "birth": " at birth",
        "division": " at division",
    }
    return name + words.get(part, f": time in {part}")
