"""Test the detectors and events, and record each arrival in a basin."""

import math

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at

from .events import fire_events, look_ahead
from .layout import DetectorRow, Layout, Memory
from .state import Job, Status, Workspace
from .volume import volume_at

_TINY = math.ulp(0.0)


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
    return Status.OK


@inline
def set_quiet_ranges(layout: Layout, cell: Workspace) -> None:
    """Around each value just observed, find the open range in which none needs to be monitored."""
    for detector in range(len(layout.detectors)):
        levels, value = layout.detectors[detector], cell.observed[detector]
        low, high = -math.inf, math.inf
        for level in (levels.low, levels.crossing, levels.high):
            low = max(low, level) if level <= value else low
            high = min(high, level) if level >= value else high
        cell.quiet[2 * detector], cell.quiet[2 * detector + 1] = low, high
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
