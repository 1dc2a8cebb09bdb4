"""All that is known of each operator and function of the expression language.

Every back end reads this table: the parser, numpy, compiled code, interval bounds, Taylor series,
SIMD lanes, the rate equation and SBML. A monotone function of one argument needs only its row.
"""

import math
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np


@attrs.frozen
class Operator:
    """An operator or a function.

    Attributes:
        value: A function of numpy. One of two arguments is folded over any further ones.
        mathml: Its element in MathML.
        arity: The fewest and the most arguments.
        binding: The precedence of a symbol, or None for a function that is called by its name.
        monotony: In each argument, over the whole domain. Without one, it needs a rule of its own
            in `engine/kernel/interval_arithmetic.py`.
        sign: `"common"` is the sign that all arguments share, if they do, and `"product"` is the
            product of their signs.
        domain: Of a function of one argument. Outside, its value is NaN.
        derivative: Of a smooth function of one argument, in that argument `x` and the value `y`.
        is_step: Whether it is constant between jumps.
        is_exact: Whether IEEE 754 fixes its last bit, so that all back ends agree on that.
    """

    value: Callable[..., Any]
    mathml: str
    arity: tuple[int, float] = (1, 1)
    binding: int | None = None
    monotony: Literal["rising", "falling"] | None = None
    sign: Literal["nonnegative", "common", "opposite", "product"] | None = None
    domain: tuple[float, float] = (-math.inf, math.inf)
    derivative: str | None = None
    is_step: bool = False
    is_exact: bool = False

    @property
    def is_unary(self) -> bool:
        return self.arity == (1, 1)


def _comparison(value: Callable[..., Any], mathml: str) -> Operator:
    return Operator(
        value, mathml, arity=(2, 2), binding=1, sign="nonnegative", is_step=True, is_exact=True
    )


def _rising(value: Callable[..., Any], mathml: str, **more: Any) -> Operator:
    return Operator(value, mathml, monotony="rising", **more)


_POSITIVE, _UNIT = (0, math.inf), (-1, 1)

COMPARISONS = {
    "<": _comparison(np.less, "lt"),
    "<=": _comparison(np.less_equal, "leq"),
    ">": _comparison(np.greater, "gt"),
    ">=": _comparison(np.greater_equal, "geq"),
    "==": _comparison(np.equal, "eq"),
    "!=": _comparison(np.not_equal, "neq"),
}
OPERATORS = {
    **COMPARISONS,
    "+": _rising(np.add, "plus", arity=(2, math.inf), binding=2, sign="common", is_exact=True),
    "*": Operator(np.multiply, "times", arity=(2, 2), binding=3, sign="product", is_exact=True),
    "/": Operator(np.divide, "divide", arity=(2, 2), binding=3, sign="product", is_exact=True),
    "neg": Operator(
        np.negative, "minus", binding=4, monotony="falling", sign="opposite", is_exact=True
    ),
    "^": Operator(np.power, "power", arity=(2, 2), binding=5),
    "exp": _rising(np.exp, "exp", sign="nonnegative", derivative="y"),
    "ln": _rising(np.log, "ln", domain=_POSITIVE, derivative="1 / x"),
    "log10": _rising(np.log10, "log", domain=_POSITIVE, derivative=f"{1 / math.log(10)} / x"),
    "sqrt": _rising(
        np.sqrt, "root", sign="nonnegative", domain=_POSITIVE, derivative="0.5 / y", is_exact=True
    ),
    "abs": Operator(np.abs, "abs", sign="nonnegative", is_exact=True),
    "sin": Operator(np.sin, "sin", derivative="cos(x)"),
    "cos": Operator(np.cos, "cos", derivative="-sin(x)"),
    "tan": Operator(np.tan, "tan", derivative="1 + y * y"),
    "asin": _rising(
        np.arcsin, "arcsin", sign="common", domain=_UNIT, derivative="1 / sqrt(1 - x * x)"
    ),
    "acos": Operator(
        np.arccos,
        "arccos",
        monotony="falling",
        sign="nonnegative",
        domain=_UNIT,
        derivative="-1 / sqrt(1 - x * x)",
    ),
    "atan": _rising(np.arctan, "arctan", sign="common", derivative="1 / (1 + x * x)"),
    "tanh": _rising(np.tanh, "tanh", sign="common", derivative="1 - y * y"),
    "floor": _rising(np.floor, "floor", sign="common", is_step=True, is_exact=True),
    "ceil": _rising(np.ceil, "ceiling", sign="common", is_step=True, is_exact=True),
    "if": Operator(np.where, "piecewise", arity=(3, 3), is_exact=True),
    "min": _rising(np.minimum, "min", arity=(2, 60), sign="common", is_exact=True),
    "max": _rising(np.maximum, "max", arity=(2, 60), sign="common", is_exact=True),
}
FUNCTIONS = {name: operator for name, operator in OPERATORS.items() if operator.binding is None}
