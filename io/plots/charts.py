"""A chart as data, which matplotlib and a browser can both draw. Its text is not yet escaped."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from .common import INK

# A curve has points on its line. A cloud is many faint points.
Mark = Literal["curve", "line", "steps", "points", "cloud", "bars"]


class Series(NamedTuple):
    """Points have their interval as a bar, and lines as a band. NaN breaks a line."""

    x: Any
    y: Any
    name: str = ""
    colour: str = INK
    mark: Mark = "curve"
    low: Any = None
    high: Any = None
    variant: int = 0  # another dash and symbol, for series of one colour
    width: float = 1.5


class Chart(NamedTuple):
    """With `ticks`, x counts those names. A chart that `is_across` has its x run downwards."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    guides: Sequence[float] = ()  # values of y to mark
    ticks: Sequence[str] = ()
    is_across: bool = False
    has_whole_x: bool = False
    log_x: bool = False
    log_y: bool = False
    y_range: tuple[float | None, float | None] = (None, None)


def banded(table: pd.DataFrame, x: str, y: str, name: str = "", **style: Any) -> Series:
    """From the result of an analysis."""
    return Series(table[x], table[y], name, low=table["low"], high=table["high"], **style)


def groups_in(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The result of an analysis for each group of its `by`, or else the whole under no name."""
    if (by := table.attrs.get("by")) not in table:
        return {"": table}
    return {str(name): part.drop(columns=by) for name, part in table.groupby(by, sort=False)}
