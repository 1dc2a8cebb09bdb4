"""Distributions of delays and volume shares. A delay's arguments may name parameters."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from cellkin.lineage.support.checks import number, sequence
from cellkin.lineage.support.errors import ModelError

from .expressions.nodes import evaluate
from .expressions.parser import Formula, formula, parse

# Beyond it, all but a few draws in a billion are 0.
LARGEST_CV = 1e6


class Distribution:
    """Base of the distributions that the engine can draw from."""

    __slots__ = ()


@attrs.frozen
class Fixed(Distribution):
    """A value with no spread."""

    value: Formula


@attrs.frozen
class Gamma(Distribution):
    """Gamma distribution, with mean `shape * scale` and CV `1 / sqrt(shape)`."""

    shape: Formula = formula(above=0)
    scale: Formula = formula(least=0)


@attrs.frozen
class Uniform(Distribution):
    """Uniform distribution between `low` and `high`."""

    low: Formula = formula(least=0)
    high: Formula = formula(least=0)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.low, float) and isinstance(self.high, float) and self.low > self.high:
            raise ModelError(f"Uniform low ({self.low:g}) exceeds high ({self.high:g}). Swap them.")


@attrs.frozen
class LogNormal(Distribution):
    """Lognormal distribution. `mean` and `cv` are those of the value, not of its logarithm."""

    mean: Formula = formula(least=0)
    cv: Formula = formula(least=0)


@attrs.frozen
class Exponential(Distribution):
    """Exponential distribution."""

    mean: Formula = formula(least=0)


@attrs.frozen
class Normal(Distribution):
    """Normal distribution. It can be negative, so it is for volume shares and not for delays."""

    mean: Formula = formula()
    sd: Formula = formula(least=0)


@attrs.frozen
class GammaByMean(Distribution):
    """For a trigger whose mean or CV differs between cells. The CV may be 0."""

    mean: Formula
    cv: Formula


def _measured(values: Iterable[Any]) -> tuple[float, ...]:
    listed = sequence(values, "Empirical values")
    if not listed:
        raise ModelError("Empirical values is empty. Give at least one value.")
    return tuple(number(value, "each of the Empirical values", least=0) for value in listed)


@attrs.frozen
class Empirical(Distribution):
    """One of the given values, each as likely as the next."""

    values: tuple[float, ...] = attrs.field(converter=_measured)


def arguments_of(source: Distribution) -> tuple[Formula, ...]:
    return source.values if isinstance(source, Empirical) else attrs.astuple(source)  # type: ignore[arg-type]


def resolved(source: Distribution, parameters: Mapping[str, float]) -> Distribution:
    """The same distribution with numbers for its expressions, which checks them."""
    if isinstance(source, Empirical):
        return source
    return type(source)(*(float(evaluate(parse(a), parameters)) for a in arguments_of(source)))


def as_distribution(value: Formula | Distribution) -> Distribution:
    return value if isinstance(value, Distribution) else Fixed(value)


def gamma_with(mean: Formula, cv: Formula) -> Distribution:
    if isinstance(mean, str) or isinstance(cv, str):
        return GammaByMean(mean, cv)
    if cv > LARGEST_CV or not math.isfinite(mean * cv * cv):
        raise ModelError(
            f"a CV of {cv:g} at a mean of {mean:g} is too large to draw from. Lower it."
        )
    return Gamma(1 / cv / cv, mean * cv * cv) if cv > 1e-12 else Fixed(mean)


def parts_of(source: Distribution, share: float) -> tuple[Distribution, Distribution]:
    """Two whose sum is this one, of which the first has that share of the variance."""
    if isinstance(source, Normal):
        sd = float(source.sd)
        return Normal(0, sd * share**0.5), Normal(source.mean, sd * (1 - share) ** 0.5)
    if isinstance(source, Gamma) and share < 1:
        shape = float(source.shape)
        return Gamma(shape * share, source.scale), Gamma(shape * (1 - share), source.scale)
    return source, Fixed(0.0)
