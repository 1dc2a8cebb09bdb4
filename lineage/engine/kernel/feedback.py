"""Growth whose rate reads the cell's state.

Each change of a count that it reads starts a stretch. If the rate drifts in between, the stretch is
its Taylor series, for as long as that agrees with the true rate. Reactions and division are exact
on that path.
"""

import math

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at

from .bisection import first_time, shortest
from .layout import Layout, Rules
from .state import Job, Life, Status, Workspace
from .volume import growth_and_rate, left_to_grow, time_to_grow

_TOLERANCE = 1e-12  # of the rate, at the end of a stretch, where its error is largest
# Short of a jump, by so little that the series is still judged by its own branch.
_NEARLY = 1 - 2.0**-10


@inline
def expand(rules: Rules, cell: Workspace, job: Job, volume: float) -> Status:
    """Take the rate and its series at the cell's clock."""
    life = cell.life
    life.stretch_start, life.stretch_volume = life.clock, volume
    instant = volume, life.clock * job.clock_speed, life.clock - life.birth_time, job.clock_speed
    life.growth_rate = call_at(rules.expand, (cell.counts, cell.constants, *instant, life.series))
    size = 0.0
    for term in life.series:
        size += abs(term)
    # A rate such as 1 / (1 + K / X) has a value at X = 0, but no series.
    life.has_series = 0 < size < math.inf
    return Status.OK if rules.least_rate <= life.growth_rate < math.inf else Status.BAD_GROWTH


@inline
def update_growth(layout: Layout, cell: Workspace, job: Job, volume: float) -> Status:
    """Start a stretch, and find its end. A lane finds its own, at each step."""
    rules, life = layout.rules, cell.life
    status = expand(rules, cell, job, volume)
    life.to_grow = left_to_grow(rules, life) if life.division_volume > 0 else math.inf
    if status != Status.OK or rules.step_alone:
        return status
    life.stretch_end = math.inf
    # A rate that reads no clock stays at 0 until a count changes.
    if rules.growth_rate and (life.growth_rate or rules.longest_stretch < math.inf):
        life.stretch_end = _end_of_stretch(layout, cell, job)
    if life.division_volume > 0:
        life.end_time = life.clock + _time_to_threshold(rules, life)
    return Status.OK


@inline
def _end_of_stretch(layout: Layout, cell: Workspace, job: Job) -> float:
    rules, life = layout.rules, cell.life
    span = min(life.reach, rules.longest_stretch, 1 / abs(life.growth_rate))
    while True:
        end = life.clock + max(span, shortest(life.clock))
        switch = first_time(_may_switch, layout, cell, job, end) if rules.may_switch else math.inf
        judged = min(end - life.clock, _NEARLY * (switch - life.clock))
        excess = _excess(rules, cell, job, judged)
        if excess <= 1 or span <= shortest(life.clock):
            is_easy = excess < 2.0**-8 and switch == math.inf
            life.reach = max(life.reach, min(2 * span, 1e300)) if is_easy else life.reach
            return min(end, switch)
        life.reach = span = judged / 2


@inline
def _excess(rules: Rules, cell: Workspace, job: Job, span: float) -> float:
    """The series' error after a span, as a multiple of what is allowed."""
    life = cell.life
    growth, rate = life.growth_rate * span, life.growth_rate
    if life.has_series:
        growth, rate = growth_and_rate(life, span)
    start, time = life.stretch_volume, life.clock + span
    volume = start + growth if rules.grows_linearly else start * math.exp(growth)
    instant = volume, time * job.clock_speed, time - life.birth_time
    true = call_at(rules.growth_rate, (cell.counts, cell.constants, *instant))
    # Neither the volume nor the clock holds more digits.
    allowed = _TOLERANCE * abs(growth) + 1e-15 * (1 + abs(rate) * time)
    return abs(true - rate) * span / allowed if true >= rules.least_rate else math.inf


@inline
def _may_switch(layout: Layout, cell: Workspace) -> bool:
    life, probe = cell.life, cell.probe
    time = life.clock if probe.time_high else 0.0
    start = cell.counts, life.stretch_volume, time, life.clock - life.birth_time
    boxes = cell.counts, cell.counts, cell.constants, probe
    return call_at(layout.rules.may_switch, (*boxes, *start)) > 0


@subroutine
def _time_to_threshold(rules: Rules, life: Life) -> float:
    """By Newton's method within a bracket. It is infinite if the stretch ends first."""
    if not life.has_series:
        return time_to_grow(rules, life)
    low, high = 0.0, life.stretch_end - life.clock
    most = growth_and_rate(life, high)[0]
    if not most >= life.to_grow:
        return math.inf
    span = high * life.to_grow / most if most else 0.0
    for _ in range(100):
        growth, rate = growth_and_rate(life, span)
        if abs(growth - life.to_grow) <= 1e-15 * life.to_grow:
            break
        low, high = (span, high) if growth < life.to_grow else (low, span)
        better = span + (life.to_grow - growth) / rate
        span = better if low < better < high else (low + high) / 2
    return span
