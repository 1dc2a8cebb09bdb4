"""A fit by the likelihood of the linear noise approximation, checked on exact movies.

The search and the sample are of the normal scores of the unknowns' ranks, whose prior is N(0, 1).
"""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special, stats

from cellkin.lineage.likelihood.circuit import Circuit
from cellkin.lineage.likelihood.maximum import Maximum, Posterior, maximum, sampled
from cellkin.lineage.likelihood.passes import Results
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import CellkinError, ModelError, OptionError
from cellkin.lineage.tree import LineageTree

from .likelihood import Likelihood, assumptions
from .problem import Movie, Problem, as_tree
from .simulator import Simulator

_DRAWS, _STARTS_FOR_EACH = 1000, 4
_EXACT_MOVIES, _MOST_EXACT_MOVIES = 8, 16
_LEAST_BIAS, _SURE = 0.5, 3  # in the posterior's standard deviations, and in standard errors
_WIDEST = 1.5  # the scatter of refits, over the posterior's spread
_STEP = 1e-6

# A model and a microscope, for each movie.
Settings: TypeAlias = list[tuple[Circuit, Movie]]


class Estimate(NamedTuple):
    """`draws` are the ranks of all unknowns, with NaN for those that the best model lacks."""

    chances: Column
    draws: Column
    caveats: list[str]
    assumptions: list[str]


class _Candidate:
    """One of the problem's models, on some trees that were filmed as its movies were."""

    def __init__(self, problem: Problem, index: int, trees: Sequence[LineageTree]) -> None:
        self.problem, self.index, self.places = problem, index, problem.places(index)
        self.likelihoods = [
            Likelihood(tree, movie.channels, movie.models[index])
            for tree, movie in zip(trees, problem.movies, strict=True)
        ]
        self._frees_size_noise = any(each.target == "size_noise" for each in problem.unknowns)

    def ranks(self, scores: Column) -> Column:
        """Of a point, or of a row for each."""
        ranks = np.full((*scores.shape[:-1], len(self.problem.unknowns)), np.nan)
        ranks[..., self.places] = special.ndtr(scores)
        return ranks

    def settings(self, scores: Column) -> Settings:
        found = (
            self.problem.setting(x, self.index, self.ranks(scores)) for x in self.problem.movies
        )
        return [(Circuit(model), movie) for model, movie in found]

    def results(self, settings: Settings) -> Iterator[Results]:
        for likelihood, (circuit, movie) in zip(self.likelihoods, settings, strict=True):
            noise = movie.acquisition.log_size_sd if self._frees_size_noise else None
            yield likelihood.evaluated(circuit, movie.channels, noise, self.problem.burn_in)

    def terms(self, scores: Column) -> Column:
        try:
            return np.concatenate([found.terms for found in self.results(self.settings(scores))])
        except ModelError:
            return np.full(sum(len(each.nodes.births) for each in self.likelihoods), -np.inf)

    def log_density(self, scores: Column) -> float:
        value = (
            self.terms(scores).sum() - (scores @ scores + len(scores) * math.log(2 * math.pi)) / 2
        )
        return float(value) if np.isfinite(value) else -math.inf

    def fitted(self, rng: np.random.Generator) -> tuple[Maximum, Posterior]:
        size = len(self.places)
        ranks = stats.qmc.LatinHypercube(size, seed=rng).random(_STARTS_FOR_EACH * size)
        starts = [np.zeros(size), *special.ndtri(0.05 + 0.9 * ranks)]
        densities = list(map(self.log_density, starts))
        if max(densities) == -math.inf:
            raise OptionError("the model's states run away throughout the ranges. Check them.")
        peak = maximum(self.terms, np.ones(size), starts[int(np.argmax(densities))])
        return peak, sampled(self.log_density, peak, _DRAWS, rng)


