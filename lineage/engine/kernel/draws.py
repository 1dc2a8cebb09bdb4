"""Draw from the distributions of delays, bursts, thresholds and partitions."""

import math

import numpy as np

from cellkin.lineage.jit.decorators import inline, subroutine
from cellkin.lineage.jit.intrinsics import count_ones
from cellkin.lineage.jit.records import Floats, Words
from cellkin.lineage.model.network.equation import MAX_PRODUCTS

from .layout import DistributionKind, Draw
from .streams import exponential, next_word, uniform

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()

# Up to here, counting random bits is quicker than a binomial sampler.
_MOST_COIN_FLIPS = 2048


@inline
def draw(source: Draw, constants: Floats, rng: np.random.Generator) -> float:
    """One value, or NaN if a cell's own parameters make the distribution meaningless."""
    if source.family == DistributionKind.FIXED.value:
        return constants[source.first_argument]  # type: ignore[no-any-return]
    return _draw_at_random(source, constants, rng)


@subroutine
def _draw_at_random(source: Draw, constants: Floats, rng: np.random.Generator) -> float:
    family, start = source.family, source.first_argument
    first: float = constants[start]
    second: float = constants[start + source.arguments - 1]
    if family == DistributionKind.NORMAL.value:
        return first + second * rng.standard_normal()
    if not (first >= 0 and second >= 0):
        return math.nan
    if family == DistributionKind.GAMMA.value:
        return second * rng.standard_gamma(first)
    if family == DistributionKind.GAMMABYMEAN.value:
        if not second > 1e-12:
            return first
        return first * second * second * rng.standard_gamma(1 / second / second)
    if family == DistributionKind.UNIFORM.value:
        return first + (second - first) * rng.random()
    if family == DistributionKind.EXPONENTIAL.value:
        return first * rng.standard_exponential()
    if family == DistributionKind.LOGNORMAL.value:
        return _lognormal(first, second, rng.standard_normal())
    return float(constants[start + int(rng.random() * source.arguments)])


@subroutine
def burst_size(source: Draw, constants: Floats, stream: Words) -> int:
    """Or -1 if a cell's own parameters make it meaningless."""
    mean = constants[source.first_argument]
    if not 0 <= mean <= MAX_PRODUCTS:
        return -1
    if source.family == DistributionKind.FIXED.value:
        return int(mean) if mean == int(mean) else -1
    if source.family == DistributionKind.POISSON.value:
        return poisson(mean, stream)
    return int(exponential(stream) / math.log1p(1 / mean)) if mean else 0


@inline
def _lognormal(mean: float, cv: float, deviate: float) -> float:
    variance = math.log1p(cv * cv)
    return mean * math.exp(math.sqrt(variance) * deviate - variance / 2)


@subroutine
def survival(source: Draw, constants: Floats, rate: float) -> float:
    """E[exp(-rate * delay)]: the share of pending molecules that dilution leaves."""
    family, start = source.family, source.first_argument
    first: float = constants[start]
    second: float = constants[start + source.arguments - 1]
    if family == DistributionKind.GAMMA.value:
        return math.exp(-first * math.log1p(rate * second))
    if family == DistributionKind.EXPONENTIAL.value:
        return 1 / (1 + rate * first)
    if family == DistributionKind.UNIFORM.value:
        spread = rate * (second - first)
        return math.exp(-rate * first) * (-math.expm1(-spread) / spread if spread else 1.0)
    total = 0.0
    if family == DistributionKind.LOGNORMAL.value:
        for node in range(len(_NODES)):
            total += _WEIGHTS[node] * math.exp(-rate * _lognormal(first, second, _NODES[node]))
        return total
    for slot in range(start, start + source.arguments):
        total += math.exp(-rate * constants[slot])
    return total / source.arguments


@inline
def binomial(count: int, chance: float, stream: Words, rng: np.random.Generator) -> int:
    if chance != 0.5 or count > _MOST_COIN_FLIPS:
        return _binomial(count, chance, rng)
    heads = 0
    for left in range(count, 0, -64):
        heads += count_ones(next_word(stream) >> np.uint64(max(64 - left, 0)))
    return heads


@subroutine
def _binomial(count: int, chance: float, rng: np.random.Generator) -> int:
    rarer = rng.binomial(count, min(chance, 1 - chance))
    return rarer if chance <= 0.5 else count - rarer


# numba's own Poisson draw rounds towards 0 where it should round down, and gives too many 0s.
@subroutine
def poisson(mean: float, stream: Words) -> int:
    """By inversion, or by transformed rejection with the constants of Hörmann (1993)."""
    if mean < 10:
        count, chance = 0, math.exp(-mean)
        left = uniform(stream) - chance
        while left >= 0 and chance > 0:
            count += 1
            chance *= mean / count
            left -= chance
        return count if chance > 0 else 0
    slope = 0.931 + 2.53 * math.sqrt(mean)
    term = -0.059 + 0.02483 * slope
    while True:
        across, height = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(across)
        place = (2 * term / edge + slope) * across + mean + 0.43
        if edge >= 0.07 and height * (slope - 2) <= 0.9277 * (slope - 2) - 3.6224:
            return int(place)
        if place >= 0 and (edge >= 0.013 or height <= edge):
            count = int(place)
            hat = (1.1239 + 1.1328 / (slope - 3.4)) / (term / edge**2 + slope)
            if math.log(height * hat) <= count * math.log(mean) - mean - math.lgamma(count + 1.0):
                return count
