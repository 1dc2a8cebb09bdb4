"""Derived quantities: named expressions that rates can read and traces show."""

import graphlib
from collections.abc import Mapping

from ..errors import ModelError
from .expression import Call, Expression, Name, names, substitute
from .parser import MAX_DEPTH, Formula, parse

MAX_NODES = 20_000


def expanded(derived: Mapping[str, Formula]) -> dict[str, Expression]:
    """Each quantity in terms of species, parameters and the reserved names alone."""
    nodes = {name: parse(formula) for name, formula in derived.items()}
    reads = {name: names(node) & nodes.keys() for name, node in nodes.items()}
    sizes: dict[str, tuple[int, int]] = {}
    try:
        order = list(graphlib.TopologicalSorter(reads).static_order())
    except graphlib.CycleError as error:
        raise ModelError(f"{' reads '.join(error.args[1])}. Break the circle.") from None
    for name in order:
        sizes[name] = size_of(nodes[name], sizes)
        require_small(name, sizes[name])
        nodes[name] = substitute(nodes[name], nodes)
    return nodes


def size_of(node: Expression, known: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth, once the `known` names are written out."""
    if not isinstance(node, Call):
        return known.get(node.name, (1, 1)) if isinstance(node, Name) else (1, 1)
    counts, depths = zip(*(size_of(part, known) for part in node.arguments), strict=True)
    return 1 + sum(counts), 1 + max(depths)


def require_small(what: str, size: tuple[int, int]) -> None:
    if size[0] > MAX_NODES or size[1] > MAX_DEPTH:
        raise ModelError(
            f"written out, {what} has over {MAX_NODES:,} terms or nests over {MAX_DEPTH} deep. "
            "Simplify it."
        )