def estimated(
    problem: Problem, trees: Sequence[LineageTree], seed: int, deadline: float
) -> Estimate:
    candidates = [_Candidate(problem, index, trees) for index in range(len(problem.model_names))]
    # A model that the filter cannot follow is refused here, since `terms` would hide the cause.
    for candidate in candidates:
        candidate.settings(np.zeros(len(candidate.places)))
    rng = np.random.default_rng(seed)
    fits = [candidate.fitted(rng) for candidate in candidates]
    chances = special.softmax([posterior.log_evidence for _, posterior in fits])
    best, (peak, posterior) = candidates[(index := int(np.argmax(chances)))], fits[index]
    caveats = []
    if not posterior.is_sound:
        caveats.append(
            "the posterior is far from normal and poorly sampled, so intervals may mislead"
        )
    settings = best.settings(peak.point)
    results = zip(best.likelihoods, best.results(settings), strict=True)
    if faults := dict.fromkeys(fault for each, found in results for fault in each.faults(found)):
        caveats.append(
            "the residuals are not those of the model, so its intervals may mislead: "
            + ", and ".join(faults)
        )
    caveats += _biases(best, peak, rng, deadline)
    pairs = zip(settings, best.likelihoods, strict=True)
    notes = dict.fromkeys(
        note for (circuit, _), each in pairs for note in assumptions(circuit, each)
    )
    return Estimate(chances, best.ranks(posterior.draws), caveats, list(notes))


def _biases(
    best: _Candidate, peak: Maximum, rng: np.random.Generator, deadline: float
) -> Iterator[str]:
    """Refit exact movies that are made at the estimate, each by one step of Newton's method.

    More are made while it is open whether a bias matters.
    """
    spreads, errors = np.sqrt(np.diag(peak.covariance)), list[Column]()
    steps = [0 * spreads, *_STEP * np.eye(len(spreads))]
    try:
        nearby = [best.settings(peak.point + step) for step in steps]
        while len(errors) < _MOST_EXACT_MOVIES and (len(errors) < 3 or time.time() < deadline):
            errors.append(peak.covariance @ _slope_on_exact_movies(best, nearby, rng) / spreads)
            margin = np.abs(np.abs(np.mean(errors, axis=0)) - _LEAST_BIAS)
            standard_error = np.std(errors, axis=0) / math.sqrt(len(errors))
            if len(errors) >= _EXACT_MOVIES and np.all(margin > standard_error):
                break
    except CellkinError as error:
        yield f"the approximation was not checked on exact movies, as {str(error).rstrip('.')}"
        return
    count, remedy = len(errors), 'Fit by simulation (method="simulation")'
    least_scatter = _WIDEST * math.sqrt(stats.chi2.isf(0.1, count - 1) / (count - 1))
    for place, own in zip(best.places, np.transpose(errors), strict=True):
        name, bias, scatter = best.problem.unknowns[place].name, own.mean(), own.std(ddof=1)
        if abs(bias) > max(_LEAST_BIAS, _SURE * max(scatter, 0.5) / math.sqrt(count)):
            yield (
                f"the Gaussian approximation biases {name}: in {count} exact movies it is too "
                f"{'high' if bias > 0 else 'low'} by {abs(bias):.1f} standard errors. {remedy}"
            )
        elif scatter > least_scatter:
            yield (
                f"the interval of {name} is too narrow: in {count} exact movies it scatters "
                f"{scatter:.1f} times as much as the Gaussian approximation says. {remedy}"
            )


def _slope_on_exact_movies(
    best: _Candidate, nearby: Sequence[Settings], rng: np.random.Generator
) -> Column:
    """`nearby` has the settings at the estimate, and then a small step along each unknown."""
    trees = []
    for circuit, movie in nearby[0]:
        simulator = Simulator(circuit.model, movie.acquisition, movie.channels, rng)
        seen = simulator.observations(best.problem.burn_in)
        trees.append(as_tree(movie._replace(mean_size=float(np.nanmean(seen.size))), seen))
    exact = _Candidate(best.problem, best.index, trees)
    here, *beside = (sum(found.terms.sum() for found in exact.results(each)) for each in nearby)
    return np.asarray((np.array(beside) - here) / _STEP)
