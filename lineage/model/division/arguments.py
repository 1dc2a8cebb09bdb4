"""The arguments of triggers and partitions, each of which is a number or an expression."""

import math
from collections.abc import Mapping
from functools import partial, reduce
from typing import Any, TypeVar

import attrs

from cellkin.lineage.support.checks import checked_field, fraction, number, whole
from cellkin.lineage.support.errors import ModelError

from ..expressions.nodes import Expression, Number, call, evaluate, names
from ..expressions.parser import Formula, checked_formula, parse

Rule = TypeVar("Rule")

# A hazard and a condition are followed through a life, and have no one value.
_OF_STATE = ("rate", "condition", "when")
_COMPARISONS = {"above": ">", "least": ">=", "below": "<", "most": "<="}
_WORDS = {
    "above": "above {:g}",
    "least": "{:g} or more",
    "below": "below {:g}",
    "most": "at most {:g}",
}


def checked_argument(value: object, what: str, **limits: Any) -> Formula:
    """The limits are `above`, `least`, `below`, `is_whole`, and `most` for a fraction."""
    if isinstance(value, str):
        return checked_formula(value, what)
    if limits.get("is_whole"):
        return whole(value, what, least=limits["least"])
    if "most" in limits:
        return fraction(value, what)
    real = number(value, what, least=limits.get("least"), above=limits.get("above"))
    if real >= limits.get("below", math.inf):
        raise ModelError(f"{what} must be below {limits['below']:g}, not {real:g}.")
    return real


argument = partial(checked_field, checked_argument)


def expressions_of(rule: object) -> dict[str, str]:
    """The arguments of a built-in rule or a distribution that are no plain numbers."""
    is_built_in = attrs.has(type(rule)) and type(rule).__module__.startswith("cellkin.lineage.")
    fields = attrs.fields_dict(type(rule)) if is_built_in else {}  # type: ignore[arg-type]
    stated = ((name, getattr(rule, name)) for name in fields if name not in _OF_STATE)
    return {name: value for name, value in stated if isinstance(value, str)}


def with_numbers(rule: Rule, values: Mapping[str, float]) -> Rule:
    """With the value of each argument that reads only these names, which is thereby checked."""
    nodes = {name: parse(text) for name, text in expressions_of(rule).items()}
    known = {
        name: float(evaluate(node, values))
        for name, node in nodes.items()
        if names(node) <= values.keys()
    }
    for name, value in known.items():
        if limits_of(rule, name).get("is_whole") and math.isfinite(value):
            known[name] = math.floor(value + 0.5)
    return attrs.evolve(rule, **known) if known else rule  # type: ignore[misc]


def limits_of(rule: Any, name: str) -> Mapping[str, Any]:
    return attrs.fields_dict(type(rule))[name].metadata


def is_within(node: Expression, limits: Mapping[str, Any]) -> Expression:
    """An expression that is 1 where the value is finite and within its limits."""
    tests = [call("<", call("abs", node), Number(1e300))]
    tests += [
        call(operator, node, Number(float(limits[key])))
        for key, operator in _COMPARISONS.items()
        if key in limits
    ]
    return reduce(lambda left, right: call("*", left, right), tests)


def in_words(limits: Mapping[str, Any]) -> str:
    stated = (text.format(limits[key]) for key, text in _WORDS.items() if key in limits)
    return " and ".join(["finite", *stated])
