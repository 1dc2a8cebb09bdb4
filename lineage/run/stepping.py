"""Take the living cells of a run from one time to the next, and keep what is done to them."""

import math
import threading
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from cellkin.lineage.engine import (
    Cohort,
    LivingCells,
    Newborns,
    Plan,
    ids_of,
    preferred_method,
    regrouped,
)
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.run_model import with_run_needs
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, Table, stacked, taken
from cellkin.lineage.support.errors import OptionError, SimulationError

from .burn_in import burned_in
from .progress import Progress
from .rounds import Rounds
from .starts import Founders
from .tree_run import compiled_plan

# The cut into jobs decides the order of the cells, so it must not depend on the threads.
_CELLS_PER_JOB = 6000
# Between two such stops the jobs are cut anew.
_DOUBLINGS_PER_JOB = 3

Start = tuple[Newborns, Cohort]  # cells as they were born, and what they go on from


class Stepping:
    """The living cells at `time`, which keep their places until the next step.

    Attributes:
        ids: Of those cells.
        changes: For each name that was set at this time, a value for each cell, or NaN.
        is_removed: Whether each was removed at this time.
    """

    changes: dict[str, Column]

    def __init__(self, model: Model, settings: Settings, threads: int, progress: bool | None):
        if model.medium is not None or settings.generations is not None:
            obstacle = "a medium" if model.medium else "a stop by generations"
            raise OptionError(
                f"a scheduler cannot be stepped with {obstacle}. Drop it, or use run."
            )
        self._model, self._settings, self._progress = model, settings, progress
        self._threads = threads if model.division._is_thread_safe else 1
        self._past = [] if settings.interventions is None else [dict(settings.interventions)]
        self._rounds: Rounds | None = None
        rounds = self._new_rounds(settings)
        self._arrive(0.0, rounds, self._from_founders(rounds, 0.0))

    def __getstate__(self) -> dict[str, Any]:
        """A copy lives its cells again."""
        return vars(self) | {"_rounds": None, "_parts": []}

    @property
    def plan(self) -> Plan:
        return self._ready().plan

    @property
    def parts(self) -> list[LivingCells]:
        self._ready()
        return self._parts

    def settings(self) -> Settings:
        """With all interventions so far, which repeat the run."""
        acts = [*self._past, *self._present()]
        if not acts:
            return self._settings
        table = stacked(acts)
        if self._settings.interventions is not None:
            table = taken(table, np.argsort(table["time"], kind="stable"))
        return attrs.evolve(self._settings, interventions=table)

    def advance(self, until: float) -> None:
        """If it fails or is interrupted, all stays as it was."""
        rounds, starts, first = self._ready(), [], 0
        for part in self._parts:
            own, first = slice(first, first + part.size), first + part.size
            stays = np.flatnonzero(~self.is_removed[own])
            changes = {name: values[own][stays] for name, values in self.changes.items()}
            part = part if len(stays) == part.size else part.taken(stays)
            starts.append((part.born, part.starts(rounds.plan, changes)))
        parts = self._reached(rounds, starts, self.time, until)
        self._past += self._present()
        self._arrive(until, rounds, parts)

    def set(self, places: Column, values: Mapping[str, Column]) -> None:
        self._require_new_time()
        before = self.changes
        self.changes = {name: column.copy() for name, column in before.items()}
        for name, column in values.items():
            self.changes.setdefault(name, np.full(len(self.ids), math.nan))[places] = column
        own = self.plan.model._needs.own
        new = [
            name
            for name, column in values.items()
            if name in self._model.parameters
            and (name not in own or (own[name] and column.min() < 0))
        ]
        try:
            if new:
                self._live_again(new)
        except BaseException:
            self.changes = before
            raise

    def remove(self, places: Column) -> None:
        self._require_new_time()
        self.is_removed[places] = True

    def require_alike(self, ids: Column, counts: Mapping[str, Column]) -> None:
        """The living cells of a tree at this time must be these, where none was acted on."""
        is_left = ~self.is_removed
        for values in self.changes.values():
            is_left &= np.isnan(values)
        if not is_left.any() or (self._settings.capacity and self.changes):
            return
        places = _places(ids, self.ids[is_left])
        own = stacked(part.columns(self.plan, self.time) for part in self.parts)
        if places is None or any(
            np.any(own[f"amount/{name}"][is_left] != values[places])
            for name, values in counts.items()
        ):
            raise SimulationError(
                "the cells do not live again as they were stepped. Use a policy that draws only "
                "from the rng that it is given, and keeps no state."
            )

    def _require_new_time(self) -> None:
        if (given := self._settings.interventions) is not None and self.time in given["time"]:
            raise OptionError(
                f"the settings already hold interventions at time {self.time:g}. Advance first."
            )

    def _present(self) -> Iterator[Table]:
        targets = [*self._model.species, *self._model.parameters]
        rows = [(-1, self.is_removed, np.zeros(len(self.ids)))]
        for name, values in self.changes.items():
            rows.append((targets.index(name), ~np.isnan(values) & ~self.is_removed, values))
        for target, is_chosen, values in rows:
            if count := np.count_nonzero(is_chosen):
                when = {"time": np.full(count, self.time), "target": np.full(count, target)}
                yield {"id": self.ids[is_chosen], **when, "value": values[is_chosen]}

    def _arrive(self, time: float, rounds: Rounds, parts: list[LivingCells]) -> None:
        self.time, self._rounds, self._parts = time, rounds, parts
        self.ids = np.concatenate([part.ids for part in parts])
        self.changes = {}
        self.is_removed = np.zeros(len(self.ids), bool)

    def _ready(self) -> Rounds:
        return self._rounds or self._live_again([])

    def _new_rounds(self, settings: Settings) -> Rounds:
        plan = compiled_plan(self._model, settings, self._progress)
        return Rounds(plan, self._threads, lambda time: None, threading.Event())

    def _live_again(self, controls: list[str]) -> Rounds:
        """With a plan in which these parameters may differ between cells."""
        listed = tuple(dict.fromkeys([*self._settings.controls, *controls]))
        settings = attrs.evolve(self.settings(), controls=listed)
        method = preferred_method(
            with_run_needs(self._model, settings), settings.framework, settings.method
        )
        rounds = self._new_rounds(attrs.evolve(settings, method=method))
        past = stacked(self._past) if self._past else {}
        rounds.plan = rounds.plan.with_interventions(past or None)
        born = Newborns.joined([part.born for part in self._from_founders(rounds, self.time)])
        order = _places(ids_of(born.births), self.ids) if born.size == len(self.ids) else None
        parts = []
        if order is not None:
            born = born.taken(order)
            parts = self._reached(rounds, [(born, Cohort.of(born))], self.time, self.time)
        if not parts or (
            self._parts and not _are_alike(parts, self._parts, len(self._model.species))
        ):
            raise OptionError(
                f"to let {', '.join(controls)} differ between cells would change their past. Make "
                f"the scheduler with controls={list(listed)}, and for a value below 0 with "
                'method="thinning".'
            )
        self._settings = attrs.evolve(self._settings, controls=listed, method=method)
        self._rounds, self._parts = rounds, parts
        return rounds

    def _from_founders(self, rounds: Rounds, until: float) -> list[LivingCells]:
        settings = self._settings
        cells, left = Founders(range(settings.founders)).newborns(rounds.plan, settings)
        with Progress(settings, 0, False) as bar:
            burning = burned_in(cells, left, 0, settings, rounds, bar)
            try:
                while True:
                    next(burning)
            except StopIteration as end:
                cells = end.value
        return self._reached(rounds, [(cells, Cohort.of(cells))], 0.0, until)

    def _reached(
        self, rounds: Rounds, starts: list[Start], time: float, until: float
    ) -> list[LivingCells]:
        divides = self._settings.framework != "fixed"
        span = _DOUBLINGS_PER_JOB * self._model.doubling_time if divides else math.inf
        while True:
            time, starts = min(time + span, until), self._balanced(starts)
            jobs = (partial(self._job, rounds, *start, time) for start in starts)
            try:
                parts = list(rounds.finished(jobs, alone=len(starts) == 1))
            except BaseException:
                rounds.give_up_jobs()
                raise
            if time == until:
                return parts
            starts = [(part.born, part.starts(rounds.plan, {})) for part in parts]

    def _job(self, rounds: Rounds, born: Newborns, start: Cohort, until: float) -> LivingCells:
        found = LivingCells.reached(
            rounds.engine(), born, start, until, self._settings, rounds.poll
        )
        if found is None:
            raise KeyboardInterrupt
        return found

    def _balanced(self, starts: list[Start]) -> list[Start]:
        sizes = [born.size for born, _ in starts]
        jobs = 1 if self._settings.capacity else 1 << (sum(sizes) // _CELLS_PER_JOB).bit_length()
        is_even = len(sizes) == jobs and max(sizes) <= 1.5 * sum(sizes) / jobs
        return starts if is_even else regrouped(starts, jobs)


def _places(ids: Column, wanted: Column) -> Column | None:
    """Where each wanted id is, or None if one is missing."""
    order = np.argsort(ids)
    places = np.append(order, -1)[np.searchsorted(ids[order], wanted)]
    return places if np.all(np.append(ids, -1)[places] == wanted) else None


def _are_alike(parts: list[LivingCells], others: list[LivingCells], species: int) -> bool:
    """Constants that are worked out for each cell may differ in their last digit."""

    def state(each: list[LivingCells]) -> Column:
        rows = (np.column_stack([p.volumes, p.now.cells.counts[:, :species]]) for p in each)
        return np.concatenate(list(rows))

    one, other = state(parts), state(others)
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=0)
