"""Work an expression out in every lane, at an instant or as its range over a window."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Set
from functools import reduce
from itertools import product
from typing import TypeAlias

from cellkin.lineage.jit.vectors import Value
from cellkin.lineage.model.expressions.nodes import ONE, Call, Expression, Name, Number, call, calls
from cellkin.lineage.model.expressions.operators import OPERATORS

from .operations import applied, greatest, least, whole_power
from .traits import Prover

Range: TypeAlias = tuple[Value, Value]


def _hull(values: Iterable[Value]) -> Range:
    listed = list(values)
    return reduce(least, listed), reduce(greatest, listed)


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
                known[node] = applied(cheaper, list(map(value, cheaper.arguments)))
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
        if kind == "/" and all(signs):
            return a / d, b / c
        if kind == "/" and c is not d and not signs[1]:
            # A negative divisor may reach 0, whose sign rounding does not keep.
            pole = (~(c * d > 0)).keeping(math.nan)
            return _hull(x / y + pole for x in (a, b) for y in (c, d))
        is_rising = all(signs) and (kind != "^" or c is d)
        if kind in ("*", "/", "^") and not (power or is_rising):
            corners = product(dict.fromkeys((a, b)), dict.fromkeys((c, d)))
            return _hull(applied(node, list(corner)) for corner in corners)
        if (kind == "abs" or (power and power % 2 == 0)) and not signs[0]:
            parts[0] = greatest(greatest(a, -b), a.like(0)), greatest(-a, b)
        low, high = (applied(node, list(ends)) for ends in zip(*parts, strict=True))
        return (high, low) if OPERATORS[kind].monotony == "falling" else (low, high)
