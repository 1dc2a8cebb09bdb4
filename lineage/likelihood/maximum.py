"""The mode of a posterior, its curvature there, and a sample of it."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from cellkin.lineage.jit.records import Floats

_FEW_DRAWS, _NEARLY_NORMAL = 24, 0.3  # the spread of the log ratio of the two densities
_DRAWS_A_ROUND, _MOST_ROUNDS, _ENOUGH_DRAWS = 200, 8, 200
_STEP = 1e-5
_MOST_ITERATIONS = 60
# In standard errors: the slope at which the search ends, and the step that finds the curvature.
_CLOSE_ENOUGH, _CURVATURE_STEP = 0.02, 0.3


class Maximum(NamedTuple):
    point: Floats
    covariance: Floats
    is_sound: bool  # whether the search ended at a peak


@np.errstate(all="ignore")
def maximum(terms: Callable[[Floats], Floats], prior_sd: Floats, point: Floats) -> Maximum:
    """From a first point, for independent normal priors about 0.

    `terms` gives the summands of the log-likelihood.

    The outer product of the summands' gradients sets the scales for scipy's BFGS.
    """

    def cost(point: Floats) -> float:
        value = np.sum((point / prior_sd) ** 2) / 2 - terms(point).sum()
        return float(value) if np.isfinite(value) else np.inf

    def scales(point: Floats) -> Floats:
        """Columns that each move the point by about a standard error, independently."""
        here = terms(point)
        scores = np.nan_to_num(
            [(terms(point + x) - here) / _STEP for x in _STEP * np.eye(len(point))]
        )
        scores -= scores.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(scores @ scores.T + np.diag(prior_sd**-2.0))
        return np.asarray(vectors / np.sqrt(values))

    def cost_of_steps(steps: Floats, start: Floats, axes: Floats) -> float:
        return cost(start + axes @ steps)

    # Far from the peak the scales are poor, so they are found again.
    for iterations in (4, 6, _MOST_ITERATIONS):
        axes = scales(point)
        options: Any = {"maxiter": iterations, "gtol": _CLOSE_ENOUGH, "eps": 1e-3}
        steps: Floats = np.zeros(len(point))
        found = optimize.minimize(
            cost_of_steps, steps, args=(point, axes), method="BFGS", options=options
        )
        point = point + axes @ found.x
    axes = _CURVATURE_STEP * scales(point)
    curvature = _curvature(lambda steps: cost(point + axes @ steps), len(point))
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
    is_sound = values.min() > 0 and np.abs(found.jac).max() < 0.5
    # No direction is less certain than under the prior alone.
    directions = axes @ vectors
    values = np.maximum(values, np.sum((directions / prior_sd[:, None]) ** 2, axis=0))
    return Maximum(point, directions / values @ directions.T, bool(is_sound))


def _curvature(cost: Callable[[Floats], float], size: int) -> Floats:
    """By central differences with steps of 1, about 0."""
    middle, steps = cost(np.zeros(size)), np.eye(size)
    bends = np.array([cost(step) + cost(-step) - 2 * middle for step in steps])
    matrix = np.diag(bends)
    for i, j in combinations(range(size), 2):
        both = cost(steps[i] + steps[j]) + cost(-steps[i] - steps[j]) - 2 * middle
        matrix[i, j] = matrix[j, i] = (both - bends[i] - bends[j]) / 2
    return matrix


class Posterior(NamedTuple):
    draws: Floats  # equally likely, a row each
    log_evidence: float
    is_sound: bool  # whether they stand for enough independent draws


def sampled(
    log_density: Callable[[Floats], float], peak: Maximum, count: int, rng: np.random.Generator
) -> Posterior:
    """Laplace's normal distribution if a few draws bear it out, and else importance sampling.

    That proposes from Student's t, with the moments of all weighted draws so far, and weighs each
    draw against the mixture of all proposals.
    """
    proposals: list[Any] = [stats.multivariate_normal(peak.point, peak.covariance, True, rng)]
    points = proposals[0].rvs(_FEW_DRAWS).reshape(_FEW_DRAWS, -1)
    densities = np.array(list(map(log_density, points)))
    ratios = densities - proposals[0].logpdf(points)
    if np.isfinite(ratios).all() and ratios.std() < _NEARLY_NORMAL:
        draws = proposals[0].rvs(count).reshape(count, -1)
        return Posterior(draws, float(special.logsumexp(ratios) - np.log(_FEW_DRAWS)), True)
    sizes, mean, covariance = [_FEW_DRAWS], peak.point, peak.covariance
    for _ in range(_MOST_ROUNDS):
        proposals.append(
            stats.multivariate_t(mean, covariance, df=5, allow_singular=True, seed=rng)
        )
        more = proposals[-1].rvs(_DRAWS_A_ROUND).reshape(_DRAWS_A_ROUND, -1)
        points, densities = (
            np.vstack([points, more]),
            np.append(densities, list(map(log_density, more))),
        )
        sizes.append(_DRAWS_A_ROUND)
        mixture = [
            each.logpdf(points) + np.log(n) for each, n in zip(proposals, sizes, strict=True)
        ]
        ratios = densities - special.logsumexp(mixture, axis=0)
        weights = special.softmax(ratios)
        if (effective := 1 / np.sum(weights**2)) > _ENOUGH_DRAWS:
            break
        mean, trust = weights @ points, effective / (effective + 2 * len(mean))
        own = (points - mean).T * weights @ (points - mean)
        covariance = trust * own + (1 - trust) * 2 * covariance
    draws = points[rng.choice(len(points), count, p=weights)]
    return Posterior(draws, float(special.logsumexp(ratios)), bool(effective > _ENOUGH_DRAWS / 3))
