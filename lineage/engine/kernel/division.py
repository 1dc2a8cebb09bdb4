"""Divide a cell: partition its molecules, and give two daughters their parameters and memories."""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine, unsigned
from cellkin.lineage.jit.intrinsics import call_at, rarely
from cellkin.lineage.jit.records import Floats

from . import division_rules, queues
from .arguments import work_out
from .birth import MOST_REDRAWS
from .draws import draw
from .layout import EventKind, Founding, Layout, Occasion
from .newborns import Newborns
from .own_rules import finish_division
from .state import Follow, Job, Status, Workspace
from .streams import DIVISION, next_word, open_stream, uniform
from .timeline import replication_time
from .volume import reported_volume


@inline
def divide(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> Status:
    """Divide at the cell's clock. The mother is left as it was, but for its stream."""
    pending = 0
    for queue in range(len(layout.queues)):
        pending += queues.length(layout, cell, queue)
    if job.cells + 2 > len(newborns.births) or job.dues + 3 * pending > len(newborns.due):
        return Status.NEEDS_NEWBORNS

    mother = newborns.births[job.cell]
    first, second = newborns.births[job.cells], newborns.births[job.cells + 1]
    open_stream(cell.stream, mother.key_0, mother.key_1, DIVISION)
    for row in range(job.cells, job.cells + 2):
        daughter = newborns.births[row]
        daughter.key_0, daughter.key_1 = next_word(cell.stream), next_word(cell.stream)
        daughter.parent, daughter.founder = job.cell, mother.founder
        daughter.generation, daughter.depth = mother.generation + 1, mother.depth + 1
        daughter.time, daughter.removal_time = cell.life.clock, np.inf
    job.followed = int(uniform(cell.stream) < 0.5)

    if not work_out(layout.rules, cell, job, Occasion.DIVISION.value):
        return Status.BAD_ARGUMENT
    if not _draw_share(layout, cell, job):
        return Status.BAD_SHARE
    volume = reported_volume(layout.rules, cell.life, cell.life.clock)
    first.volume, second.volume = volume * job.share, volume * (1 - job.share)
    if layout.rules.keeps_volume:
        first.volume = second.volume = volume
    _split_mature(layout, cell, newborns, job)
    _split_genes(layout, cell, newborns, job)
    _split_pending(layout, cell, newborns, job, pending)
    inherit(layout, cell, newborns.carried[job.cells], newborns.carried[job.cells + 1])
    for row in range(job.cells, job.cells + 2):
        _reset_memories(layout, cell, newborns.carried[row])
    job.cells += 2
    has_own_rule = layout.rules.has_own_partition or layout.rules.own_inheritance != 0
    if rarely(has_own_rule) and not finish_division(layout, cell, newborns, job):
        return Status.RULE_FAILED
    return Status.OK


@inline
def _draw_share(layout: Layout, cell: Workspace, job: Job) -> bool:
    for _ in range(MOST_REDRAWS):
        job.share = draw(layout.draws[layout.rules.share_draw], cell.constants, cell.rng)
        if 0 < job.share < 1:
            return True
    return False


@inline
def _split_mature(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> None:
    rng = cell.stream, cell.rng
    for species in range(layout.rules.species):
        rule = layout.species[species]
        arguments = cell.counts[species], job.share, cell.constants[rule.first_argument :], rng
        first, second = division_rules.mature(rule.partition, arguments)
        newborns.counts[job.cells, species], newborns.counts[job.cells + 1, species] = first, second


@inline
def _split_genes(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> None:
    """Halve replicated genes. Odd copies pair up across a gene's states, one for each daughter."""
    next_odd = -1
    for gene in range(len(layout.genes)):
        species = layout.genes[gene].species
        count = cell.counts[species]
        if replication_time(layout, cell, gene) > cell.life.last_scheduled:
            count *= 2
        taken = count // 2
        if count % 2:
            odd = int(uniform(cell.stream) < 0.5) if next_odd < 0 else next_odd
            taken, next_odd = taken + odd, 1 - odd if next_odd < 0 else -1
        newborns.counts[job.cells, species] = taken
        newborns.counts[job.cells + 1, species] = count - taken


@inline
def _split_pending(
    layout: Layout, cell: Workspace, newborns: Newborns, job: Job, pending: int
) -> None:
    for queue in range(len(layout.queues)):
        queues.put_in_order(layout, cell, queue, newborns.due[job.dues :])
    # The second daughter's due times wait further on until the first's are all written.
    first, second = job.dues, job.dues + 2 * pending
    rng = cell.stream, cell.rng
    for queue in range(len(layout.queues)):
        rule = layout.species[layout.queues[queue].species]
        first_before, second_before = first, second
        carry, settings = uniform(cell.stream), cell.constants[rule.first_argument :]
        for place in range(queues.length(layout, cell, queue)):
            arguments = place, carry, job.share, settings, rng
            to_first, to_second, carry = division_rules.pending(rule.partition, arguments)
            newborns.due[unsigned(first)] = newborns.due[unsigned(second)] = queues.due_time(
                cell, queue, place
            )
            first += to_first
            second += to_second
        newborns.counts[job.cells, layout.rules.species + queue] = first - first_before
        newborns.counts[job.cells + 1, layout.rules.species + queue] = second - second_before
    newborns.births[job.cells].first_due = job.dues
    newborns.births[job.cells + 1].first_due = first
    job.dues = _move_dues(newborns, job.dues + 2 * pending, second, first)


@inline
def _move_dues(newborns: Newborns, start: int, stop: int, destination: int) -> int:
    for step in range(stop - start):
        newborns.due[unsigned(destination + step)] = newborns.due[unsigned(start + step)]
    return destination + stop - start


@inline
def keep_followed_daughter(newborns: Newborns, job: Job) -> None:
    """Drop the one of the two newest cells that the lineage does not follow."""
    job.cells -= 1
    kept, other = job.cells - 1, job.cells
    start, middle = newborns.births[kept].first_due, newborns.births[other].first_due
    if job.followed == 0 or job.follow == Follow.MOTHER.value:
        job.dues = middle
        return
    newborns.births[kept] = newborns.births[other]
    newborns.births[kept].first_due = start
    for column in range(newborns.counts.shape[1]):
        newborns.counts[kept, column] = newborns.counts[other, column]
    for slot in range(newborns.carried.shape[1]):
        newborns.carried[kept, slot] = newborns.carried[other, slot]
    job.dues = _move_dues(newborns, middle, job.dues, start)


@inline
def inherit(layout: Layout, cell: Workspace, old: Floats, new: Floats) -> None:
    rules, trigger = layout.rules, layout.triggers[0]
    # What sisters share waits in the new daughter's row, until its own value takes its place.
    for slot in range(len(layout.inherited)):
        shared = layout.inherited[slot].shared
        new[slot] = math.sqrt(shared) * cell.rng.standard_normal() if shared else 0.0
    for daughter in range(2):
        own = new if daughter else old
        for slot in range(len(layout.inherited)):
            rule, deviate = layout.inherited[slot], new[slot]
            if rule.inheritance:
                deviate += math.sqrt(1 - rule.shared) * cell.rng.standard_normal()
            settings, rng = cell.constants[rule.first_argument :], (cell.stream, cell.rng)
            arguments = cell.constants[slot], deviate, settings, rng
            own[slot] = division_rules.inherited(rule.inheritance, arguments)
    if rules.joint:
        _jointly(
            rules.joint, cell.constants[rules.joint_table :], cell.constants, old, new, cell.rng
        )
    if trigger.shared_slot >= 0:
        common = draw(layout.draws[trigger.shared_draw], cell.constants, cell.rng)
        old[trigger.shared_slot] = new[trigger.shared_slot] = common
    if rules.age_slot >= 0:
        old[rules.age_slot], new[rules.age_slot] = cell.constants[rules.age_slot] + 1, 0.0
    if rules.set_apart:
        call_at(rules.set_apart, (0, old, cell.constants))
        call_at(rules.set_apart, (1, new, cell.constants))


@inline
def _reset_memories(layout: Layout, cell: Workspace, own: Floats) -> None:
    """A daughter has copied them all, though some are of its mother's life alone."""
    for event in range(len(layout.events)):
        if layout.events[event].kind != EventKind.SETS.value:
            own[layout.events[event].memory] = 0.0
    for fluctuation in range(len(layout.fluctuations)):
        own[layout.fluctuations[fluctuation].memory + 1] -= cell.life.clock
    if layout.rules.founding_slot >= 0:
        for place in range(Founding.TIME_LEFT.value + 1):
            own[layout.rules.founding_slot + place] = math.nan


@subroutine
def _jointly(
    size: int, table: Floats, mother: Floats, old: Floats, new: Floats, rng: np.random.Generator
) -> None:
    """The table is that of `JointParameters`."""
    old[:size] = new[:size] = 0.0
    for column in range(size):
        past = math.log(mother[column] / table[column])
        together, apart = rng.standard_normal(), rng.standard_normal()
        for row in range(size):
            entry = size + row * size + column
            mean = table[entry] * past + table[entry + size**2] * together
            old[row] += mean + table[entry + 2 * size**2] * apart
            new[row] += mean - table[entry + 2 * size**2] * apart
    for row in range(size):
        old[row], new[row] = table[row] * math.exp(old[row]), table[row] * math.exp(new[row])
