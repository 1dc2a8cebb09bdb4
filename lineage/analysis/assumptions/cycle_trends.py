"""The trend of a quantity of whole cycles, against the time of birth.

Of the cells that are born late, only those with short cycles are seen whole. A plain fit would take
that for a trend.
"""

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of

from .newborns import newborns, once
from .trends import Curve

_ROUNDS = 20


def trend_of_cycles(tree: LineageTree) -> Curve:
    """By the censored regression of Buckley and James, on the logarithms."""
    return once(tree, "trend of cycles", lambda: _trend_of_cycles(tree))


def _trend_of_cycles(tree: LineageTree) -> Curve:
    data, cells = data_of(tree), newborns(tree)[0].cells
    births = data.cells["birth_time"]
    latest = births[data.is_complete].max(initial=-np.inf)
    cells = cells[(data.lifetimes[cells] > 0) & (births[cells] <= latest)]
    time, logs, is_whole = births[cells], np.log(data.lifetimes[cells]), data.is_complete[cells]
    if is_whole.sum() < 3:
        return Curve.flat()
    level = np.full(len(cells), logs[is_whole].mean())
    for _ in range(_ROUNDS):
        curve = Curve.fitted(level + _completed(logs - level, is_whole), time, None)
        level = curve.at(time)
    return Curve(curve.knots, np.exp(curve.levels), float(np.exp(curve.mean)), is_factor=True)


def _completed(residuals: Column, is_whole: Column) -> Column:
    """Each censored one becomes the Kaplan-Meier mean of those above it, up to the largest seen."""
    order = np.lexsort((~is_whole, residuals))
    ranked = np.minimum(residuals[order], residuals[is_whole].max())
    left = np.cumprod(1 - is_whole[order] / np.arange(len(order), 0, -1))
    beyond = np.cumsum((left * np.diff(ranked, append=ranked[-1]))[::-1])[::-1]
    completed = np.empty(len(order))
    completed[order] = ranked + ~is_whole[order] * beyond / np.maximum(left, 1e-12)
    return completed


def trend_of_values(tree: LineageTree, values: Column) -> Curve:
    """Of a value of each complete cycle, at the usual cycle time of each moment."""
    data, cycles, cells = data_of(tree), trend_of_cycles(tree), newborns(tree)[0].cells
    cells = cells[
        data.is_complete[cells] & np.isfinite(values[cells]) & (data.lifetimes[cells] > 0)
    ]
    time, values = data.cells["birth_time"][cells], values[cells]
    if len(cells) < 3 or not cycles.is_factor:
        return Curve.flat()
    excess = np.log(data.lifetimes[cells] / cycles.at(time))
    own, of_excess = (x - Curve.fitted(x, time, None).at(time) for x in (values, excess))
    slope = own @ of_excess / max(of_excess @ of_excess, 1e-18)
    return Curve.fitted(values - slope * excess, time, None)
