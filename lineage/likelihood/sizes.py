"""The sizes of a movie, and those that a model expects."""

import math
from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.division.arguments import expressions_of
from cellkin.lineage.model.division.built_in import BuiltInTrigger
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.columns import Column

from .circuit import quantiles
from .nodes import Nodes


class Sizes(NamedTuple):
    """What a movie's sizes do, whatever the model says. All are of their logarithms."""

    noise: float
    birth: float  # NaN without divisions
    birth_error: float
    wander: float  # the variance that growth gains in a unit of time
    share_variance: float
    jump: float  # the mean square by which sisters do not add up to their mother


def sizes_of(nodes: Nodes, logs: Column) -> Sizes:
    def mean(values: Column) -> float:
        return (
            float(values[is_known].mean()) if (is_known := np.isfinite(values)).any() else math.nan
        )

    cell, time = np.repeat(np.arange(len(nodes.births)), np.diff(nodes.starts)), nodes.times
    with np.errstate(all="ignore"):
        spans = np.where(np.diff(cell) == 0, np.diff(time), np.nan)
        bends = np.diff(np.diff(logs) / spans)
        noise = mean(
            bends**2 / (2 * (spans[1:] ** -2 + spans[:-1] ** -2 + 1 / (spans[1:] * spans[:-1])))
        )
    noise = np.nan_to_num(noise)
    first, last = nodes.starts[:-1], nodes.starts[1:] - 1 - (nodes.daughters[:, 0] >= 0)
    grown, lived = logs[last] - logs[first], time[last] - time[first]
    lived = np.where(np.isfinite(grown) & (lived > 0), lived, np.nan)
    rate = np.nan_to_num(mean(grown + 0 * lived) / mean(lived))
    wander = (mean((grown - rate * lived) ** 2) - 2 * noise) / mean(lived)
    born = logs[first] - rate * (time[first] - nodes.births)
    mothers = np.flatnonzero(nodes.daughters[:, 1] >= 0)
    one, other = born[nodes.daughters[mothers].T]
    before = logs[last[mothers]] + rate * (time[last[mothers] + 1] - time[last[mothers]])
    births = np.delete(born, nodes.families[:-1])
    birth = math.log(mean(np.exp(births))) - noise / 2
    # Relatives are alike in size, so three of them count as one.
    error = math.sqrt(3 * mean((births - birth) ** 2) / max(len(births), 1))
    cycles = lived[np.setdiff1d(mothers, nodes.families)]
    if len(cycles) and np.ptp(cycles) < 1e-6 * cycles[0]:
        # Cells in step may all divide at one end of the time between two frames.
        error += abs(rate) * np.max(time[first] - nodes.births) / 2
    share, jump = (
        (mean((one - other) ** 2) - 2 * noise) / 16,
        mean((np.logaddexp(one, other) - before) ** 2),
    )
    excesses = (max(float(np.nan_to_num(x)), 0.0) for x in (wander, share, jump - 1.5 * noise))
    return Sizes(math.sqrt(noise), birth, error, *excesses)


def mean_birth_volume(model: Model) -> float:
    """The mean that its trigger keeps, or else that of a founder."""
    trigger = model._policy.trigger
    if not isinstance(trigger, BuiltInTrigger) or expressions_of(trigger):
        return 1.0
    target = trigger._target(model.doubling_time)
    if target.is_age or float(target.slope) >= 2:
        return 1.0
    return float(quantiles(target.draw).mean() + float(target.offset)) / (2 - float(target.slope))
