"""The life cycle of `life_cycle.py` for many cells at once, one in each SIMD lane.

Generated code (`compiler/simd/`) fires the reactions. The scalar steps here do the rest for one
cell at a time: scheduled events, detectors, division and death. Cells are loaded in the order of
the newborns and retired in that order, so the tree is as if they had lived one after another.
"""

import math

from cellkin.lineage.jit.decorators import entry, inline, unsigned
from cellkin.lineage.jit.intrinsics import call_at, count_ones, rarely
from cellkin.lineage.jit.vector_math import NEARBY

from .birth import begin_life, schedule_division, unpack
from .bisection import shortest
from .detectors import check_conditions, set_quiet_ranges, watch
from .feedback import expand
from .firing import end_life
from .interventions import intervene, is_steered_now, restart
from .layout import Layout
from .life_cycle import conclude, has_next, move_on
from .newborns import Newborns
from .queues import has_room
from .recording import complete_sample, copy_sample, frame_time, record_end, seek_frame
from .simd_state import GROWN, WIDTH, Context, ContextPool, copy_stream, in_context
from .state import Job, Life, Log, MoranPopulation, Stage, Status, Suspended, Workspace
from .suspension import is_suspended, restore, suspend
from .timeline import apply_scheduled
from .volume import volume_at

# So few cells are stepped sooner one after another.
_MOST_ALONE = 3
_ALL_LANES = 2**WIDTH - 1


@entry
def grow_in_simd_lanes(
    layout: Layout,
    shared: Workspace,
    newborns: Newborns,
    log: Log,
    population: MoranPopulation,
    suspended: Suspended,
    job: Job,
    pool: ContextPool,
) -> int:
    """Python finds every cell in its context, and may move the pool's arrays."""
    pool.state.cleared = 0
    status = _grow(layout, shared, newborns, log, population, suspended, job, pool)
    _stop_lanes(layout, pool, pool.state.running)
    return status


@inline
def _grow(
    layout: Layout,
    shared: Workspace,
    newborns: Newborns,
    log: Log,
    population: MoranPopulation,
    suspended: Suspended,
    job: Job,
    pool: ContextPool,
) -> int:
    while has_next(population, shared, newborns, log, job):
        if job.stage < Stage.DIVIDING.value:
            status = _live(layout, shared, newborns, suspended, job, pool)
            if status != Status.OK:
                return status.value
        pool.state.context = _oldest(pool)
        cell, context = (
            in_context(shared, pool, pool.state.context),
            pool.contexts[pool.state.context],
        )
        if job.stage < Stage.DIVIDING.value:
            if job.holds:
                _offer_lane(pool)
                return Status.HELD.value
            if job.samples + context.samples > len(log.sample_times):
                return Status.NEEDS_SAMPLES.value
            is_seen = job.looks and cell.life.loss_time > job.until
            if rarely((job.waits or is_seen) and not context.has_ended):
                cell.window.width = context.width
                status = suspend(
                    layout, cell, newborns, suspended, job, pool.streams[pool.state.context]
                )
                if status != Status.OK:
                    return status.value
            _copy_samples_to_log(layout, cell, log, job, pool)
            record_end(layout, cell, log, job, context.has_ended)
        status = conclude(layout, cell, newborns, log, job)
        if status != Status.OK:
            return status.value
        pool.state.retired += 1
        pool.free[pool.state.loaded - pool.state.retired] = pool.state.context
        move_on(layout, population, log, job)
    return Status.OK.value


@inline
def _oldest(pool: ContextPool) -> int:
    return int(pool.order[unsigned(pool.state.retired & (len(pool.order) - 1))])


@inline
def _live(
    layout: Layout,
    shared: Workspace,
    newborns: Newborns,
    suspended: Suspended,
    job: Job,
    pool: ContextPool,
) -> Status:
    """Keep the lanes full and stepping, until the life of `job.cell` is known."""
    while pool.state.loaded == pool.state.retired or not pool.contexts[_oldest(pool)].is_done:
        if job.steps_left <= 0:
            return Status.PAUSED
        if not pool.state.stopped:
            if not _can_load_a_cell(newborns, job, pool):
                _step(layout, job, pool)
                continue
            status = _load_next_cell(layout, shared, newborns, suspended, job, pool)
            if status != Status.OK:
                return status
        lane = _first(pool.state.stopped)
        pool.state.context = pool.lane_contexts[lane]
        cell = in_context(shared, pool, pool.state.context)
        status = scalar_step(layout, cell, newborns, job, pool)
        if rarely(status == Status.STEERED):
            continue
        if status != Status.OK:
            return status
        pool.state.stopped ^= 1 << lane
        if not pool.contexts[pool.state.context].is_done:
            call_at(
                layout.rules.enter_lane, (pool.lane_state[lane:], pool.contexts[pool.state.context])
            )
            pool.state.running |= 1 << lane
            pool.state.cleared &= ~(1 << lane)
    return Status.OK


