"""Check that an expression reads only what it may."""

from collections.abc import Collection

from cellkin.lineage.support.errors import ModelError, excerpt, suggest

from ..cycle_names import PHASE, free_names, why_unplanned
from ..expressions.nodes import (
    RESERVED,
    Expression,
    names,
    pending_name,
    pending_species,
)
from ..feedback import has_feedback
from ..network.reaction import Reaction, equation_of
from ..parts import ModelParts


def readable_names(model: ModelParts) -> set[str]:
    return without_phase(model) | (set() if why_unplanned(model, has_feedback(model)) else {PHASE})


def without_phase(model: ModelParts) -> set[str]:
    """For what decides the cycle, or is worked out from a tree's tables."""
    own = {*model.parameters, *model.species, *model._in_medium, *model.derived, *RESERVED}
    return own | {name for name in free_names(model) if name != PHASE}


def pending_names(model: ModelParts) -> set[str]:
    delayed = (r for r in model.reactions if isinstance(r, Reaction) and r.delay is not None)
    return {
        pending_name(name) for r in delayed for name, n in equation_of(r).changes.items() if n > 0
    }


def check_names(node: Expression, known: Collection[str], where: str) -> None:
    for name in sorted(names(node)):
        if name not in known and pending_species(name):
            raise ModelError(
                f"{where} reads {name}. Only a reaction can, and only if another makes "
                f"{pending_species(name)} after a delay."
            )
        if name not in known and name == PHASE:
            raise ModelError(
                f"{where} reads phase. That needs a cycle that is planned at birth, so no hazard "
                "or condition, and growth without feedback or a Timer. Growth, triggers and "
                "derived quantities never can. Read age or volume / birth_volume."
            )
        if name not in known:
            remedy = suggest(name, sorted(known))
            raise ModelError(f"unknown name {excerpt(name)} in {where}. {remedy}")


def check_parameters_only(model: ModelParts, node: Expression, where: str) -> None:
    for name in sorted(names(node)):
        if name in model._sizes or name in model.derived or name in RESERVED:
            raise ModelError(f"{where} reads {name!r}, but may read parameters only.")
    check_names(node, model.parameters, where)
