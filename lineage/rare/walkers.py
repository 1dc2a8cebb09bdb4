"""Weighted lineages that the engine takes from one time to the next, and that may be copied."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from cellkin.lineage.cell.cell import resume
from cellkin.lineage.engine.compiler.network import Network
from cellkin.lineage.engine.compiler.network_code import LARGEST_DENSE
from cellkin.lineage.engine.compiler.plan import Plan, make_plan
from cellkin.lineage.engine.compiler.simd.obstacles import obstacle_to_lanes
from cellkin.lineage.engine.driver import cohort, newborn_rows
from cellkin.lineage.engine.driver.cohort import Cohort
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.layout import InputRow, Memory
from cellkin.lineage.engine.kernel.state import Follow, Job, Status
from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.expressions.nodes import Expression, evaluate, names, pending_name
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE
from cellkin.lineage.model.settings import MAX_EVENTS
from cellkin.lineage.support.columns import Column, Table, taken
from cellkin.lineage.support.errors import SimulationError

from .question import Question

_ENDLESS = {"rounds": 2**62, "last_generation": -1, "clock_speed": 1}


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
    network = Network(question.model, question.framework)
    fits = len(network.laws) <= LARGEST_DENSE and not obstacle_to_lanes(network)
    options = question.framework, MAX_EVENTS, [question.detector]
    return make_plan(question.model, *options, method="lanes" if fits else "thinning")


class Walk:
    """One thread's engine."""

    def __init__(self, question: Question, plan: Plan, rng: np.random.Generator) -> None:
        self.question, self.plan, self.rng = question, plan, rng
        self.time_lived = 0.0
        # Cells stop only at a scheduled event, so each step ends with an input that sets nothing.
        self._stop = np.array([(0, -1, 0)], InputRow.dtype)
        self._stopping = attrs.evolve(plan, layout=plan.layout._replace(inputs=self._stop))
        self._worker = Worker(plan, newborn_rows.founders(plan, 0, range(0)), Job.new(**_ENDLESS))
        self._progress, self._memory = question.progress, plan.layout.detectors["memory"][0]

    def founders(self, count: int) -> Walkers:
        """They are put on a side, which the detector corrects if they start in the other basin."""
        cells = newborn_rows.founders(self.plan, 0, range(count))
        memory = cells.carried[:, self._memory :]
        memory[:, Memory.BASIN] = 2 * self.question.sides[0] - 1
        memory[:, [Memory.EXIT, Memory.CROSSING]] = math.nan
        table = {"row": np.arange(count), "weight": np.full(count, 1 / count)}
        table |= {"replica": np.zeros(count, np.int64), "has_arrived": np.zeros(count, bool)}
        return Walkers(cohort.cohort_of(cells), 0.0, table)

    def step(self, walkers: Walkers, span: float) -> Step:
        count, worker = walkers.size, self._worker
        stop = self._stop["time"] = walkers.time + span
        follow = Follow[self.question.follow.upper()]
        job = Job.new(until=stop, follow=follow, waits=True, **_ENDLESS)
        self._run(self._stopping, self.copies(walkers, slice(None)), job)
        self.time_lived += count * span

        cells, births, ends = cohort.outcome(worker)[0], worker.newborns.births, worker.log.ends
        owners, ends = births["founder"][: job.cell], ends[: job.cell]
        is_living, row = ends["fate"] == Fate.ALIVE.value, np.empty(count, np.int64)
        row[owners[is_living]] = np.arange(count)
        table = {"row": row, "volume": ends["volume"][is_living][row]}
        table["side"] = (cells.room.carried[row, self._memory + Memory.BASIN] > 0).astype(int)
        arrivals = worker.cell.arrivals[: job.arrivals].copy()
        arrivals["cell"] = owners[arrivals["cell"]]
        table["has_arrived"] = walkers.table["has_arrived"].copy()
        table["has_arrived"][arrivals["cell"]] = True
        after = Walkers(cells, stop, walkers.table | table)
        after.table["progress"] = self.values(self._progress, after)
        if not np.isfinite(after.table["progress"]).all():
            raise SimulationError("the coordinate is not finite in some cell. Give another.")
        return Step(after, arrivals, owners[count:].copy(), births["time"][count : job.cell].copy())

    def copies(self, walkers: Walkers, index: Any) -> Cohort:
        """They keep all that was drawn for them already, and draw the rest independently."""
        rows, (_, _, _, lives, step_states) = walkers.table["row"][index], walkers.cells
        cells = newborn_rows.taken(walkers.cells.cells, rows)
        words = self.rng.bit_generator.random_raw((5, len(rows)))
        cells.births["key_0"], cells.births["key_1"] = words[:2]
        cells.births["founder"] = np.arange(len(rows))
        if not len(lives):
            return cohort.cohort_of(cells)
        lives, step_states = lives.take(rows), step_states.take(rows)
        step_states["stream"][:, :3], step_states["stream"][:, 4], lives["steps"] = (
            words[2:].T,
            0,
            0,
        )
        return cohort.cohort_of(cells, lives, step_states)

    def next_divisions(self, parts: Sequence[Cohort], rows: Column) -> Column:
        """When these of the joined parts will divide, if left alone."""
        (cells,) = cohort.regrouped(parts, 1)
        chosen = self.copies(Walkers(cells, 0.0, {"row": rows}), slice(None))
        self._run(self.plan, chosen, Job.new(until=math.inf, follow=Follow.NONE, **_ENDLESS))
        return np.array(self._worker.log.ends["time"][: len(rows)])

    def _run(self, plan: Plan, cells: Cohort, job: Job) -> None:
        cohort.start(self._worker, plan, cells, job)
        while resume(self._worker) == Status.PAUSED:
            pass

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
            else:
                # A delay of 0 has no queue.
                known.setdefault(name, 0)
        known |= {"volume": walkers.table["volume"], "time": walkers.time}
        return np.asarray(evaluate(node, known) + np.zeros(len(row)))
