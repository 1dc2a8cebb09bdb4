"""Draw a correlation curve with its interval."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from ...lineage import OptionError
from .charts import Chart, banded, groups_in
from .common import PALETTE, axes_or_new, with_unit
from .drawing import draw

_AXES = {
    "age": "time since division",
    "phase": "phase of the cell cycle",
    "generations_back": "generations back",
    "lag": "lag",
}


class Curve(NamedTuple):
    table: pd.DataFrame
    name: str
    colour: str
    variant: int = 0


def plot_correlation(
    correlation: pd.DataFrame, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """A table from one of the correlation analyses, with its 95% interval as a band.

    Each further curve on the same axes takes the next colour.
    """
    parts = groups_in(correlation) if isinstance(correlation, pd.DataFrame) else {}
    columns = [name for part in list(parts.values())[:1] for name in part]
    if "r" not in columns or columns[0] not in _AXES:
        raise OptionError(
            "this is no correlation curve. Give the result of sister_correlation or "
            "cousin_correlation for a species, of ancestor_correlation, or of autocorrelation."
        )
    ax, name = axes_or_new(ax), correlation.attrs.get("title", "") if label is None else label
    curves = [
        Curve(part, group or name, PALETTE[place % len(PALETTE)])
        for place, (group, part) in enumerate(parts.items(), len(ax.collections))
    ]
    return draw(correlation_chart("", curves), ax)


def correlation_chart(title: str, curves: Sequence[Curve]) -> Chart:
    first = curves[0].table
    x = first.columns[0]
    unit = first.attrs.get("time_unit", "") if x in ("age", "lag") else ""
    series = [banded(c.table, x, "r", c.name, colour=c.colour, variant=c.variant) for c in curves]
    is_whole = x == "generations_back"
    return Chart(title, with_unit(_AXES[x], unit), "Pearson's r", series, has_whole_x=is_whole)
