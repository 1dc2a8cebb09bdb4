"""Scheduled events of a cell: inputs, gene replication and changes of the growth rate."""

import math

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at, rarely
from cellkin.lineage.jit.records import Floats

from .draws import survival
from .feedback import update_growth
from .layout import Layout
from .state import Job, Status, Workspace
from .volume import start_stretch, volume_at


@inline
def derive(layout: Layout, constants: Floats) -> None:
    """Work out all that depends on a cell's own parameters."""
    if layout.rules.derive:
        call_at(layout.rules.derive, (constants,))
        compensate(layout, constants)


@inline
def compensate(layout: Layout, constants: Floats) -> None:
    """Set the factors that make up for the dilution of pending molecules."""
    rate = constants[layout.rules.growth_slot]
    for reaction in range(len(layout.reactions)):
        row = layout.reactions[reaction]
        if row.compensation_slot >= 0:
            left = survival(layout.draws[row.delay_draw], constants, rate)
            constants[row.compensation_slot] = 1 / left if left else math.inf


@inline
def seek_input(layout: Layout, cell: Workspace, job: Job) -> None:
    """Go to the first input that the mother did not live to see. A burn-in has none."""
    low, high = 0 if job.clock_speed else len(layout.inputs), len(layout.inputs)
    while low < high:
        middle = (low + high) // 2
        if layout.inputs[middle].time < cell.life.clock:
            low = middle + 1
        else:
            high = middle
    cell.life.next_input = low


@inline
def apply_inputs(layout: Layout, cell: Workspace) -> bool:
    life, first = cell.life, cell.life.next_input
    while (
        life.next_input < len(layout.inputs) and layout.inputs[life.next_input].time <= life.clock
    ):
        step = layout.inputs[life.next_input]
        if step.slot >= 0:
            cell.constants[step.slot] = step.value
        life.next_input += 1
    return life.next_input > first


@inline
def replication_time(layout: Layout, cell: Workspace, gene: int) -> float:
    return cell.life.birth_time + float(layout.genes[gene].phase) * cell.life.planned_cycle


@inline
def apply_scheduled(layout: Layout, cell: Workspace, job: Job) -> Status:
    """Do what is due now, and find the time of the next scheduled event."""
    life, volume = cell.life, volume_at(layout.rules, cell.life, cell.life.clock)
    if apply_inputs(layout, cell):
        derive(layout, cell.constants)
    life.next_scheduled = math.inf
    if life.next_input < len(layout.inputs):
        life.next_scheduled = min(life.next_scheduled, layout.inputs[life.next_input].time)
    for gene in range(len(layout.genes)):
        time = replication_time(layout, cell, gene)
        if time > life.clock:
            life.next_scheduled = min(life.next_scheduled, time)
        elif time > life.last_scheduled:
            cell.counts[layout.genes[gene].species] *= 2
    life.last_scheduled = life.clock
    life.needs_check = layout.rules.observations > 0
    status = Status.OK
    if rarely(layout.rules.expand != 0):
        status = update_growth(layout, cell, job, volume)
    elif 0 <= cell.constants[layout.rules.growth_slot] < math.inf:
        start_stretch(layout.rules, cell, volume)
    else:
        status, life.growth_rate = Status.BAD_GROWTH, cell.constants[layout.rules.growth_slot]
    life.next_scheduled = min(life.next_scheduled, life.stretch_end)
    return status
