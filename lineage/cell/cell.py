"""A cell that can be advanced, inspected and divided by hand."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from cellkin.lineage.engine import CellCopy, Newborns, OneCell, Plan, ids_of, make_plan, method_for
from cellkin.lineage.jit.records import Floats, Records
from cellkin.lineage.model.division.policy import Division, DivisionPolicy
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import (
    FRAMEWORKS,
    MAX_EVENTS,
    METHODS,
    FrameworkChoice,
    MethodChoice,
)
from cellkin.lineage.support.checks import FrozenMapping, checked_seed, choice, number
from cellkin.lineage.support.errors import OptionError


class Cell:
    """One cell: its volume, molecules, delay queues, parameters and division policy.

    It runs on the scheduler's own stepper, so with one seed it lives the same life as in a tree::

        cell = Cell.founder(model, seed=1)
        cell.advance(0.5)            # half a time unit
        cell.advance()               # on to its division
        left, right = cell.divide()
    """

    def __init__(self, worker: OneCell | CellCopy) -> None:
        """Use `Cell.founder`, `Cell.divide` or `LineageTree.living_cells`."""
        self._state, self._plan, self._time = worker, worker.plan, worker.last_event_time
        self._has_divided = False

    @classmethod
    def founder(
        cls,
        model: Model,
        *,
        seed: int | None = None,
        division: Division | None = None,
        framework: FrameworkChoice = "division",
        method: MethodChoice = "auto",
    ) -> Self:
        """A cell at time 0, with volume 1 and the model's counts: a tree's first founder."""
        model = checked_model(model, division)
        if model.medium:
            raise OptionError("a medium needs a whole culture. Use simulate, or drop the medium.")
        framework = choice(framework, "framework", FRAMEWORKS, error=OptionError)
        method = method_for(model, framework, choice(method, "method", METHODS, error=OptionError))
        plan = make_plan(model, framework, MAX_EVENTS, method=method)
        return cls._born(plan, plan.founders(checked_seed(seed), range(1)), 0.0)

    def _as_founder(self) -> dict[str, float]:
        """Its planned division and its memories."""
        if isinstance(self._state, CellCopy):
            return {}
        return self._state.founder_state(self._time)

    @classmethod
    def _born(cls, plan: Plan, newborn: Newborns, time: float) -> Self:
        """The cell with this birth, advanced to `time`."""
        cell = cls(OneCell.born(plan, newborn, Cell))
        cell._run_until(time)
        return cell

    def __reduce__(self) -> tuple[Any, ...]:
        plan = self._plan
        options = plan.framework, plan.max_events, plan.detectors, plan.revision, plan.method.name
        state = (plan.model, *options), self._state.newborn, self._time, self._has_divided
        if len(acts := plan.layout.interventions):
            return _restored, (*state, None, acts[acts["cell"] == self.id])
        return _restored, (*state, plan.inputs) if plan.model.medium else state

    def __repr__(self) -> str:
        counts = "".join(f", {name}={count}" for name, count in self.species.items())
        pending = sum(map(len, self._state.due_times.values()))
        return (
            f"<Cell of generation {self.generation}: time={self.time:.6g}, age={self.age:.6g}, "
            f"volume={self.volume:.6g}{counts}, {pending} pending>"
        )

    @property
    def model(self) -> Model:
        return self._plan.model

    @property
    def policy(self) -> DivisionPolicy:
        return self.model.division

    @property
    def id(self) -> int:
        """What a `Scheduler` knows it by."""
        return int(ids_of(self._state.newborn.births)[0])

    @property
    def generation(self) -> int:
        return self._state.generation

    @property
    def time(self) -> float:
        return self._time

    @property
    def age(self) -> float:
        return self._time - self._state.birth_time

    @property
    def birth_volume(self) -> float:
        return self._state.birth_volume

    @property
    def volume(self) -> float:
        return self._state.volume(self._time)

    @property
    def species(self) -> Mapping[str, int]:
        """The count of mature molecules of each species."""
        return FrozenMapping(dict(zip(self.model.species, self._state.counts, strict=True)))

    @property
    def concentrations(self) -> Mapping[str, float]:
        """Each count over system size times volume."""
        size = self.model.system_size * self.volume
        counts = zip(self.model.species, self._state.counts, strict=True)
        return FrozenMapping({name: count / size for name, count in counts})

    @property
    def pending(self) -> Mapping[str, Floats]:
        """The delay queues: for each species, the due times of its pending molecules, in order."""
        queues = self._state.due_times
        return FrozenMapping({name: queues.get(name, np.empty(0)) for name in self.model.species})

    @property
    def parameters(self) -> Mapping[str, float]:
        """This cell's own values, which inheritance may have changed."""
        own = self._state.parameters.items()
        inside = {name: value for name, value in own if name not in self.model._in_medium}
        return FrozenMapping({**self.model.parameters, **inside})

    @property
    def is_due(self) -> bool:
        """Whether it has reached the moment at which its policy divides it."""
        return self._time >= self._state.end_time and not self.is_dead

    @property
    def is_dead(self) -> bool:
        return self._time >= self._state.end_time and self._state.dies

    def advance(self, duration: float | None = None) -> float:
        """Live for `duration`, or until division or death if sooner. Returns the time lived.

        With no duration, live until division is due.
        """
        self._controlled()
        if duration is None and self._plan.framework == "fixed":
            raise OptionError("a cell in the fixed framework never divides. Give a duration.")
        span = (
            math.inf
            if duration is None
            else number(duration, "duration", least=0, error=OptionError)
        )
        before = self._time
        self._run_until(before + span)
        return self._time - before

    def divide(self) -> tuple[Self, Self]:
        """Divide now, due or not. The mother can still be inspected, but lives no further."""
        state = self._controlled()
        if self._plan.framework == "fixed":
            raise OptionError("a cell in the fixed framework never divides. Use another framework.")
        if self.is_dead:
            raise OptionError("this cell has died, and cannot divide. Check is_dead first.")
        self._has_divided = True
        left, right = (
            self._born(self._plan, daughter, self._time) for daughter in state.divide(self._time)
        )
        return left, right

    def _run_until(self, time: float) -> None:
        assert isinstance(self._state, OneCell)
        try:
            self._state.run_until(time)
        except BaseException:
            self._time = max(self._time, self._state.last_event_time)
            raise
        self._time = min(time, self._state.end_time)

    def _controlled(self) -> OneCell:
        if self._has_divided:
            raise OptionError("this cell has divided. Go on with one of its daughters.")
        if isinstance(self._state, CellCopy):
            raise OptionError("a policy may inspect its cell, but not advance or divide it.")
        if self.model.medium:
            raise OptionError("a cell cannot go on without its culture. Use extend on the tree.")
        return self._state


def _restored(
    recipe: tuple[Any, ...],
    newborn: Newborns,
    time: float,
    divided: bool,
    inputs: Records = None,
    interventions: Records = None,
) -> Cell:
    # A cell of revision 1 was pickled without it.
    plan = make_plan(*recipe) if len(recipe) > 4 else make_plan(*recipe, revision=1)  # type: ignore[misc]
    if inputs is not None:
        plan = plan.with_inputs(inputs)
    if interventions is not None:
        plan = plan.with_table("interventions", interventions)
    cell = Cell._born(plan, newborn, time)
    cell._has_divided = divided
    return cell
