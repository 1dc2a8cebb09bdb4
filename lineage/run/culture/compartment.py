"""The medium's own reactions and flows, which the engine runs as one cell of fixed volume."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.engine import Cohort, Engine, Poll, TooManyFirings, make_plan, preferred_method
from cellkin.lineage.jit.records import Ints
from cellkin.lineage.model.expressions.nodes import names
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.reaction import equation_of, law_of
from cellkin.lineage.support.errors import SimulationError

# Bulk counts each firing, of which a nutrient has billions.
_MOST_EVENTS = 2**50
# Where molecules make more of themselves. An explosion gets there within seconds.
_MOST_IF_AUTOCATALYTIC = 10**12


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
            most = _MOST_IF_AUTOCATALYTIC if _is_autocatalytic(model) else _MOST_EVENTS
            plan = make_plan(model, "fixed", most, method=preferred_method(model, "fixed", "bulk"))
            self._engine, self._cohort = Engine(plan), Cohort.of(plan.founders(0, range(1)))

    def after(self, counts: Ints, span: Span, poll: Poll) -> Ints | None:
        """None if the run is given up."""
        if self._engine is None:
            return counts
        cell, birth = self._cohort.room, self._cohort.room.births[0]
        cell.counts[0], cell.carried[0] = counts, self._engine.plan.carried_at(span.start)
        birth["time"], birth["key_0"] = span.start, self._key[0]
        birth["key_1"] = self._key[1] ^ np.uint64(span.number)
        try:
            ends = self._engine.ends(self._cohort, span.stop, poll)
        except TooManyFirings as error:
            raise SimulationError(
                f"medium, {error.place}: the medium explodes, with over "
                f"{self._engine.plan.max_events:.0e} firings in one step {error.state}. Give what "
                "this makes a loss or a limit, or lower the system size."
            ) from None
        except SimulationError as error:
            raise SimulationError(f"medium, {error}") from None
        return ends and ends[1][0]


def _is_autocatalytic(model: Model) -> bool:
    """Whether some reaction adds molecules, at a rate that reads what is there."""
    return any(
        sum(equation_of(reaction).changes.values()) > 0
        and not model.species.keys().isdisjoint(
            [*equation_of(reaction).reactants, *names(law_of(reaction))]
        )
        for reaction in model.reactions
    )
