"""The operators of expressions on SIMD vectors. A model that has any other runs by thinning."""

import math
import operator
from collections.abc import Callable
from functools import reduce

from cellkin.lineage.jit import vector_math
from cellkin.lineage.jit.vectors import Value, select
from cellkin.lineage.model.expressions.nodes import Call, Number

LARGEST_WHOLE_POWER = 16


def whole_power(node: Call) -> int:
    """The exponent, if the power is a product of few factors, or else 0."""
    exponent = node.arguments[-1]
    if node.operator == "^" and isinstance(exponent, Number):
        return int(exponent.value) if exponent.value in range(LARGEST_WHOLE_POWER + 1) else 0
    return 0


def least(a: Value, b: Value) -> Value:
    return select((a < b) | ~a.equals(a), a, b)


def greatest(a: Value, b: Value) -> Value:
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
    "asin": vector_math.asin,
    "acos": vector_math.acos,
    "atan": vector_math.atan,
    "tanh": vector_math.tanh,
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
    "min": least,
    "max": greatest,
    "<": _truth(operator.lt),
    "<=": _truth(operator.le),
    ">": _truth(operator.gt),
    ">=": _truth(operator.ge),
    "==": _truth(Value.equals),
    "!=": _truth(lambda a, b: ~a.equals(b)),
}


def applied(node: Call, parts: list[Value]) -> Value:
    if whole_power(node):
        return _product(parts[0], whole_power(node))
    if node.operator == "if":
        return select(parts[0].equals(0), parts[2], parts[1])
    if node.operator in _OF_ONE:
        return _OF_ONE[node.operator](parts[0])
    return reduce(_OF_TWO[node.operator], parts)


def has_vector_form(name: str) -> bool:
    return name == "if" or name in _OF_ONE or name in _OF_TWO
