"""Work an expression out in every lane, at an instant or as its range over a window."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Set
from functools import reduce
from itertools import product
from typing import TypeAlias

from cellkin.lineage.jit import vector_math
from cellkin.lineage.jit.vectors import Value, select
from cellkin.lineage.model.expressions.nodes import ONE, Call, Expression, Name, Number, call, calls

from .traits import Prover, whole_power

Range: TypeAlias = tuple[Value, Value]


def _least(a: Value, b: Value) -> Value:
    return select((a < b) | ~a.equals(a), a, b)


def _greatest(a: Value, b: Value) -> Value:
    return select((a > b) | ~a.equals(a), a, b)


def _power(base: Value, exponent: Value) -> Value:
    is_one = exponent.equals(0) | base.equals(1)
    return select(is_one, 1, vector_math.exp(exponent * vector_math.log(base)))


def _product(base: Value, factors: int) -> Value:
    """In the order of the scalar `power`."""
    if factors in (2, 4):
        half = _product(base, factors // 2)
        return half * half
    return base if factors == 1 else _product(base, factors - 1) * base


def _truth(test: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: test(a, b).keeping(1)


_OF_ONE: dict[str, Callable[[Value], Value]] = {
    "neg": operator.neg,
    "exp": vector_math.exp,
    "ln": vector_math.log,
    "log10": lambda x: vector_math.log(x) / math.log(10),
    "abs": lambda x: x.apply("fabs"),
    "sqrt": lambda x: x.apply("sqrt"),
    "floor": lambda x: x.apply("floor"),
    "ceil": lambda x: x.apply("ceil"),
}
_OF_TWO: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "min": _least,
    "max": _greatest,
    "<": _truth(operator.lt),
    "<=": _truth(operator.le),
    ">": _truth(operator.gt),
    ">=": _truth(operator.ge),
    "==": _truth(Value.equals),
    "!=": _truth(lambda a, b: ~a.equals(b)),
}


def _applied(node: Call, parts: list[Value]) -> Value:
    if whole_power(node):
        return _product(parts[0], whole_power(node))
    if node.operator == "if":
        return select(parts[0].equals(0), parts[2], parts[1])
    if node.operator in _OF_ONE:
        return _OF_ONE[node.operator](parts[0])
    return reduce(_OF_TWO[node.operator], parts)


def _hull(values: Iterable[Value]) -> Range:
    listed = list(values)
    return reduce(_least, listed), reduce(_greatest, listed)


def common_divisors(nodes: Iterable[Expression], traits: Prover) -> set[Expression]:
    """Those by whose reciprocal it pays to multiply, where the last bit does not matter."""
    divisors = Counter(
        node.arguments[1] for node in calls(*nodes) if node.operator == "/" and traits(node).drifts
    )
    return {node for node, uses in divisors.items() if uses > 1 and traits(node).is_positive}


class Formulas:
    """For one state of the counts. What does not drift is worked out once."""

    def __init__(
        self,
        leaf: Callable[[Name | Number], Value],
        traits: Prover,
        inverted: Set[Expression] = frozenset(),
    ) -> None:
        self._leaf, self._traits, self._inverted = leaf, traits, inverted
        self._steady: dict[Expression, Value] = {}

    def _cheaper(self, node: Call) -> Call:
        first, last = node.arguments[0], node.arguments[-1]
        is_inverted = node.operator == "/" and first != ONE and last in self._inverted
        if is_inverted and self._traits(node).drifts:
            return call("*", first, call("/", ONE, last))
        return node

    def at(self, instant: dict[str, Value]) -> Callable[[Expression], Value]:
        """`instant` holds the volume, time and age."""
        drifting: dict[Expression, Value] = {Name(name): x for name, x in instant.items()}

        def value(node: Expression) -> Value:
            known = drifting if self._traits(node).drifts else self._steady
            if node not in known and isinstance(node, Call):
                cheaper = self._cheaper(node)
                known[node] = _applied(cheaper, list(map(value, cheaper.arguments)))
            elif node not in known and not isinstance(node, Call):
                known[node] = self._leaf(node)
            return known[node]

        return value

    def over(self, window: dict[str, Range]) -> Callable[[Expression], Range]:
        """LLVM drops each end that no upper bound needs."""
        known: dict[Expression, Range] = {Name(name): ends for name, ends in window.items()}
        steady = self.at({})

        def ends(node: Expression) -> Range:
            if not self._traits(node).drifts:
                return steady(node), steady(node)
            if node not in known:
                assert isinstance(node, Call)
                cheaper = self._cheaper(node)
                known[node] = self._range(cheaper, list(map(ends, cheaper.arguments)))
            return known[node]

        return ends

    def _range(self, node: Call, parts: list[Range]) -> Range:
        (a, b), (c, d), kind, power = parts[0], parts[-1], node.operator, whole_power(node)
        signs = [self._traits(part).is_positive for part in node.arguments]
        if kind == "neg":
            return -b, -a
        if kind == "/" and all(signs):
            return a / d, b / c
        if kind == "/" and c is not d and not signs[1]:
            # A negative divisor may reach 0, whose sign rounding does not keep.
            pole = (~(c * d > 0)).keeping(math.nan)
            return _hull(x / y + pole for x in (a, b) for y in (c, d))
        is_rising = all(signs) and (kind != "^" or c is d)
        if kind in ("*", "/", "^") and not (power or is_rising):
            corners = product(dict.fromkeys((a, b)), dict.fromkeys((c, d)))
            return _hull(_applied(node, list(corner)) for corner in corners)
        if (kind == "abs" or (power and power % 2 == 0)) and not signs[0]:
            parts[0] = _greatest(_greatest(a, -b), a.like(0)), _greatest(-a, b)
        low, high = (_applied(node, list(ends)) for ends in zip(*parts, strict=True))
        return low, high
