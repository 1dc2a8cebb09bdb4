"""A model's events, as jumps in the solution of its rate equation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cellkin.lineage.model.expressions.nodes import Expression, call, calls
from cellkin.lineage.model.expressions.operators import COMPARISONS, OPERATORS
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import SimulationError

from .compiled import compiled
from .kinetics import Kinetics

_LONGEST_CASCADE = 10_000


class Jumps:
    def __init__(self, kinetics: Kinetics) -> None:
        self._kinetics, self._events = kinetics, kinetics.model.events
        conditions = [kinetics.of_counts(parse(event.when)) for event in self._events]
        self._conditions, self._sides = compiled(conditions), compiled(_sides(conditions))
        self._values = [
            compiled([kinetics.of_counts(parse(formula)) for formula in event.set.values()])
            for event in self._events
        ]
        self._held = np.array([event.already_true for event in self._events], bool)

    def first_turn(
        self, curve: Callable[[float], Column], start: float, stop: float
    ) -> float | None:
        """The first time in a step at which a condition turns, to the last bit."""
        while self._events and self._side(curve, start) != self._side(curve, stop):
            side, after = self._side(curve, start), stop
            while start < (middle := (start + after) / 2) < after:
                is_same = self._side(curve, middle) == side
                start, after = (middle, after) if is_same else (start, middle)
            if (self._holds(self._kinetics.values(curve(after), after)) != self._held).any():
                return after
            start = after
        return None

    def fired(self, x: Column, time: float) -> Column:
        """The concentrations once all events of this instant have acted."""
        kinetics, x = self._kinetics, x.copy()
        for _ in range(_LONGEST_CASCADE):
            before, values = self._held, kinetics.values(x, time)
            self._held = self._holds(values)
            if not (firing := np.flatnonzero(self._held & ~before)).size:
                return x
            for index in firing:
                targets = self._events[index].set
                for name, value in zip(targets, self._values[index](values), strict=True):
                    if not np.isfinite(value) or (name in kinetics.species and value <= -0.5):
                        raise SimulationError(
                            f"event {index + 1}: at time {time:.6g}, it sets {name} to {value}. "
                            "Guard it, for instance with max(0, ...)."
                        )
                    if name in kinetics.species:
                        x[kinetics.species.index(name)] = value / kinetics.model.system_size
                    else:
                        kinetics.parameters[name] = value
        raise SimulationError(
            f"at time {time:.6g}, events set each other off for ever. Check their conditions."
        )

    def _holds(self, values: dict[str, Any]) -> Column:
        return np.array(self._conditions(values), bool)

    def _side(self, curve: Callable[[float], Column], time: float) -> bytes:
        sides = self._sides(self._kinetics.values(curve(time), time))
        return bytes(np.nan_to_num(sides, nan=0.5) + 0.0)


def _sides(conditions: list[Expression]) -> list[Expression]:
    """Whole numbers of which one changes whenever a condition does, however briefly it holds."""
    sides: list[Expression] = []
    for node in calls(*conditions):
        if node.operator in COMPARISONS:
            sides += [call("<", *node.arguments), call(">", *node.arguments)]
        elif OPERATORS[node.operator].is_step:
            sides.append(node)
    return sides + [call("!=", node, parse(0)) for node in conditions]
