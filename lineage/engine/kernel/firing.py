"""Change the counts: fire a reaction, or deliver the molecules whose delay has ended."""

import math

from cellkin.lineage.jit.decorators import inline, unsigned
from cellkin.lineage.jit.intrinsics import rarely
from cellkin.lineage.model.fate import Fate

from . import queues
from .arguments import work_out
from .draws import burst_size, draw
from .layout import Layout, Occasion
from .state import ALL_STALE, Job, Life, Status, Workspace
from .streams import uniform


@inline
def fire(layout: Layout, cell: Workspace, job: Job, reaction: int) -> Status:
    _count_event(layout, cell, job)
    step = unsigned(0)
    while step < unsigned(layout.changes.shape[1]):
        _change(cell, layout.changes[reaction, step].target, layout.changes[reaction, step].amount)
        step += unsigned(1)
    row, size = layout.reactions[reaction], 1
    if rarely(row.is_unusual):
        size = _fire_unusual(layout, cell, job, reaction)
        if size < 0:
            cell.life.culprit = reaction
            return Status.BAD_BURST
    if rarely(row.fate != Fate.ALIVE.value):
        if not end_life(cell.life, job, row.fate):
            return Status.OK
        cell.window.end = cell.life.clock
        return Status.ENDED
    if row.first_late == row.last_late:
        return Status.OK
    delay = draw(layout.draws[row.delay_draw], cell.constants, cell.rng)
    if rarely(not 0 <= delay < math.inf):
        cell.life.culprit = reaction
        return Status.BAD_DELAY
    cell.life.unqueued, cell.life.unqueued_due, cell.life.unqueued_reaction = (
        size,
        cell.life.clock + delay,
        reaction,
    )
    return enqueue(layout, cell)


@inline
def _fire_unusual(layout: Layout, cell: Workspace, job: Job, reaction: int) -> int:
    """Take its pending reactants, add the rest of its burst, and return the burst's size."""
    row = layout.reactions[reaction]
    if row.affects_growth:
        _end_stretch(cell)
    for reactant in range(row.first_taken, row.last_taken):
        queue = layout.taken[reactant].target
        for _ in range(layout.taken[reactant].amount):
            place = int(uniform(cell.stream) * queues.length(layout, cell, queue))
            queues.take(layout, cell, queue, place)
        _note_length(layout, cell, queue)
    if row.burst_draw < 0:
        return 1
    if row.burst_reads_state:
        # As it was before this firing.
        for sign in (-1, 1):
            for step in range(layout.changes.shape[1]):
                change = layout.changes[reaction, step]
                cell.counts[change.target] += sign * change.amount
            if sign < 0:
                work_out(layout.rules, cell, job, Occasion.BURST.value + reaction)
    size = burst_size(layout.draws[row.burst_draw], cell.constants, cell.stream)
    for step in range(layout.changes.shape[1] if size >= 0 else 0):
        change = layout.changes[reaction, step]
        _change(cell, change.target, max(change.amount, 0) * (size - 1))
    return size


@inline
def _end_stretch(cell: Workspace) -> None:
    """The growth rate has changed, which the next step must see to."""
    cell.life.next_scheduled = cell.window.end = cell.life.clock


@inline
def enqueue(layout: Layout, cell: Workspace) -> Status:
    """Queue the products that are owed, if all fit. Room is always kept for a burst of 1."""
    life, status = cell.life, Status.OK
    row = layout.reactions[life.unqueued_reaction]
    for product in range(row.first_late, row.last_late if rarely(life.unqueued > 1) else 0):
        late = layout.late[product]
        if (
            queues.length(layout, cell, late.target) + late.amount * life.unqueued
            > cell.due.shape[1]
        ):
            return Status.NEEDS_QUEUE
    for product in range(row.first_late, row.last_late):
        late = layout.late[product]
        for _ in range(late.amount * life.unqueued):
            queues.push(layout, cell, late.target, life.unqueued_due)
        _note_length(layout, cell, late.target)
        if rarely(not queues.has_room(layout, cell, late.target)):
            status = Status.NEEDS_QUEUE
    life.unqueued = 0
    return status


@inline
def end_life(life: Life, job: Job, fate: int) -> bool:
    """End its life now, and say so. Nobody dies or is lost in a burn-in."""
    if fate != Fate.DIVIDED.value and job.clock_speed == 0:
        return False
    life.end_time, life.fate, life.division_volume = life.clock, fate, math.nan
    return True


@inline
def _count_event(layout: Layout, cell: Workspace, job: Job) -> None:
    job.events += 1
    cell.life.needs_check = layout.rules.observations > 0


@inline
def _change(cell: Workspace, species: int, amount: int) -> None:
    column = unsigned(species)
    count = cell.counts[column] = cell.counts[column] + amount
    cell.escaped[unsigned(cell.window.escapes & (ALL_STALE - 1))] = species
    cell.window.escapes += (count < cell.box_low[column]) | (count > cell.box_high[column])


@inline
def deliver(layout: Layout, cell: Workspace, job: Job) -> None:
    _count_event(layout, cell, job)
    while cell.life.next_due <= cell.life.clock:
        queue = queues.pop_earliest(layout, cell)
        _change(cell, layout.queues[queue].species, 1)
        _note_length(layout, cell, queue)
        if rarely(layout.queues[queue].affects_growth):
            _end_stretch(cell)


@inline
def _note_length(layout: Layout, cell: Workspace, queue: int) -> None:
    """Where rates read the queues, a length has a box as a count does."""
    if rarely(len(layout.species) > layout.rules.species):
        _change(cell, layout.rules.species + queue, 0)
