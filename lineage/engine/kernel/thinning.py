"""The delay stochastic simulation algorithm (SSA) in a growing volume, by thinning.

Reactions are proposed at upper bounds of their propensities, and accepted with the ratio of the
true value to the bound. For propensities that change in time this is the Extrande method (Voliotis,
Thomas, Grima and Bowsher, doi:10.1371/journal.pcbi.1004923). As in the rejection-based SSA (RSSA),
the bounds hold over a range of counts, and a proposal below the lower bound needs no true value.
Delayed products wait in queues, as in the delay SSA of Veliz-Cuba et al.
"""

import math

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import rarely

from . import bound_sums, bounds
from .detectors import check_conditions, watch
from .firing import deliver, fire
from .layout import Layout
from .state import Job, Status, Workspace
from .streams import exponential, uniform
from .timeline import apply_scheduled

# Library functions such as exp are monotone only to within their last bit.
_ROUNDING = 1e-9


@inline
def start(layout: Layout, cell: Workspace, job: Job) -> None:
    _draw_proposal(cell)
    cell.window.slack, cell.window.evaluations = bounds.WIDEST_BOX, 0
    cell.window.negative_from = math.inf
    bounds.open_window(layout, cell, job, layout.rules.first_window)


@inline
def advance(layout: Layout, cell: Workspace, job: Job, until: float) -> Status:
    """Take every step up to and including the time `until`. Returns OK on getting there."""
    life, window = cell.life, cell.window
    status = Status.OK
    while status == Status.OK:
        if rarely(job.steps_left <= 0):
            return Status.PAUSED
        if life.needs_check:
            status = check_conditions(layout, cell, job)
            continue
        if window.escapes:
            status = bounds.renew(layout, cell, job)
            continue
        total = bound_sums.total(layout, cell)
        proposal = life.clock + life.hazard_left / total
        boundary = min(life.next_due, window.end)
        time = proposal if proposal < boundary else boundary
        if time > until:
            break
        if rarely(layout.rules.detectors_stay != 0):
            status = watch(layout, cell, job, time)
            if status != Status.OK:
                break
        if proposal < boundary:
            life.clock = proposal
            status = _try_reaction(layout, cell, job, total)
        else:
            status = cross_boundary(layout, cell, job, boundary, total)
        job.steps_left -= 1
    return status


@inline
def _draw_proposal(cell: Workspace) -> None:
    cell.life.pick, cell.life.hazard_left = uniform(cell.stream), exponential(cell.stream)


@inline
def _try_reaction(layout: Layout, cell: Workspace, job: Job, total: float) -> Status:
    target = cell.life.pick * total
    _draw_proposal(cell)
    reaction, height = bound_sums.find(layout, cell, target)
    return decide(layout, cell, job, reaction, height)


@inline
def decide(layout: Layout, cell: Workspace, job: Job, reaction: int, height: float) -> Status:
    """Fire a proposed reaction if its propensity is above this height."""
    if not height < cell.lower[reaction]:
        value = bounds.propensity(layout, cell, job, reaction)
        if rarely(not _is_enclosed(layout, cell, reaction, value)):
            cell.life.culprit = reaction
            return Status.BOUND_FAILED if 0 <= value < math.inf else Status.BAD_PROPENSITY
        cell.window.evaluations += 1
        if rarely(cell.window.evaluations > bounds.MOST_EVALUATIONS):
            bounds.tighten(layout, cell, job)
        if height >= value:
            return Status.OK
    return fire(layout, cell, job, reaction)


@inline
def _is_enclosed(layout: Layout, cell: Workspace, reaction: int, value: float) -> bool:
    slack = _ROUNDING * bound_sums.total(layout, cell)
    low, high = cell.lower[reaction] - slack, bound_sums.upper_bound(layout, cell, reaction) + slack
    return bool(max(low, 0.0) <= value <= high)


@inline
def cross_boundary(layout: Layout, cell: Workspace, job: Job, time: float, total: float) -> Status:
    """Go on to `time`, to end the cell, deliver the molecules due, or open the next window."""
    life, window = cell.life, cell.window
    life.hazard_left = max(life.hazard_left - total * (time - life.clock), 0.0)
    life.clock = time
    if rarely(job.waits) and time >= job.until:
        return Status.WAITS
    if life.clock >= life.end_time:
        return Status.ENDED if life.clock < math.inf else Status.UNREACHABLE
    if life.next_due > life.clock:
        is_due = life.clock >= life.next_scheduled
        status = apply_scheduled(layout, cell, job) if is_due else Status.OK
        if rarely(life.clock >= life.next_look):
            life.next_look, life.needs_check = math.inf, True
        was_easy = window.evaluations <= bounds.FEW_EVALUATIONS
        bounds.open_window(layout, cell, job, window.width * (2 if was_easy else 1))
        return status
    deliver(layout, cell, job)
    return Status.OK
