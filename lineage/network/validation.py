"""Check that the parts of a model fit together."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from ..checks import choice, number
from ..division.inheritance import ResampleParameters
from ..division.replication import replicating_genes
from ..division.triggers import Hazard
from ..errors import ModelError, excerpt, located, suggest
from ..growth import Growth, LinearGrowth, growth_rate
from ..inputs import Input
from .distributions import Distribution, as_distribution
from .expression import RESERVED, Expression, evaluate, names
from .parser import parse
from .reaction import Reaction, equation_of, kind_of, law_of, place_of

if TYPE_CHECKING:
    from .model import Model


def validate(model: "Model") -> None:
    if not isinstance(model.name, str):
        raise ModelError(f"name must be text, not {excerpt(model.name)}.")
    if not isinstance(model.compensate_delay, bool):
        raise ModelError(
            f"compensate_delay must be true or false, not {excerpt(model.compensate_delay)}."
        )
    if both := sorted(model.species.keys() & model.parameters.keys()):
        raise ModelError(f"{both[0]!r} is both a species and a parameter. Rename one of them.")
    readable = {*model.parameters, *model.species, *RESERVED}
    for index, reaction in enumerate(model.reactions):
        if not isinstance(reaction, Reaction):
            raise ModelError(f"reaction {index + 1} is {excerpt(reaction)}. Give a Reaction.")
        with located(place_of(index, reaction.equation)):
            _check_reaction(model, reaction, readable)
    with located("growth"):
        _check_growth(model)
    with located("production_parameters"):
        for name in model.production_parameters:
            choice(name, "parameter", model.parameters)
    with located("division"):
        _check_division(model)
        replicating_genes(model)
    if model.death is not None:
        check_names(parse(model.death.rate), readable, "the rate of death")
    with located("inputs"):
        for name, schedule in model.inputs.items():
            choice(name, "parameter", model.parameters)
            if not isinstance(schedule, Input):
                raise ModelError(f"{name} has {excerpt(schedule)}. Give Steps or Pulses.")
            if name in resampled_parameters(model):
                raise ModelError(f"{name} is inherited too. Multiply two parameters, one of each.")


def check_names(node: Expression, known: Collection[str], where: str) -> None:
    for name in sorted(names(node)):
        if name not in known:
            remedy = suggest(name, sorted(known))
            raise ModelError(f"unknown name {excerpt(name)} in {where}. {remedy}")


def _check_parameters_only(model: "Model", node: Expression, where: str) -> None:
    for name in sorted(names(node)):
        if name in model.species or name in RESERVED:
            raise ModelError(f"{where} reads {name!r}, but may read parameters only.")
    check_names(node, model.parameters, where)


def _check_reaction(model: "Model", reaction: Reaction, readable: Collection[str]) -> None:
    equation = equation_of(reaction)
    for name in (*equation.reactants, *equation.products):
        if name not in model.species:
            remedy = suggest(name, model.species)
            raise ModelError(f"{excerpt(name)} is not listed under species. {remedy}")
    law, where = law_of(reaction), f"its {kind_of(reaction)}"
    check_names(law, readable, where)
    read = names(law)
    if reaction.mass_action is not None and (counts := sorted(read & model.species.keys())):
        raise ModelError(
            f"its mass_action constant reads the species {counts[0]}. Mass action multiplies by "
            "the reactants itself; give any other law as rate or propensity."
        )
    if all(name in model.parameters for name in read):
        number(float(evaluate(law, model.parameters)), where, least=0)
    if reaction.delay is None:
        return
    for argument in as_distribution(reaction.delay).arguments:
        _check_parameters_only(model, parse(argument), "its delay")
    if isinstance(reaction.delay, Distribution):
        reaction.delay.resolved(model.parameters)
    else:
        number(float(evaluate(parse(reaction.delay), model.parameters)), "its delay", least=0)


def _check_growth(model: "Model") -> None:
    if not isinstance(model.growth, Growth):
        raise ModelError(
            f"give ExponentialGrowth() or LinearGrowth(), not {excerpt(model.growth)}."
        )
    _check_parameters_only(model, parse(model.growth.rate), "its rate")
    number(growth_rate(model.growth, model.parameters), "its rate", least=0)
    if model.compensate_delay and isinstance(model.growth, LinearGrowth):
        raise ModelError(
            "compensate_delay needs exponential growth, as linear growth has no single dilution "
            "rate. Turn it off."
        )


def _check_division(model: "Model") -> None:
    for name in model.division.per_species:
        choice(name, "species", model.species)
    if isinstance(trigger := model.division.trigger, Hazard):
        check_names(
            parse(trigger.rate), [*model.parameters, *model.species, *RESERVED], "its hazard"
        )
    inheritance = model.division.inheritance
    if isinstance(inheritance, ResampleParameters):
        if not resampled_parameters(model):
            raise ModelError(
                "there is no parameter to resample. List production_parameters in the model, "
                "or name the parameters in the policy."
            )
        for name in inheritance.names or ():
            choice(name, "parameter", model.parameters)


def resampled_parameters(model: "Model") -> tuple[str, ...]:
    inheritance = model.division.inheritance
    if not isinstance(inheritance, ResampleParameters):
        return ()
    return model.production_parameters if inheritance.names is None else inheritance.names
