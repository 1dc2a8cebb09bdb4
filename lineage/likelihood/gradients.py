"""Compile expressions with their gradients, by forward differentiation.

The code holds numbered slots and none of a user's text, so another value compiles nothing.
"""

import hashlib
import sys
import threading
from collections.abc import Mapping, Sequence
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

from numba import types

from cellkin.lineage.jit.decorators import callback
from cellkin.lineage.model.expressions.nodes import (
    TIME,
    Call,
    Expression,
    Name,
    Number,
    substitute,
)
from cellkin.lineage.model.expressions.operators import COMPARISONS, OPERATORS
from cellkin.lineage.model.expressions.parser import parse

_ARRAY = types.CPointer(types.float64)
_compiled: dict[str, Any] = {}
_compiling = threading.Lock()


class Gradients(NamedTuple):
    """At `address` is `(constants, state, time, table)`.

    For each expression it writes a row of the table: the derivative by each state, and the value.
    It leaves derivatives that are always 0 as they are. `constants` has the value of each leaf.
    """

    address: int
    leaves: list[Name | Number]


def gradients(nodes: Sequence[Expression], states: Mapping[str, int]) -> Gradients:
    code, width = _Code(states), len(states) + 1
    for row, node in enumerate(nodes):
        value, slopes = code.of(node)
        entries = {**slopes, width - 1: value}
        code.lines += [f"table[{row * width + column}] = {x}" for column, x in entries.items()]
    body = "".join(f"    {line}\n" for line in [*code.lines, "return 0.0"])
    source = f"import numpy as np\n\ndef laws(constants, state, time, table):\n{body}"
    with _compiling:
        if source not in _compiled:
            module = ModuleType(f"cellkin_laws_{hashlib.sha256(source.encode()).hexdigest()[:32]}")
            sys.modules[module.__name__] = module
            exec(compile(source, f"<{module.__name__}>", "exec"), module.__dict__)
            _compiled[source] = callback(module.laws, (_ARRAY, _ARRAY, types.float64, _ARRAY))
    return Gradients(int(_compiled[source].address), code.leaves)


class _Code:
    def __init__(self, states: Mapping[str, int]) -> None:
        self.lines: list[str] = []
        self.leaves: list[Name | Number] = []
        self._states = states
        self._known: dict[Expression, tuple[str, dict[int, str]]] = {}

    def of(self, node: Expression) -> tuple[str, dict[int, str]]:
        """The variables that hold its value, and its derivatives that are not always 0."""
        # Numbers that happen to be equal keep a slot each, so that the code stays the same.
        if isinstance(node, Number) or node not in self._known:
            self._known[node] = self._of_call(node) if isinstance(node, Call) else self._leaf(node)
        return self._known[node]

    def _assign(self, code: str) -> str:
        self.lines.append(f"v{len(self.lines)} = {code}")
        return f"v{len(self.lines) - 1}"

    def _leaf(self, node: Name | Number) -> tuple[str, dict[int, str]]:
        if isinstance(node, Name) and node.name in self._states:
            return f"state[{self._states[node.name]}]", {self._states[node.name]: "1.0"}
        if node == TIME:
            return "time", {}
        self.leaves.append(node)
        return f"constants[{len(self.leaves) - 1}]", {}

    def _of_call(self, node: Call) -> tuple[str, dict[int, str]]:
        parts = list(map(self.of, node.arguments))
        values = [value for value, _ in parts]
        value = self._assign(_applied(node.operator, values))
        terms: dict[int, list[str]] = {}
        for place, (_, slopes) in enumerate(parts):
            if slopes and (factor := self._partial(node, place, values, value)):
                factor = self._assign(factor)
                for state, slope in slopes.items():
                    # The branch that is not taken may be undefined.
                    terms.setdefault(state, []).append(f"({factor} * {slope} if {factor} else 0.0)")
        return value, {state: self._assign(" + ".join(each)) for state, each in terms.items()}

    def _partial(self, node: Call, place: int, values: list[str], value: str) -> str | None:
        """Code for its derivative by one argument, or None where that is 0."""
        first, last = values[0], values[-1]
        if derivative := OPERATORS[node.operator].derivative:
            return _written(substitute(parse(derivative), {"x": Name(first), "y": Name(value)}))
        if node.operator in ("min", "max"):
            earlier = "".join(f" and {x} != {value}" for x in values[:place])
            return f"np.float64({values[place]} == {value}{earlier})"
        partials: dict[str, Sequence[str | None]] = {
            "+": ["1.0"] * len(values),
            "neg": ["-1.0"],
            "abs": [f"np.sign({first})"],
            "*": [last, first],
            "/": [f"1 / {last}", f"-{value} / {last}"],
            "^": [f"{last} * {first} ** ({last} - 1)", f"{value} * np.log({first})"],
            "if": [None, f"np.float64({first} != 0)", f"np.float64({first} == 0)"],
        }
        return partials[node.operator][place] if node.operator in partials else None


def _written(node: Expression) -> str:
    """Of a derivative, whose names are variables of the code."""
    if isinstance(node, Call):
        return f"({_applied(node.operator, list(map(_written, node.arguments)))})"
    return node.name if isinstance(node, Name) else repr(node.value)


def _applied(operator: str, parts: list[str]) -> str:
    if operator in ("+", "*", "/", "^"):
        return f" {operator.replace('^', '**')} ".join(parts)
    if operator in COMPARISONS:
        return f"np.float64({parts[0]} {operator} {parts[1]})"
    if operator == "if":
        return f"{parts[1]} if {parts[0]} != 0 else {parts[2]}"
    function = f"np.{OPERATORS[operator].value.__name__}"
    if len(parts) == 1:
        return f"{function}({parts[0]})"
    return reduce(lambda left, right: f"{function}({left}, {right})", parts)
