"""Test the detectors and events, and record each arrival in a basin.

A detector is tested after each change of a count. Before the next, `watch` finds each time at which
growth or the clock has taken it over a level. That draws nothing and ends no window, so a detector
never changes a life.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at, rarely

from .bisection import first_time, probe_span, shortest
from .events import fire_events, look_ahead
from .layout import DetectorRow, Layout, Memory
from .state import Job, Status, Workspace
from .volume import volume_at

_TINY = math.ulp(0.0)
# Counts are whole and volumes double, so a level is often met just at division. Rounding must not
# put that before it. This is the part of a life, or of a volume, that is left to the daughters.
_AT_DIVISION = 1e-9


@inline
def check_conditions(layout: Layout, cell: Workspace, job: Job) -> Status:
    if job.arrivals + len(layout.detectors) > len(cell.arrivals):
        return Status.NEEDS_ARRIVALS
    cell.life.needs_check = False
    status = check_detectors(layout, cell, job)
    if status != Status.OK or not len(layout.events):
        return status
    status = fire_events(layout, cell, job)
    if layout.rules.may_turn and status == Status.OK and not cell.life.needs_check:
        look_ahead(layout, cell, job)
    return status


@inline
def check_detectors(layout: Layout, cell: Workspace, job: Job) -> Status:
    life = cell.life
    volume = volume_at(layout.rules, life, life.clock)
    time, age = life.clock * job.clock_speed, life.clock - life.birth_time
    call_at(layout.rules.observe, (cell.counts, cell.constants, volume, time, age, cell.observed))
    for detector in range(len(layout.detectors)):
        value = cell.observed[detector]
        if value != value:
            life.culprit = detector
            return Status.BAD_DETECTOR
        _update(layout.detectors[detector], cell, job, detector, value)
        _set_quiet_range(layout.detectors[detector], cell, detector, value)
    return Status.OK


@inline
def watch(layout: Layout, cell: Workspace, job: Job, stop: float) -> Status:
    """Record the crossings up to `stop`, before which the counts and the stretch of growth hold."""
    life = cell.life
    if not (layout.rules.detectors_stay and max(life.watched, life.clock) < stop < math.inf):
        return Status.OK
    probe_span(layout, cell, job, max(life.watched, life.clock), stop)
    if rarely(_may_cross(layout, cell)):
        status = _find_crossings(layout, cell, job, stop)
        if status != Status.OK:
            return status
    life.watched = stop
    return Status.OK


@subroutine
def _find_crossings(layout: Layout, cell: Workspace, job: Job, stop: float) -> Status:
    life, clock, status = cell.life, cell.life.clock, Status.OK
    last = life.end_time - _AT_DIVISION * (stop - life.birth_time) - 4 * shortest(stop)
    life.clock = max(life.watched, clock)
    while status == Status.OK:
        time = first_time(_may_cross, layout, cell, job, stop)
        if not time < last:
            break
        if volume_at(layout.rules, life, time) > (1 - _AT_DIVISION) * life.division_volume:
            break
        if job.arrivals + len(layout.detectors) > len(cell.arrivals):
            status = Status.NEEDS_ARRIVALS
            break
        life.clock = life.watched = time
        status = check_detectors(layout, cell, job)
    life.clock = life.clock if status == Status.BAD_DETECTOR else clock
    return status


@inline
def _may_cross(layout: Layout, cell: Workspace) -> bool:
    boxes = cell.counts, cell.counts, cell.constants, cell.probe
    return not call_at(layout.rules.detectors_stay, (*boxes, cell.quiet)) > 0


@inline
def _set_quiet_range(levels: DetectorRow, cell: Workspace, detector: int, value: float) -> None:
    """The open range of values that are below, at or above each level as this one is."""
    low, high = -math.inf, math.inf
    for level in (levels.low, levels.crossing, levels.high):
        if rarely(level == value):
            low, high = np.nextafter(level, -math.inf), np.nextafter(level, math.inf)
        low = max(low, level) if level < value else low
        high = min(high, level) if level > value else high
    cell.quiet[2 * detector], cell.quiet[2 * detector + 1] = low, high


@inline
def set_quiet_ranges(layout: Layout, cell: Workspace) -> None:
    """Around each condition just observed, find the open range in which it does not turn."""
    for event in range(len(layout.events)):
        value, place = cell.observed[layout.events[event].condition], len(layout.detectors) + event
        cell.quiet[2 * place] = 0.0 if value > 0 else -math.inf if value < 0 else -_TINY
        cell.quiet[2 * place + 1] = 0.0 if value < 0 else math.inf if value > 0 else _TINY


@inline
def _update(levels: DetectorRow, cell: Workspace, job: Job, detector: int, value: float) -> None:
    """Exit and crossing times are NaN until the cell has left its basin, or crossed."""
    memory, now = cell.constants[levels.memory :], cell.life.clock
    basin, here = memory[Memory.BASIN.value], int(value > levels.high) - int(value < levels.low)
    if here == 0 or here != basin:
        if math.isnan(memory[Memory.EXIT.value]):
            memory[Memory.EXIT.value] = now
        if (levels.crossing - value) * basin <= 0:
            memory[Memory.CROSSING.value] = math.nan
        elif math.isnan(memory[Memory.CROSSING.value]):
            memory[Memory.CROSSING.value] = now
        if here == 0:
            return
        arrival = cell.arrivals[job.arrivals]
        arrival.cell = cell.life.row
        arrival.detector = detector
        arrival.origin = basin
        arrival.basin = here
        arrival.exit_time = memory[Memory.EXIT.value]
        arrival.crossing_time, arrival.time = memory[Memory.CROSSING.value], now
        job.arrivals += 1
    memory[Memory.BASIN.value] = here
    memory[Memory.EXIT.value] = memory[Memory.CROSSING.value] = math.nan
