"""Whether the form of a law proves that it is 0 without some species."""

from collections.abc import Callable

from .nodes import ZERO, Call, Expression, Name
from .operators import OPERATORS


def vanishes(node: Expression, name: str, is_positive: Callable[[Expression], bool]) -> bool:
    """Wherever it has a value. `is_positive` judges exponents, since X^0 is 1."""
    if not isinstance(node, Call):
        return node in (Name(name), ZERO)
    parts = node.arguments[node.operator == "if" :]
    found = (vanishes(part, name, is_positive) for part in parts)
    if node.operator in ("*", "min"):
        return any(found)
    if node.operator == "^":
        return next(found) and is_positive(parts[1])
    # `fewer` is the P - 1 of a dimerisation, as SBML's reader marks it.
    if node.operator in ("/", "neg", "sqrt", "abs", "fewer"):
        return next(found)
    is_common = node.operator in OPERATORS and OPERATORS[node.operator].sign == "common"
    return (is_common or node.operator == "if") and all(found)
