"""A Moran process: each division in a full population removes a cell, chosen uniformly.

Cells do not interact, so each life is simulated to its own end. The ends are then taken in order
of time, and only a cell that is still there by then has daughters.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.records import Floats, Ints
from cellkin.lineage.model.fate import Fate

from .newborns import Newborns
from .state import Job, Log, MoranPopulation, Workspace
from .streams import REMOVAL, open_stream, uniform


@inline
def find_next(
    population: MoranPopulation, cell: Workspace, newborns: Newborns, log: Log, job: Job
) -> bool:
    """Set `job.cell` to the next living cell whose life is not known yet, if there is one."""
    state = population.state
    while True:
        if state.started < state.admitted:
            if population.is_living[state.started]:
                job.cell = population.rows[state.started]
                return True
            state.started += 1
        elif state.waiting == 0 or state.admitted >= state.most_admitted:
            return False
        else:
            _pass_instant(population, cell, newborns)


@inline
def schedule_end(population: MoranPopulation, log: Log, job: Job, is_steered: bool) -> None:
    """Note when the life that was just simulated ends."""
    state = population.state
    end, member = log.ends[job.cell], state.started
    population.first_daughters[member] = job.cells - 2 if end.fate == Fate.DIVIDED.value else -1
    population.end_times[member] = end.time
    if is_steered and end.fate == Fate.LOST.value:
        # The program that removed it saw the population after all else of that instant.
        population.end_times[member] = np.nextafter(end.time, math.inf)
    state.started += 1
    if end.fate != Fate.ALIVE.value:
        place = state.waiting
        state.waiting += 1
        while place > 0 and _is_sooner(
            population.end_times, member, population.heap[(place - 1) // 2]
        ):
            population.heap[place] = population.heap[(place - 1) // 2]
            place = (place - 1) // 2
        population.heap[place] = member


@inline
def _pass_instant(population: MoranPopulation, cell: Workspace, newborns: Newborns) -> None:
    state = population.state
    # All divisions of one instant come before its removals, or the first to divide would gain.
    state.time = population.end_times[population.heap[0]]
    while state.waiting and population.end_times[population.heap[0]] == state.time:
        state.waiting -= 1
        mother = _pop(population.heap, population.end_times, state.waiting)
        if not population.is_living[mother]:
            continue
        _set_living(population, mother, -1)
        first = population.first_daughters[mother]
        for row in range(first, first + 2 if first >= 0 else first):
            newborns.births[row].parent, population.rows[state.admitted] = (
                state.first_number + mother,
                row,
            )
            _set_living(population, state.admitted, 1)
            state.admitted += 1
    instant = int(np.float64(state.time).view(np.int64))
    open_stream(cell.stream, state.key_0, state.key_1, REMOVAL + instant)
    while state.living > state.capacity:
        removed = _nth_living(population.tally, math.floor(uniform(cell.stream) * state.living))
        _set_living(population, removed, -1)
        newborns.births[population.rows[removed]].removal_time = state.time


@inline
def _is_sooner(end_times: Floats, one: int, other: int) -> bool:
    return bool((end_times[one], one) < (end_times[other], other))


@subroutine
def _pop(heap: Ints, end_times: Floats, last: int) -> int:
    first, sinking, place = heap[0], heap[last], 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and _is_sooner(end_times, heap[child + 1], heap[child]):
            child += 1
        if _is_sooner(end_times, sinking, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = sinking
    return int(first)


@inline
def _set_living(population: MoranPopulation, member: int, change: int) -> None:
    population.is_living[member] += change
    population.state.living += change
    node = member + 1
    while node < len(population.tally):
        population.tally[node] += change
        node += node & -node


@subroutine
def _nth_living(tally: Ints, rank: int) -> int:
    member, step = 0, len(tally) // 2
    while step:
        if tally[member + step] <= rank:
            member += step
            rank -= tally[member]
        step //= 2
    return member
