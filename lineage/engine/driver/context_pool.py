"""Build the hall in which the lanes' cells are seated, and enlarge its seats."""

from typing import Any

import numpy as np

from cellkin.lineage.jit.records import isolated
from cellkin.lineage.support.memory import require_memory

from ..compiler.plan import Plan
from ..kernel.simd_state import WIDTH, Hall, Seat
from ..kernel.state import Follow, Job, Life, Log

# Cells leave in order, so one long life must not stop the others from getting ahead of her.
_MOST_SEATS = 256
# Every seat is as large as the largest cell needs, so a hall for large cells has fewer.
_MOST_BYTES = 2**28
# With the four words of her stream, the most that the bank can hold of a cell beside her arrays.
_FIELDS = len(Seat.__annotations__) + len(Life.__annotations__) + 4


def seats_for(plan: Plan, job: Job) -> int:
    """A power of two. Python's policies, and the removals of a crowd, take one cell at a time."""
    rules = plan.layout.rules
    if job.holds or job.capacity or rules.divides_in_python or rules.triggers_in_python:
        return 1
    doublings = min(job.rounds - 1, 8) if job.follow == Follow.ALL else 0
    return min(1 << int(max(int(job.cells) - 1, 0).bit_length() + max(doublings, 0)), _MOST_SEATS)


def affordable(hall: Hall, growth: int = 1) -> int:
    """The most seats of this size, or of a multiple, that a hall should have."""
    each = growth * sum(array.nbytes for array in (hall.due, *hall.samples)) / len(hall.seats)
    return 1 << max(int(_MOST_BYTES / (each + 1)).bit_length() - 1, 0)


def new_hall(plan: Plan, seats: int, like: Log) -> Hall:
    def rows(columns: int, kind: Any) -> Any:
        return isolated((seats + 1) * columns, kind).reshape(seats + 1, columns)

    constants = rows(len(plan.constants), np.float64)
    constants[:] = plan.constants
    vacant = isolated(seats, np.int64)
    vacant[:] = range(seats)
    hall = Hall(
        seats=isolated(seats + 1, Seat.dtype),
        lives=isolated(seats + 1, Life.dtype),
        counts=rows(plan.columns + 1, np.int64),
        constants=constants,
        streams=rows(4, np.uint64),
        calm=rows(plan.calm_limits, np.float64),
        heads=rows(len(plan.delayed), np.int64),
        due=np.empty((seats + 1, len(plan.delayed), 64)),
        samples=Log._make(column[:0].copy() for column in like),
        bank=_aligned(
            WIDTH * (_FIELDS + 2 * plan.columns + len(plan.constants) + plan.calm_limits)
        ),
        occupants=isolated(WIDTH, np.int64),
        order=isolated(seats, np.int64),
        vacant=vacant,
    )
    return _addressed(hall)


def _aligned(words: int) -> Any:
    """So that no vector straddles two cache lines."""
    room = isolated(words + 8, np.int64)
    return room[-room.ctypes.data // 8 % 8 :][:words]


def samples_per_seat(hall: Hall) -> int:
    return len(hall.samples.sample_times) // len(hall.seats)


def with_more_samples(hall: Hall) -> Hall:
    seats, before = len(hall.seats), samples_per_seat(hall)
    after, columns = max(2 * before, 16), hall.samples[3:]
    needed = 4.0 * sum(column.nbytes for column in columns)
    require_memory(needed, "the traces", "Raise sample_every (--sample-every).")

    def longer(column: Any) -> Any:
        rows = np.empty((seats, after, *column.shape[1:]), column.dtype)
        rows[:, :before] = column.reshape(seats, before, *column.shape[1:])
        return rows.reshape(seats * after, *column.shape[1:])

    return _addressed(hall._replace(samples=Log(*hall.samples[:3], *map(longer, columns))))


def with_doubled_queues(hall: Hall, job: Job) -> Hall:
    """Only the seats in use are copied, so the others cost no memory yet."""
    seats, queues, room = hall.due.shape
    due = np.empty((seats, queues, 2 * room))
    in_use = hall.order.take(np.arange(job.left, job.seated), mode="wrap")
    due[in_use, :, :room] = due[in_use, :, room:] = hall.due[in_use]
    return _addressed(hall._replace(due=due))


def _addressed(hall: Hall) -> Hall:
    arrays = {
        "life": hall.lives,
        "counts": hall.counts,
        "constants": hall.constants,
        "stream": hall.streams,
        "calm": hall.calm,
        "heads": hall.heads,
        "due": hall.due,
        "times": hall.samples.sample_times,
        "volumes": hall.samples.sample_volumes,
        "rows": hall.samples.sample_counts,
    }
    numbers = np.arange(len(hall.seats))
    for name, array in arrays.items():
        hall.seats[f"{name}_at"] = array.ctypes.data + numbers * (array.nbytes // len(numbers))
    return hall
