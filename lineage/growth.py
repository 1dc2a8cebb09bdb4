"""How a cell's volume grows. A founder has volume 1."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import attrs

from .network.expression import evaluate
from .network.parser import Formula, formula, parse


@attrs.frozen
class ExponentialGrowth:
    """dV/dt = rate * V. The rate is a number or an expression of parameters."""

    rate: Formula = formula(default="ln(2)", least=0)


@attrs.frozen
class LinearGrowth:
    """dV/dt = rate. The rate is a number or an expression of parameters."""

    rate: Formula = formula(default=1.0, least=0)


Growth: TypeAlias = ExponentialGrowth | LinearGrowth


def growth_rate(growth: Growth, parameters: Mapping[str, float]) -> float:
    return float(evaluate(parse(growth.rate), parameters))


def doubling_time(growth: Growth, parameters: Mapping[str, float]) -> float:
    """The time that a founder takes to grow from volume 1 to 2."""
    rate = growth_rate(growth, parameters)
    if rate == 0:
        return math.inf
    return (1 if isinstance(growth, LinearGrowth) else math.log(2)) / rate
