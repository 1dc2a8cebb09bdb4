"""The kernel of the lanes: the life cycle of `life_cycle.py`, with many cells living at once.

Cells take their seats in the order of the nursery and leave in that order, so the tree is laid out
as if they had lived one after another. Only their lives overlap.
"""

import math

from cellkin.lineage.jit.decorators import entry, inline, unsigned
from cellkin.lineage.jit.intrinsics import call_at, count_ones, rarely
from cellkin.lineage.jit.vector_math import NEARBY

from .birth import bear, schedule_division, unpack
from .bisection import shortest
from .detectors import note_calm, watch
from .feedback import expand
from .firing import meet_fate
from .layout import Layout
from .life_cycle import conclude, has_next, move_on
from .queues import has_room
from .recording import complete_sample, copy_sample, frame_time, record_end, seek_frame
from .simd_state import GROWN, WIDTH, Hall, Seat, copy_stream, seated
from .state import Crowd, Job, Life, Log, Nursery, Relay, Stage, Status, Workspace
from .suspension import hand_on, take_over
from .timeline import keep_appointments
from .volume import volume_at

# So few cells are stepped sooner one after another.
_MOST_ALONE = 3
_ALL_LANES = 2**WIDTH - 1


@entry
def grow_in_lanes(
    layout: Layout,
    shared: Workspace,
    nursery: Nursery,
    log: Log,
    crowd: Crowd,
    relay: Relay,
    job: Job,
    hall: Hall,
) -> int:
    """Python finds every cell in her seat, and may move the hall's arrays."""
    job.cleared = 0
    status = _grow(layout, shared, nursery, log, crowd, relay, job, hall)
    _stop_lanes(layout, job, hall, job.running)
    return status


@inline
def _grow(
    layout: Layout,
    shared: Workspace,
    nursery: Nursery,
    log: Log,
    crowd: Crowd,
    relay: Relay,
    job: Job,
    hall: Hall,
) -> int:
    while has_next(crowd, shared, nursery, log, job):
        if job.stage < Stage.DIVIDING.value:
            status = _live(layout, shared, nursery, relay, job, hall)
            if status != Status.OK:
                return status.value
        job.seat = _oldest(hall, job)
        cell, seat = seated(shared, hall, job.seat), hall.seats[job.seat]
        if job.stage < Stage.DIVIDING.value:
            if job.holds:
                _offer_lane(hall, job)
                return Status.HELD.value
            if job.samples + seat.samples > len(log.sample_times):
                return Status.NEEDS_SAMPLES.value
            if rarely(job.waits and not seat.has_ended):
                cell.window.width = seat.width
                status = hand_on(layout, cell, nursery, relay, job, hall.streams[job.seat])
                if status != Status.OK:
                    return status.value
            _hand_in_samples(layout, cell, log, job, hall)
            record_end(layout, cell, log, job, seat.removal_time, seat.has_ended)
        status = conclude(layout, cell, nursery, log, job)
        if status != Status.OK:
            return status.value
        job.left += 1
        hall.vacant[job.seated - job.left] = job.seat
        move_on(crowd, log, job)
    return Status.OK.value


@inline
def _oldest(hall: Hall, job: Job) -> int:
    return int(hall.order[unsigned(job.left & (len(hall.order) - 1))])


@inline
def _live(
    layout: Layout, shared: Workspace, nursery: Nursery, relay: Relay, job: Job, hall: Hall
) -> Status:
    """Keep the lanes full and stepping, until the life of `job.cell` is known."""
    while job.seated == job.left or not hall.seats[_oldest(hall, job)].is_done:
        if job.fuel <= 0:
            return Status.PAUSED
        if not job.stopped:
            if not _has_newcomer(nursery, job, hall):
                _step(layout, job, hall)
                continue
            status = _seat_newcomer(layout, shared, nursery, relay, job, hall)
            if status != Status.OK:
                return status
        lane = _first(job.stopped)
        job.seat = hall.occupants[lane]
        status = attend(layout, seated(shared, hall, job.seat), job, hall)
        if status != Status.OK:
            return status
        job.stopped ^= 1 << lane
        if not hall.seats[job.seat].is_done:
            call_at(layout.rules.enter_lane, (hall.bank[lane:], hall.seats[job.seat]))
            job.running |= 1 << lane
            job.cleared &= ~(1 << lane)
    return Status.OK


