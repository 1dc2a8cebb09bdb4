"""The kernel: live the life of each cell in a nursery, whose daughters join the end of it.

It returns to Python with a reason whenever it needs room, a user's policy or a pause, and takes
up again where it stopped.
"""

from .birth import load, schedule_division
from .division import divide, keep_heir
from .jit import entry, inline
from .recording import frame_time, record_end, record_sample, seek_frame
from .state import Job, Log, Nursery, Stage, Status, Workspace
from .stepper import advance, start
from .tables import Tables, Trigger


@entry
def grow(plan: Tables, cell: Workspace, nursery: Nursery, log: Log, job: Job) -> int:
    while job.cell < job.cells and nursery.births[job.cell].generation < job.stop_generation:
        status = _tend(plan, cell, nursery, log, job)
        if status != Status.OK:
            return status.value
        job.cell += 1
        job.stage = Stage.UNBORN.value
    return Status.OK.value


@inline
def _tend(plan: Tables, cell: Workspace, nursery: Nursery, log: Log, job: Job) -> Status:
    """Take one cell from its stage to its end."""
    if job.stage == Stage.UNBORN.value:
        status = load(plan, cell, nursery, job.cell)
        if status != Status.OK:
            return status
        job.stage = Stage.NEWBORN.value
        if plan.rules.trigger == Trigger.CUSTOM.value:
            return Status.NEEDS_TRIGGER

    if job.stage == Stage.NEWBORN.value:
        status = schedule_division(plan, cell)
        if status != Status.OK:
            return status
        start(plan, cell, job)
        seek_frame(job, cell.life.birth_time)
        job.stage = Stage.LIVING.value

    if job.stage == Stage.LIVING.value:
        status = _live(plan, cell, log, job)
        if status != Status.OK and status != Status.ENDED:
            return status
        if job.holds:
            return Status.HELD
        record_end(plan, cell, log, job, status == Status.ENDED)
        if status == Status.OK or nursery.births[job.cell].generation == job.last_generation:
            return Status.OK
        job.stage = Stage.DIVIDING.value

    if job.stage == Stage.DIVIDING.value:
        status = divide(plan, cell, nursery, job)
        if status != Status.OK:
            return status
        job.stage = Stage.DIVIDED.value
        if plan.rules.divides_in_python:
            return Status.NEEDS_DIVISION

    if job.follows_one:
        keep_heir(nursery, job)
    return Status.OK


@inline
def _live(plan: Tables, cell: Workspace, log: Log, job: Job) -> Status:
    """Advance from frame to frame, until the cell ends or the job's time is up."""
    fuel = job.fuel = min(job.fuel, plan.rules.max_events - cell.life.steps + 1)
    while True:
        frame = frame_time(job)
        status = advance(plan, cell, job, min(frame, job.until))
        if status != Status.OK or frame > job.until:
            break
        if job.samples == len(log.samples):
            status = Status.NEEDS_SAMPLES
            break
        record_sample(plan, cell, log, job, frame)
    cell.life.steps += fuel - job.fuel
    return Status.TOO_MANY_EVENTS if cell.life.steps > plan.rules.max_events else status
