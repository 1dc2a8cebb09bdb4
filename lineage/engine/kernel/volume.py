"""A cell's volume over time.

Growth is a chain of stretches, each with a constant rate or, under `feedback.py`, a polynomial one.
Without noise, inputs or feedback a life is one stretch.
"""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import rarely

from .layout import Rules
from .state import TAYLOR_TERMS, Life, Workspace


@inline
def volume_at(rules: Rules, life: Life, time: float) -> float:
    growth = life.growth_rate * (time - life.stretch_start) if life.growth_rate else 0.0
    if rarely(life.has_series):
        growth = growth_and_rate(life, time - life.stretch_start)[0]
    start = life.stretch_volume
    volume: float = start + growth if rules.grows_linearly or not growth else start * np.exp(growth)
    return life.division_volume if volume > life.division_volume else volume


@subroutine
def growth_and_rate(life: Life, span: float) -> tuple[float, float]:
    """The integral of a bent stretch's rate over a span, and the rate at its end."""
    mean = rate = 0.0
    for term in range(TAYLOR_TERMS - 1, -1, -1):
        mean, rate = (
            span * (life.series[term] + mean),
            span * ((term + 2) * life.series[term] + rate),
        )
    return (life.growth_rate + mean) * span, life.growth_rate + rate


@inline
def reported_volume(rules: Rules, life: Life, time: float) -> float:
    """As `volume_at`, but a threshold is met to the last bit, so rounding cannot build up."""
    if rules.keeps_volume:
        return life.birth_volume
    if time == life.end_time and life.division_volume > 0:
        return life.division_volume
    return volume_at(rules, life, time)


@inline
def start_stretch(rules: Rules, cell: Workspace, volume: float) -> None:
    """Take the growth rate from now on, and see when it brings the cell to its threshold."""
    life, nominal = cell.life, cell.constants[rules.growth_slot]
    # A needless new stretch would move its division by a last bit, and so across a sample time.
    is_unchanged = nominal + life.growth_deviation == life.growth_rate
    if is_unchanged and life.start_time < life.clock < life.stretch_end:
        return
    life.stretch_start, life.stretch_volume = life.clock, volume
    if life.clock >= life.stretch_end:
        life.growth_deviation = (
            rules.growth_noise * cell.rng.standard_normal() / math.sqrt(rules.growth_step)
        )
        life.stretch_end = life.clock + rules.growth_step
    life.growth_rate = nominal + life.growth_deviation
    if life.division_volume > 0:
        life.end_time = life.clock + time_to_grow(rules, life)


@inline
def time_to_grow(rules: Rules, life: Life) -> float:
    if life.growth_rate <= 0:
        return math.inf
    return left_to_grow(rules, life) / life.growth_rate


@inline
def left_to_grow(rules: Rules, life: Life) -> float:
    """From the start of the stretch to its threshold, as a rate times a span."""
    if rules.grows_linearly:
        return max(life.division_volume - life.stretch_volume, 0.0)
    return max(math.log(life.division_volume / life.stretch_volume), 0.0)