@inline
def _first(lanes: int) -> int:
    return count_ones(unsigned((lanes & -lanes) - 1))


@inline
def _has_newcomer(nursery: Nursery, job: Job, hall: Hall) -> bool:
    ahead = job.seated - job.left
    if job.running == _ALL_LANES or ahead == len(hall.order) or job.cell + ahead == job.cells:
        return False
    return bool(nursery.births[job.cell + ahead].depth < job.rounds)


@inline
def _seat_newcomer(
    layout: Layout, shared: Workspace, nursery: Nursery, relay: Relay, job: Job, hall: Hall
) -> Status:
    ahead = job.seated - job.left
    job.seat, row = hall.vacant[ahead], job.cell + ahead
    cell, seat = seated(shared, hall, job.seat), hall.seats[job.seat]
    status = _load(layout, cell, nursery, relay, job, row)
    if status != Status.OK:
        return status
    copy_stream(cell.stream, hall.streams[job.seat])
    seek_frame(job, cell.life.birth_time)
    seat.frame, seat.frame_time = job.frame, frame_time(job)
    seat.removal_time = nursery.births[row].removal_time
    seat.samples = seat.completed = seat.ending = seat.is_uneasy = seat.has_changed = 0
    seat.width = cell.window.width if row < job.relayed else layout.rules.first_window
    open_window(layout, cell.life, seat)
    hall.order[unsigned(job.seated & (len(hall.order) - 1))] = job.seat
    job.seated += 1
    _offer_lane(hall, job)
    return Status.OK


@inline
def _load(
    layout: Layout, cell: Workspace, nursery: Nursery, relay: Relay, job: Job, row: int
) -> Status:
    if job.stage != Stage.NEWBORN.value:
        status = unpack(layout, cell, nursery, row)
        if status != Status.OK:
            return status
        if rarely(row < job.relayed):
            take_over(layout, cell, relay, job, row)
            return Status.OK
        status = bear(layout, cell, nursery, job, row)
        if status != Status.OK:
            return status
        if layout.rules.triggers_in_python:
            job.stage = Stage.NEWBORN.value
            return Status.NEEDS_TRIGGER
    job.stage = Stage.LIVING.value
    return schedule_division(layout, cell, job)


@inline
def _offer_lane(hall: Hall, job: Job) -> None:
    hall.seats[job.seat].is_done, hall.seats[job.seat].next_time = False, -math.inf
    lane = _first(~(job.running | job.stopped))
    hall.occupants[lane] = job.seat
    job.stopped |= 1 << lane


