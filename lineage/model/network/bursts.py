"""The size of a burst, which multiplies what a reaction makes."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs

from cellkin.lineage.support.checks import whole
from cellkin.lineage.support.errors import ModelError

from ..distributions import Distribution, arguments_of, as_distribution, resolved
from ..expressions.nodes import evaluate, names
from ..expressions.parser import Formula, formula, parse
from .equation import MAX_PRODUCTS


@attrs.frozen
class Geometric(Distribution):
    """Bursts of 0, 1, 2, ... with geometric chances, as from an mRNA that soon decays."""

    mean: Formula = formula(least=0)


@attrs.frozen
class Poisson(Distribution):
    """Bursts of a Poisson-distributed size."""

    mean: Formula = formula(least=0)


RandomBurst: TypeAlias = Geometric | Poisson
Burst: TypeAlias = Formula | RandomBurst


def reads_state(burst: Formula | Distribution | None, parameters: Mapping[str, float]) -> bool:
    """Whether its size reads more than parameters."""
    sizes = () if burst is None else arguments_of(as_distribution(burst))
    return any(not names(parse(size)) <= parameters.keys() for size in sizes)


def moments(burst: Burst | None, parameters: Mapping[str, float]) -> tuple[float, float]:
    """The mean and the variance of its size, which this also checks."""
    if not isinstance(burst, RandomBurst):
        size = 1.0 if burst is None else float(evaluate(parse(burst), parameters))
        return whole(size, "its burst", most=MAX_PRODUCTS), 0.0
    mean = float(arguments_of(resolved(burst, parameters))[0])
    if mean > MAX_PRODUCTS:
        raise ModelError(f"its bursts have the mean {mean:g}. Keep it to {MAX_PRODUCTS:,} or less.")
    return mean, mean * (1 + mean * isinstance(burst, Geometric))
