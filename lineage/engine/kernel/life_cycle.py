"""The life cycle: simulate each newborn to its end, and append its daughters to the newborns.

It returns to Python with a `Status` whenever it needs room or a pause, and resumes where it
stopped.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from cellkin.lineage.jit.decorators import entry, inline
from cellkin.lineage.jit.intrinsics import rarely
from cellkin.lineage.model.fate import Fate

from .birth import begin_life, schedule_division, unpack
from .bounds import has_turned_negative
from .bulk import Leaps, advance_in_bulk, start_leaping
from .detectors import watch
from .direct import advance_directly
from .division import divide, keep_followed_daughter
from .firing import enqueue
from .interventions import intervene, is_steered_now, restart
from .layout import Layout
from .moran import find_next, schedule_end
from .newborns import Newborns
from .recording import frame_time, record_end, record_sample, seek_frame
from .state import Follow, Job, Log, MoranPopulation, Stage, Status, Suspended, Workspace
from .suspension import is_suspended, restore, suspend
from .thinning import advance, start
from .volume import volume_at

# How a method starts on a newborn, and takes its every step up to a time.
Start: TypeAlias = Callable[[Layout, Workspace, Job, Any], None]
Advance: TypeAlias = Callable[[Layout, Workspace, Job, float, Any], Status]


@entry
def grow_by_thinning(
    layout: Layout,
    cell: Workspace,
    newborns: Newborns,
    log: Log,
    population: MoranPopulation,
    suspended: Suspended,
    job: Job,
    _: None,
) -> int:
    return _grow(
        _start_thinning,
        _advance_by_thinning,
        layout,
        cell,
        newborns,
        log,
        population,
        suspended,
        job,
        _,
    )


@entry
def grow_in_bulk(
    layout: Layout,
    cell: Workspace,
    newborns: Newborns,
    log: Log,
    population: MoranPopulation,
    suspended: Suspended,
    job: Job,
    own: Leaps,
) -> int:
    return _grow(
        start_leaping, advance_in_bulk, layout, cell, newborns, log, population, suspended, job, own
    )


@inline
def _start_thinning(layout: Layout, cell: Workspace, job: Job, _: None) -> None:
    start(layout, cell, job)


@inline
def _advance_by_thinning(layout: Layout, cell: Workspace, job: Job, stop: float, _: None) -> Status:
    if layout.rules.direct:
        return advance_directly(layout, cell, job, stop)
    return advance(layout, cell, job, stop)


@inline
def _grow(
    begin: Start,
    go_on: Advance,
    layout: Layout,
    cell: Workspace,
    newborns: Newborns,
    log: Log,
    population: MoranPopulation,
    suspended: Suspended,
    job: Job,
    own: Any,
) -> int:
    """Take each cell from its stage to its end. `own` is the method's own workspace."""
    while has_next(population, cell, newborns, log, job):
        if job.stage == Stage.UNBORN.value:
            status = _load(layout, cell, newborns, suspended, job)
            if status != Status.OK:
                return status.value

        if job.stage < Stage.LIVING.value:
            if rarely(job.stage == Stage.STEERED.value):
                status = restart(layout, cell, job, newborns.births[job.cell])
            else:
                status = schedule_division(layout, cell, newborns, job)
            if status != Status.OK:
                return status.value
            begin(layout, cell, job, own)
            seek_frame(job, cell.life.clock)
            job.stage = Stage.LIVING.value

        if job.stage == Stage.LIVING.value:
            status = _live(go_on, layout, cell, log, job, own)
            if status == Status.OK and rarely(is_steered_now(cell.life, job)):
                job.stage = Stage.STEERED.value if intervene(layout, cell) else job.stage
                continue
            is_seen = job.looks and status == Status.OK and cell.life.loss_time > job.until
            if rarely(is_seen or status == Status.WAITS):
                status = suspend(layout, cell, newborns, suspended, job, cell.stream)
            if status != Status.OK and status != Status.ENDED:
                return status.value
            if job.holds:
                return Status.HELD.value
            record_end(layout, cell, log, job, status == Status.ENDED)

        status = conclude(layout, cell, newborns, log, job)
        if status != Status.OK:
            return status.value
        move_on(layout, population, log, job)
    return Status.OK.value


@inline
def _load(
    layout: Layout, cell: Workspace, newborns: Newborns, suspended: Suspended, job: Job
) -> Status:
    status = unpack(layout, cell, newborns, job.cell)
    if status != Status.OK:
        return status
    if rarely(is_suspended(suspended, job.cell)):
        restore(layout, cell, newborns, suspended, job, job.cell)
        life, window = cell.life, cell.window
        window.end, window.end_volume = life.clock, volume_at(layout.rules, life, life.clock)
        window.escapes, window.negative_from = 0, math.inf
        job.stage = Stage.STEERED.value if job.looks else Stage.LIVING.value
        return Status.OK
    job.stage = Stage.NEWBORN.value
    return begin_life(layout, cell, newborns, job, job.cell)


@inline
def has_next(
    population: MoranPopulation, cell: Workspace, newborns: Newborns, log: Log, job: Job
) -> bool:
    if population.state.capacity:
        return find_next(population, cell, newborns, log, job)
    return bool(job.cell < job.cells and newborns.births[job.cell].depth < job.rounds)


@inline
def conclude(layout: Layout, cell: Workspace, newborns: Newborns, log: Log, job: Job) -> Status:
    """Make the daughters, if any, of a cell whose end is recorded."""
    if job.stage < Stage.DIVIDING.value:
        generation = newborns.births[job.cell].generation
        is_last = generation == job.last_generation or job.follow == Follow.NONE.value
        if is_last or log.ends[job.cell].fate != Fate.DIVIDED.value:
            return Status.OK
        job.stage = Stage.DIVIDING.value

    status = divide(layout, cell, newborns, job)
    if status != Status.OK:
        return status
    if job.follow != Follow.ALL.value:
        keep_followed_daughter(newborns, job)
    return Status.OK


@inline
def move_on(layout: Layout, population: MoranPopulation, log: Log, job: Job) -> None:
    if population.state.capacity:
        schedule_end(population, log, job, len(layout.interventions) > 0)
    job.cell += 1
    job.stage = Stage.UNBORN.value


@inline
def _live(go_on: Advance, layout: Layout, cell: Workspace, log: Log, job: Job, own: Any) -> Status:
    """Advance from frame to frame, until the cell ends, is acted on, or the job's time is up."""
    removal = min(cell.life.loss_time, cell.life.next_intervention)
    if rarely(cell.life.unqueued > 0) and enqueue(layout, cell) != Status.OK:
        return Status.NEEDS_QUEUE
    steps_left = job.steps_left = min(job.steps_left, layout.rules.max_events - cell.life.steps + 1)
    while True:
        frame = frame_time(job)
        stop = min(frame, job.until, removal)
        status = go_on(layout, cell, job, stop, own)
        if rarely(cell.window.negative_from < math.inf) and status.value <= Status.ENDED.value:
            reached = stop if status == Status.OK else cell.life.clock
            status = Status.BAD_PROPENSITY if has_turned_negative(cell, reached) else status
        if status != Status.OK or frame > job.until or frame >= removal:
            break
        if job.samples == len(log.sample_times):
            status = Status.NEEDS_SAMPLES
            break
        record_sample(layout, cell, log, job, frame)
    if rarely(layout.rules.detectors_stay != 0) and status == Status.OK:
        status = watch(layout, cell, job, stop)
    cell.life.steps += steps_left - job.steps_left
    return Status.TOO_MANY_EVENTS if cell.life.steps > layout.rules.max_events else status
