"""Draw one quantity against another: the cells, their binned means, and the line."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...lineage import LineageTree, analysis
from ...lineage.analysis.grouping import By, groups, with_replicate
from ...lineage.analysis.relations import Between, Relation
from ...lineage.tree import data_of
from ..text import interval
from .charts import Chart, Series
from .common import MIST, PALETTE
from .drawing import draw

_MOST_POINTS = 1500


def plot_regression(
    tree: LineageTree,
    x: str,
    y: str,
    *,
    between: Between = "cell",
    counts: bool = False,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw `y` against `x`: some cells as they were seen, and the corrected means and line.

    Args:
        tree, x, y, between, counts, detrend, by, replicate: As in `analysis.regression`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), division="adder:cv=0.2", generations=8)
        >>> ax = io.plot_regression(tree, "birth_volume", "added_volume")
    """
    data_of(tree)
    tree = with_replicate(tree, replicate or tree._replicate)
    trees = {"": tree} if by is None else dict(groups(tree, by))
    return draw(
        regression_chart("", trees, x, y, between=between, counts=counts, detrend=detrend), ax
    )


def regression_chart(
    title: str, trees: dict[str, LineageTree], x: str, y: str, **options: Any
) -> Chart:
    clouds, series = [], list[Series]()
    for (name, tree), colour in zip(trees.items(), cycle(PALETTE), strict=False):
        relation = Relation(
            tree, x, y, options.get("between", "cell"), options.get("counts", False), True
        )
        across, up, _ = relation.points(options.get("detrend", False))
        some = slice(None, None, 1 + len(across.value) * len(trees) // _MOST_POINTS)
        clouds.append(
            Series(across.value[some], up.value[some], "", colour if name else MIST, "cloud")
        )
        means = analysis.binned_means(tree, x, y, **options)
        line = analysis.regression(tree, x, y, **options).iloc[0]
        ends = np.quantile(across.value, [0.01, 0.99])
        label = (
            f"{name and f'{name}: '}slope {interval(*line[['slope', 'slope_low', 'slope_high']])}"
        )
        series.append(Series(ends, line["intercept"] + line["slope"] * ends, label, colour, "line"))
        series.append(
            Series(means["x"], means["mean"], "", colour, "points", means["low"], means["high"])
        )
    # A few filaments would leave no room for the rest.
    low, high = np.quantile(np.concatenate([cloud.y for cloud in clouds]), [0.005, 0.995])
    left, right = np.quantile(np.concatenate([cloud.x for cloud in clouds]), [0.005, 0.995])
    for place, cloud in enumerate(clouds):
        is_shown = (cloud.x >= left) & (cloud.x <= right) & (cloud.y >= low) & (cloud.y <= high)
        clouds[place] = cloud._replace(x=cloud.x[is_shown], y=cloud.y[is_shown])
    return Chart(title, relation.labels["x_label"], relation.labels["y_label"], clouds + series)
