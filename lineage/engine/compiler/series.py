"""The Taylor series in time of a growth rate, along the growth that it causes.

Each coefficient is an expression of the present instant, by the recurrences of automatic
differentiation (Griewank and Walther, "Evaluating Derivatives", chapter 13).
"""

from collections.abc import Callable, Iterable
from functools import reduce

from cellkin.lineage.model.expressions.nodes import (
    ONE,
    TIME,
    VOLUME,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    calls,
    show,
)
from cellkin.lineage.model.expressions.operators import OPERATORS
from cellkin.lineage.model.expressions.parser import parse

# How fast `time` passes, which in a burn-in is 0. The space keeps it apart from a user's names.
CLOCK_SPEED = Name("clock speed")


def growth_series(
    rate: Expression, terms: int, is_linear: bool, drifts: Callable[[Expression], bool]
) -> list[Expression]:
    """The coefficients of the mean rate over a span, from the constant one on."""
    series = _Series(rate, is_linear, drifts)
    return [series.times(Number(1 / (k + 1)), series(rate, k)) for k in range(terms)]


def switches(rate: Expression, drifts: Callable[[Expression], bool]) -> list[Expression]:
    """Whole numbers that change at each of its jumps and kinks, beyond which no series holds."""
    found: list[Expression] = []
    for node in sorted(filter(drifts, calls(rate)), key=show):
        first = node.arguments[0]
        if OPERATORS[node.operator].is_step:
            found.append(node)
        elif node.operator in ("abs", "if") and drifts(first):
            found.append(Call("<" if node.operator == "abs" else "!=", (first, ZERO)))
        elif node.operator in ("min", "max"):
            found += [_keeps_earlier(node, place) for place in range(1, len(node.arguments))]
    return found


def _keeps_earlier(node: Call, place: int) -> Call:
    """Whether a min or max prefers what it has found so far to the argument at this place."""
    earlier = node.arguments[0] if place == 1 else Call(node.operator, node.arguments[:place])
    return Call("<" if node.operator == "min" else ">", (earlier, node.arguments[place]))


class _Series:
    def __init__(
        self, rate: Expression, is_linear: bool, drifts: Callable[[Expression], bool]
    ) -> None:
        self._rate, self._is_linear, self._drifts = rate, is_linear, drifts
        self._terms: dict[tuple[Expression, int], Expression] = {}
        self._made: dict[Call, Call] = {}

    def __call__(self, node: Expression, k: int) -> Expression:
        if k == 0 or not self._drifts(node):
            return ZERO if k else node
        if (node, k) not in self._terms:
            term = self._of_call(node, k) if isinstance(node, Call) else self._of_name(node, k)
            self._terms[node, k] = term
        return self._terms[node, k]

    def _call(self, operator: str, *arguments: Expression) -> Call:
        """Equal nodes are one object. Else comparing them would walk all that they share."""
        node = Call(operator, arguments)
        return self._made.setdefault(node, node)

    def times(self, *factors: Expression) -> Expression:
        kept = [factor for factor in factors if factor != ONE] or [ONE]
        return ZERO if ZERO in kept else reduce(lambda a, b: self._call("*", a, b), kept)

    def _sum(self, terms: Iterable[Expression]) -> Expression:
        kept = [term for term in terms if term != ZERO] or [ZERO]
        return kept[0] if len(kept) == 1 else self._call("+", *kept)

    def _minus(self, term: Expression) -> Expression:
        return ZERO if term == ZERO else self._call("neg", term)

    def _either(self, condition: Expression, then: Expression, other: Expression) -> Expression:
        return then if then == other else self._call("if", condition, then, other)

    def _product(self, a: Expression, b: Expression, k: int, first: int = 0) -> Expression:
        return self._sum(self.times(self(a, j), self(b, k - j)) for j in range(first, k + 1))

    def _integral(self, a: Expression, slope: Expression, k: int) -> Expression:
        """Of a function of `a` whose derivative is `slope`."""
        terms = (self.times(Number(j / k), self(a, j), self(slope, k - j)) for j in range(1, k + 1))
        return self._sum(terms)

    def _of_name(self, node: Expression, k: int) -> Expression:
        if node != VOLUME:
            speed = CLOCK_SPEED if node == TIME else ONE
            return speed if k == 1 else ZERO
        factor = ONE if self._is_linear else VOLUME
        return self.times(Number(1 / k), self._product(self._rate, factor, k - 1))

    def _of_call(self, node: Call, k: int) -> Expression:
        a, b = node.arguments[0], node.arguments[-1]
        match node.operator:
            case "+":
                return self._sum(self(term, k) for term in node.arguments)
            case "neg":
                return self._minus(self(a, k))
            case "*":
                return self._product(a, b, k)
            case "/" if b == VOLUME and not self._is_linear and not self._drifts(a):
                # A concentration falls at the growth rate, so the volume's series is not needed.
                return self.times(Number(-1 / k), self._product(self._rate, node, k - 1))
            case "/":
                rest = self._sum([self(a, k), self._minus(self._product(b, node, k, first=1))])
                return self.times(rest, self._call("/", ONE, b))
            case "^" if self._drifts(b):
                return self._integral(self._call("*", b, self._call("ln", a)), node, k)
            case "^" | "sqrt":
                return self._of_power(node, a, b if node.operator == "^" else Number(0.5), k)
            case "abs":
                return self._either(self._call("<", a, ZERO), self._minus(self(a, k)), self(a, k))
            case "if":
                return self._either(a, self(node.arguments[1], k), self(b, k))
            case "min" | "max":
                keeps = _keeps_earlier(node, len(node.arguments) - 1)
                return self._either(keeps, self(keeps.arguments[0], k), self(b, k))
        if OPERATORS[node.operator].is_step:
            return ZERO
        derivative = OPERATORS[node.operator].derivative
        assert derivative, f"{node.operator} needs a derivative in the table of operators"
        return self._integral(a, self._filled(parse(derivative), {"x": a, "y": node}), k)

    def _filled(self, formula: Expression, parts: dict[str, Expression]) -> Expression:
        if isinstance(formula, Call):
            arguments = (self._filled(part, parts) for part in formula.arguments)
            return self._call(formula.operator, *arguments)
        return parts[formula.name] if isinstance(formula, Name) else formula

    def _of_power(self, node: Call, base: Expression, exponent: Expression, k: int) -> Expression:
        def weight(j: int) -> Expression:
            if isinstance(exponent, Number):
                return Number((exponent.value + 1) * j / k - 1)
            return self._sum([self.times(exponent, Number(j / k)), Number(j / k - 1)])

        terms = (self.times(weight(j), self(base, j), self(node, k - j)) for j in range(1, k + 1))
        # A count of 0 stays 0.
        return self.times(self._sum(terms), self._either(base, self._call("/", ONE, base), ZERO))
