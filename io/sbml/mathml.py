"""Translate libsbml's formulas into expression trees."""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from ...lineage.model.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    call,
    show,
    substitute,
)
from ...lineage.model.expressions.operators import COMPARISONS, FUNCTIONS
from ...lineage.model.expressions.parser import MAX_DEPTH, parse
from ...lineage.model.network.derived import MAX_NODES
from .document import library, refuse

TWO = Number(2.0)
_SAME = {f.mathml: name for name, f in FUNCTIONS.items() if f.is_unary} | {"ceil": "ceil"}
RELATIONS = {operator.mathml: name for name, operator in COMPARISONS.items()}
_CONSTANTS = {"pi": math.pi, "exponentiale": math.e, "true": 1.0, "false": 0.0}
# tan and tanh are written out too, as a model that was read so must keep its seeded trees.
_OF_ONE = {
    "tan": "sin(a) / cos(a)",
    "cot": "cos(a) / sin(a)",
    "sec": "1 / cos(a)",
    "csc": "1 / sin(a)",
    "arccot": "atan(1 / a)",
    "arcsec": "acos(1 / a)",
    "arccsc": "asin(1 / a)",
    "sinh": "(exp(a) - exp(-a)) / 2",
    "cosh": "(exp(a) + exp(-a)) / 2",
    "tanh": "1 - 2 / (exp(2 * a) + 1)",
    "coth": "1 + 2 / (exp(2 * a) - 1)",
    "sech": "2 / (exp(a) + exp(-a))",
    "csch": "2 / (exp(a) - exp(-a))",
    "arcsinh": "if(a < 0, -1, 1) * ln(abs(a) + sqrt(a^2 + 1))",
    "arccosh": "ln(a + sqrt(a^2 - 1))",
    "arctanh": "ln((1 + a) / (1 - a)) / 2",
    "not": "a == 0",
}
_OF_TWO = {
    "quotient": "if(a / b < 0, ceil(a / b), floor(a / b))",
    "rem": "a - b * if(a / b < 0, ceil(a / b), floor(a / b))",
    "implies": "max(a == 0, b != 0)",
}
# A logarithm or root that is whole can come out one bit short, and `floor` makes that a whole 1.
_WHOLE_LOG = "if(b^floor(rough + 0.5) == a, floor(rough + 0.5), rough)"
_WHOLE_ROOT = "if(floor(rough + 0.5)^b == a, floor(rough + 0.5), rough)"


class Translator:
    """Translates the formulas of one element. Calls of function definitions are written out."""

    def __init__(
        self,
        element: Any,
        symbol: Callable[[str], Expression | None],
        rate_of: Callable[[Name], Expression],
        is_rounded: bool,
    ) -> None:
        """`is_rounded` says that the last bit of a value may decide a whole number."""
        self._element, self._symbol, self._nodes = element, symbol, 0
        self._rate_of, self._is_rounded = rate_of, is_rounded

    def __call__(
        self, node: Any, bound: Mapping[str, Any] | None = None, depth: int = 0
    ) -> Expression:
        libsbml, self._nodes = library(), self._nodes + 1
        if node is None:
            refuse(self._element, "it has no formula", "Add one")
        if self._nodes > MAX_NODES or depth > 3 * MAX_DEPTH:
            refuse(self._element, "its formula is too large or recursive", "Simplify it")
        kind, name = node.getType(), node.getName() or node.getOperatorName()
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if kind == libsbml.AST_NAME_TIME:
            return TIME
        if kind == libsbml.AST_NAME:
            if bound is not None and name in bound:
                argument, scope = bound[name]
                return self(argument, scope, depth + 1)
            return self._symbol(name) or self._unsupported(f"the symbol {name!r}")
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            value = float(node.getInteger() if node.isInteger() else node.getReal())
            if math.isfinite(value):
                return Number(value)
            return call("/", ZERO if math.isnan(value) else Number(math.copysign(1, value)), ZERO)
        if kind == libsbml.AST_FUNCTION_DELAY and len(children) == 2:
            return call("delay", *(self(child, bound, depth + 1) for child in children))
        if kind == libsbml.AST_FUNCTION_RATE_OF and len(children) == 1:
            target = self(children[0], bound, depth + 1)
            if not isinstance(target, Name) or target == TIME:
                return self._unsupported("rateOf of anything but a species or a parameter")
            return self._rate_of(target)
        # A csymbol's text is only a comment, and may be the name of any function.
        if url := node.getDefinitionURLString():
            return self._unsupported(f"this use of the csymbol {url!r}")
        if kind == libsbml.AST_FUNCTION:
            definition = self._element.getModel().getFunctionDefinition(name)
            if definition is None or definition.getNumArguments() != len(children):
                self._unsupported(f"the call of {name!r}")
            given = {
                definition.getArgument(i).getName(): (c, bound) for i, c in enumerate(children)
            }
            return self(definition.getBody(), given, depth + 1)
        if name in _CONSTANTS:
            return Number(_CONSTANTS[name])
        is_rounded = self._is_rounded
        self._is_rounded |= name in RELATIONS
        parts = [self(child, bound, depth + 1) for child in children]
        self._is_rounded = is_rounded
        found = _operation(name, parts) or self._unsupported(f"the function {name!r}")
        return _to_the_bit(name, parts, found) if is_rounded else found

    def _unsupported(self, what: str) -> Expression:
        refuse(self._element, f"{what} is not supported", "Rewrite the formula without it")


