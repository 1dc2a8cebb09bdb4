"""Turn expression trees into straight-line Python, for numbers or for intervals."""

import math
from functools import reduce

import numpy as np

from cellkin.lineage.model.expressions.nodes import Call, Expression, Name, Number
from cellkin.lineage.model.expressions.operators import COMPARISONS, OPERATORS, Operator

from .series import CLOCK_SPEED
from .slots import Slots

_INFIX = ("+", "*", "/")
# Those that are not numpy's own, and the ranges of those that are not monotone. The functions are
# in `kernel/interval_arithmetic.py`.
_ON_NUMBERS = {"neg": "-", "^": "power", "abs": "abs", "min": "least", "max": "greatest"}
_ON_INTERVALS = {"*": "times", "/": "over", "abs": "magnitude"}
_ON_INTERVALS |= {"sin": "sine", "cos": "cosine", "tan": "tangent"}

# When a comparison of (a, b) with (c, d) surely holds, and when it possibly does.
_SAME, _OVERLAP = "{a} == {b} == {c} == {d}", "{a} <= {d} and {c} <= {b}"
_TRUTH = {
    "<": ("{b} < {c}", "{a} < {d}"),
    "<=": ("{b} <= {c}", "{a} <= {d}"),
    ">": ("{a} > {d}", "{b} > {c}"),
    ">=": ("{a} >= {d}", "{b} >= {c}"),
    "==": (_SAME, _OVERLAP),
    "!=": (f"not ({_OVERLAP})", f"not ({_SAME})"),
}


class Block:
    """Statements that work out expressions. A shared subexpression is worked out once."""

    def __init__(self, slots: Slots, operands: dict[tuple[str, int], int] | None = None) -> None:
        """With `operands`, the code holds no slot numbers: it looks up those collected there."""
        self._operands = operands
        self.lines: list[str] = []
        self._slots = slots
        self._numbers: dict[Expression, str] = {}
        self._intervals: dict[Expression, tuple[str, str]] = {}

    def assign(self, code: str) -> str:
        self.lines.append(f"v{len(self.lines)} = {code}")
        return f"v{len(self.lines) - 1}"

    def constant(self, slot: int) -> str:
        return f"constants[{self._index('constant', slot)}]"

    def column(self, species: str) -> str:
        return self._index("species", self._slots.species[species])

    def _index(self, kind: str, number: int) -> str:
        if self._operands is None:
            return str(number)
        return f"operands[{self._operands.setdefault((kind, number), len(self._operands))}]"

    def number(self, node: Expression) -> str:
        """A variable or literal that holds the value of `node`."""
        if isinstance(node, Number) and self._operands is None:
            return f"({node.value!r})"
        if node not in self._numbers:
            self._numbers[node] = self.assign(self._number_code(node))
        return self._numbers[node]

    def worked_out(self, node: Call) -> str:
        """Code for the outermost operation of `node`."""
        return _apply(node.operator, [self.number(part) for part in node.arguments])

    def _number_code(self, node: Expression) -> str:
        if isinstance(node, Number) or self._slots.is_constant(node):
            return self.constant(self._slots.slot(node))
        if isinstance(node, Call):
            return self.worked_out(node)
        if node.name in self._slots.species:
            return f"np.float64(counts[{self.column(node.name)}])"
        return _reserved(node)

    def interval(self, node: Expression) -> tuple[str, str]:
        """Variables that bound `node` over the window and the boxes."""
        if isinstance(node, Number) or self._slots.is_constant(node):
            value = self.number(node)
            return value, value
        if node not in self._intervals:
            code = self._interval_code(node)
            low, high = f"low{len(self.lines)}", f"high{len(self.lines)}"
            self.lines.append(f"{low}, {high} = {code}")
            self._intervals[node] = low, high
        return self._intervals[node]

    def _interval_code(self, node: Name | Call) -> str:
        if isinstance(node, Name) and node.name in self._slots.species:
            column = self.column(node.name)
            return f"np.float64(box_low[{column}]), np.float64(box_high[{column}])"
        if isinstance(node, Name):
            return f"window.{_reserved(node)}_low, window.{_reserved(node)}_high"
        operator, parts = node.operator, [self.interval(part) for part in node.arguments]
        (a, b), (c, d) = parts[0], parts[-1]
        if operator == "^" and c == d:
            a = self.assign(f"base_of_root({a}, {b}, {c}, window.is_lenient)")
        if monotony := OPERATORS[operator].monotony:
            parts[0] = self._within_domain(OPERATORS[operator], a, b)
            ends = [_apply(operator, list(end)) for end in zip(*parts, strict=True)]
            return ", ".join(ends if monotony == "rising" else ends[::-1])
        if operator == "if":
            return f"either({', '.join(f'({low}, {high})' for low, high in parts)})"
        if operator == "^":
            return f"raised({a}, {b}, {c})" if c == d else f"raised_to_interval({a}, {b}, {c}, {d})"
        if operator in COMPARISONS:
            surely, possibly = (test.format(a=a, b=b, c=c, d=d) for test in _TRUTH[operator])
            return f"truth({surely}, {possibly}, ({a}, {b}), ({c}, {d}))"
        return f"{_ON_INTERVALS[operator]}({', '.join(end for part in parts for end in part)})"

    def _within_domain(self, operator: Operator, low: str, high: str) -> tuple[str, str]:
        """A lenient window leaves out what lies beyond an edge at which there is still a value."""
        least, most = operator.domain
        if _has_value_at(operator, least):
            low = self.assign(f"from_edge({low}, {high}, {float(least)}, window.is_lenient)")
        if _has_value_at(operator, most):
            high = self.assign(f"-from_edge(-{high}, -{low}, {-float(most)}, window.is_lenient)")
        return low, high


def _has_value_at(operator: Operator, edge: float) -> bool:
    with np.errstate(all="ignore"):
        return math.isfinite(edge) and math.isfinite(operator.value(edge))


def _reserved(node: Name) -> str:
    return {"time": "time", "age": "age", "volume": "volume", CLOCK_SPEED.name: "speed"}[node.name]


def _apply(operator: str, arguments: list[str]) -> str:
    if operator in _INFIX:
        return f" {operator} ".join(arguments)
    if operator in COMPARISONS:
        return f"np.float64({arguments[0]} {operator} {arguments[1]})"
    if operator == "if":
        return f"{arguments[1]} if {arguments[0]} != 0 else {arguments[2]}"
    function = _ON_NUMBERS.get(operator) or f"np.{OPERATORS[operator].value.__name__}"
    if len(arguments) == 1:
        return f"{function}({arguments[0]})"
    return reduce(lambda left, right: f"{function}({left}, {right})", arguments)
