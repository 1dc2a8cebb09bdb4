"""Expression trees: their nodes, their value and their printed form."""

from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, TypeAlias

import attrs
import numpy as np

from .operators import COMPARISONS, OPERATORS


@attrs.frozen
class Number:
    value: float


@attrs.frozen
class Name:
    name: str


@attrs.frozen(cache_hash=True)
class Call:
    """An operator or function. A sum has any number of terms, and `a - b` is `a + neg(b)`."""

    operator: str
    arguments: tuple["Expression", ...]

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset().union(*map(names, self.arguments))


Expression: TypeAlias = Number | Name | Call

TIME, AGE, VOLUME = Name("time"), Name("age"), Name("volume")
RESERVED = ("time", "age", "volume")
ZERO, ONE = Number(0.0), Number(1.0)


def pending_name(species: str) -> str:
    """The name of a species' pending molecules. Its brackets keep it apart from a user's names."""
    return f"pending({species})"


def pending_species(name: str) -> str | None:
    return name[len("pending(") : -1] if name.endswith(")") else None


def call(operator: str, *arguments: Expression) -> Call:
    return Call(operator, arguments)


def is_call(node: Expression, *operators: str) -> bool:
    return isinstance(node, Call) and node.operator in operators


def names(node: Expression) -> frozenset[str]:
    if isinstance(node, Call):
        return node._names
    return frozenset([node.name] if isinstance(node, Name) else [])


def calls(*nodes: Expression) -> set[Call]:
    """Each different operation in them."""
    found, unseen = set(), list(nodes)
    while unseen:
        if isinstance(node := unseen.pop(), Call) and node not in found:
            found.add(node)
            unseen += node.arguments
    return found


def leaves(*nodes: Expression) -> list[Name | Number]:
    """Each name and number once, in the order in which they are written."""
    found: dict[Name | Number, None] = {}
    for node in nodes:
        found |= dict.fromkeys(leaves(*node.arguments) if isinstance(node, Call) else [node])
    return list(found)


def substitute(node: Expression, replacements: Mapping[str, Expression]) -> Expression:
    if isinstance(node, Call):
        return Call(node.operator, tuple(substitute(part, replacements) for part in node.arguments))
    return replacements.get(node.name, node) if isinstance(node, Name) else node


def evaluate(node: Expression, values: Mapping[str, Any]) -> Any:
    """The value for numbers or arrays, with infinities and NaN as IEEE arithmetic gives them."""

    def value_of(node: Expression) -> Any:
        if isinstance(node, Number):
            return np.float64(node.value)
        if isinstance(node, Name):
            return values[node.name] * np.float64(1)
        operation, arguments = OPERATORS[node.operator].value, list(map(value_of, node.arguments))
        result = (
            operation(*arguments)
            if len(arguments) == 1 or node.operator == "if"
            else reduce(operation, arguments)
        )
        return result * np.float64(1) if node.operator in (*COMPARISONS, "if") else result

    with np.errstate(all="ignore"):
        return value_of(node)


_BINDING = {name: operator.binding for name, operator in OPERATORS.items() if operator.binding}


def show(node: Expression, least_binding: int = 0) -> str:
    """Text that parses back to the same value, with no more brackets than it needs."""
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Number):
        text = repr(node.value).removesuffix(".0")
        return f"({text})" if text[0] == "-" and least_binding > _BINDING["neg"] else text
    if node.operator not in _BINDING:
        return f"{node.operator}({', '.join(map(show, node.arguments))})"
    binding = _BINDING[node.operator]
    first, *rest = node.arguments
    if node.operator == "neg":
        text = "-" + show(first, binding)
    elif node.operator == "^":
        text = f"{show(first, binding + 1)}^{show(rest[0], binding)}"
    elif node.operator == "+":
        text = show(first, binding) + "".join(map(_show_term, rest))
    else:
        left = show(first, binding + (node.operator in COMPARISONS))
        text = f"{left} {node.operator} {show(rest[0], binding + 1)}"
    return f"({text})" if binding < least_binding else text


def _show_term(term: Expression) -> str:
    if isinstance(term, Call) and term.operator == "neg":
        return " - " + show(term.arguments[0], _BINDING["*"])
    return " + " + show(term, _BINDING["*"])
