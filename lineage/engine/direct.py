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
        if life.is_unwatched and job.fuel > 0:
            continue
        if job.fuel <= 0 or not total < math.inf:
            # Bounding finds the reaction at fault, or the fastest one.
            cell.window.escapes = ALL_STALE
            status = bounds.renew(plan, cell, job)
            return Status.PAUSED if status == Status.OK else status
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
    life, end, fuel = cell.life, cell.window.end, job.fuel
    clock, exposure, pick = life.clock, life.exposure, life.pick
    fired, least_fuel = unsigned(len(plan.channels)), fuel - 1 if plan.rules.observations else 0
    while True:
        # The generated code applies the last reaction too, so that counts stay in registers.
        arguments = plan.net_changes[fired], cell.counts, cell.constants, pick, cell.chosen
        total = call_at(plan.rules.direct, arguments)
        time = clock + exposure / total
        if not (time < end and time <= until and total < math.inf and fuel > max(least_fuel, 0)):
            break
        fired, fuel = unsigned(cell.chosen[0]), fuel - 1
        clock, pick, exposure = time, uniform(cell.stream), exponential(cell.stream)
    life.is_unwatched |= plan.rules.observations > 0 and fuel < job.fuel
    job.events += job.fuel - fuel
    life.clock, life.exposure, life.pick, job.fuel = clock, exposure, pick, fuel
    return total
