"""The tables that analyses return."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from .inference.confidence import Estimate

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
) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    frame["average"], frame["note"] = average, list(notes)
    frame.attrs.update(title=title, **units_of(tree))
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
