"""Suspend a cell in mid-life and restore it: at an exchange with a medium, or a resampling.

It is suspended before anything that is due at that time. So it lives the same life as in one go.
A job that only looks takes the same copy after all that is due, for an intervention to change.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import overwrite
from cellkin.lineage.jit.records import Words

from . import queues
from .interventions import seek_intervention
from .layout import Layout
from .newborns import Newborns
from .state import Job, Status, Suspended, Workspace
from .timeline import derive, seek_input, set_cycle_constants


@inline
def suspend(
    layout: Layout,
    cell: Workspace,
    newborns: Newborns,
    suspended: Suspended,
    job: Job,
    stream: Words,
) -> Status:
    """Its step state is that of `cell.window`."""
    row, cells, pending = job.suspended_rows, suspended.next_cells, 0
    for queue in range(len(layout.queues)):
        pending += queues.length(layout, cell, queue)
    if row == len(cells.births) or job.suspended_dues + pending > len(cells.due):
        return Status.NEEDS_SUSPENDED
    cells.births[row] = newborns.births[job.cell]
    cells.births[row].first_due = job.suspended_dues
    for column in range(cells.counts.shape[1]):
        cells.counts[row, column] = cell.counts[column]
    for slot in range(cells.carried.shape[1]):
        cells.carried[row, slot] = cell.constants[slot]
    for queue in range(len(layout.queues)):
        for place in range(queues.length(layout, cell, queue)):
            cells.due[job.suspended_dues] = queues.due_time(cell, queue, place)
            job.suspended_dues += 1
    overwrite(suspended.next_lives[row], cell.life)
    job.suspended_rows += 1
    if job.looks:
        suspended.next_lives[row].clock = job.until
        return Status.OK
    step_state, window = suspended.next_step_states[row], cell.window
    step_state.width, step_state.slack, step_state.evaluations = (
        window.width,
        window.slack,
        window.evaluations,
    )
    for word in range(len(stream)):
        step_state.stream[word] = stream[word]
    return Status.OK


@inline
def is_suspended(suspended: Suspended, row: int) -> bool:
    return row < len(suspended.lives) and not math.isnan(suspended.lives[row].clock)


@inline
def restore(
    layout: Layout, cell: Workspace, newborns: Newborns, suspended: Suspended, job: Job, row: int
) -> None:
    """Go on with the row that was just unpacked. In a job that looks, `restart` has to follow."""
    overwrite(cell.life, suspended.lives[row])
    life, life.row = cell.life, row
    seek_intervention(layout, life, newborns.births[row], np.nextafter(life.clock, math.inf))
    set_cycle_constants(layout, cell)
    if job.looks:
        return
    step_state, window = suspended.step_states[row], cell.window
    window.width, window.slack, window.evaluations = (
        step_state.width,
        step_state.slack,
        step_state.evaluations,
    )
    for word in range(len(cell.stream)):
        cell.stream[word] = step_state.stream[word]
    seek_input(layout, cell, job, life.clock)
    derive(layout, cell.constants)
