"""Apply what a program did to a cell at some time: set counts or parameters, or removed it.

A cell goes on from an intervention with a new random stream, and with nothing but its state. So it
lives the same life from a copy that was taken then as it does from its birth.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.records import Records

from .layout import Layout
from .newborns import Birth
from .state import Job, Life, Status, Workspace
from .streams import STEERING, open_stream
from .timeline import apply_scheduled, derive, seek_input


@inline
def seek_intervention(layout: Layout, life: Life, birth: Birth, time: float) -> None:
    """Go to the cell's first one from this time on."""
    life.loss_time, life.next_intervention = birth.removal_time, math.inf
    if len(layout.interventions):
        _seek(layout.interventions, life, np.int64(birth.key_0 >> np.uint64(1)), time)


@subroutine
def _seek(rows: Records, life: Life, cell: np.int64, time: float) -> None:
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        if rows[middle].cell < cell or (rows[middle].cell == cell and rows[middle].time < time):
            low = middle + 1
        else:
            high = middle
    if low < len(rows) and rows[low].cell == cell:
        life.intervention, life.next_intervention = low, rows[low].time


@inline
def is_steered_now(life: Life, job: Job) -> bool:
    """For a cell that has lived to its next stop."""
    return life.next_intervention <= job.until and life.next_intervention < life.loss_time


@inline
def intervene(layout: Layout, cell: Workspace) -> bool:
    """Apply all of this instant. Returns whether the cell stays, and so has to `restart`."""
    rows, life, species = layout.interventions, cell.life, layout.rules.species
    time, own = life.next_intervention, rows[life.intervention].cell
    while life.next_intervention == time:
        row = rows[life.intervention]
        if row.target < 0:
            life.loss_time = time
        elif row.target < species:
            cell.counts[row.target] = int(row.value)
        else:
            cell.constants[row.target - species] = row.value
        life.intervention += 1
        has_more = life.intervention < len(rows) and rows[life.intervention].cell == own
        life.next_intervention = rows[life.intervention].time if has_more else math.inf
    if life.loss_time > time:
        life.clock = time
    return life.loss_time > time


@subroutine
def restart(layout: Layout, cell: Workspace, job: Job, birth: Birth) -> Status:
    """All that was scheduled up to the cell's clock has been done."""
    life = cell.life
    purpose = STEERING - int(np.float64(life.clock).view(np.int64))
    open_stream(cell.stream, birth.key_0, birth.key_1, purpose)
    seek_input(layout, cell, job, np.nextafter(life.clock, math.inf))
    derive(layout, cell.constants)
    life.next_look, cell.window.end = math.inf, -math.inf
    return apply_scheduled(layout, cell, job)
