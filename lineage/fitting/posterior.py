"""The posterior, from the last generations, adjusted by regression (Beaumont et al., 2002)."""

from collections.abc import Sequence

import numpy as np

from cellkin.lineage.support.columns import Column

from .projection import Projection, Simulated

_POOLED, _DRAWS, _MIRRORS = 3, 1000, 8


def probabilities(generations: Sequence[Sequence[Simulated]], models: int) -> Column:
    """Of each model, in the last generation."""
    last = generations[-1]
    totals = np.bincount([x.model for x in last], [x.weight for x in last], models)
    return np.asarray(totals / totals.sum())


def pooled(
    generations: Sequence[Sequence[Simulated]], model: int
) -> tuple[list[Simulated], Column]:
    """A model's last simulations, and their weights. A generation counts by its effective size."""
    simulated, shares = list[Simulated](), []
    for generation in generations[-_POOLED:]:
        own = [each for each in generation if each.model == model]
        weights = np.array([each.weight for each in own])
        shares.append(weights * weights.sum() / max(weights @ weights, 1e-300))
        simulated += own
    return simulated, np.concatenate(shares)


def adjusted(
    generations: Sequence[Sequence[Simulated]],
    model: int,
    observed: Column,
    rng: np.random.Generator,
) -> Column:
    """Equally likely ranks, a row a draw.

    Each accepted particle is moved along the regression to where its summaries would have been
    those observed. Any generation then stands for the same posterior, so several can be pooled.
    """
    simulated, weights = pooled(generations, model)
    projection = Projection(simulated, observed)
    accepted = weights > 0
    weights, ranks = weights[accepted], np.array([each.ranks for each in simulated])[accepted]
    gaps = np.column_stack(
        [np.ones(len(weights)), projection.held_out[accepted] - projection.observed]
    )
    solved = np.linalg.pinv(gaps * np.sqrt(weights)[:, None]) * np.sqrt(weights)
    slopes, leverage = solved @ ranks, np.sum(gaps * solved.T, axis=1)
    errors = (ranks - gaps @ slopes) / (1 - np.minimum(leverage, 0.5))[:, None]
    points = (np.arange(_DRAWS) + rng.random()) / _DRAWS
    drawn = np.searchsorted(np.cumsum(weights) / weights.sum(), points).clip(max=len(weights) - 1)
    return _reflected(slopes[0] + errors[rng.permutation(drawn)])


def _reflected(draws: Column) -> Column:
    """What is moved out of the prior is mirrored back, along the posterior, to keep a ridge."""
    own = np.flatnonzero(np.isfinite(draws[0]))
    covariance = np.atleast_2d(np.cov(draws[:, own].T))
    for column, along in [
        *zip(own, covariance / covariance.diagonal()[:, None], strict=True)
    ] * _MIRRORS:
        excess = draws[:, column] - draws[:, column].clip(0, 1)
        draws[:, own] -= 2 * excess[:, None] * along
    return np.asarray(draws.clip(0, 1))
