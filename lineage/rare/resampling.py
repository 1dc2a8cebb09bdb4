"""Weighted-ensemble resampling: split and merge walkers, to as many in each bin at the same weight.

Whatever the bins, each walker's expected weight stays as it was. So bins affect only the cost.
"""

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError

from .walkers import Walkers


def resampled(
    bins: Column, weights: Column, places: Column, each: int, rng: np.random.Generator
) -> tuple[Column, Column]:
    """Draw so many from each bin, evenly along `places`. Returns their indices and weights."""
    # One key sorts sooner than two. Rounding can disturb only the order within a bin.
    order = np.argsort(
        4.0 * bins + np.arctan(places / (np.abs(places).mean() + 1e-300)), kind="stable"
    )
    bins, weights = bins[order], weights[order]
    starts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    sizes, totals = np.diff(starts, append=len(bins)), np.add.reduceat(weights, starts)
    # Weights lie many orders apart, so each bin is given a length of 1.
    line = np.cumsum(weights / np.repeat(totals, sizes))
    points = np.arange(len(starts) * each).reshape(-1, each) + rng.random((len(starts), 1))
    picks = np.searchsorted(line, points / each).clip(
        starts[:, None], (starts + sizes - 1)[:, None]
    )
    return order[picks.ravel()], np.repeat(totals / each, each)


def onward(walkers: Walkers) -> Column:
    """Each walker's coordinate, turned so that it rises towards its next basin."""
    return np.where(walkers.table["side"] == 1, -1, 1) * walkers.table["progress"]


def depths(places: Column, weights: Column) -> Column:
    """Minus the logarithm of the share of weight that is at each place or beyond."""
    distinct, index = np.unique(places, return_inverse=True)
    beyond = np.cumsum(np.bincount(index, weights, len(distinct))[::-1])[::-1]
    return np.asarray(np.log(beyond[:1] / beyond)[index])


def levels_of(places: Column, weights: Column, spacing: float, deepest: float) -> Column:
    """The places at which the depth passes each multiple of the spacing."""
    order = np.argsort(places)
    depth = depths(places, weights)[order]
    first = np.searchsorted(depth, np.arange(spacing, deepest, spacing))
    return np.unique(places[order][first[first < len(order)]])


def rebinned(
    walkers: Walkers, levels: tuple[Column, ...], each: int, rng: np.random.Generator
) -> tuple[Walkers, Column]:
    """A bin is a replica, a side and a stretch between its levels. Also returns who was chosen."""
    table, places = walkers.table, onward(walkers)
    low, high = (np.searchsorted(part, places, "right") for part in levels)
    bins = np.where(table["side"] == 1, high + len(levels[0]) + 1, low)
    bins += table["replica"] * (len(levels[0]) + len(levels[1]) + 2)
    index, weights = resampled(bins, table["weight"], places, each, rng)
    return walkers.chosen(index, weight=weights), index


def remaining(walkers: Walkers, side: int) -> tuple[Walkers, Column]:
    """For one direction alone: those who have not passed, with a weight of 1 in each replica."""
    index = np.flatnonzero(walkers.table["side"] == side)
    replica, weight = walkers.table["replica"][index], walkers.table["weight"][index]
    if len(np.unique(replica)) <= walkers.table["replica"].max():
        raise OptionError("that passage is not rare at all. Drop direction, or use simulate.")
    return walkers.chosen(index, weight=weight / np.bincount(replica, weight)[replica]), index