@inline
def _first(lanes: int) -> int:
    return count_ones(unsigned((lanes & -lanes) - 1))


@inline
def _can_load_a_cell(newborns: Newborns, job: Job, pool: ContextPool) -> bool:
    ahead = pool.state.loaded - pool.state.retired
    if (
        pool.state.running == _ALL_LANES
        or ahead == len(pool.order)
        or job.cell + ahead == job.cells
    ):
        return False
    return bool(newborns.births[job.cell + ahead].depth < job.rounds)


@inline
def _load_next_cell(
    layout: Layout,
    shared: Workspace,
    newborns: Newborns,
    suspended: Suspended,
    job: Job,
    pool: ContextPool,
) -> Status:
    ahead = pool.state.loaded - pool.state.retired
    pool.state.context, row = pool.free[ahead], job.cell + ahead
    cell, context = in_context(shared, pool, pool.state.context), pool.contexts[pool.state.context]
    status = _load(layout, cell, newborns, suspended, job, row)
    if status != Status.OK:
        return status
    copy_stream(cell.stream, pool.streams[pool.state.context])
    seek_frame(job, cell.life.clock)
    context.frame, context.frame_time = job.frame, frame_time(job)
    context.removal_time = min(cell.life.loss_time, cell.life.next_intervention)
    context.samples = context.completed = context.ending = context.is_out_of_range = (
        context.has_changed
    ) = 0
    goes_on = row < len(suspended.lives) and not job.looks
    context.width = cell.window.width if goes_on else layout.rules.first_window
    open_window(layout, cell.life, context)
    pool.order[unsigned(pool.state.loaded & (len(pool.order) - 1))] = pool.state.context
    pool.state.loaded += 1
    _offer_lane(pool)
    return Status.OK


@inline
def _load(
    layout: Layout, cell: Workspace, newborns: Newborns, suspended: Suspended, job: Job, row: int
) -> Status:
    status = unpack(layout, cell, newborns, row)
    if status != Status.OK:
        return status
    if rarely(is_suspended(suspended, row)):
        restore(layout, cell, newborns, suspended, job, row)
        return restart(layout, cell, job, newborns.births[row]) if job.looks else Status.OK
    status = begin_life(layout, cell, newborns, job, row)
    return schedule_division(layout, cell, newborns, job) if status == Status.OK else status


@inline
def _offer_lane(pool: ContextPool) -> None:
    pool.contexts[pool.state.context].is_done, pool.contexts[pool.state.context].next_time = (
        False,
        -math.inf,
    )
    lane = _first(~(pool.state.running | pool.state.stopped))
    pool.lane_contexts[lane] = pool.state.context
    pool.state.stopped |= 1 << lane