def filled(template: str, **parts: Expression) -> Expression:
    return substitute(parse(template), parts)


def _to_the_bit(name: str, parts: list[Expression], rough: Expression) -> Expression:
    match name, parts:
        case "log", [a] | [Number(10.0), a]:
            return call("log10", a)
        case "log", [base, a]:
            return filled(_WHOLE_LOG, a=a, b=base, rough=rough)
        case "root", [degree, a] if degree != TWO:
            return filled(_WHOLE_ROOT, a=a, b=degree, rough=rough)
    return rough


def _operation(name: str, parts: list[Expression]) -> Expression | None:
    def joined(operator: str, terms: list[Expression], empty: Expression) -> Expression:
        return reduce(lambda a, b: call(operator, a, b), terms) if terms else empty

    truths: list[Expression] = [call("!=", part, ZERO) for part in parts]
    match name, parts:
        case "plus", [Call("+", terms), _, *_]:
            return call("+", *terms, *parts[1:])
        case "minus", [Call("+", terms), b]:
            return call("+", *terms, call("neg", b))
        case "plus", _:
            return call("+", *parts) if len(parts) > 1 else joined("+", parts, ZERO)
        case "times", _:
            return joined("*", parts, ONE)
        case "minus", [a]:
            return call("neg", a)
        case "minus", [a, b]:
            return call("+", a, call("neg", b))
        case "divide", [a, b]:
            return call("/", a, b)
        case "power" | "pow", [a, b]:
            return call("^", a, b)
        case "root" | "sqrt", [*degree, a]:
            return call("^", a, call("/", ONE, degree[0] if degree else Number(2.0)))
        case "log", [*base, a]:
            return call("/", call("ln", a), call("ln", base[0] if base else Number(10.0)))
        case "factorial", [Number(n)] if n in range(171):
            return Number(float(math.factorial(int(n))))
        case _, [a] if name in _OF_ONE:
            return filled(_OF_ONE[name], a=a)
        case _, [a, b] if name in _OF_TWO:
            return filled(_OF_TWO[name], a=a, b=b)
        case "min" | "max", [_, *_]:
            return joined(name, parts, ZERO)
        case "and" | "or" | "xor", _:
            return joined(
                {"and": "min", "or": "max", "xor": "!="}[name], truths, Number(float(name == "and"))
            )
        case "piecewise", [*pieces, otherwise] if len(parts) % 2:
            for value, condition in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
                otherwise = call("if", condition, value, otherwise)
            return otherwise
        case "piecewise", [_, *_]:
            # Where no piece applies the value is undefined, which stops a run that gets there.
            return _operation(name, [*parts, call("/", ZERO, ZERO)])
        case _, [a] if name in _SAME:
            return call(_SAME[name], a)
        case _, [_, _, *_] if name in RELATIONS:
            pairs = itertools.pairwise(parts)
            return joined("min", [call(RELATIONS[name], *pair) for pair in pairs], ONE)
    return None


def text_of(node: Expression) -> str | float:
    return node.value if isinstance(node, Number) else show(node)
