"""Weighted lineages that the engine takes from one time to the next, and that may be copied."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.cell import Cell
from cellkin.lineage.engine import Cohort, Engine, Plan, make_plan, preferred_method
from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.cycle_names import BIRTH_VOLUME, CYCLE_RATE
from cellkin.lineage.model.expressions.nodes import Expression, evaluate, names, pending_name
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE
from cellkin.lineage.model.settings import MAX_EVENTS
from cellkin.lineage.support.columns import Column, Table, taken
from cellkin.lineage.support.errors import SimulationError

from .question import Question


class Walkers(NamedTuple):
    """Each has a `row` of the cohort, which copies share, a `weight`, a `replica` and a `side`.

    It also has its `progress` along the coordinate, its `volume`, and whether it `has_arrived`.
    """

    cells: Cohort
    time: float
    table: Table

    @property
    def size(self) -> int:
        return len(self.table["row"])

    def chosen(self, index: Any, **changes: Column) -> "Walkers":
        return self._replace(table=taken(self.table, index) | changes)


class Step(NamedTuple):
    """The walkers keep their order. The `cell` of an arrival is a walker."""

    walkers: Walkers
    arrivals: Records
    dividers: Column
    division_times: Column


def plan_for(question: Question) -> Plan:
    """Walkers are many, so lanes always pay. A leap cannot be handed from step to step."""
    model, framework = question.model, question.framework
    method = preferred_method(model, framework, "lanes")
    return make_plan(model, framework, MAX_EVENTS, [question.detector], question.revision, method)


class Walk:
    """Steps the walkers of one thread."""

    def __init__(self, question: Question, plan: Plan, rng: np.random.Generator) -> None:
        self.question, self.plan, self.rng = question, plan, rng
        self.time_lived = 0.0
        self._engine, self._progress = Engine(plan, Cell), question.progress

    def founders(self, count: int) -> Walkers:
        """They are put on a side, which the detector corrects if they start in the other basin."""
        cells = self.plan.founders(0, range(count))
        self.plan.put_in_basin(cells, 0, 2 * self.question.sides[0] - 1)
        table = {"row": np.arange(count), "weight": np.full(count, 1 / count)}
        table |= {"replica": np.zeros(count, np.int64), "has_arrived": np.zeros(count, bool)}
        return Walkers(Cohort.of(cells), 0.0, table)

    def step(self, walkers: Walkers, span: float) -> Step:
        count, stop = walkers.size, walkers.time + span
        copies = self.copies(walkers, slice(None))
        cells, lives = self._engine.advance(copies, stop, self.question.follow)
        self.time_lived += count * span

        births, ends = lives.births, lives.log.ends
        owners = births["founder"]
        is_living, row = ends["fate"] == Fate.ALIVE.value, np.empty(count, np.int64)
        row[owners[is_living]] = np.arange(count)
        table = {"row": row, "volume": ends["volume"][is_living][row]}
        table["side"] = (self.plan.basins(cells.cells, 0)[row] > 0).astype(int)
        arrivals = lives.arrivals.copy()
        arrivals["cell"] = owners[arrivals["cell"]]
        table["has_arrived"] = walkers.table["has_arrived"].copy()
        table["has_arrived"][arrivals["cell"]] = True
        after = Walkers(cells, stop, walkers.table | table)
        after.table["progress"] = self.values(self._progress, after)
        if not np.isfinite(after.table["progress"]).all():
            raise SimulationError("the coordinate is not finite in some cell. Give another.")
        return Step(after, arrivals, owners[count:].copy(), births["time"][count:].copy())

    def copies(self, walkers: Walkers, index: Any) -> Cohort:
        """They keep all that was drawn for them already, and draw the rest independently."""
        return walkers.cells.copies(walkers.table["row"][index], self.rng)

    def next_divisions(self, parts: Sequence[Cohort], rows: Column) -> Column:
        """When these of the joined parts will divide, if left alone."""
        (cells,) = Cohort.regrouped(parts, 1)
        return self._engine.ends(cells.copies(rows, self.rng))[0]

    def values(self, node: Expression, walkers: Walkers) -> Column:
        plan, room, row = self.plan, walkers.cells.room, walkers.table["row"]
        counted = [*plan.species, *map(pending_name, plan.delayed)]
        known: dict[str, Any] = {**plan.model.parameters, SYSTEM_SIZE.name: plan.model.system_size}
        for name in names(node):
            if name in counted:
                known[name] = room.counts[row, counted.index(name)]
            elif name in plan.varying:
                known[name] = room.carried[row, plan.varying.index(name)]
            elif name == "age":
                known[name] = walkers.time - room.births["time"][row]
            elif name == CYCLE_RATE:
                known[name] = 1 / walkers.cells.lives["planned_cycle"][row]
            elif name == BIRTH_VOLUME:
                known.setdefault(name, room.births["volume"][row])
            else:
                # A delay of 0 has no queue.
                known.setdefault(name, 0)
        known |= {"volume": walkers.table["volume"], "time": walkers.time}
        return np.asarray(evaluate(node, known) + np.zeros(len(row)))