@inline
def _step(layout: Layout, job: Job, pool: ContextPool) -> None:
    rules, job.busy = layout.rules, count_ones(unsigned(pool.state.running))
    if job.busy <= _MOST_ALONE:
        lane = _first(pool.state.running)
        goes_on = call_at(
            rules.step_alone, (pool.lane_state[lane:], job, pool.constants, job.steps_left)
        )
        _stop_lanes(layout, pool, 0 if goes_on else 1 << lane)
        return
    unused = _ALL_LANES & ~(pool.state.running | pool.state.cleared)
    pool.state.cleared |= unused
    while unused:
        call_at(
            rules.enter_lane, (pool.lane_state[_first(unused) :], pool.contexts[len(pool.order)])
        )
        unused &= unused - 1
    going = call_at(
        rules.step_together, (pool.lane_state, job, pool.constants, job.steps_left // WIDTH)
    )
    _stop_lanes(layout, pool, pool.state.running & ~int(going))


@inline
def _stop_lanes(layout: Layout, pool: ContextPool, lanes: int) -> None:
    pool.state.running ^= lanes
    pool.state.stopped |= lanes
    while lanes:
        lane = _first(lanes)
        call_at(
            layout.rules.leave_lane,
            (pool.lane_state[lane:], pool.contexts[pool.lane_contexts[lane]]),
        )
        lanes &= lanes - 1


@inline
def _copy_samples_to_log(
    layout: Layout, cell: Workspace, log: Log, job: Job, pool: ContextPool
) -> None:
    complete_samples(layout, cell, job, pool)
    first, count = (
        pool.state.context * job.context_samples,
        pool.contexts[pool.state.context].samples,
    )
    for sample in range(count):
        copy_sample(
            pool.samples, unsigned(first + sample), log, unsigned(job.samples + sample), job
        )
    job.samples += count


@inline
def scalar_step(
    layout: Layout, cell: Workspace, newborns: Newborns, job: Job, pool: ContextPool
) -> Status:
    """Scheduled events, detectors and death. Then the cell is done, or ready for its lane."""
    life, context = cell.life, pool.contexts[pool.state.context]
    if rarely(life.steps > layout.rules.max_events):
        return Status.TOO_MANY_EVENTS
    if rarely(context.width < 0):
        return Status.OVER_BOUND_IN_LANE
    if rarely(layout.rules.expand != 0):
        # Its lane keeps the volume at its clock.
        status = expand(layout.rules, cell, job, life.stretch_volume)
        if status != Status.OK:
            return status
        if life.to_grow <= GROWN:
            life.end_time = life.clock
    if context.ending:
        end_life(life, job, context.ending - 1)
        context.ending = 0
    if rarely(job.waits) and life.clock >= job.until:
        context.is_done, context.has_ended = True, False
        return Status.OK
    if life.clock >= life.end_time and not context.is_stale:
        context.is_done = context.has_ended = True
        return Status.OK if life.clock < math.inf else Status.UNREACHABLE
    if life.clock >= context.horizon or life.needs_check or context.is_out_of_range:
        status = _run_due_checks(layout, cell, job, pool)
        if status != Status.OK:
            return status
    for queue in range(len(layout.queues)):
        if not has_room(layout, cell, queue):
            return Status.NEEDS_QUEUE
    if rarely(context.samples == job.context_samples and context.frame_time < math.inf):
        return Status.NEEDS_CONTEXT_SAMPLES
    if rarely(math.isnan(context.next_time)):
        if not shortest(life.clock) < context.width < math.inf:
            return Status.BAD_LANE
        context.width /= 2
        open_window(layout, life, context)
    stop = min(job.until, context.removal_time)
    if rarely(layout.rules.detectors_stay != 0) and context.next_time > life.clock:
        # Its lane found the last change quiet, and must not judge it by the ranges of a later time.
        context.has_changed = 0
        status = watch(layout, cell, job, min(context.next_time, stop))
        if status != Status.OK:
            return status
    context.is_done, context.has_ended = context.next_time > stop, False
    if context.is_done and rarely(is_steered_now(life, job)):
        return _steer(layout, cell, newborns, job, pool)
    return Status.OK


@inline
def _steer(
    layout: Layout, cell: Workspace, newborns: Newborns, job: Job, pool: ContextPool
) -> Status:
    life, context = cell.life, pool.contexts[pool.state.context]
    complete_samples(layout, cell, job, pool)
    if not intervene(layout, cell):
        return Status.OK
    status = restart(layout, cell, job, newborns.births[life.row])
    copy_stream(cell.stream, pool.streams[pool.state.context])
    context.removal_time = min(life.loss_time, life.next_intervention)
    context.is_done, context.has_changed, context.width = False, 0, layout.rules.first_window
    open_window(layout, life, context)
    return Status.STEERED if status == Status.OK else status


@inline
def _run_due_checks(layout: Layout, cell: Workspace, job: Job, pool: ContextPool) -> Status:
    """A detector alone leaves its window as it is, and so its life."""
    life, context = cell.life, pool.contexts[pool.state.context]
    complete_samples(layout, cell, job, pool)
    copy_stream(pool.streams[pool.state.context], cell.stream)
    life.needs_check |= context.is_out_of_range != 0
    context.is_out_of_range, context.next_time = 0, -math.inf
    status = Status.OK
    if life.clock >= context.horizon:
        status, context.horizon, context.is_stale = (
            apply_scheduled(layout, cell, job),
            math.inf,
            True,
        )
    while life.needs_check and status == Status.OK:
        steps_left = job.steps_left
        status = check_conditions(layout, cell, job)
        context.is_stale |= job.steps_left < steps_left
        life.steps += steps_left - job.steps_left
        context.has_changed = 0
        if status == Status.OK and life.steps > layout.rules.max_events:
            status = Status.TOO_MANY_EVENTS
    set_quiet_ranges(layout, cell)
    if context.is_stale and status == Status.OK:
        open_window(layout, life, context)
    copy_stream(cell.stream, pool.streams[pool.state.context])
    return status


@inline
def open_window(layout: Layout, life: Life, context: Context) -> None:
    rules = layout.rules
    context.widest, context.is_stale = math.inf, False
    if rules.first_window < math.inf and life.growth_rate:
        context.widest = (
            NEARBY * (life.birth_volume if rules.grows_linearly else 1) / abs(life.growth_rate)
        )
    context.width = min(context.width, context.widest)
    context.horizon, context.next_time = min(life.end_time, life.next_scheduled), -math.inf
    context.earlier_time = life.clock
    context.earlier_volume = context.volume = volume_at(rules, life, life.clock)


@inline
def complete_samples(layout: Layout, cell: Workspace, job: Job, pool: ContextPool) -> None:
    """The lanes give a sample its time, its counts and, with feedback, its volume.

    The rest must follow before it changes.
    """
    context, first = pool.contexts[pool.state.context], pool.state.context * job.context_samples
    for sample in range(context.completed, context.samples):
        row = unsigned(first + sample)
        complete_sample(layout, cell, pool.samples, row, layout.rules.expand != 0)
    context.completed = context.samples