@inline
def _step(layout: Layout, job: Job, hall: Hall) -> None:
    rules, job.busy = layout.rules, count_ones(unsigned(job.running))
    if job.busy <= _MOST_ALONE:
        lane = _first(job.running)
        goes_on = call_at(rules.step_alone, (hall.bank[lane:], job, hall.constants, job.fuel))
        _stop_lanes(layout, job, hall, 0 if goes_on else 1 << lane)
        return
    unused = _ALL_LANES & ~(job.running | job.cleared)
    job.cleared |= unused
    while unused:
        call_at(rules.enter_lane, (hall.bank[_first(unused) :], hall.seats[len(hall.order)]))
        unused &= unused - 1
    going = call_at(rules.step_together, (hall.bank, job, hall.constants, job.fuel // WIDTH))
    _stop_lanes(layout, job, hall, job.running & ~int(going))


@inline
def _stop_lanes(layout: Layout, job: Job, hall: Hall, lanes: int) -> None:
    job.running ^= lanes
    job.stopped |= lanes
    while lanes:
        lane = _first(lanes)
        call_at(layout.rules.leave_lane, (hall.bank[lane:], hall.seats[hall.occupants[lane]]))
        lanes &= lanes - 1


@inline
def _hand_in_samples(layout: Layout, cell: Workspace, log: Log, job: Job, hall: Hall) -> None:
    complete_samples(layout, cell, job, hall)
    first, count = job.seat * job.seat_samples, hall.seats[job.seat].samples
    for sample in range(count):
        copy_sample(
            hall.samples, unsigned(first + sample), log, unsigned(job.samples + sample), job
        )
    job.samples += count


@inline
def attend(layout: Layout, cell: Workspace, job: Job, hall: Hall) -> Status:
    """Afterwards she is done, or ready for her lane."""
    life, seat = cell.life, hall.seats[job.seat]
    if rarely(life.steps > layout.rules.max_events):
        return Status.TOO_MANY_EVENTS
    if rarely(layout.rules.expand != 0):
        # Her lane keeps the volume at her clock.
        status = expand(layout.rules, cell, job, life.stretch_volume)
        if status != Status.OK:
            return status
        if life.to_grow <= GROWN:
            life.end_time = life.clock
    if seat.ending:
        meet_fate(life, job, seat.ending - 1)
        seat.ending = 0
    if rarely(job.waits) and life.clock >= job.until:
        seat.is_done, seat.has_ended = True, False
        return Status.OK
    if life.clock >= life.end_time and not seat.is_stale:
        seat.is_done = seat.has_ended = True
        return Status.OK if life.clock < math.inf else Status.UNREACHABLE
    if life.clock >= seat.horizon or life.is_unwatched or seat.is_uneasy:
        status = _catch_up(layout, cell, job, hall)
        if status != Status.OK:
            return status
    for queue in range(len(layout.queues)):
        if not has_room(layout, cell, queue):
            return Status.NEEDS_QUEUE
    if rarely(seat.samples == job.seat_samples and seat.frame_time < math.inf):
        return Status.NEEDS_SEAT
    if rarely(math.isnan(seat.next_time)):
        if not shortest(life.clock) < seat.width < math.inf:
            return Status.BAD_LANE
        seat.width /= 2
        open_window(layout, life, seat)
    seat.is_done, seat.has_ended = seat.next_time > min(job.until, seat.removal_time), False
    return Status.OK


@inline
def _catch_up(layout: Layout, cell: Workspace, job: Job, hall: Hall) -> Status:
    """A detector alone leaves her window as it is, and so her life."""
    life, seat = cell.life, hall.seats[job.seat]
    complete_samples(layout, cell, job, hall)
    copy_stream(hall.streams[job.seat], cell.stream)
    life.is_unwatched |= seat.is_uneasy != 0
    seat.is_uneasy, seat.next_time = 0, -math.inf
    status = Status.OK
    if life.clock >= seat.horizon:
        status, seat.horizon, seat.is_stale = keep_appointments(layout, cell, job), math.inf, True
    while life.is_unwatched and status == Status.OK:
        fuel = job.fuel
        status = watch(layout, cell, job)
        seat.is_stale |= job.fuel < fuel
        life.steps += fuel - job.fuel
        seat.has_changed = 0
        if status == Status.OK and life.steps > layout.rules.max_events:
            status = Status.TOO_MANY_EVENTS
    note_calm(layout, cell)
    if seat.is_stale and status == Status.OK:
        open_window(layout, life, seat)
    copy_stream(cell.stream, hall.streams[job.seat])
    return status


@inline
def open_window(layout: Layout, life: Life, seat: Seat) -> None:
    rules = layout.rules
    seat.widest, seat.is_stale = math.inf, False
    if rules.first_window < math.inf and life.growth_rate:
        seat.widest = (
            NEARBY * (life.birth_volume if rules.grows_linearly else 1) / abs(life.growth_rate)
        )
    seat.width = min(seat.width, seat.widest)
    seat.horizon, seat.next_time = min(life.end_time, life.appointment), -math.inf
    seat.earlier_time = life.clock
    seat.earlier_volume = seat.volume = volume_at(rules, life, life.clock)


@inline
def complete_samples(layout: Layout, cell: Workspace, job: Job, hall: Hall) -> None:
    """The lanes give a sample its time, its counts and, with feedback, its volume.

    The rest must follow before it changes.
    """
    seat, first = hall.seats[job.seat], job.seat * job.seat_samples
    for sample in range(seat.completed, seat.samples):
        row = unsigned(first + sample)
        complete_sample(layout, cell, hall.samples, row, layout.rules.expand != 0)
    seat.completed = seat.samples
