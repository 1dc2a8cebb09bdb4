"""A cell's volume as a function of time, and its inverse."""

import math

from .jit import inline
from .state import Life
from .tables import Rules


@inline
def volume_at(rules: Rules, life: Life, time: float) -> float:
    growth = life.growth_rate * (time - life.birth_time) if life.growth_rate else 0.0
    if rules.grows_linearly:
        return life.birth_volume + growth
    return life.birth_volume * math.exp(growth)


@inline
def reported_volume(rules: Rules, life: Life, time: float) -> float:
    """As `volume_at`, but a threshold is met to the last bit, so rounding cannot build up."""
    if time == life.end_time and life.division_volume > 0:
        return life.division_volume
    return volume_at(rules, life, time)


@inline
def time_of_volume(rules: Rules, life: Life, volume: float) -> float:
    if rules.grows_linearly:
        return life.birth_time + (volume - life.birth_volume) / life.growth_rate
    return life.birth_time + math.log(volume / life.birth_volume) / life.growth_rate
