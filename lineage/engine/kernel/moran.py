"""Hold a population at a constant size: choose which cells live, and when each is removed.

Cells do not interact, so each life is simulated to its own end. The ends are then taken in order
of time, and only a cell that is still there by then has daughters.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.records import Floats, Ints
from cellkin.lineage.model.fate import Fate

from .state import Crowd, Job, Log, Nursery, Workspace
from .streams import REMOVAL, open_stream, uniform


@inline
def find_next(crowd: Crowd, cell: Workspace, nursery: Nursery, log: Log, job: Job) -> bool:
    """Set `job.cell` to the next living cell whose life is not known yet, if there is one."""
    while True:
        if job.started < job.admitted:
            if crowd.is_living[job.started]:
                job.cell = crowd.rows[job.started]
                return True
            job.started += 1
        elif job.waiting == 0 or job.admitted >= job.most_admitted:
            return False
        else:
            _pass_instant(crowd, cell, nursery, log, job)


@inline
def enrol(crowd: Crowd, log: Log, job: Job) -> None:
    """Note when the life that was just simulated ends."""
    end, member = log.ends[job.cell], job.started
    crowd.first_daughters[member] = job.cells - 2 if end.fate == Fate.DIVIDED.value else -1
    crowd.end_times[member] = end.time
    job.started += 1
    if end.fate != Fate.ALIVE.value:
        place = job.waiting
        job.waiting += 1
        while place > 0 and _is_sooner(crowd.end_times, member, crowd.heap[(place - 1) // 2]):
            crowd.heap[place] = crowd.heap[(place - 1) // 2]
            place = (place - 1) // 2
        crowd.heap[place] = member


@inline
def _pass_instant(crowd: Crowd, cell: Workspace, nursery: Nursery, log: Log, job: Job) -> None:
    # All divisions of one instant come before its removals, or the first to divide would gain.
    job.crowd_time = crowd.end_times[crowd.heap[0]]
    while job.waiting and crowd.end_times[crowd.heap[0]] == job.crowd_time:
        job.waiting -= 1
        mother = _pop(crowd.heap, crowd.end_times, job.waiting)
        if not crowd.is_living[mother]:
            continue
        _set_living(crowd, job, mother, -1)
        first = crowd.first_daughters[mother]
        for row in range(first, first + 2 if first >= 0 else first):
            nursery.births[row].parent, crowd.rows[job.admitted] = job.first_number + mother, row
            _set_living(crowd, job, job.admitted, 1)
            job.admitted += 1
    instant = int(np.float64(job.crowd_time).view(np.int64))
    open_stream(cell.stream, job.key_0, job.key_1, REMOVAL + instant)
    while job.living > job.capacity:
        removed = _nth_living(crowd.tally, math.floor(uniform(cell.stream) * job.living))
        _set_living(crowd, job, removed, -1)
        nursery.births[crowd.rows[removed]].removal_time = job.crowd_time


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
def _set_living(crowd: Crowd, job: Job, member: int, change: int) -> None:
    crowd.is_living[member] += change
    job.living += change
    node = member + 1
    while node < len(crowd.tally):
        crowd.tally[node] += change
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
