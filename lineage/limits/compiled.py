"""Expressions as one straight-line function, for solvers that call it many thousand times."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from cellkin.lineage.model.expressions.nodes import Call, Expression, Name
from cellkin.lineage.model.expressions.operators import COMPARISONS, FUNCTIONS

_FUNCTIONS = {name: operator.value for name, operator in FUNCTIONS.items()}
_SCOPE = {"functions": _FUNCTIONS, "one": np.float64(1)}


def compiled(nodes: Sequence[Expression]) -> Callable[[Mapping[str, Any]], list[Any]]:
    """What `evaluate` gives for each. The code holds numbered slots, and none of a user's text."""
    lines: list[str] = []
    leaves: list[Any] = []
    variables: dict[Expression, str] = {}

    def variable(node: Expression) -> str:
        if node not in variables:
            if isinstance(node, Call):
                code = _applied(node.operator, list(map(variable, node.arguments)))
            elif isinstance(node, Name):
                code = f"values[leaves[{len(leaves)}]] * one"
                leaves.append(node.name)
            else:
                code = f"leaves[{len(leaves)}]"
                leaves.append(np.float64(node.value))
            variables[node] = f"v{len(lines)}"
            lines.append(f"v{len(lines)} = {code}")
        return variables[node]

    lines.append(f"return [{', '.join(map(variable, nodes))}]")
    scope: dict[str, Any] = {**_SCOPE, "leaves": leaves}
    exec("\n    ".join(["def function(values):", *lines]), scope)
    return np.errstate(all="ignore")(scope["function"])  # type: ignore[no-any-return]


def _applied(operator: str, parts: list[str]) -> str:
    if operator == "neg":
        return f"-{parts[0]}"
    if operator == "+":
        return f"sum(({', '.join(parts[1:])},), {parts[0]})" if parts[9:] else " + ".join(parts)
    if operator not in FUNCTIONS:
        code = f" {operator.replace('^', '**')} ".join(parts)
        return f"({code}) * one" if operator in COMPARISONS else code
    if operator in ("min", "max"):
        return reduce(lambda a, b: f"functions[{operator!r}]({a}, {b})", parts)
    return f"functions[{operator!r}]({', '.join(parts)}) * one"
