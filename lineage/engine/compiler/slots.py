"""Where generated code finds each value. Only slot numbers reach it, never a user's text."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cellkin.lineage.jit.records import Floats
from cellkin.lineage.model.distributions import Distribution, arguments_of
from cellkin.lineage.model.expressions.nodes import (
    RESERVED,
    Expression,
    Name,
    Number,
    evaluate,
    names,
)
from cellkin.lineage.model.expressions.parser import parse

from ..kernel.layout import DistributionKind


class Slots:
    """Numbers the species, and collects the constants that a model's code needs.

    A constant is any expression of parameters. It is worked out before a cell lives, so parameter
    values are data: changing one compiles nothing.
    """

    def __init__(
        self,
        species: Iterable[str],
        values: Mapping[str, float],
        varying: Sequence[str],
        memories: Sequence[float] = (),
        of_cycle: Iterable[str] = (),
    ) -> None:
        """The names `of_cycle` are set by the kernel at each birth."""
        self.species = {name: column for column, name in enumerate(species)}
        self.values = dict(values)
        self.varying = tuple(varying)
        self._of_cycle = set(of_cycle)
        self._differing = {*varying, *self._of_cycle}
        self.constants: list[Expression] = [Name(name) for name in varying]
        self._known = {node: slot for slot, node in enumerate(self.constants)}
        self.memories = len(memories)
        self.run(map(Number, memories))
        self.draws: list[dict[str, int]] = []

    def is_constant(self, node: Expression) -> bool:
        return all(name in self.values for name in names(node))

    def drifts(self, node: Expression) -> bool:
        """Whether its value changes between events."""
        return any(name in RESERVED and name not in self.values for name in names(node))

    def varies(self, node: Expression) -> bool:
        """Whether it reads a parameter that differs between cells."""
        return not names(node).isdisjoint(self._differing)

    def slot(self, node: Expression) -> int:
        if node not in self._known:
            self._known[node] = self.run([node])
        return self._known[node]

    def slot_if_read(self, name: str) -> int:
        """Or else -1."""
        return self._known.get(Name(name), -1) if name in self._of_cycle else -1

    def run(self, nodes: Iterable[Expression]) -> int:
        """Give constants adjacent slots, and return the first."""
        first = len(self.constants)
        self.constants.extend(nodes)
        return first

    def draw(self, source: Distribution, first: int | None = None) -> int:
        """Add a distribution to `draws`, and return its number. Its arguments may have slots."""
        arguments = arguments_of(source)
        first = self.run(map(parse, arguments)) if first is None else first
        family = DistributionKind[type(source).__name__.upper()]
        self.draws.append({"family": family, "first_argument": first, "arguments": len(arguments)})
        return len(self.draws) - 1

    def nominal(self) -> Floats:
        """The constants of a cell with the model's own parameters."""
        return np.array([evaluate(node, self.values) for node in self.constants], np.float64)
