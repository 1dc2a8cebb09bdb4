"""What can be proved of an expression before any cell lives, which decides if lanes can take it.

Thinning searches a window for a propensity that turns negative. Lanes do not, so they take only
those that are proved not to change sign between events.
"""

from collections.abc import Set
from typing import NamedTuple

from cellkin.lineage.model.expressions.nodes import (
    COMPARISONS,
    RESERVED,
    Call,
    Expression,
    Name,
    Number,
)

LARGEST_WHOLE_POWER = 16
_JUMPS = (*COMPARISONS, "if", "floor", "ceil")
_ROUNDED = ("exp", "ln", "log10")
_NEVER_NEGATIVE = (*COMPARISONS, "exp", "abs", "sqrt")


class Traits(NamedTuple):
    drifts: bool
    is_positive: bool  # or 0
    keeps_sign: bool = True  # between events, and not by the luck of rounding
    is_exact: bool = True  # lanes give it to the last bit as scalar code does
    is_bounded: bool = True  # lanes have a formula for it, and for its range in a window


def whole_power(node: Call) -> int:
    """The exponent, if the power is a product of few factors, or else 0."""
    exponent = node.arguments[-1]
    if node.operator == "^" and isinstance(exponent, Number):
        return int(exponent.value) if exponent.value in range(LARGEST_WHOLE_POWER + 1) else 0
    return 0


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
        is_rounded = node.operator in _ROUNDED or (node.operator == "^" and not whole_power(node))
        is_exact = not is_rounded and all(part.is_exact for part in parts)
        is_product = node.operator in ("*", "/", "neg") and all(p.keeps_sign for p in parts)
        return Traits(
            drifts,
            is_positive,
            is_positive or is_product or (is_exact and not drifts),
            is_exact and node.operator not in ("sin", "cos"),
            _has_formula(node, parts) and all(part.is_bounded for part in parts),
        )


def _is_positive(node: Call, parts: list[Traits]) -> bool:
    signs = [part.is_positive for part in parts]
    if node.operator == "^":
        return signs[0] or (whole_power(node) > 0 and whole_power(node) % 2 == 0)
    if node.operator == "max":
        return any(signs)
    if node.operator in ("+", "*", "/", "min", "floor", "ceil", "if"):
        return all(signs[node.operator == "if" :])
    return node.operator in _NEVER_NEGATIVE


def _has_formula(node: Call, parts: list[Traits]) -> bool:
    first, last = parts[0], parts[-1]
    if node.operator in _JUMPS:
        return all(part.is_exact and not part.drifts for part in parts)
    if node.operator == "/":
        return last.keeps_sign
    if node.operator == "^":
        return first.is_positive or whole_power(node) > 0
    if node.operator in ("sqrt", "ln", "log10"):
        return first.is_positive or (first.keeps_sign and not first.drifts)
    return node.operator not in ("sin", "cos")
