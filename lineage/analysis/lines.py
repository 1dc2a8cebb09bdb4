"""Go back in time along lineages."""

import math

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import TreeData

from .corrections.bundle import corrections_of


def ancestor_at(data: TreeData, cells: Column, time: Column) -> Column:
    """Each cell, or its ancestor who lived at that time, or -1 if that is before its founder."""
    found, moving = cells.astype(np.int64), np.arange(len(cells))
    while len(moving):
        moving = moving[data.cells["birth_time"][found[moving]] > time[moving]]
        found[moving] = data.cells["parent"][found[moving]]
        moving = moving[found[moving] >= 0]
    return found


def sample_interval(tree: LineageTree) -> float:
    data = data_of(tree)
    if not data.has_samples:
        raise OptionError("this tree has no traces. Simulate with sample_every, or import frames.")
    if tree.settings and tree.settings.sample_every:
        return tree.settings.sample_every
    if tree.settings:
        raise OptionError(
            "this needs samples at even steps. Simulate with sample_every, not sample_at."
        )
    steps = np.diff(data.traces["time"][:10_000])
    usual = float(np.median(steps[steps > 0])) if np.any(steps > 0) else 1.0
    return corrections_of(tree).frames.interval or usual


def samples_per_cycle(tree: LineageTree) -> float:
    data = data_of(tree)
    if not (data.has_samples and data.is_complete.any()):
        return math.nan
    return float(data.lifetimes[data.is_complete].mean() / sample_interval(tree))
