"""Windows: spans of time over which each propensity is bounded."""

import math

from .jit import call_at, inline
from .state import Job, Status, Workspace
from .tables import Tables
from .volume import volume_at

# With more doubts than this, tighter bounds are worth the cost of another window.
MOST_DOUBTS = 8


@inline
def open_window(plan: Tables, cell: Workspace, job: Job, width: float) -> None:
    life, window = cell.life, cell.window
    window.width = min(max(width, _shortest(life.clock)), plan.rules.longest_window)
    window.start, window.end = life.clock, min(life.clock + window.width, life.end_time)
    window.doubts = 0
    window.volume_low = volume_at(plan.rules, life, window.start)
    window.volume_high = volume_at(plan.rules, life, window.end)
    window.time_low = window.start * job.clock_speed
    window.time_high = window.end * job.clock_speed
    window.age_low = window.start - life.birth_time
    window.age_high = window.end - life.birth_time


@inline
def _shortest(time: float) -> float:
    return 1e-15 * time + 1e-100


@inline
def propose(plan: Tables, cell: Workspace) -> float:
    """Bound the propensities for the present counts, and return the sum of the upper bounds."""
    return call_at(
        plan.rules.propose, (cell.counts, cell.constants, cell.window, cell.lower, cell.stacked)
    )


@inline
def propensity(plan: Tables, cell: Workspace, job: Job, reaction: int) -> float:
    """The true propensity at the cell's clock."""
    if not plan.channels[reaction].drifts:
        return cell.lower[reaction]  # type: ignore[no-any-return]
    life = cell.life
    volume = volume_at(plan.rules, life, life.clock)
    time, age = life.clock * job.clock_speed, life.clock - life.birth_time
    return call_at(plan.rules.propensity, (reaction, cell.counts, cell.constants, volume, time, age))


@inline
def mend_bounds(plan: Tables, cell: Workspace, job: Job) -> Status:
    """Deal with a bound that is negative, infinite or NaN.

    Either the model is at fault, or the window is too wide for interval arithmetic. A negative
    lower bound alone does no harm: it only settles no proposal.
    """
    life, window = cell.life, cell.window
    while True:
        unbounded = -1
        for reaction in range(len(plan.channels)):
            low, high = cell.lower[reaction], cell.stacked[reaction + 1]
            is_bounded = low == low and cell.stacked[reaction] <= high < math.inf
            if low >= 0 and is_bounded:
                continue
            if not 0 <= propensity(plan, cell, job, reaction) < math.inf:
                life.culprit = reaction
                return Status.BAD_PROPENSITY
            if unbounded < 0 and not is_bounded:
                unbounded = reaction
        if unbounded < 0:
            return Status.OK
        if window.width <= _shortest(life.clock) or window.width == math.inf:
            life.culprit = unbounded
            return Status.NO_BOUND
        open_window(plan, cell, job, window.width / 2)
        propose(plan, cell)
