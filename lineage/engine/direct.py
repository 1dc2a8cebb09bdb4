"""Gillespie's direct method, for small networks whose propensities change only at reactions.

These need no bounds. With no delay or hazard either, a step has no branch to mispredict.
"""

import math

from . import bounds
from .intrinsics import call_at
from .jit import inline, unsigned
from .state import ALL_STALE, Job, Status, Workspace
from .stepper import cross_boundary
from .streams import exponential, uniform
from .tables import Tables
from .watch import watch


@inline
def advance_directly(plan: Tables, cell: Workspace, job: Job, until: float) -> Status:
    """As `stepper.advance`."""
    life, status = cell.life, Status.OK
    while status == Status.OK:
        if life.is_unwatched and job.fuel > 0:
            status = watch(plan, cell, job)
            continue
        total = _react(plan, cell, job, until)
        if job.fuel <= 0 or not total < math.inf:
            # Bounding finds the reaction at fault, or the fastest one.
            cell.window.escapes = ALL_STALE
            status = bounds.renew(plan, cell, job)
            return Status.PAUSED if status == Status.OK else status
        if life.is_unwatched:
            continue
        boundary = cell.window.end
        if boundary > until:
            break
        life.exposure = max(life.exposure - total * (boundary - life.clock), 0.0)
        life.clock = boundary
        status = cross_boundary(plan, cell, job)
    return status


@inline
def _react(plan: Tables, cell: Workspace, job: Job, until: float) -> float:
    """Fire reactions until the next would be too late, and return the total propensity."""
    life, end, fuel, total = cell.life, cell.window.end, job.fuel, 0.0
    clock, exposure, pick = life.clock, life.exposure, life.pick
    while fuel > 0:
        total = call_at(plan.rules.direct, (cell.counts, cell.constants, pick, cell.chosen))
        time = clock + exposure / total
        if not (time < end and time <= until and total < math.inf):
            break
        reaction, step = unsigned(cell.chosen[0]), unsigned(0)
        while step < unsigned(plan.changes.shape[1]):
            change = plan.changes[reaction, step]
            cell.counts[unsigned(change.target)] += change.amount
            step += unsigned(1)
        clock, pick, exposure = time, uniform(cell.stream), exponential(cell.stream)
        fuel -= 1
        if plan.rules.observations:
            life.is_unwatched = True
            break
    job.events += job.fuel - fuel
    life.clock, life.exposure, life.pick, job.fuel = clock, exposure, pick, fuel
    return total
