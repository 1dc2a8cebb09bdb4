"""Put a cell aside at an exchange with the medium, and take her up again after it.

She waits before anything that is due at that time. So she lives the same life as in one go, with
the medium's path among her inputs.
"""

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import overwrite
from cellkin.lineage.jit.records import Words

from . import queues
from .layout import Layout
from .state import Job, Nursery, Relay, Status, Workspace
from .timeline import derive, seek_input


@inline
def hand_on(
    layout: Layout, cell: Workspace, nursery: Nursery, relay: Relay, job: Job, stream: Words
) -> Status:
    """Her pace is that of `cell.window`."""
    row, cells, pending = job.handed_on, relay.next_cells, 0
    for queue in range(len(layout.queues)):
        pending += queues.length(layout, cell, queue)
    if row == len(cells.births) or job.dues_handed_on + pending > len(cells.due):
        return Status.NEEDS_RELAY
    cells.births[row] = nursery.births[job.cell]
    cells.births[row].first_due = job.dues_handed_on
    for column in range(cells.counts.shape[1]):
        cells.counts[row, column] = cell.counts[column]
    for slot in range(cells.carried.shape[1]):
        cells.carried[row, slot] = cell.constants[slot]
    for queue in range(len(layout.queues)):
        for place in range(queues.length(layout, cell, queue)):
            cells.due[job.dues_handed_on] = queues.due_time(cell, queue, place)
            job.dues_handed_on += 1
    overwrite(relay.next_lives[row], cell.life)
    pace, window = relay.next_paces[row], cell.window
    pace.width, pace.slack, pace.doubts = window.width, window.slack, window.doubts
    for word in range(len(stream)):
        pace.stream[word] = stream[word]
    job.handed_on += 1
    return Status.OK


@inline
def take_over(layout: Layout, cell: Workspace, relay: Relay, job: Job, row: int) -> None:
    """Go on with the row that was just unpacked."""
    overwrite(cell.life, relay.lives[row])
    pace, window, cell.life.row = relay.paces[row], cell.window, row
    window.width, window.slack, window.doubts = pace.width, pace.slack, pace.doubts
    for word in range(len(cell.stream)):
        cell.stream[word] = pace.stream[word]
    seek_input(layout, cell, job)
    derive(layout, cell.constants)
