"""Find a posterior with two modes, which one regression would smear into a single wide one.

The simulations are split at a value of one unknown, and each side is adjusted alone. With one mode,
or none, the two results meet at the split. With two, a gap is left between them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column

from . import posterior
from .projection import Projection, Simulated

_SPLITS = np.linspace(0.1, 0.9, 17)  # quantiles of the accepted ranks
_FEWEST_ACCEPTED, _SIMULATIONS_PER_STATISTIC = 15, 2
_LEAST_SHARE = 0.05
_NEAREST = 0.3  # the part of the accepted simulations that decides the shares


class Modes(NamedTuple):
    """`draws` are of each mode, the likelier first. `place` is that of the unknown that has two."""

    place: int
    draws: tuple[Column, Column]
    share: float  # of the first
    gap: float  # between their 95% intervals, over the sum of the widths of those

    def mixed(self, rng: np.random.Generator) -> Column:
        first = round(self.share * len(self.draws[0]))
        return rng.permutation(np.concatenate([self.draws[0][:first], self.draws[1][first:]]))


def two_modes(
    generations: Sequence[Sequence[Simulated]], model: int, observed: Column, seed: int
) -> Modes | None:
    own = [[each for each in generation if each.model == model] for generation in generations]
    found = _candidates(own, model, observed, np.random.default_rng(seed))
    return max((modes for modes in found if modes.gap > 0.25), key=lambda x: x.gap, default=None)


def _candidates(
    generations: list[list[Simulated]], model: int, observed: Column, rng: np.random.Generator
) -> Iterator[Modes]:
    accepted, weights = posterior.pooled(generations, model)
    accepted, weights = [x for x in accepted if x.weight], weights[weights > 0]
    ranks = np.array([each.ranks for each in accepted])
    for place in np.flatnonzero(np.isfinite(ranks[0])).tolist():
        for split in np.quantile(ranks[:, place], _SPLITS):
            sides = [
                [
                    [x for x in generation if (x.ranks[place] > split) == side]
                    for generation in generations
                ]
                for side in (False, True)
            ]
            pools = [posterior.pooled(side, model) for side in sides]
            if any(
                np.count_nonzero(shares) < _FEWEST_ACCEPTED
                or len(shares) < _SIMULATIONS_PER_STATISTIC * len(observed)
                for _, shares in pools
            ):
                continue
            draws = [posterior.adjusted(side, model, observed, rng) for side in sides]
            (a, b), (c, d) = (np.quantile(each[:, place], [0.025, 0.975]) for each in draws)
            if not b < split < c:
                continue
            # Both modes make the same movies, so what one side learnt ranks the other's too.
            measures = [Projection(pool, observed).distance for pool, _ in pools]
            distance = [max(measure(x.summaries) for measure in measures) for x in accepted]
            is_near = distance <= np.quantile(distance, _NEAREST)
            upper = float(np.average(ranks[is_near, place] > split, weights=weights[is_near]))
            if min(upper, 1 - upper) >= _LEAST_SHARE:
                likelier, other = draws[::-1] if upper > 0.5 else draws
                yield Modes(
                    place, (likelier, other), max(upper, 1 - upper), (c - b) / (b - a + d - c)
                )
