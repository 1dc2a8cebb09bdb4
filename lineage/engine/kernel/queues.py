"""Delay queues: the due time of each pending molecule, in a ring or a binary heap.

A row of `cell.due` holds one queue, and its length is a power of two. `cell.fronts` is a binary
tree with a leaf for each queue, in which every node holds the earliest due time below it.
"""

import math

from cellkin.lineage.jit.decorators import inline, subroutine, unsigned
from cellkin.lineage.jit.intrinsics import prefetch
from cellkin.lineage.jit.records import Floats

from .layout import Layout
from .state import Workspace


@inline
def length(layout: Layout, cell: Workspace, queue: int) -> int:
    return cell.counts[layout.rules.species + queue]  # type: ignore[no-any-return]


@inline
def has_room(layout: Layout, cell: Workspace, queue: int) -> bool:
    """Whether a queue can take whatever the next reaction adds."""
    return bool(length(layout, cell, queue) + layout.rules.largest_burst <= cell.due.shape[1])


@inline
def due_time(cell: Workspace, queue: int, place: int) -> float:
    """The due time at a place in a queue. Place 0 is the earliest; see `put_in_order`."""
    position = (cell.heads[queue] + place) & (cell.due.shape[1] - 1)
    return cell.due[unsigned(queue), unsigned(position)]  # type: ignore[no-any-return]


@inline
def note_front(layout: Layout, cell: Workspace, queue: int) -> None:
    """Take in a queue's earliest due time, which may be the cell's next."""
    node = len(cell.fronts) // 2 + queue
    time = due_time(cell, queue, 0) if length(layout, cell, queue) else math.inf
    cell.fronts[unsigned(node)] = time
    while node > 1:
        time = min(time, cell.fronts[unsigned(node ^ 1)])
        node >>= 1
        cell.fronts[unsigned(node)] = time
    cell.life.next_due = time


@inline
def push(layout: Layout, cell: Workspace, queue: int, due: float) -> None:
    place = length(layout, cell, queue)
    cell.counts[layout.rules.species + queue] += 1
    head, mask, is_ring = cell.heads[queue], cell.due.shape[1] - 1, layout.queues[queue].is_ring
    # Even a ring may be joined out of turn, if this cell's delay is shorter than its mother's.
    while place > 0:
        ahead = place - 1 if is_ring else (place - 1) >> 1
        if due_time(cell, queue, ahead) <= due:
            break
        cell.due[queue, (head + place) & mask] = due_time(cell, queue, ahead)
        place = ahead
    cell.due[queue, (head + place) & mask] = due
    if place == 0:
        note_front(layout, cell, queue)


@inline
def pop_earliest(layout: Layout, cell: Workspace) -> int:
    """Take the molecule that is due next, and return its queue."""
    node, leaves = 1, len(cell.fronts) // 2
    while node < leaves:
        node = 2 * node + (cell.fronts[unsigned(2 * node)] > cell.life.next_due)
    queue = node - leaves
    cell.counts[layout.rules.species + queue] -= 1
    if layout.queues[queue].is_ring:
        cell.heads[queue] += 1
    else:
        _drop_root(cell.due[queue], length(layout, cell, queue))
    note_front(layout, cell, queue)
    return queue


@inline
def take(layout: Layout, cell: Workspace, queue: int, place: int) -> None:
    """Take the molecule at any place of a heap. Its ancestors move down, which frees the root."""
    heap = cell.due[queue]
    while place:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    cell.counts[layout.rules.species + queue] -= 1
    _drop_root(heap, length(layout, cell, queue))
    note_front(layout, cell, queue)


@subroutine
def _drop_root(heap: Floats, last: int) -> None:
    """Leave a heap before place `last`. The gap sinks to the bottom with no branch to guess."""
    place = 0
    while 2 * place + 2 < last:
        # Its descendants four levels down, which a large heap has to get from far away.
        prefetch(heap, 16 * place + 15)
        prefetch(heap, 16 * place + 23)
        prefetch(heap, 16 * place + 30)
        child = 2 * place + 1
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]
        heap[unsigned(place)], place = heap[unsigned(child)], child
    if 2 * place + 1 < last:
        heap[place], place = heap[2 * place + 1], 2 * place + 1
    while place and heap[(place - 1) >> 1] > heap[last]:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place] = heap[last]


@inline
def put_in_order(layout: Layout, cell: Workspace, queue: int, scratch: Floats) -> None:
    """Sort a queue by due time. A sorted heap is still a heap."""
    if not layout.queues[queue].is_ring:
        run, size = 1, length(layout, cell, queue)
        while run < size:
            _merge_runs(cell.due[queue], scratch, size, run)
            _merge_runs(scratch, cell.due[queue], size, 2 * run)
            run *= 4


@subroutine
def _merge_runs(source: Floats, target: Floats, size: int, run: int) -> None:
    for start in range(0, size, 2 * run):
        middle, stop = min(start + run, size), min(start + 2 * run, size)
        left, right, place = start, middle, start
        while left < middle and right < stop:
            first, second = source[unsigned(left)], source[unsigned(right)]
            target[unsigned(place)] = min(first, second)
            left, right, place = left + (first <= second), right + (first > second), place + 1
        rest = left if left < middle else right
        for step in range(stop - place):
            target[unsigned(place + step)] = source[unsigned(rest + step)]
