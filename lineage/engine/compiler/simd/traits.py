"""What can be proved of an expression before any cell lives, which decides if lanes can take it.

Thinning searches a window for a propensity that turns negative. Lanes do not, so they take only
those that are proved not to change sign between events.
"""

import math
from collections.abc import Set
from typing import NamedTuple

from cellkin.lineage.model.expressions.nodes import RESERVED, Call, Expression, Name, Number
from cellkin.lineage.model.expressions.operators import OPERATORS

from .operations import has_vector_form, whole_power

# Not monotone, but `Formulas` has a rule for their ranges.
_WITH_OWN_RANGE = ("*", "/", "^", "abs")


class Traits(NamedTuple):
    drifts: bool
    is_positive: bool  # or 0
    keeps_sign: bool = True  # between events, and not by the luck of rounding
    is_exact: bool = True  # lanes give it to the last bit as scalar code does
    is_bounded: bool = True  # lanes have a formula for it, and for its range in a window


class Prover:
    def __init__(self, positive: Set[str]) -> None:
        """`positive` are the names that are never negative, beside the reserved ones."""
        self._positive = positive
        self._known: dict[Expression, Traits] = {}

    def __call__(self, node: Expression) -> Traits:
        if isinstance(node, Number):
            return Traits(False, node.value >= 0)
        if isinstance(node, Name):
            return Traits(
                node.name in RESERVED, node.name in RESERVED or node.name in self._positive
            )
        if node not in self._known:
            self._known[node] = self._of_call(node, list(map(self, node.arguments)))
        return self._known[node]

    def _of_call(self, node: Call, parts: list[Traits]) -> Traits:
        drifts, is_positive = any(part.drifts for part in parts), _is_positive(node, parts)
        operator = OPERATORS[node.operator]
        is_exact = (operator.is_exact or whole_power(node) > 0) and all(p.is_exact for p in parts)
        is_product = operator.sign in ("product", "opposite") and all(p.keeps_sign for p in parts)
        return Traits(
            drifts,
            is_positive,
            is_positive or is_product or (is_exact and not drifts),
            is_exact,
            _has_formula(node, parts) and all(part.is_bounded for part in parts),
        )


def _is_positive(node: Call, parts: list[Traits]) -> bool:
    signs, sign = [part.is_positive for part in parts], OPERATORS[node.operator].sign
    if node.operator == "^":
        return signs[0] or (whole_power(node) > 0 and whole_power(node) % 2 == 0)
    if node.operator == "max":
        return any(signs)
    if node.operator == "if":
        return all(signs[1:])
    return all(signs) if sign in ("common", "product") else sign == "nonnegative"


def _has_formula(node: Call, parts: list[Traits]) -> bool:
    first, last, operator = parts[0], parts[-1], OPERATORS[node.operator]
    if not has_vector_form(node.operator):
        return False
    if operator.is_step or node.operator == "if":
        return all(part.is_exact and not part.drifts for part in parts)
    if node.operator == "/":
        return last.keeps_sign
    if node.operator == "^":
        return first.is_positive or whole_power(node) > 0
    if operator.domain[1] < math.inf:
        return not first.drifts
    if operator.domain[0] == 0:
        return first.is_positive or (first.keeps_sign and not first.drifts)
    return operator.monotony is not None or node.operator in _WITH_OWN_RANGE
