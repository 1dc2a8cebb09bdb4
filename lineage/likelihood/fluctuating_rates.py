"""Growth and production at rates that are Ornstein-Uhlenbeck processes, as `Dynamics`.

With the size V and a channel's total G,

    d ln V / dt = λ,    dG / dt = q V - β G,

where the growth rate λ and the production q per unit of size each fluctuate about their mean. This
is the model of RealTrace (github.com/nimwegenLab/RealTrace), but for the sisters' dependence.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.records import Floats

from .passes import Dynamics
from .tree_filter import compiled

LOG_SIZE, TOTAL, GROWTH, PRODUCTION = range(STATES := 4)
PARAMETERS = (
    "growth_rate",
    "growth_sd",
    "growth_memory",
    "size_noise",  # the standard deviation of the error in the logarithm of a size
    "volume_share_sd",
    "size_jump",  # by which sisters' log sizes do not add up to their mother's
    "production_rate",
    "production_sd",
    "production_memory",
    "bleaching",
    "noise",  # the variance of the error in a total is noise² + noise_factor G
    "noise_factor",
    "brightness",  # the variance of a daughter's total at a given share is brightness G / 4
    "total_jump",  # the relative error by which sisters' totals do not add up
)
(
    _GROWTH_RATE, _GROWTH_SD, _GROWTH_MEMORY, _SIZE_NOISE, _SHARE_SD, _SIZE_JUMP,
    _PRODUCTION_RATE, _PRODUCTION_SD, _PRODUCTION_MEMORY, _BLEACHING,
    _NOISE, _NOISE_FACTOR, _BRIGHTNESS, _TOTAL_JUMP,
    _SIZE_POWER,  # the signal is the total over this power of the size
    _SPAN,  # the last one, for which the exponentials after it were worked out
    _DECAYS,
) = range(len(PARAMETERS) + 3)  # fmt: skip

# Three Gauss-Legendre points integrate over a step, which is at most two memories long.
_POINTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15), 1.0)
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


@inline
def _decay(values: Any, point: int, state: int) -> float:
    """What is left of a deviation of the total, growth or production, at a point of the step."""
    return float(values[_DECAYS + 3 * point + state - TOTAL])


@inline
def _prepare(values: Any, span: float) -> None:
    if abs(span - values[_SPAN]) <= 1e-9 * span:
        return
    values[_SPAN] = span
    for point in range(4):
        time, first = span * _POINTS[point], _DECAYS + 3 * point
        values[first] = math.exp(-time * values[_BLEACHING])
        values[first + 1] = math.exp(-time / values[_GROWTH_MEMORY])
        values[first + 2] = math.exp(-time / values[_PRODUCTION_MEMORY])


def _step(values: Any, mean: Any, start: float, span: float, jacobian: Any, noise: Any) -> float:
    _prepare(values, span)
    for entry in range(STATES * STATES):
        jacobian[entry] = noise[entry] = 0.0
    growth_memory, production_memory = values[_GROWTH_MEMORY], values[_PRODUCTION_MEMORY]
    faster, more = mean[GROWTH] - values[_GROWTH_RATE], mean[PRODUCTION] - values[_PRODUCTION_RATE]
    made = by_growth = by_production = 0.0
    for point in range(3):
        lasting = growth_memory * (1 - _decay(values, point, GROWTH))
        grown = values[_GROWTH_RATE] * span * _POINTS[point] + faster * lasting
        size = _WEIGHTS[point] * span * math.exp(mean[LOG_SIZE] + grown)
        size *= _decay(values, 2 - point, TOTAL)
        rate = values[_PRODUCTION_RATE] + more * _decay(values, point, PRODUCTION)
        made, by_growth = made + rate * size, by_growth + rate * size * lasting
        by_production += size * _decay(values, point, PRODUCTION)
    lasting = growth_memory * (1 - _decay(values, 3, GROWTH))
    mean[LOG_SIZE] += values[_GROWTH_RATE] * span + faster * lasting
    mean[TOTAL] = mean[TOTAL] * _decay(values, 3, TOTAL) + made
    mean[GROWTH] = values[_GROWTH_RATE] + faster * _decay(values, 3, GROWTH)
    mean[PRODUCTION] = values[_PRODUCTION_RATE] + more * _decay(values, 3, PRODUCTION)
    jacobian[0], jacobian[GROWTH] = 1.0, lasting
    for state in (TOTAL, GROWTH, PRODUCTION):
        jacobian[state * STATES + state] = _decay(values, 3, state)
    row = TOTAL * STATES
    jacobian[row], jacobian[row + GROWTH], jacobian[row + PRODUCTION] = (
        made,
        by_growth,
        by_production,
    )

    last_size = math.exp(mean[LOG_SIZE])
    for point in range(3):
        # What a kick to either rate, so long before the end, has done to each state by then.
        before, weight = span * _POINTS[point], 2 * _WEIGHTS[point] * span
        size = last_size * (1 - (mean[GROWTH] + values[_BLEACHING]) * before / 2)
        left = _decay(values, point, GROWTH)
        grown = growth_memory * (1 - left)
        effects = grown, mean[PRODUCTION] * size * growth_memory * (before - grown), left, 0.0
        _add_square(noise, effects, weight * values[_GROWTH_SD] ** 2 / growth_memory)
        left = _decay(values, point, PRODUCTION)
        effects = 0.0, size * production_memory * (1 - left), 0.0, left
        _add_square(noise, effects, weight * values[_PRODUCTION_SD] ** 2 / production_memory)
    return 0.0


@inline
def _add_square(matrix: Any, vector: tuple[float, ...], factor: float) -> None:
    for i in range(len(vector)):
        for j in range(len(vector)):
            matrix[i * len(vector) + j] += factor * vector[i] * vector[j]


def _observe(values: Any, mean: Any, signal: int, row: Any) -> float:
    row[GROWTH] = row[PRODUCTION] = 0.0
    if signal == LOG_SIZE:
        row[LOG_SIZE], row[TOTAL], row[STATES] = 1.0, 0.0, values[_SIZE_NOISE] ** 2
        return float(mean[LOG_SIZE])
    power = values[_SIZE_POWER]
    scale = math.exp(-power * mean[LOG_SIZE]) if power else 1.0
    row[LOG_SIZE], row[TOTAL] = -power * mean[TOTAL] * scale, scale
    row[STATES] = (values[_NOISE] ** 2 + values[_NOISE_FACTOR] * max(mean[TOTAL], 0.0)) * scale**2
    return float(mean[TOTAL] * scale)


def _divide(values: Any, mean: Any, means: Any, jacobian: Any, noise: Any) -> float:
    for entry in range(4 * STATES * STATES):
        noise[entry] = jacobian[entry // 2] = 0.0
    total, share_sd = mean[TOTAL], values[_SHARE_SD]
    for place in range(2 * STATES):
        state = place % STATES
        jacobian[place * STATES + state] = 0.5 if state == TOTAL else 1.0
        means[place] = mean[state] * jacobian[place * STATES + state]
        means[place] -= math.log(2) + 2 * share_sd**2 if state == LOG_SIZE else 0.0
        jump = values[_SIZE_JUMP] if state == LOG_SIZE else values[_TOTAL_JUMP] * total / 2
        noise[place * (2 * STATES + 1)] = jump**2 if state <= TOTAL else 0.0
    _add_square(noise, (2.0, total, 0.0, 0.0, -2.0, -total, 0.0, 0.0), share_sd**2)
    binomial = values[_BRIGHTNESS] * max(total, 0.0) / 4
    _add_square(noise, (0.0, 1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0), binomial)
    return 0.0


@cache
def _functions() -> list[Any]:
    return compiled(_step, _observe, _divide)


def dynamics(values: Floats, size_power: float, firsts: Floats) -> Dynamics:
    """`firsts` has a guess of each founder's log size and total, in units in which both are near 1.

    Their priors are so wide that the first frame alone decides them.
    """
    rates = values[[_GROWTH_RATE, _PRODUCTION_RATE]]
    means = np.column_stack([firsts, np.tile(rates, (len(firsts), 1))])
    variances = np.diag([10.0, 100.0, *values[[_GROWTH_SD, _PRODUCTION_SD]] ** 2])
    parameters = np.concatenate([values, [size_power], np.full(1 + 3 * len(_POINTS), np.nan)])
    step, observe, divide = (function.address for function in _functions())
    return Dynamics(
        step, observe, divide, parameters, means, np.tile(variances, (len(firsts), 1, 1))
    )
