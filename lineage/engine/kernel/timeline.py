"""Scheduled events of a cell: inputs, fluctuations, gene replication and steps of growth."""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at, rarely
from cellkin.lineage.jit.records import Floats, Records

from .draws import survival
from .feedback import update_growth
from .layout import Layout
from .state import Job, Life, Status, Workspace
from .volume import start_stretch, volume_at


@inline
def derive(layout: Layout, constants: Floats) -> None:
    """Work out all that depends on a cell's own parameters."""
    if layout.rules.derive:
        call_at(layout.rules.derive, (constants,))
        compensate(layout, constants)


@inline
def set_cycle_constants(layout: Layout, cell: Workspace) -> None:
    """Those that `birth_volume` and `phase` stand for. `derive` has to follow."""
    rules, life = layout.rules, cell.life
    if rules.birth_volume_slot >= 0:
        cell.constants[rules.birth_volume_slot] = life.birth_volume
    if rules.cycle_rate_slot >= 0:
        cell.constants[rules.cycle_rate_slot] = 1 / life.planned_cycle if life.planned_cycle else 0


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
def seek_input(layout: Layout, cell: Workspace, job: Job, time: float) -> None:
    """Go to the first input from this time on. A burn-in has none."""
    low, high = 0 if job.clock_speed else len(layout.inputs), len(layout.inputs)
    while low < high:
        middle = (low + high) // 2
        if layout.inputs[middle].time < time:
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
    """For a gene that replicates on a condition, only whether that is past or yet to come."""
    value = float(cell.constants[layout.genes[gene].slot])
    if layout.genes[gene].has_condition:
        return -math.inf if value else math.inf
    return cell.life.birth_time + value * cell.life.planned_cycle


@inline
def fluctuating_value(mean: float, spread: float, is_lognormal: bool, deviate: float) -> float:
    if is_lognormal:
        return mean * math.exp(spread * (deviate - spread / 2))
    return mean * max(1 + spread * deviate, 0.0)


@subroutine
def _fluctuate(rows: Records, constants: Floats, life: Life, rng: np.random.Generator) -> bool:
    """Take the steps that are due, each by the exact update of an Ornstein-Uhlenbeck process."""
    has_changed = False
    for index in range(len(rows)):
        row = rows[index]
        if constants[row.memory + 1] <= life.clock:
            deviate = row.kept * constants[row.memory]
            deviate += math.sqrt(1 - row.kept * row.kept) * rng.standard_normal()
            constants[row.memory], constants[row.memory + 1] = deviate, life.clock + row.step
            constants[row.slot] = fluctuating_value(
                row.nominal, row.spread, row.is_lognormal, deviate
            )
            has_changed = True
        life.next_scheduled = min(life.next_scheduled, constants[row.memory + 1])
    return has_changed


@inline
def apply_scheduled(layout: Layout, cell: Workspace, job: Job) -> Status:
    """Do what is due now, and find the time of the next scheduled event."""
    life, volume = cell.life, volume_at(layout.rules, cell.life, cell.life.clock)
    has_changed, life.next_scheduled = apply_inputs(layout, cell), math.inf
    if rarely(len(layout.fluctuations) > 0):
        has_changed |= _fluctuate(layout.fluctuations, cell.constants, life, cell.rng)
    if has_changed:
        derive(layout, cell.constants)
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
