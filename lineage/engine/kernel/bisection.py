"""Interval bisection: when does growth alone first make a condition true, at fixed counts?"""

import math
from collections.abc import Callable

from cellkin.lineage.jit.decorators import inline

from .layout import Layout
from .state import Job, Window, Workspace
from .volume import volume_at

# Whether it may be true anywhere in `cell.probe`. For a single instant the answer is exact.
Test = Callable[[Layout, Workspace], bool]


@inline
def shortest(time: float) -> float:
    """A span that still moves the clock."""
    return 1e-15 * time + 1e-100


@inline
def span_times(window: Window, cell: Workspace, job: Job, start: float, stop: float) -> None:
    window.time_low, window.time_high = start * job.clock_speed, stop * job.clock_speed
    window.age_low, window.age_high = start - cell.life.birth_time, stop - cell.life.birth_time


@inline
def probe_span(layout: Layout, cell: Workspace, job: Job, start: float, stop: float) -> None:
    first = volume_at(layout.rules, cell.life, start)
    last = volume_at(layout.rules, cell.life, stop)
    cell.probe.volume_low, cell.probe.volume_high = min(first, last), max(first, last)
    span_times(cell.probe, cell, job, start, stop)


@inline
def first_time(test: Test, layout: Layout, cell: Workspace, job: Job, stop: float) -> float:
    """The first time after the clock and up to `stop` at which the test holds, or infinity.

    Intervals can stay undecided however short they are. So a span of the finest width is judged by
    its end, and that width doubles each time that it is needed.
    """
    time, width = cell.life.clock, stop - cell.life.clock
    finest, found = max(1e-9 * width, shortest(stop)), math.inf
    is_instant = False
    while time < stop and found - time > shortest(stop):
        end = min(time + width, stop) if found == math.inf else (time + found) / 2
        probe_span(layout, cell, job, end if is_instant else time, end)
        if not test(layout, cell):
            time, width = end, 2 * width
            if is_instant and found == math.inf:
                is_instant, finest = False, 2 * finest
        elif is_instant:
            found = end
        elif width > finest:
            width /= 2
        else:
            is_instant = True
    return found
