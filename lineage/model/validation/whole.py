"""Check each part of a model, and that they fit together."""

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.errors import ModelError, excerpt, located

from ..changing import assigned_parameters, resampled_parameters, set_at_division
from ..division.daughter import REPLICATIVE_AGE
from ..expressions.parser import parse
from ..feedback import has_feedback
from ..fluctuation import Fluctuation
from ..inputs import Input
from ..medium import Medium
from ..network.derived import require_small, size_of
from ..network.reaction import Reaction, law_of, place_of
from ..parts import ModelParts
from ..replication import replicating_genes
from .division import check_division
from .growth import check_feedback, check_growth
from .medium import check_medium
from .network import check_event, check_reaction
from .readable import check_names, pending_names, readable_names, without_phase

MAX_SPECIES, MAX_REACTIONS = 10_000, 20_000


def validate(model: ModelParts) -> None:
    if not isinstance(model.name, str):
        raise ModelError(f"name must be text, not {excerpt(model.name)}.")
    if not isinstance(model.compensate_delay, bool):
        raise ModelError(
            f"compensate_delay must be true or false, not {excerpt(model.compensate_delay)}."
        )
    if not isinstance(model.medium, Medium | None):
        raise ModelError(f"the medium is {excerpt(model.medium)}. Give a Medium.")
    if both := sorted(
        model._in_medium.keys() & {*model.species, *model.parameters, *model.derived}
    ):
        raise ModelError(
            f"{both[0]!r} is in the medium, and has a meaning in the cell too. Rename one, "
            f"such as to {both[0]}_out."
        )
    if both := sorted(model.species.keys() & model.parameters.keys()):
        raise ModelError(f"{both[0]!r} is both a species and a parameter. Rename one of them.")
    if both := sorted(model.derived.keys() & {*model.species, *model.parameters}):
        raise ModelError(f"{both[0]!r} is derived, and a species or parameter too. Rename one.")
    if model.parameters.get("system_size", model.system_size) != model.system_size:
        raise ModelError("the parameter system_size differs from the model's. Make them equal.")
    for what, most in (("species", MAX_SPECIES), ("reactions", MAX_REACTIONS)):
        if len(getattr(model, what)) > most:
            raise ModelError(f"there are over {most:,} {what}. Reduce the model.")
    with located("derived"):
        for name, formula in model.derived.items():
            check_names(parse(formula), without_phase(model), name)
        sizes = {name: size_of(node, {}) for name, node in model._expanded.items()}
    with located("growth"):
        check_growth(model, without_phase(model))
        require_small("its rate", size_of(parse(model.growth.rate), sizes))
    readable = readable_names(model)
    for index, event in enumerate(model.events):
        with located(f"event {index + 1}"):
            check_event(model, event, readable)
    pending = pending_names(model)
    in_rates = readable | pending
    for index, reaction in enumerate(model.reactions):
        if not isinstance(reaction, Reaction):
            raise ModelError(f"reaction {index + 1} is {excerpt(reaction)}. Give a Reaction.")
        with located(place_of(index, reaction.equation, reaction.name)):
            check_reaction(model, reaction, in_rates)
            require_small("its rate", size_of(law_of(reaction), sizes))
    with located("production_parameters"):
        for name in model.production_parameters:
            choice(name, "parameter", model.parameters)
    with located("division"):
        check_division(model)
        replicating_genes(model)
    if both := sorted({*assigned_parameters(model)} & {*resampled_parameters(model)}):
        raise ModelError(
            f"an event sets {both[0]}, and each division would draw it anew. "
            "Multiply two parameters, one of each."
        )
    if model.death is not None:
        check_names(parse(model.death.rate), readable, "the rate of death")
    with located("inputs"):
        for name, schedule in model.inputs.items():
            choice(name, "parameter", model.parameters)
            if not isinstance(schedule, Input):
                raise ModelError(f"{name} has {excerpt(schedule)}. Give Steps or Pulses.")
            if name in resampled_parameters(model):
                raise ModelError(f"{name} is inherited too. Multiply two parameters, one of each.")
    with located("fluctuations"):
        _check_fluctuations(model)
    if has_feedback(model):
        check_feedback(model)
    if model.medium is not None:
        with located("medium"):
            check_medium(model, model.medium)


def _check_fluctuations(model: ModelParts) -> None:
    others = {*model.inputs, *assigned_parameters(model), *resampled_parameters(model)}
    others |= {*set_at_division(model), REPLICATIVE_AGE, "system_size"}
    for name, fluctuation in model.fluctuations.items():
        if name not in model.parameters and "growth" in str(name):
            raise ModelError(
                f'{name} is no parameter. Give growth the rate "g", and let g fluctuate.'
            )
        choice(name, "parameter", model.parameters)
        if not isinstance(fluctuation, Fluctuation):
            raise ModelError(f"{name} has {excerpt(fluctuation)}. Give a Fluctuation.")
        if name in others:
            raise ModelError(
                f"{name} is set or inherited too. Multiply two parameters, one of each."
            )
