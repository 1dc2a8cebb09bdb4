"""ABC-SMC (sequential Monte Carlo) with model selection, by pyABC, on our distance and workers."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyabc

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import SimulationError

from .problem import Outcome, Problem
from .projection import Projection, Simulated
from .simulations import OutOfTime, Simulations

_PARTICLES, _MORE_FOR_EACH_MODEL = 100, 40
_KEPT = 0.4  # the quantile of one generation's distances that is the next one's threshold
_LEAST_ACCEPTANCE = 0.08
_LESSONS_PER_STATISTIC, _FEWEST_LESSONS = 12, 600
_SMALLEST_BATCH = 16
_OVERRUN = 1.1  # of the budget, to finish a generation
# pyABC draws from numpy's global generator.
_ONE_AT_A_TIME = threading.Lock()


class _Proposed(Exception):
    """Carries a proposal out of pyABC, before it is simulated."""


class _Ranks(pyabc.DistributionBase):  # type: ignore[misc]
    """The prior of ranks. Through scipy it would cost a tenth of a small movie."""

    def __init__(self, places: list[int]) -> None:
        self._names = list(map(str, places))

    def rvs(self, *_: Any, **__: Any) -> Any:
        return pyabc.Parameter({name: np.random.random() for name in self._names})

    def pdf(self, x: Any) -> float:
        return float(all(0 <= x[name] <= 1 for name in self._names))


class _Distance(pyabc.Distance):  # type: ignore[misc]
    """It learns anew from the latest simulations, after each generation."""

    def __init__(self, generations: list[list[Simulated]], observed: Column) -> None:
        self._generations, self._observed = generations, observed

    def initialize(self, t: int, get_sample: Callable[[], Any], **_: Any) -> None:
        get_sample()
        self.update()

    def update(self, **_: Any) -> bool:
        lessons: list[Simulated] = []
        for generation in reversed(self._generations):
            lessons += generation if len(lessons) < _lessons(self._observed) else []
        self._projection = Projection(lessons, self._observed)
        return True

    def __call__(self, x: dict[str, Column], *_: Any, **__: Any) -> float:
        return self._projection.distance(x["summaries"])


def _lessons(observed: Column) -> int:
    return max(_LESSONS_PER_STATISTIC * len(observed), _FEWEST_LESSONS)


class _Sampler(pyabc.sampler.Sampler):  # type: ignore[misc]
    """pyABC proposes, simulates and judges in one call, which is here made twice from one seed.

    The first is left with the proposal, so that many can be simulated at once. The second is given
    the outcome. So the result depends on neither the workers nor their order.
    """

    def __init__(self, problem: Problem, simulations: Simulations, seed: int, most: int) -> None:
        super().__init__()
        self._problem, self._simulations, self._seed, self._most = problem, simulations, seed, most
        self._outcome: Outcome | None = None
        self.generations: list[list[Simulated]] = []
        self.failures: list[str] = []
        self.acceptance = 1.0

    def model(self, index: int, parameters: Any) -> dict[str, Outcome]:
        if self._outcome is None:
            ranks = (
                parameters.get(str(place), math.nan) for place in range(len(self._problem.unknowns))
            )
            raise _Proposed(index, tuple(map(float, ranks)))
        return {"summaries": self._outcome}

    def _call(self, simulate_one: Callable[[], Any], number: int, outcome: Outcome | None) -> Any:
        np.random.seed(np.random.SeedSequence([self._seed, number]).generate_state(4))
        self._outcome = outcome
        try:
            return simulate_one()
        except _Proposed as proposed:
            return proposed.args

    def sample_until_n_accepted(
        self, n: int, simulate_one: Callable[[], Any], t: int, **_: Any
    ) -> Any:
        sample, simulations = self._create_empty_sample(), self._simulations
        generation, failures = list[Simulated](), list[str]()
        first, rate = simulations.count, min(self.acceptance, _KEPT if t >= 0 else 1)
        while (missing := n - len(sample.accepted_particles)) > 0:
            # A generation that cannot end within the budget is not begun, unless it is the first.
            most = self._most * (1 if simulations.count == first else _OVERRUN)
            if t > 0 and simulations.count + missing / rate > most:
                sample.ok = False
                return sample
            if len(failures) > self._most:
                raise SimulationError(
                    f"{len(failures):,} of {simulations.count - first:,} simulations from the "
                    f"prior failed. Narrow the ranges. In one: {failures[0]}."
                )
            size = max(int(0.8 * missing / rate) if t > 0 else missing, _SMALLEST_BATCH)
            numbers = range(simulations.count, simulations.count + size)
            wanted = [self._call(simulate_one, number, None) for number in numbers]
            for proposal, outcome in simulations.run(wanted):
                weight = 0.0
                if isinstance(outcome, str):
                    failures.append(outcome)
                    continue
                if len(sample.accepted_particles) < n:
                    sample.append(particle := self._call(simulate_one, proposal.number, outcome))
                    weight = particle.weight
                generation.append(Simulated(proposal.model, proposal.ranks, outcome, weight))
            rate = max(len(sample.accepted_particles), 1) / (simulations.count - first)
        self.nr_evaluations_, self.acceptance = simulations.count - first, rate
        self.generations.append(generation)
        self.failures = failures
        return sample


class Run:
    """What the sampler found.

    Attributes:
        generations: The simulations of each. The first is the prior, of which all are accepted.
        failures: The reasons of those that failed in the last.
        is_converged: Whether it ended because few proposals were still accepted.
    """

    def __init__(
        self, problem: Problem, observed: Column, simulations: Simulations, seed: int, most: int
    ) -> None:
        sampler, models = (
            _Sampler(problem, simulations, seed, most),
            range(len(problem.model_names)),
        )
        particles = _PARTICLES + _MORE_FOR_EACH_MODEL * (len(models) - 1)
        with _contained(), TemporaryDirectory() as folder, suppress(OutOfTime):
            abc = pyabc.ABCSMC(
                [pyabc.FunctionModel(partial(sampler.model, m), name=str(m)) for m in models],
                [_Ranks(problem.places(m)) for m in models],
                _Distance(sampler.generations, observed),
                population_size=pyabc.ConstantPopulationSize(particles, _lessons(observed) // 2),
                transitions=[pyabc.MultivariateNormalTransition(scaling=2) for _ in models],
                eps=pyabc.QuantileEpsilon(alpha=_KEPT),
                sampler=sampler,
            )
            abc.new(f"sqlite:///{folder}/generations.db", {"summaries": observed}, meta_info={})
            abc.history.stores_sum_stats = False
            abc.run(min_acceptance_rate=_LEAST_ACCEPTANCE, minimum_epsilon=-1)
        self.generations, self.failures = sampler.generations, sampler.failures
        self.is_converged = sampler.acceptance < _LEAST_ACCEPTANCE


@contextmanager
def _contained() -> Iterator[None]:
    log = logging.getLogger("ABC")
    with _ONE_AT_A_TIME:
        state, level = np.random.get_state(), log.level
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            np.random.set_state(state)
            log.setLevel(level)
