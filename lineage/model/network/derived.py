"""Derived quantities: named expressions that rates can read and traces show."""

import graphlib
import math
from collections.abc import Collection, Mapping

from cellkin.lineage.support.errors import ModelError

from ..expressions.nodes import VOLUME, Call, Expression, Name, Number, names, substitute
from ..expressions.operators import COMPARISONS
from ..expressions.parser import MAX_DEPTH, Formula, parse

MAX_NODES = 20_000


def expanded(derived: Mapping[str, Formula]) -> dict[str, Expression]:
    """Each quantity in terms of species, parameters and the reserved names alone."""
    return expanded_nodes({name: parse(formula) for name, formula in derived.items()})


def expanded_nodes(derived: Mapping[str, Expression]) -> dict[str, Expression]:
    nodes = dict(derived)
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


def is_amount(node: Expression, species: Collection[str]) -> bool:
    """Whether it counts molecules, and so doubles when the volume and every count do."""
    has_molecules = any(name in species or name == "system_size" for name in names(node))
    return has_molecules and degree(node, species) == 1


def degree(node: Expression, species: Collection[str]) -> float:
    """The power of the cell's size to which it is proportional, or NaN if there is none."""
    if not isinstance(node, Call):
        return float(node == VOLUME or (isinstance(node, Name) and node.name in species))
    degrees = [degree(part, species) for part in node.arguments]
    match node.operator, node.arguments[-1]:
        case "*", _:
            return degrees[0] + degrees[1]
        case "/", _:
            return degrees[0] - degrees[1]
        case "^", Number(exponent):
            return degrees[0] * exponent
        case "sqrt", _:
            return degrees[0] / 2
        case "+" | "neg" | "abs" | "min" | "max", _:
            return _shared(degrees, node.arguments)
        case "if", _:
            return 0 * degrees[0] + _shared(degrees[1:], node.arguments[1:])
        case operator, _ if operator in COMPARISONS:
            return 0 * _shared(degrees, node.arguments)
    return math.nan if any(degrees) else 0


def _shared(degrees: list[float], parts: tuple[Expression, ...]) -> float:
    """The one degree that these parts have. A plain 0 goes with any."""
    found = {power for power, part in zip(degrees, parts, strict=True) if part != Number(0.0)}
    return math.nan if len(found) > 1 else next(iter(found), 0)
