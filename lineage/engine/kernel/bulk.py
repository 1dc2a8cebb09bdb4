"""An exact SSA for large counts, in leaps. It is no tau-leap: nothing is approximated.

While the counts stay in a box, the firings below a propensity's lower bound are a Poisson process,
whatever the state. A leap draws their number up to the next proposal, and only the rest of each
propensity is thinned, as in `thinning.py`.

Given their number, the firings of a Poisson process are uniform in time. So a stretch of the leap
is halved by a binomial draw (a Poisson bridge) for as long as their order matters: because a count
may leave its box, a detector may notice, or a sample is due. Each stretch has a random stream of
its own, so where the firings fall does not depend on why, or whether, it was halved.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at, rarely
from cellkin.lineage.jit.records import Floats, Ints, Record, Records, Words

from . import bound_sums, bounds
from .detectors import check_conditions, check_detectors, set_quiet_ranges, watch
from .draws import binomial, poisson
from .layout import Layout
from .simd_state import copy_stream
from .state import ALL_STALE, Job, Status, Workspace
from .streams import LEAP, exponential, next_word, open_stream, uniform
from .thinning import cross_boundary, decide

DEEPEST = 62


class LeapEnd(IntEnum):
    """What follows the last firing of a leap."""

    NOTHING = 0
    PROPOSAL = 1
    BOUNDARY = 2


class Leap(Record):
    end: float
    ends_in: int
    total: float  # the rate of proposals
    width: float  # of the next window
    key: np.uint64
    stretches: int


class Stretch(Record):
    start: float
    end: float
    node: int  # the whole leap is 1, and the halves of n are 2n and 2n + 1


class Leaps(NamedTuple):
    leap: Leap
    steady: Floats  # the rate at which each reaction fires in bulk
    stretches: Records  # a stack of what is left of the leap, with the earliest on top
    firings: Ints  # of each reaction in each stretch
    lowest: Ints  # the range of each count over a stretch, in whatever order it fires
    highest: Ints
    gains: Floats  # what a window is expected to add to each count, and to take from it
    losses: Floats
    saved: Words


@inline
def fire_stretch(layout: Layout, cell: Workspace, job: Job, leaps: Leaps, until: float) -> Status:
    """Fire or halve the earliest stretch. Returns HELD if it has nothing up to `until`."""
    top = leaps.leap.stretches - 1
    stretch, firings = leaps.stretches[top], leaps.firings[top]
    count, time = firings.sum(), stretch.end
    if count == 0:
        leaps.leap.stretches -= 1
        return Status.OK
    fits = _fits(layout, cell, leaps, firings)
    is_quiet = not len(layout.detectors) or (
        call_at(
            layout.rules.detectors_quiet,
            (leaps.lowest, leaps.highest, cell.constants, cell.window, cell.quiet),
        )
        > 0
    )
    if not (fits and is_quiet and time <= until) or rarely(job.fires_singly):
        middle = stretch.start + (stretch.end - stretch.start) / 2
        can_halve = count > 1 and stretch.start < middle < stretch.end and stretch.node < 2**DEEPEST
        copy_stream(cell.stream, leaps.saved)
        open_stream(cell.stream, leaps.leap.key, np.uint64(stretch.node), LEAP)
        if can_halve:
            _halve(cell, leaps, top, middle)
        else:
            time = min(stretch.start + uniform(cell.stream) * (time - stretch.start), time)
        copy_stream(leaps.saved, cell.stream)
        if can_halve:
            return Status.OK
    if time > until:
        return Status.HELD
    status = Status.OK if is_quiet else watch(layout, cell, job, time)
    if status != Status.OK:
        return status
    if job.arrivals + len(layout.detectors) > len(cell.arrivals):
        return Status.NEEDS_ARRIVALS
    _apply(layout, cell, firings)
    cell.life.clock = time
    cell.life.steps += count
    job.steps_left -= job.fires_singly
    leaps.leap.stretches -= 1
    if not fits:
        # A count has left its box, which ends the leap. What was drawn beyond is never used.
        leaps.leap.stretches, leaps.leap.ends_in = 0, LeapEnd.NOTHING.value
        cell.life.needs_check = layout.rules.observations > 0
    if is_quiet:
        return Status.OK
    status = check_detectors(layout, cell, job)
    set_quiet_ranges(layout, cell)
    return status


@inline
def _fits(layout: Layout, cell: Workspace, leaps: Leaps, firings: Ints) -> bool:
    for column in range(len(cell.counts)):
        leaps.lowest[column] = leaps.highest[column] = cell.counts[column]
    for reaction in range(len(firings)):
        for step in range(layout.changes.shape[1] if firings[reaction] else 0):
            change = layout.changes[reaction, step]
            leaps.lowest[change.target] += min(change.amount, 0) * firings[reaction]
            leaps.highest[change.target] += max(change.amount, 0) * firings[reaction]
    fits = True
    for species in range(layout.rules.species - layout.rules.firing_counters):
        fits &= cell.box_low[species] <= leaps.lowest[species]
        fits &= leaps.highest[species] <= cell.box_high[species]
    return fits


@inline
def _halve(cell: Workspace, leaps: Leaps, top: int, middle: float) -> None:
    later, earlier = leaps.stretches[top], leaps.stretches[top + 1]
    earlier.start, earlier.end, earlier.node = later.start, middle, 2 * later.node
    later.start, later.node = middle, earlier.node + 1
    for reaction in range(leaps.firings.shape[1]):
        early = binomial(leaps.firings[top, reaction], 0.5, cell.stream, cell.rng)
        leaps.firings[top + 1, reaction] = early
        leaps.firings[top, reaction] -= early
    leaps.leap.stretches += 1


@inline
def _apply(layout: Layout, cell: Workspace, firings: Ints) -> None:
    for reaction in range(len(firings)):
        for step in range(layout.changes.shape[1] if firings[reaction] else 0):
            change = layout.changes[reaction, step]
            cell.counts[change.target] += change.amount * firings[reaction]


# These decide the speed, and which random numbers are drawn, but never the distribution.
FEWEST_MOLECULES = 64  # of a species that is read, for its reactions to fire in bulk
_FEWEST_FIRINGS, _MOST_FIRINGS = 6.0, 2.0**24  # in a window
_EVALUATIONS_PER_WINDOW = 2.0
_SLOW_FIRINGS_PER_WINDOW = 3.0


@inline
def start_leaping(layout: Layout, cell: Workspace, job: Job, leaps: Leaps) -> None:
    leap, cell.window.negative_from = leaps.leap, math.inf
    leap.stretches, leap.ends_in, leap.width = 0, LeapEnd.NOTHING.value, layout.rules.first_window


@inline
def advance_in_bulk(
    layout: Layout, cell: Workspace, job: Job, until: float, leaps: Leaps
) -> Status:
    """As `thinning.advance`."""
    leap, status = leaps.leap, Status.OK
    while status == Status.OK:
        if rarely(job.steps_left <= 0 or cell.life.steps > layout.rules.max_events):
            return Status.PAUSED
        if leap.stretches:
            status = fire_stretch(layout, cell, job, leaps, until)
        elif leap.ends_in != LeapEnd.NOTHING.value:
            if leap.end > until:
                break
            status = _end_leap(layout, cell, job, leaps)
        elif cell.life.needs_check:
            status = check_conditions(layout, cell, job)
            set_quiet_ranges(layout, cell)
        else:
            status = _draw_leap(layout, cell, job, leaps)
            job.steps_left -= 1
    return Status.OK if status == Status.HELD else status


@inline
def _draw_leap(layout: Layout, cell: Workspace, job: Job, leaps: Leaps) -> Status:
    life, window, leap = cell.life, cell.window, leaps.leap
    bounds.open_window(layout, cell, job, leap.width)
    may_leap = True
    while True:
        window.slack, window.evaluations, window.escapes = 0.0, 0, ALL_STALE
        status = bounds.renew(layout, cell, job)
        if status != Status.OK:
            return status
        leaps.steady[:] = 0.0
        if not (may_leap and _widen_boxes(layout, cell, job, leaps)):
            break
        if _find_steady_rates(layout, cell, leaps):
            break
        may_leap = False

    leap.total = gap = 0.0
    for reaction in range(len(leaps.steady)):
        upper = bound_sums.upper_bound(layout, cell, reaction)
        leap.total += max(upper - leaps.steady[reaction], 0.0)
        gap += max(upper - cell.lower[reaction], 0.0)
    # The gap between the bounds grows in proportion to the window.
    span = min(window.end - life.clock, window.width)
    best = math.sqrt(_EVALUATIONS_PER_WINDOW * span / gap) if gap else math.inf
    leap.width = min(max(best, window.width / 4), window.width * (2 if may_leap else 0.5))

    proposal = life.clock + exponential(cell.stream) / leap.total if leap.total else math.inf
    leap.end = min(proposal, life.next_due, window.end)
    is_proposal = proposal < min(life.next_due, window.end)
    leap.ends_in = LeapEnd.PROPOSAL.value if is_proposal else LeapEnd.BOUNDARY.value
    for reaction in range(len(leaps.steady)):
        rate = leaps.steady[reaction]
        firings = poisson(rate * (leap.end - life.clock), cell.stream) if rate else 0
        leaps.firings[0, reaction] = firings
        leap.stretches |= firings > 0
    if leap.stretches:
        whole, leap.key = leaps.stretches[0], next_word(cell.stream)
        whole.start, whole.end, whole.node = life.clock, leap.end, 1
        # Other counts may have another time at which growth turns an event's condition.
        life.needs_check = layout.rules.may_turn != 0
    return Status.OK


@inline
def _is_plentiful(layout: Layout, cell: Workspace, reaction: int) -> bool:
    """Whether a reaction may fire in bulk."""
    plenty = layout.reactions[reaction].is_plain
    for step in range(layout.changes.shape[1]):
        change = layout.changes[reaction, step]
        if change.amount:
            role = layout.species[change.target]
            is_read = role.last_reader > role.first_reader
            plenty &= not is_read or cell.counts[change.target] >= FEWEST_MOLECULES * abs(
                change.amount
            )
    return bool(plenty)


@inline
def _widen_boxes(layout: Layout, cell: Workspace, job: Job, leaps: Leaps) -> bool:
    """Make room for what the window is likely to fire in bulk, unless that is too little."""
    fast = slow = 0.0
    for reaction in range(len(leaps.steady)):
        rate = bound_sums.upper_bound(layout, cell, reaction)
        leaps.steady[reaction] = rate if _is_plentiful(layout, cell, reaction) else 0.0
        fast, slow = fast + leaps.steady[reaction], slow + (rate - leaps.steady[reaction])
    span = cell.window.end - cell.life.clock
    useful = min(_SLOW_FIRINGS_PER_WINDOW / slow, _MOST_FIRINGS / fast)
    if not fast * min(span, useful) >= _FEWEST_FIRINGS or cell.window.negative_from < math.inf:
        leaps.steady[:] = 0.0
        return False
    if useful < span:
        bounds.open_window(layout, cell, job, useful)
        span = cell.window.end - cell.life.clock
    leaps.gains[:] = leaps.losses[:] = 0.0
    for reaction in range(len(leaps.steady)):
        expected = leaps.steady[reaction] * span
        for step in range(layout.changes.shape[1] if expected else 0):
            change = layout.changes[reaction, step]
            most = (expected + 2.5 * math.sqrt(expected) + 1) * change.amount
            leaps.gains[change.target] += max(most, 0.0)
            leaps.losses[change.target] -= min(most, 0.0)
    for species in range(layout.rules.species):
        cell.box_low[species] = max(cell.counts[species] - int(leaps.losses[species]), 0)
        cell.box_high[species] = cell.counts[species] + int(leaps.gains[species])
    return True


@inline
def _find_steady_rates(layout: Layout, cell: Workspace, leaps: Leaps) -> bool:
    """Returns false if the wide boxes have no sound bounds, or may set an event off."""
    boxes = cell.box_low, cell.box_high, cell.constants, cell.window
    if len(layout.events) and not call_at(layout.rules.events_quiet, (*boxes, cell.quiet)) > 0:
        return False
    is_sound = bounds.bound(layout, cell, cell.window)
    for reaction in range(len(leaps.steady)):
        if leaps.steady[reaction]:
            leaps.steady[reaction] = cell.lower[reaction]
    return is_sound


@inline
def _end_leap(layout: Layout, cell: Workspace, job: Job, leaps: Leaps) -> Status:
    leap = leaps.leap
    status = watch(layout, cell, job, leap.end)
    if status != Status.OK:
        return status
    ends_in, leap.ends_in = leap.ends_in, LeapEnd.NOTHING.value
    if ends_in == LeapEnd.BOUNDARY.value:
        return cross_boundary(layout, cell, job, leap.end, 0.0)
    cell.life.clock, target = leap.end, uniform(cell.stream) * leap.total
    for reaction in range(len(leaps.steady)):
        rest = max(bound_sums.upper_bound(layout, cell, reaction) - leaps.steady[reaction], 0.0)
        if target < rest:
            return decide(layout, cell, job, reaction, leaps.steady[reaction] + target)
        target -= rest
    return Status.OK
