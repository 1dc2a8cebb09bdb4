"""Gillespie's direct method (SSA), for small networks whose propensities change only at reactions.

These need no bounds. `run` is compiled around each model's own step, and fires the reactions. Its
speed is that of one chain of operations, from the counts to the next counts. So they stay in
registers, as floats, and the step has no branch and no table.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at, rarely
from cellkin.lineage.jit.records import Floats, Words

from . import bounds
from .detectors import check_conditions, watch
from .layout import Layout
from .state import ALL_STALE, Job, Life, Status, Workspace
from .streams import exponential, uniform
from .thinning import cross_boundary


@inline
def advance_directly(layout: Layout, cell: Workspace, job: Job, until: float) -> Status:
    """As `thinning.advance`."""
    life, status = cell.life, Status.OK
    while status == Status.OK:
        if life.needs_check and job.steps_left > 0:
            status = check_conditions(layout, cell, job)
            continue
        if rarely(layout.rules.detectors_stay != 0) and job.steps_left > 0:
            status = _watch_until_next_step(layout, cell, job, until)
            if status != Status.OK:
                break
        total = _react(layout, cell, job, until)
        if life.needs_check and job.steps_left > 0:
            continue
        if job.steps_left <= 0 or not total < math.inf:
            # Bounding finds the reaction at fault, or the fastest one.
            cell.window.escapes = ALL_STALE
            status = bounds.renew(layout, cell, job)
            return Status.PAUSED if status == Status.OK else status
        if cell.window.end > until:
            break
        status = cross_boundary(layout, cell, job, cell.window.end, total)
    return status


@inline
def _watch_until_next_step(layout: Layout, cell: Workspace, job: Job, until: float) -> Status:
    life = cell.life
    arguments = cell.counts, cell.constants, life, job, cell.stream, cell.window.end, 0
    reaction = life.clock + life.hazard_left / call_at(layout.rules.direct, arguments)
    time = reaction if reaction < cell.window.end else cell.window.end
    return watch(layout, cell, job, time) if time <= until else Status.OK


@inline
def _react(layout: Layout, cell: Workspace, job: Job, until: float) -> float:
    """Fire reactions until the next would be too late, and return the total propensity."""
    steps_left, is_monitored = job.steps_left, layout.rules.observations > 0
    deadline = min(cell.window.end, np.nextafter(until, math.inf))
    most = min(steps_left, 1) if is_monitored else steps_left
    arguments = cell.counts, cell.constants, cell.life, job, cell.stream, deadline, most
    total = call_at(layout.rules.direct, arguments)
    cell.life.needs_check |= is_monitored and job.steps_left < steps_left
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
    clock, hazard_left, pick, fired = life.clock, life.hazard_left, life.pick, 0
    while True:
        total, changed = step(counts, constants, pick)
        time = clock + hazard_left / total
        if not (time < deadline and total < math.inf and fired < most):
            break
        counts, clock, fired = changed, time, fired + 1
        pick, hazard_left = uniform(stream), exponential(stream)
    life.clock, life.hazard_left, life.pick = clock, hazard_left, pick
    job.events += fired
    job.steps_left -= fired
    return total, counts
