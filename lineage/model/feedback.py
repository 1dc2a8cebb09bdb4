"""The growth rate as an expression of a cell's state."""

from .cycle_names import fixed_at_birth
from .expressions.nodes import (
    ONE,
    RESERVED,
    VOLUME,
    Call,
    Expression,
    evaluate,
    names,
    substitute,
)
from .expressions.parser import parse
from .network.derived import degree
from .network.reaction import SYSTEM_SIZE, in_concentrations
from .parts import ModelParts


def growth_law(model: ModelParts) -> Expression:
    """In terms of counts."""
    law = in_concentrations(parse(model.growth.rate), model._sizes)
    return _without_idle_volume(substitute(law, model._expanded))


def _without_idle_volume(node: Expression) -> Expression:
    """Where the volume cancels, as in `X > Y` of concentrations, nothing drifts between events."""
    if not isinstance(node, Call) or VOLUME.name not in names(node):
        return node
    if degree(node, ()) == 0:
        return substitute(node, {VOLUME.name: ONE})
    return Call(node.operator, tuple(map(_without_idle_volume, node.arguments)))


def has_feedback(model: ModelParts) -> bool:
    """Whether the rate reads more than parameters and the medium, which change at set times."""
    return not names(growth_law(model)).isdisjoint([*model.species, *RESERVED])


def first_rate(model: ModelParts) -> float:
    """That of a founder at time 0."""
    values = {**model.parameters, **model.species, **model._in_medium}
    values |= {SYSTEM_SIZE.name: model.system_size, "volume": 1, "time": 0, "age": 0}
    return float(evaluate(growth_law(model), fixed_at_birth(model) | values))
