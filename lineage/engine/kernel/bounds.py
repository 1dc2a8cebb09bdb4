"""Propensity bounds for thinning, over a window of time and a box around the counts.

The box is the fluctuation interval of the rejection-based SSA (RSSA). Wider windows and boxes need
new bounds less often, but more proposals fall between the two bounds and need an evaluation of the
true propensity. Both adapt to keep the two costs alike. Neither affects exactness.
"""

import math

from cellkin.lineage.jit.decorators import inline, subroutine, unsigned
from cellkin.lineage.jit.intrinsics import call_at, rarely

from . import bound_sums
from .bisection import first_time, shortest, span_times
from .layout import Layout
from .state import ALL_STALE, Job, Status, Window, Workspace
from .volume import volume_at

MOST_EVALUATIONS = 8
FEW_EVALUATIONS = 2
WIDEST_BOX = 1 / 8
_NARROWEST_BOX = 2.0**-30
_ANY_COUNT = 2**60


@inline
def open_window(layout: Layout, cell: Workspace, job: Job, width: float) -> None:
    life, window = cell.life, cell.window
    follows_on = life.clock == window.end and life.clock > life.stretch_start
    first = window.end_volume if follows_on else volume_at(layout.rules, life, life.clock)
    window.width = min(max(width, shortest(life.clock)), layout.rules.longest_window)
    window.end = min(life.clock + window.width, life.next_scheduled, life.next_look, life.end_time)
    last = window.end_volume = volume_at(layout.rules, life, window.end)
    window.volume_low, window.volume_high = min(first, last), max(first, last)
    span_times(window, cell, job, life.clock, window.end)
    window.escapes = ALL_STALE


@inline
def tighten(layout: Layout, cell: Workspace, job: Job) -> None:
    cell.window.slack = max(cell.window.slack / 2, _NARROWEST_BOX)
    open_window(layout, cell, job, cell.window.width / 2)


@inline
def renew(layout: Layout, cell: Workspace, job: Job) -> Status:
    """Bound the propensities anew, around the present counts."""
    window = cell.window
    if rarely(window.negative_from < math.inf):
        if has_turned_negative(cell, cell.life.clock):
            return Status.BAD_PROPENSITY
        window.negative_from = math.inf
    if window.evaluations <= FEW_EVALUATIONS:
        window.slack = min(2 * window.slack, WIDEST_BOX)
    escapes, window.evaluations, window.escapes = window.escapes, 0, 0
    if escapes < ALL_STALE and not layout.rules.bound:
        is_sound = _bound_readers(layout, cell, escapes)
    else:
        for species in range(len(layout.species)):
            _centre_box(layout, cell, unsigned(species))
        is_sound = bound(layout, cell, window)
    return _narrow_until_sound(layout, cell, job) if rarely(not is_sound) else Status.OK


@inline
def _centre_box(layout: Layout, cell: Workspace, species: int) -> None:
    role, count = layout.species[species], cell.counts[species]
    is_read = role.last_reader > role.first_reader
    margin = int(count * cell.window.slack + 0.5) if is_read else _ANY_COUNT
    low = count - margin if role.falls else count
    cell.box_low[species], cell.box_high[species] = low, low + 2 * margin


@inline
def bound(layout: Layout, cell: Workspace, window: Window) -> bool:
    """Returns whether all bounds are sound: finite, and not negative."""
    if layout.rules.bound:
        boxes = cell.box_low, cell.box_high, cell.constants, window
        return call_at(layout.rules.bound, (*boxes, cell.lower, cell.stacked)) > 0
    is_sound = True
    for reaction in range(len(layout.reactions)):
        is_sound &= _bound_one(layout, cell, window, reaction)
    bound_sums.sum_all(layout, cell)
    return is_sound and bound_sums.total(layout, cell) < math.inf


@inline
def _bound_readers(layout: Layout, cell: Workspace, escapes: int) -> bool:
    """Bound only the reactions that read a count which has left its box."""
    is_sound = True
    for escape in range(escapes):
        role = layout.species[cell.escaped[escape]]
        _centre_box(layout, cell, unsigned(cell.escaped[escape]))
        for reader in range(role.first_reader, role.last_reader):
            is_sound &= _bound_one(layout, cell, cell.window, layout.readers[reader])
            bound_sums.sum_above(layout, cell, layout.readers[reader])
    return is_sound and bound_sums.total(layout, cell) < math.inf


