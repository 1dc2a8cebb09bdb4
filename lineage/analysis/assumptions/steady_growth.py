"""Is growth steady? A log-rank test of each period of the movie against the others.

It compares the chance to divide, or to die, at equal ages, so the end of the movie cannot fool it.
"""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of

from ..corrections.bundle import corrections_of
from ..inference.confidence import unchecked_means
from ..inference.sample import Sample
from .newborns import PERIODS, newborns, once, periods_of

_FEWEST_EVENTS = 40
_FALSE_ALARMS = 0.01
_LEAST_CHANGE_OF_CYCLES, _LEAST_CHANGE_OF_DEATHS = 0.02, 0.2  # relative
_STEPS_A_CYCLE = 100


class Pace(NamedTuple):
    """Each is 1 if its rate rises through the movie, -1 if it falls, and 0 if it is steady."""

    division: int = 0
    death: int = 0


def pace_of(tree: LineageTree) -> Pace:
    return once(tree, Pace, lambda: _pace(tree))


def unsteady_cycles(tree: LineageTree) -> str:
    """The note for a statistic of cycles, or none."""
    if not (change := pace_of(tree).division):
        return ""
    return (
        f"growth is not steady, as cycles {'shorten' if change > 0 else 'lengthen'} through the "
        "movie, so means blend early and late conditions, and spreads are too high"
    )


def _pace(tree: LineageTree) -> Pace:
    data = data_of(tree)
    cycles = data.lifetimes[data.is_complete & data.is_selected]
    if len(cycles) < _FEWEST_EVENTS or not cycles.mean():
        return Pace()
    sample, clock = newborns(tree)
    step = max(corrections_of(tree).frames.interval, cycles.mean() / _STEPS_A_CYCLE)
    lives, fates = data.lifetimes[sample.cells], data.cells["fate"][sample.cells]
    ages = np.unique(np.rint(lives / step), return_inverse=True)[1]
    period, spread = periods_of(clock), cycles.std() / cycles.mean()
    # A hazard that is e times as high makes cycles shorter by about their standard deviation.
    least = _LEAST_CHANGE_OF_CYCLES / max(spread, 1e-9)
    return Pace(
        _change(sample, ages, period, fates == Fate.DIVIDED, least),
        _change(sample, ages, period, fates == Fate.DIED, _LEAST_CHANGE_OF_DEATHS),
    )


def _change(sample: Sample, ages: Column, period: Column, ends: Column, least: float) -> int:
    """Which way the hazard changes, if in some period its logarithm differs by `least`."""
    if ends.sum() < _FEWEST_EVENTS:
        return 0
    weight = sample.effective_weight()

    def at_risk(weights: Column) -> Column:
        return np.cumsum(np.bincount(ages, weights)[::-1])[::-1]

    events, everyone = np.bincount(ages, weight * ends), at_risk(weight)
    hazard, trend, has_changed = events / everyone, 0.0, False
    for each in range(PERIODS):
        share = at_risk(weight * (is_in := period == each)) / everyone
        expected = is_in * np.cumsum(hazard)[ages] - np.cumsum(share * hazard)[ages]
        score = (is_in - share[ages]) * ends - expected
        total, information = weight @ score, events @ (share * (1 - share))
        trend += each * total
        if information > 5 and abs(total) > least * information:
            found = unchecked_means([score], lambda means: means[0], sample)
            has_changed |= found.normal.p < _FALSE_ALARMS / PERIODS
    return (1 if trend > 0 else -1) * has_changed
