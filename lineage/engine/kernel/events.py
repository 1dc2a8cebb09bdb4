"""Fire the events whose conditions have come true."""

import math

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at

from .arguments import work_out
from .bisection import first_time
from .bounds import open_window
from .draws import draw
from .layout import EventKind, Layout, Occasion
from .state import Job, Status, Workspace
from .timeline import apply_scheduled, derive

MOST_AT_BIRTH = 10


@inline
def fire_events(layout: Layout, cell: Workspace, job: Job) -> Status:
    """The conditions and the values to assign have just been observed."""
    has_fired = False
    for index in range(len(layout.events)):
        event = layout.events[index]
        is_once = event.kind != EventKind.SETS.value
        if cell.constants[event.memory] if is_once else event.reads_time and not job.clock_speed:
            continue
        condition = cell.observed[event.condition]
        was_true, cell.constants[event.memory] = cell.constants[event.memory], condition != 0
        cell.life.culprit = index
        if condition != condition:
            return Status.BAD_EVENT
        if condition == 0 or was_true:
            continue
        has_fired = True
        if event.kind == EventKind.DIVIDES.value:
            status = _set_division(layout, cell, job, event.memory + 1)
            if status != Status.OK:
                return status
        for row in range(event.first_assignment, event.last_assignment):
            target, value = (
                layout.assignments[row].target,
                cell.observed[layout.assignments[row].value],
            )
            if layout.assignments[row].is_count and -0.5 < value < 2.0**53:
                cell.counts[target] = int(value + 0.5)
            elif not layout.assignments[row].is_count and math.isfinite(value):
                cell.constants[target] = value
            else:
                return Status.BAD_EVENT
    if not has_fired:
        return Status.OK
    job.steps_left -= 1
    derive(layout, cell.constants)
    status = apply_scheduled(layout, cell, job)
    open_window(layout, cell, job, cell.window.width)
    return status


@inline
def _set_division(layout: Layout, cell: Workspace, job: Job, memory: int) -> Status:
    """The memory counts how many of its lineage in a row have divided as they were born."""
    life = cell.life
    if not work_out(layout.rules, cell, job, Occasion.DIVISION_DELAY.value):
        return Status.BAD_ARGUMENT
    delay = draw(layout.draws[layout.rules.delay_draw], cell.constants, cell.rng)
    life.end_time = min(life.end_time, life.clock + delay)
    # Near a limit of volume or time, cycles may also shrink without ever being 0.
    is_at_birth = life.end_time - life.birth_time <= 1e-12 * layout.rules.look_ahead
    cell.constants[memory] = cell.constants[memory] + 1 if is_at_birth else 0
    return Status.DIVIDES_AT_BIRTH if cell.constants[memory] > MOST_AT_BIRTH else Status.OK


@subroutine
def look_ahead(layout: Layout, cell: Workspace, job: Job) -> None:
    """Have the conditions tested again when one drifts over, if no change comes sooner."""
    life = cell.life
    horizon = min(life.end_time, life.next_scheduled, life.clock + layout.rules.look_ahead)
    life.next_look = min(first_time(_may_turn, layout, cell, job, horizon), horizon)
    if life.next_look < cell.window.end:
        open_window(layout, cell, job, cell.window.width)


@inline
def _may_turn(layout: Layout, cell: Workspace) -> bool:
    return (
        call_at(layout.rules.may_turn, (cell.counts, cell.counts, cell.constants, cell.probe)) > 0
    )