@inline
def _bound_one(layout: Layout, cell: Workspace, window: Window, reaction: int) -> bool:
    boxes = cell.box_low, cell.box_high, cell.constants, window
    arguments = (layout.operands[reaction], *boxes, cell.upper[reaction:])
    cell.lower[reaction] = call_at(layout.reactions[reaction].bound, arguments)
    return bool(cell.lower[reaction] >= 0)


@inline
def propensity(layout: Layout, cell: Workspace, job: Job, reaction: int) -> float:
    """The true propensity at the cell's clock."""
    life = cell.life
    volume = volume_at(layout.rules, life, life.clock) if layout.reactions[reaction].drifts else 1.0
    time, age = life.clock * job.clock_speed, life.clock - life.birth_time
    return call_at(
        layout.reactions[reaction].propensity,
        (reaction, layout.operands[reaction], cell.counts, cell.constants, volume, time, age),
    )


@inline
def _narrow_until_sound(layout: Layout, cell: Workspace, job: Job) -> Status:
    """Find out whether the model is at fault, or the box or window is too wide.

    A negative lower bound alone does no harm: it only settles no proposal.
    """
    life, window, rules = cell.life, cell.window, layout.rules
    for species in range(len(layout.species)):
        if not rules.species - rules.firing_counters <= species < rules.species:
            cell.box_low[species] = cell.box_high[species] = cell.counts[species]
    while not bound(layout, cell, window):
        unbounded = -1
        for reaction in range(len(layout.reactions)):
            low, high = cell.lower[reaction], bound_sums.upper_bound(layout, cell, reaction)
            is_bounded = low == low and 0 <= high < math.inf
            if not (low >= 0 and is_bounded):
                if not 0 <= propensity(layout, cell, job, reaction) < math.inf:
                    life.culprit = reaction
                    return Status.BAD_PROPENSITY
                if unbounded < 0 and not is_bounded:
                    unbounded = reaction
        if unbounded >= 0 and layout.rules.is_steady and _take_true_values(layout, cell, job):
            break
        if unbounded < 0 and not layout.rules.first_window / 32 < window.width < math.inf:
            if layout.rules.seeks_negatives and window.end < math.inf:
                _seek_negative(layout, cell, job)
            break
        width = window.width / 2
        if window.is_lenient or width == math.inf:
            life.culprit = max(unbounded, 0)
            return Status.NO_BOUND
        if window.width <= shortest(life.clock):
            # A root of exactly 0 has an interval that dips below it, however short the window.
            window.is_lenient, width = True, 1e-9 * layout.rules.first_window
        open_window(layout, cell, job, width)
    window.escapes, window.is_lenient = 0, False
    return Status.OK


@inline
def _take_true_values(layout: Layout, cell: Workspace, job: Job) -> bool:
    """Where nothing drifts they are the bounds, even if a part such as `0 / 0 > 1` has none."""
    for reaction in range(len(layout.reactions)):
        cell.lower[reaction] = propensity(layout, cell, job, reaction)
        cell.stacked[reaction + 1] = cell.stacked[reaction] + cell.lower[reaction]
    return bound_sums.total(layout, cell) < math.inf


@subroutine
def _seek_negative(layout: Layout, cell: Workspace, job: Job) -> None:
    """A lower bound is negative, so see whether a propensity is. The window stays as it is."""
    window, lowest = cell.window, 0.0
    for low in cell.lower:
        lowest = min(lowest, low)
    cell.probe.slack = 1e-9 * (bound_sums.total(layout, cell) - lowest)
    cell.probe.is_lenient = window.is_lenient
    window.negative_from = first_time(_may_be_negative, layout, cell, job, window.end)
    bound(layout, cell, window)


@inline
def _may_be_negative(layout: Layout, cell: Workspace) -> bool:
    """By more than the probe's `slack`, which allows for rounding."""
    bound(layout, cell, cell.probe)
    for reaction in range(len(cell.lower)):
        if not cell.lower[reaction] >= -cell.probe.slack:
            cell.window.negative_reaction = reaction
            return True
    return False


@inline
def has_turned_negative(cell: Workspace, time: float) -> bool:
    """If so by this time, the cell goes back to the instant, for the error to describe."""
    if cell.window.negative_from > time:
        return False
    cell.life.clock, cell.life.culprit = cell.window.negative_from, cell.window.negative_reaction
    return True
