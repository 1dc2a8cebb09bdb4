"""The event loop: exact delay simulation in a growing volume, by thinning.

Reactions are proposed at upper bounds of their propensities, and accepted with the ratio of the
true value to the bound. Most proposals fall below the lower bound too, and need no true value.
"""

import math

from . import queues
from .draws import draw
from .jit import inline
from .state import Job, Status, Workspace
from .streams import exponential, uniform
from .tables import Tables
from .windows import MOST_DOUBTS, mend_bounds, open_window, propensity, propose

# Library functions such as exp are monotone only to within their last bit.
_ROUNDING = 1e-9


@inline
def start(plan: Tables, cell: Workspace, job: Job) -> None:
    _draw_proposal(cell)
    open_window(plan, cell, job, plan.rules.first_window)
    propose(plan, cell)


@inline
def advance(plan: Tables, cell: Workspace, job: Job, until: float) -> Status:
    """Take every step up to and including the time `until`. Returns OK on getting there."""
    life, window = cell.life, cell.window
    total = cell.stacked[len(plan.channels)]
    while True:
        if not window.is_sound:
            status = mend_bounds(plan, cell, job)
            if status != Status.OK:
                return status
            total = cell.stacked[len(plan.channels)]
        if job.fuel <= 0:
            return Status.PAUSED
        proposal = life.clock + life.exposure / total
        boundary = min(life.next_due, window.end)
        if proposal < boundary:
            if proposal > until:
                return Status.OK
            status = _try_reaction(plan, cell, job, proposal, total)
            if status != Status.OK:
                return status
        else:
            if boundary > until:
                return Status.OK
            if boundary >= life.end_time:
                life.clock = life.end_time
                return Status.ENDED
            _cross_boundary(plan, cell, job, boundary, total)
        job.fuel -= 1
        total = propose(plan, cell)


@inline
def _draw_proposal(cell: Workspace) -> None:
    cell.life.exposure = exponential(cell.stream)
    cell.window.pick = uniform(cell.stream)


@inline
def _try_reaction(plan: Tables, cell: Workspace, job: Job, time: float, total: float) -> Status:
    life, window = cell.life, cell.window
    reaction = life.culprit = window.candidate
    if not _has_room(plan, cell, reaction):
        return Status.NEEDS_QUEUE
    life.clock = time
    height = window.pick * total - cell.stacked[reaction]
    accepted = height < cell.lower[reaction]
    if not accepted:
        value = propensity(plan, cell, job, reaction)
        if not 0 <= value < math.inf:
            return Status.BAD_PROPENSITY
        if not _is_enclosed(cell, reaction, value):
            return Status.BOUND_FAILED
        accepted = height < value
        window.doubts += 1
        if window.doubts > MOST_DOUBTS:
            open_window(plan, cell, job, min(window.width / 2, time - window.start))
    _draw_proposal(cell)
    return _fire(plan, cell, job, reaction) if accepted else Status.OK


@inline
def _is_enclosed(cell: Workspace, reaction: int, value: float) -> bool:
    top = cell.stacked[reaction + 1]
    slack = _ROUNDING * top
    return bool(cell.lower[reaction] - slack <= value <= top - cell.stacked[reaction] + slack)


@inline
def _has_room(plan: Tables, cell: Workspace, reaction: int) -> bool:
    channel = plan.channels[reaction]
    for product in range(channel.first_late, channel.last_late):
        late = plan.late[product]
        if queues.length(plan, cell, late.target) + late.amount > cell.due.shape[1]:
            return False
    return True


@inline
def _fire(plan: Tables, cell: Workspace, job: Job, reaction: int) -> Status:
    job.events += 1
    for step in range(plan.changes.shape[1]):
        change = plan.changes[reaction, step]
        cell.counts[change.target] += change.amount
    channel = plan.channels[reaction]
    if channel.first_late == channel.last_late:
        return Status.OK
    delay = draw(plan.draws[channel.delay_draw], cell.constants, cell.rng)
    if not 0 <= delay < math.inf:
        return Status.BAD_DELAY
    due = cell.life.clock + delay
    cell.life.next_due = min(cell.life.next_due, due)
    for product in range(channel.first_late, channel.last_late):
        for _ in range(plan.late[product].amount):
            queues.push(plan, cell, plan.late[product].target, due)
    return Status.OK


@inline
def _cross_boundary(plan: Tables, cell: Workspace, job: Job, time: float, total: float) -> None:
    """Deliver the molecules that are due, or else move on to the next window."""
    life, window = cell.life, cell.window
    life.exposure = max(life.exposure - total * (time - life.clock), 0.0)
    life.clock = time
    if life.next_due > time:
        was_easy = window.doubts <= MOST_DOUBTS // 4
        open_window(plan, cell, job, window.width * (2 if was_easy else 1))
        return
    job.events += 1
    life.next_due, queue = queues.earliest(plan, cell)
    while life.next_due <= time:
        queues.pop(plan, cell, queue)
        cell.counts[plan.queues[queue].species] += 1
        life.next_due, queue = queues.earliest(plan, cell)
