"""Give slots to the arguments of rules and bursts, and write the code for those that vary."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.distributions import Distribution, arguments_of
from cellkin.lineage.model.division.arguments import expressions_of, is_within, limits_of
from cellkin.lineage.model.expressions.nodes import Expression, Number
from cellkin.lineage.model.expressions.parser import Formula
from cellkin.lineage.model.model import Model

from .blocks import Block
from .functions import address_of, source_of
from .slots import Slots


class Check(NamedTuple):
    """An argument that has to stay within its limits."""

    occasion: int
    place: str  # what an error calls it
    node: Expression
    limits: Mapping[str, Any]


class Arguments:
    """An expression is worked out from the cell's state on an `Occasion`, just before its use."""

    def __init__(self, model: Model, slots: Slots) -> None:
        self._model, self._slots = model, slots
        self._written: dict[int, dict[int, Expression]] = defaultdict(dict)
        self.checks: list[Check] = []

    def run(self, occasion: int, formulas: Iterable[Formula]) -> int:
        """Give them adjacent slots, and return the first."""
        first = len(self._slots.constants)
        for formula in formulas:
            is_expression = isinstance(formula, str)
            slot = self._slots.run([Number(math.nan if is_expression else float(formula))])
            if is_expression:
                self.write(occasion, slot, formula)
        return first

    def write(self, occasion: int, slot: int, formula: Formula) -> None:
        self._written[occasion][slot] = of_state(formula, self._model, counts=True)

    def draw(self, occasion: int, source: Distribution) -> int:
        return self._slots.draw(source, self.run(occasion, arguments_of(source)))

    def check(self, occasion: int, place: str, formula: Formula, **limits: Any) -> None:
        if isinstance(formula, str):
            node = of_state(formula, self._model, counts=True)
            self.checks.append(Check(occasion, place, node, limits))

    def check_rule(self, occasion: int, rule: object) -> None:
        """Each argument of a built-in rule or a distribution, against the limits of its field."""
        for name, formula in expressions_of(rule).items():
            self.check(
                occasion, f"{type(rule).__name__}'s {name}", formula, **limits_of(rule, name)
            )

    def address(self) -> int:
        """Of a function that returns the number of a failed check, counted from 1, or else 0."""
        lines = []
        for occasion, written in self._written.items():
            block = Block(self._slots)
            for number, check in enumerate(self.checks, start=1):
                if check.occasion == occasion:
                    is_valid = block.number(is_within(check.node, check.limits))
                    block.lines.append(f"if {is_valid} == 0: return {float(number)}")
            for slot, node in written.items():
                value = block.number(node)
                block.lines.append(f"constants[{slot}] = {value}")
            lines += [f"if occasion == {int(occasion)}:", *(f"    {x}" for x in block.lines)]
        return address_of("work_out", source_of("work_out", [*lines, "return 0.0"])) if lines else 0
