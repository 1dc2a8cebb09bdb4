"""The medium's own reactions and flows, which the engine runs as one cell of fixed volume."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.engine import Cohort, Engine, make_plan, preferred_method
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
        self._key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        self._engine = None
        if model.reactions:
            plan = make_plan(
                model, "fixed", _MOST_EVENTS, method=preferred_method(model, "fixed", "bulk")
            )
            self._engine, self._cohort = Engine(plan), Cohort.of(plan.founders(0, range(1)))

    def after(self, counts: Ints, span: Span) -> Ints:
        if self._engine is None:
            return counts
        cell, birth = self._cohort.room, self._cohort.room.births[0]
        cell.counts[0], cell.carried[0] = counts, self._engine.plan.carried_at(span.start)
        birth["time"], birth["key_0"] = span.start, self._key[0]
        birth["key_1"] = self._key[1] ^ np.uint64(span.number)
        try:
            _, (counts,) = self._engine.ends(self._cohort, span.stop)
        except SimulationError as error:
            raise SimulationError(f"medium, {error}") from None
        return np.asarray(counts)
