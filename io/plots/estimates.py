"""Draw a few estimates with their intervals."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...lineage import OptionError
from .charts import Chart, Mark, Series, groups_in
from .common import INK, PALETTE, WINE, with_unit
from .drawing import draw


def plot_estimates(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the result of an analysis, with its 95% intervals.

    Args:
        table: A curve, such as that of `time_course`, `distribution`, `cumulative_incidence` or
            `binned_means`, or a few estimates, such as those of `fates` or `lineage_averages`. If
            it was made with `by`, each group has a colour.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=4, founders=20, seed=1)
        >>> ax = io.plot_estimates(analysis.time_course(tree, "X"))
    """
    if not isinstance(table, pd.DataFrame) or not _estimates_in(table):
        raise OptionError("this is no table of estimates. Give the result of lineage_averages.")
    return draw(result_chart("", table), ax)


def _estimates_in(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """The columns that have an interval, and those of its limits."""
    triples = zip(table.columns, table.columns[1:], table.columns[2:], strict=False)
    return {
        x: (a, b) for x, a, b in triples if (a, b) in (("low", "high"), (f"{x}_low", f"{x}_high"))
    }


def result_chart(title: str, table: pd.DataFrame) -> Chart:
    about, parts = table.attrs, groups_in(table)
    if "x" not in about:
        is_plain = "by" not in about and list(table.columns[1:3]) == ["low", "high"]
        return estimates_chart(title, table) if is_plain else _points_chart(title, table)
    shown = list(_estimates_in(table).items())[: 2 if "died" in table else 1]
    x, series = next(iter(parts.values())).columns[0], []
    for (name, part), colour in zip(parts.items(), cycle(PALETTE), strict=False):
        for variant, (y, (low, high)) in enumerate(shown):
            label = ", ".join(filter(None, [name, y if len(shown) > 1 else ""]))
            mark: Mark = "points" if x == "x" else "curve" if x == "time" else "line"
            if not variant or part[y].any():
                series.append(
                    Series(part[x], part[y], label, colour, mark, part[low], part[high], variant)
                )
    x_label = about.get("x_label") or with_unit(about["x"], about.get("time_unit", ""))
    return Chart(title, x_label, about.get("y_label", about.get("title", "")), series)


def _points_chart(title: str, table: pd.DataFrame) -> Chart:
    """With one row a group, the groups lie along the axis."""
    (y, (low, high)), *_ = _estimates_in(table).items()
    unit = table.attrs.get("time_unit", "")
    parts, what = groups_in(table), f"{table.attrs.get('title', '')}: {y}".replace("_", " ")
    if y == "rate":
        what = with_unit("growth rate of the population", unit and f"1/{unit}")
    if len(parts) == len(table):
        points = Series(range(len(table)), table[y], "", INK, "points", table[low], table[high])
        return Chart(title, table.attrs.get("by", ""), what, [points], ticks=list(parts))
    names, series = list(dict.fromkeys(map(str, table.index))), []
    for place, ((name, part), colour) in enumerate(
        zip(parts.items(), cycle(PALETTE), strict=False)
    ):
        rows = (
            [names.index(str(row)) for row in part.index] if table.index.name else range(len(part))
        )
        x = np.add(rows, 0.5 * (place + 0.5) / len(parts) - 0.25)
        series.append(Series(x, part[y], name, colour, "points", part[low], part[high]))
    return Chart(
        title,
        "",
        what,
        series,
        ticks=[n.replace("_", " ") for n in names] if table.index.name else [],
    )


def estimates_chart(title: str, table: pd.DataFrame) -> Chart:
    first, what = table.columns[0], table.attrs.get("title", "")
    names = (
        [str(row).replace("_", " ") for row in table.index]
        if table.index.name
        else [first] * len(table)
    )
    series = [
        Series(range(len(table)), table[first], "", INK, "points", table["low"], table["high"])
    ]
    if "holds" in table:
        names += ["cousins", "mother and daughter"]
        parts = table[["cousins", "mother_daughter"]].iloc[0]
        series.append(Series([1, 2], parts, "", WINE, "points", variant=1))
        what = f"r of {what.partition(':')[0]}"
    unit = table.attrs.get("time_unit", "") if what == "cycle_time" else ""
    guides = [] if table.index.name else [0]
    return Chart(
        title, "", with_unit(what.replace("cycle_time", "cycle time"), unit), series, guides, names
    )
