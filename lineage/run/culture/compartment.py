"""The medium's own reactions and flows, which the engine runs as one cell of fixed volume."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.engine.compiler.network_code import LARGEST_DENSE
from cellkin.lineage.engine.compiler.plan import make_plan
from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.state import Follow, Job, Status
from cellkin.lineage.jit.records import Ints
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.errors import SimulationError

# Bulk counts each firing, of which a nutrient has billions.
_MOST_EVENTS = 2**50


class Span(NamedTuple):
    """Its `number` keys its random numbers."""

    start: float
    stop: float
    number: int


class Compartment:
    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._worker = model, None
        self._key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        if model.reactions:
            method = "bulk" if len(model.reactions) <= LARGEST_DENSE else "thinning"
            plan = make_plan(model, "fixed", _MOST_EVENTS, method=method)
            self._worker = Worker(plan, newborn_rows.founders(plan, 0, range(1)), Job.new())

    def after(self, counts: Ints, span: Span) -> Ints:
        if (worker := self._worker) is None:
            return counts
        cell, plan = worker.newborns, worker.plan
        birth, cell.counts[0] = cell.births[0], counts
        birth.time, birth.key_0, birth.key_1 = span.start, *self._key
        birth.key_1 ^= np.uint64(span.number)
        # Each input has the value of its last change before the start.
        inputs, cell.carried[0] = plan.own_inputs, plan.constants[: plan.carried]
        earlier = inputs[: np.searchsorted(inputs["time"], span.start)]
        for slot in range(plan.carried):
            for value in earlier["value"][earlier["slot"] == slot][-1:]:
                cell.carried[0, slot] = value
        job = Job.new(cells=1, rounds=1, until=span.stop, follow=Follow.NONE, clock_speed=1)
        worker.take(cell, job)
        try:
            while worker.resume() == Status.PAUSED:
                pass
        except SimulationError as error:
            raise SimulationError(f"medium, {error}") from None
        return np.array(worker.log.end_counts[0])
