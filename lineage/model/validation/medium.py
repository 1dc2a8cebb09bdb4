"""Check a model's medium."""

from cellkin.lineage.support.checks import number
from cellkin.lineage.support.errors import ModelError

from ..changing import assigned_parameters, resampled_parameters, set_at_division
from ..cycle_names import free_names
from ..expressions.nodes import (
    evaluate,
    names,
)
from ..expressions.parser import parse
from ..medium import Medium, all_reactions
from ..network.reaction import equation_of, law_of, place_of
from ..parts import ModelParts
from .readable import check_parameters_only


def check_medium(model: ModelParts, medium: Medium) -> None:
    """The model of its compartment checks the rest."""
    own = {*resampled_parameters(model), *assigned_parameters(model), *set_at_division(model)}
    own |= {*model.species, *model.derived, "volume", "age", *model.fluctuations}
    own |= {*model._needs.own, *free_names(model)}
    check_parameters_only(model, parse(medium.washout), "its washout")
    number(float(evaluate(parse(medium.washout), model.parameters)), "its washout", least=0)
    for index, reaction in enumerate(all_reactions(medium)):
        place, equation = place_of(index, reaction.equation, reaction.name), equation_of(reaction)
        if reaction.delay is not None:
            raise ModelError(
                f"{place} has a delay, and the medium has no pending molecules. Drop it."
            )
        if read := sorted(
            own & {*names(law_of(reaction)), *equation.reactants, *equation.products}
        ):
            raise ModelError(
                f"{place} names {read[0]}, which belongs to a cell. Give it to the cells."
            )
