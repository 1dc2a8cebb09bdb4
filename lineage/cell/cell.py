"""A cell that can be advanced, inspected and divided by hand."""

import math
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from cellkin.lineage.engine.compiler.methods import method_for
from cellkin.lineage.engine.compiler.plan import Plan, make_plan
from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.state import Job, Newborns, Stage, Status
from cellkin.lineage.jit.records import Floats, Records
from cellkin.lineage.model.division.policy import Division, DivisionPolicy
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import FRAMEWORKS, MAX_EVENTS, METHODS
from cellkin.lineage.support.checks import FrozenMapping, checked_seed, choice, number
from cellkin.lineage.support.errors import OptionError

from . import custom_rules


class Cell:
    """One cell: its volume, molecules, delay queues, parameters and division policy.

    It runs on the scheduler's own stepper, so with one seed it lives the same life as in a tree::

        cell = Cell.founder(model, seed=1)
        cell.advance(0.5)            # half a time unit
        cell.advance()               # on to its division
        left, right = cell.divide()
    """

    def __init__(self, worker: Worker) -> None:
        """Use `Cell.founder`, `Cell.divide` or `LineageTree.living_cells`."""
        self._worker = worker
        self._plan = worker.plan
        self._time = float(worker.cell.life.clock)
        self._has_divided = False

    @classmethod
    def founder(
        cls,
        model: Model,
        *,
        seed: int | None = None,
        division: Division | None = None,
        framework: str = "division",
        method: str = "auto",
    ) -> Self:
        """A cell at time 0, with volume 1 and the model's counts: a tree's first founder."""
        model = checked_model(model, division)
        if model.medium:
            raise OptionError("a medium needs a whole culture. Use simulate, or drop the medium.")
        framework = choice(framework, "framework", FRAMEWORKS, error=OptionError)
        method = method_for(model, framework, choice(method, "method", METHODS, error=OptionError))
        plan = make_plan(model, framework, MAX_EVENTS, method=method)
        return cls._born(plan, newborn_rows.founders(plan, checked_seed(seed), range(1)), 0.0)

    @classmethod
    def _born(cls, plan: Plan, newborn: Newborns, time: float) -> Self:
        """The cell with this birth, advanced to `time`."""
        job = Job.new(holds=True, clock_speed=1, last_generation=-1, rounds=1)
        cell = cls(Worker(plan, newborn, job))
        cell._run_until(time)
        return cell

    def __reduce__(self) -> tuple[Any, ...]:
        plan = self._plan
        most = int(plan.layout.rules.max_events)
        recipe = plan.model, plan.framework, most, plan.detectors, plan.revision, plan.method
        state = recipe, self._worker.newborn(0), self._time, self._has_divided
        return _restored, (*state, plan.layout.inputs) if plan.model.medium else state

    def __repr__(self) -> str:
        counts = "".join(f", {name}={count}" for name, count in self.species.items())
        pending = int(self._worker.queue_lengths.sum())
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
    def generation(self) -> int:
        return int(self._birth["generation"])

    @property
    def time(self) -> float:
        return self._time

    @property
    def age(self) -> float:
        return self._time - float(self._birth["time"])

    @property
    def birth_volume(self) -> float:
        return float(self._birth["volume"])

    @property
    def volume(self) -> float:
        return self._worker.volume(self._time)

    @property
    def species(self) -> Mapping[str, int]:
        """The count of mature molecules of each species."""
        counts = self._worker.cell.counts.tolist()
        return FrozenMapping(dict(zip(self.model.species, counts, strict=False)))

    @property
    def concentrations(self) -> Mapping[str, float]:
        """Each count over system size times volume."""
        size = self.model.system_size * self.volume
        return FrozenMapping({name: count / size for name, count in self.species.items()})

    @property
    def pending(self) -> Mapping[str, Floats]:
        """The delay queues: for each species, the due times of its pending molecules, in order."""
        queues = {name: self._worker.due_times(q) for q, name in enumerate(self._plan.delayed)}
        return FrozenMapping({name: queues.get(name, np.empty(0)) for name in self.model.species})

    @property
    def parameters(self) -> Mapping[str, float]:
        """This cell's own values, which inheritance may have changed."""
        own = zip(self._plan.varying, self._worker.cell.constants.tolist(), strict=False)
        inside = {name: value for name, value in own if name not in self.model._in_medium}
        return FrozenMapping({**self.model.parameters, **inside})

    @property
    def is_due(self) -> bool:
        """Whether it has reached the moment at which its policy divides it."""
        return self._time >= self._worker.cell.life.end_time and not self.is_dead

    @property
    def is_dead(self) -> bool:
        life = self._worker.cell.life
        return bool(self._time >= life.end_time and life.fate == Fate.DIED)

    @property
    def _birth(self) -> Any:
        return self._worker.newborns.births[0]

    def advance(self, duration: float | None = None) -> float:
        """Live for `duration`, or until division or death if sooner. Returns the time lived.

        With no duration, live until division is due.
        """
        self._require_control()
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
        self._require_control()
        if self._plan.framework == "fixed":
            raise OptionError("a cell in the fixed framework never divides. Use another framework.")
        if self.is_dead:
            raise OptionError("this cell has died, and cannot divide. Check is_dead first.")
        worker = self._worker
        worker.job.stage = Stage.DIVIDING
        worker.cell.life.clock = self._time
        self._has_divided = True
        resume(worker)
        left, right = (self._born(self._plan, worker.newborn(row), self._time) for row in (1, 2))
        return left, right

    def _run_until(self, time: float) -> None:
        self._worker.job.until = time
        try:
            while resume(self._worker) == Status.PAUSED:
                pass
        except BaseException:
            self._time = max(self._time, float(self._worker.cell.life.clock))
            raise
        self._time = min(time, float(self._worker.cell.life.end_time))

    def _require_control(self) -> None:
        if self._has_divided:
            raise OptionError("this cell has divided. Go on with one of its daughters.")
        if not self._worker.job.holds:
            raise OptionError("a policy may inspect its cell, but not advance or divide it.")
        if self.model.medium:
            raise OptionError("a cell cannot go on without its culture. Use extend on the tree.")


def _restored(
    recipe: tuple[Any, ...], newborn: Newborns, time: float, divided: bool, inputs: Records = None
) -> Cell:
    # A cell of revision 1 was pickled without it.
    plan = make_plan(*recipe) if len(recipe) > 4 else make_plan(*recipe, revision=1)  # type: ignore[misc]
    if inputs is not None:
        plan = attrs.evolve(plan, layout=plan.layout._replace(inputs=inputs))
    cell = Cell._born(plan, newborn, time)
    cell._has_divided = divided
    return cell


def resume(worker: Worker) -> Status:
    """Run a job until it is done or pauses, asking a user's policy wherever it has a say."""
    while True:
        status = worker.resume()
        if status == Status.NEEDS_TRIGGER:
            custom_rules.trigger(worker, Cell(worker.frozen()))
        elif status == Status.NEEDS_DIVISION:
            custom_rules.division(worker, Cell(worker.frozen()))
        else:
            return status
