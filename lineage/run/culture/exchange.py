"""Find the medium's path by operator splitting, taking all cells from one exchange to the next.

Nothing is recorded here. With the path among their inputs the cells are independent again, and live
the same lives once more as any others do.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from cellkin.lineage.engine import Cohort, Newborns, Plan
from cellkin.lineage.jit.records import Ints
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings, frame_fraction
from cellkin.lineage.support.errors import ModelError, OptionError, SimulationError, warn
from cellkin.lineage.support.memory import require_memory

from ..rounds import Rounds
from .compartment import Compartment, Span

_STEPS_PER_DOUBLING = 100
_MOST_STEPS = 10**7
# Enough to hide Python's share of a job, and few enough to stay in the processor's cache.
_CELLS_PER_COHORT = 4096
_MOST_TURNOVER = 0.2
_MOST_MOLECULES = 2**53


def step_of(model: Model, settings: Settings) -> float:
    """The time between exchanges, of a run that a medium allows."""
    assert model.medium is not None
    if settings.until is None:
        raise OptionError("cells in a medium share one clock. Stop with until, not generations.")
    if settings.capacity:
        raise OptionError(
            'a medium cannot go with a capacity. Give it a washout, or use follow="one".'
        )
    step = model.medium.step or model.doubling_time / _STEPS_PER_DOUBLING
    if step == math.inf:
        raise ModelError(
            "the growth rate is 0, so there is no doubling time. Give the medium a step."
        )
    if settings.until / step > _MOST_STEPS:
        raise OptionError(
            f"the medium would take over {_MOST_STEPS:,} steps of {step:g}. "
            "Raise its step, or lower until."
        )
    return step


class Exchange:
    """Its `path` grows from that of an earlier run, if there is one."""

    def __init__(self, model: Model, settings: Settings, earlier: MediumPath | None) -> None:
        self._model, self._settings = model, settings
        self._step = step_of(model, settings)
        self._fraction = frame_fraction(self._step)
        start = earlier or MediumPath(np.zeros(1), np.array([[*model._in_medium.values()]]))
        self._times, self._counts = list(start.times), list(start.counts.astype(np.int64))
        self._held, self._lost = np.zeros((2, len(model._in_medium)))

    @property
    def path(self) -> MediumPath:
        return MediumPath(np.array(self._times), np.array(self._counts))

    def run(self, newborns: Newborns, rounds: Rounds) -> Iterator[float]:
        """Yields the time of each exchange, up to the first at or after the stop."""
        now, until = self._times[-1], self._settings.until or 0.0
        if now >= until:
            return
        assert self._model._compartment is not None
        self._own = Compartment(self._model._compartment, self._settings.seed)
        is_older = newborns.births["time"] < now
        older, newest = (newborns.taken(np.flatnonzero(m)) for m in (is_older, ~is_older))
        lived = self._live(_cohorts(older), rounds.plan.with_medium(self.path), now, rounds)
        cohorts = lived and lived[0] + _cohorts(newest)
        while cohorts is not None and self._times[-1] < until:
            cohorts = self._exchange(cohorts, rounds)
            yield self._times[-1]
        self._warn_of_turnover()

    def _exchange(self, cohorts: list[Cohort], rounds: Rounds) -> list[Cohort] | None:
        """A step is cut short until the medium can give all that the cells take."""
        now, counts, row = self._times[-1], self._counts[-1], len(self._times)
        stop = self._next_time(now)
        while True:
            plan = rounds.plan.with_medium(
                MediumPath(np.array([now, stop]), np.array([counts] * 2))
            )
            if (lived := self._live(cohorts, plan, stop, rounds)) is None:
                return None
            (secreted, taken), middle = lived[1].reshape(2, -1), (now + stop) / 2
            if (there := self._own.after(counts, Span(now, middle, 2 * row), rounds.poll)) is None:
                return None
            if np.all(taken <= there):
                break
            share = np.min(((there + 0.5) / (taken + 1))[taken > there])
            stop = max(now + 0.8 * share * (stop - now), math.nextafter(now, math.inf))
        mixed = there - taken + secreted
        if (after := self._own.after(mixed, Span(middle, stop, 2 * row + 1), rounds.poll)) is None:
            return None
        self._require_countable(np.maximum(mixed, after), stop)
        self._times.append(stop)
        self._counts.append(after)
        self._held += np.maximum(counts, mixed)
        self._lost += taken + np.maximum(counts - there + mixed - after, 0)
        return _balanced(lived[0])

    def _next_time(self, now: float) -> float:
        frame, (numerator, denominator) = int(now / self._step), self._fraction
        while (time := frame * numerator / denominator) <= now:
            frame += 1
        return time

    def _live(
        self, cohorts: list[Cohort], plan: Plan, stop: float, rounds: Rounds
    ) -> tuple[list[Cohort], Ints] | None:
        """The cells at `stop` and what they exchanged, or None if the run is interrupted."""
        tasks = (partial(self._live_one, part, plan, stop, rounds) for part in cohorts)
        done = list(rounds.finished(tasks, alone=len(cohorts) == 1))
        if rounds.is_interrupted():
            return None
        outcomes = [found for found in done if found]
        none = np.zeros(2 * len(self._model._in_medium), np.int64)
        return [part for part, _ in outcomes if part.size], sum((n for _, n in outcomes), none)

    def _live_one(
        self, cells: Cohort, plan: Plan, stop: float, rounds: Rounds
    ) -> tuple[Cohort, Ints] | None:
        advanced = rounds.engine(plan).advance(cells, stop, self._settings.follow, rounds.poll)
        return advanced and (advanced[0], advanced[1].exchanged)

    def _require_countable(self, counts: Ints, time: float) -> None:
        if counts.max() > _MOST_MOLECULES:
            name = list(self._model._in_medium)[int(np.argmax(counts))]
            raise SimulationError(
                f"the medium has over {_MOST_MOLECULES:.1e} molecules of {name} at time "
                f"{time:.6g}. Give it an outflow, or lower the system size."
            )

    def _warn_of_turnover(self) -> None:
        turnover = self._lost / np.maximum(self._held, 1)
        if turnover.max() > _MOST_TURNOVER:
            name = list(self._model._in_medium)[int(np.argmax(turnover))]
            warn(
                f"the medium loses {turnover.max():.0%} of its {name} in a step of {self._step:g}, "
                "while cells see it as it was. Lower its step, and see whether the results change."
            )


def _cohorts(newborns: Newborns) -> list[Cohort]:
    starts = range(0, newborns.size, _CELLS_PER_COHORT)
    return [Cohort.of(newborns.cut(start, start + _CELLS_PER_COHORT)) for start in starts]


def _balanced(cohorts: list[Cohort]) -> list[Cohort]:
    sizes = [part.size for part in cohorts]
    parts = -(-sum(sizes) // _CELLS_PER_COHORT)
    if max(sizes, default=0) <= 2 * _CELLS_PER_COHORT and len(cohorts) <= 2 * parts:
        return cohorts
    held = sum(part.nbytes for part in cohorts)
    require_memory(
        5.0 * held, "the cells of the culture", "Stop sooner, or give the medium a washout."
    )
    return Cohort.regrouped(cohorts, parts)
