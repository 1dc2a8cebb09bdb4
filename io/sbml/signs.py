"""What the form of a law proves: its sign, its gains and losses, and where it vanishes."""

from collections.abc import Iterable
from functools import reduce
from itertools import product
from typing import NamedTuple

from ...lineage.model.expressions.nodes import (
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    call,
    is_call,
    names,
    substitute,
)
from ...lineage.model.expressions.operators import OPERATORS
from ...lineage.model.expressions.zeros import vanishes
from .source import Source

_MOST_TERMS = 64
# `fewer` is the P - 1 of a dimerisation. A root or logarithm of a negative number is an error.
_SIGNS = {name: operator.sign for name, operator in OPERATORS.items()}
_SIGNS |= {"delay": None, "if": "common", "fewer": "nonnegative"}


class Term(NamedTuple):
    sign: int
    size: Expression  # never negative


class Factors(NamedTuple):
    """Those of a product, and those of its divisor."""

    above: list[Expression]
    below: list[Expression]


class Signs:
    """Counted species and time are never negative, and parameters keep the signs that they have."""

    def __init__(self, source: Source) -> None:
        self._source, self._varying = source, source.varying()
        self._known: dict[Expression, int] = {}
        self._assigned = self._varying - {"time", *source.counted}
        self._unsure = {name for name in self._assigned if source.start(name) < 0}
        assignments = [entry for trigger in source.triggers for entry in trigger.values.items()]
        while more := {n for n, x in assignments if self.of(x) < 1} & self._assigned - self._unsure:
            self._unsure, self._known = self._unsure | more, {}

    def is_constant(self, node: Expression) -> bool:
        rules = self._source.written_out
        return all(self._varying.isdisjoint(names(rules.get(n, Name(n)))) for n in names(node))

    def of(self, node: Expression) -> int:
        """1 if it is never negative, -1 if never positive, and 0 if its form does not tell."""
        if node not in self._known:
            self._known[node] = self._sign(node)
        return self._known[node]

    def _sign(self, node: Expression) -> int:
        if isinstance(node, Number) or self.is_constant(node):
            return -1 if self._source.at_start(node) < 0 else 1
        if isinstance(node, Name):
            rule = self._source.rules.get(node.name)
            return self.of(rule) if rule else int(node.name not in self._unsure)
        signs = list(map(self.of, node.arguments))
        match node.operator, node.arguments[-1]:
            case "^", power:
                is_even = self.is_constant(power) and self._source.at_start(power) % 2 != 1
                return int(signs[0] > 0 or is_even)
            case "max", _ if 1 in signs:
                return 1
            case "delay", _:
                return signs[0]
        match _SIGNS[node.operator]:
            case "opposite":
                return -signs[0]
            case "product":
                return signs[0] * signs[1]
            case "common":
                parts = node.arguments[node.operator == "if" :]
                found = {self.of(part) for part in parts if part != ZERO}
                return found.pop() if len(found) == 1 else 0
        return int(_SIGNS[node.operator] == "nonnegative")

    def terms(self, node: Expression) -> list[Term] | None:
        """The gains and losses that add up to it, if it is such a sum."""
        if isinstance(node, Name) and not self.of(node) and node.name in self._source.rules:
            return self.terms(self._source.rules[node.name])
        sign = self.of(node)
        if sign and (self.is_constant(node) or not is_call(node, "+", "neg")):
            return [Term(sign, node if sign > 0 else self._negated(node))] * (node != ZERO)
        if not is_call(node, "+", "neg", "*", "/", "if") or not isinstance(node, Call):
            return None
        parts = [self._part(node, index) for index in range(len(node.arguments))]
        known = [part for part in parts if part is not None]
        found = self._combined(node, known) if len(known) == len(parts) else None
        return found if found is not None and len(found) <= _MOST_TERMS else None

    def _part(self, node: Call, index: int) -> list[Term] | None:
        """Only a factor of mixed sign is multiplied out."""
        part, sign = node.arguments[index], self.of(node.arguments[index])
        if (node.operator, index) == ("if", 0):
            return []
        if node.operator in ("*", "/") and sign:
            return [Term(sign, part if sign > 0 else self._negated(part))]
        return None if (node.operator, index) == ("/", 1) else self.terms(part)

    def _combined(self, node: Call, parts: list[list[Term]]) -> list[Term]:
        if node.operator in ("+", "neg"):
            flip = -1 if node.operator == "neg" else 1
            return [Term(flip * sign, size) for part in parts for sign, size in part]
        if node.operator == "if":
            test = node.arguments[0]
            then = [Term(sign, call("if", test, size, ZERO)) for sign, size in parts[1]]
            return then + [Term(sign, call("if", test, ZERO, size)) for sign, size in parts[2]]
        return [
            Term(a.sign * b.sign, self.cancelled(call(node.operator, a.size, b.size)))
            for a, b in product(*parts)
        ]

    def _negated(self, node: Expression) -> Expression:
        if isinstance(node, Number):
            return Number(-node.value)
        if isinstance(node, Call) and node.operator == "neg":
            return node.arguments[0]
        if isinstance(node, Call) and node.operator in ("*", "/"):
            parts = (part if self.of(part) > 0 else self._negated(part) for part in node.arguments)
            return call(node.operator, *parts) if self.of(node.arguments[0]) else call("neg", node)
        return call("neg", node)

    def cancelled(self, node: Expression) -> Expression:
        """The backward part of k S (1 - P / S) must have a value where S is 0."""
        above, below = factors(node)
        for factor in list(below):
            if factor in above:
                above.remove(factor)
                below.remove(factor)
        kept = [factor for factor in above if factor != ONE] or [ONE]
        return _joined("/", [_joined("*", kept), *below])

    def vanishes(self, node: Expression, name: str) -> bool:
        """Whether it is 0 wherever that species is."""
        return vanishes(substitute(node, self._source.written_out), name, self._is_above_zero)

    def _is_above_zero(self, node: Expression) -> bool:
        return self.is_constant(node) and self._source.at_start(node) > 0


def factors(node: Expression) -> Factors:
    if not isinstance(node, Call) or node.operator not in ("*", "/"):
        return Factors([node], [])
    (a, b), (c, d) = map(factors, node.arguments)
    return Factors(a + c, b + d) if node.operator == "*" else Factors(a + d, b + c)


def total(terms: Iterable[Term], sign: int) -> Expression:
    sizes = [term.size for term in terms if term.sign == sign]
    return call("+", *sizes) if len(sizes) > 1 else next(iter(sizes), ZERO)


def _joined(operator: str, parts: list[Expression]) -> Expression:
    return reduce(lambda a, b: call(operator, a, b), parts)


def has_backward_term(node: Expression) -> bool:
    """Whether a negative term, other than a plain number, is written in the law."""
    match node:
        case Number(value):
            return value < 0
        case Call("neg", _):
            return True
        case Call("*", parts) | Call("if", (_, *parts)):
            return any(map(has_backward_term, parts))
        case Call("/", (above, _)):
            return has_backward_term(above)
        case Call("+", parts):
            return any(has_backward_term(part) for part in parts if names(part))
    return False
