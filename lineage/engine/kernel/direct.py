"""Gillespie's direct method, for small networks whose propensities change only at reactions.

These need no bounds. `direct_loop.py` fires the reactions, and this does all between them.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at
from cellkin.lineage.jit.records import Floats, Words

from . import bounds
from .detectors import watch
from .layout import Layout
from .state import ALL_STALE, Job, Life, Status, Workspace
from .streams import exponential, uniform
from .thinning import cross_boundary


@inline
def advance_directly(layout: Layout, cell: Workspace, job: Job, until: float) -> Status:
    """As `stepper.advance`."""
    life, status = cell.life, Status.OK
    while status == Status.OK:
        if life.is_unwatched and job.fuel > 0:
            status = watch(layout, cell, job)
            continue
        total = _react(layout, cell, job, until)
        if life.is_unwatched and job.fuel > 0:
            continue
        if job.fuel <= 0 or not total < math.inf:
            # Bounding finds the reaction at fault, or the fastest one.
            cell.window.escapes = ALL_STALE
            status = bounds.renew(layout, cell, job)
            return Status.PAUSED if status == Status.OK else status
        if cell.window.end > until:
            break
        status = cross_boundary(layout, cell, job, cell.window.end, total)
    return status


@inline
def _react(layout: Layout, cell: Workspace, job: Job, until: float) -> float:
    """Fire reactions until the next would be too late, and return the total propensity."""
    fuel, is_watched = job.fuel, layout.rules.observations > 0
    deadline = min(cell.window.end, np.nextafter(until, math.inf))
    most = min(fuel, 1) if is_watched else fuel
    arguments = cell.counts, cell.constants, cell.life, job, cell.stream, deadline, most
    total = call_at(layout.rules.direct, arguments)
    cell.life.is_unwatched |= is_watched and job.fuel < fuel
    return total


Counts: TypeAlias = tuple[float, ...]
# From counts, constants and a pick: the total propensity, and the counts after the reaction picked.
Step: TypeAlias = Callable[[Counts, Floats, float], tuple[float, Counts]]


@inline
def run(
    step: Step,
    counts: Counts,
    constants: Floats,
    life: Life,
    job: Job,
    stream: Words,
    deadline: float,
    most: int,
) -> tuple[float, Counts]:
    """Fire at `most` so many reactions, all before `deadline`. Returns the total and the counts."""
    clock, exposure, pick, fired = life.clock, life.exposure, life.pick, 0
    while True:
        total, changed = step(counts, constants, pick)
        time = clock + exposure / total
        if not (time < deadline and total < math.inf and fired < most):
            break
        counts, clock, fired = changed, time, fired + 1
        pick, exposure = uniform(stream), exponential(stream)
    life.clock, life.exposure, life.pick = clock, exposure, pick
    job.events += fired
    job.fuel -= fired
    return total, counts
