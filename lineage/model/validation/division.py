"""Check a model's division policy."""

from cellkin.lineage.support.checks import choice, whole
from cellkin.lineage.support.errors import ModelError

from ..changing import (
    assigned_parameters,
    constant_parameters,
    resampled_parameters,
    set_at_division,
)
from ..distributions import arguments_of, as_distribution
from ..division.arguments import expressions_of, with_numbers
from ..division.built_in import BuiltInInheritance
from ..division.daughter import REPLICATIVE_AGE
from ..division.formulas import formulas_of_partitions, formulas_of_trigger
from ..division.inheritance.joint import JointParameters
from ..division.partitions.duplicate import Duplicate
from ..division.triggers.hazard import Hazard
from ..division.triggers.when import When
from ..expressions.parser import parse
from ..parts import ModelParts
from .network import check_condition
from .readable import check_names, check_parameters_only, readable_names, without_phase


def check_division(model: ModelParts) -> None:
    for name in model.division.per_species:
        choice(name, "species", model.species)
    _check_daughters(model)
    _check_expressions(model)
    inheritance = model.division.inheritance
    if isinstance(inheritance, BuiltInInheritance):
        if not resampled_parameters(model):
            raise ModelError(
                "there is no parameter to resample. List production_parameters in the model, "
                "or name the parameters in the policy."
            )
        for name in inheritance.names or ():
            choice(name, "parameter", model.parameters)
    if isinstance(inheritance, JointParameters):
        for name in inheritance.names:
            if model.parameters[name] == 0 or name in set_at_division(model):
                raise ModelError(f"{name} is inherited by its logarithm, so it cannot be 0 or set.")


def _check_expressions(model: ModelParts) -> None:
    policy, readable = model.division, readable_names(model)
    for trigger in policy._triggers:
        where = "its hazard" if isinstance(trigger, Hazard) else "its trigger"
        for formula in formulas_of_trigger(trigger):
            check_names(parse(formula), without_phase(model), where)
        if isinstance(trigger, When):
            check_condition(model, trigger.condition, readable, has_set_times=False)
            with_numbers(trigger.delay, model.parameters)
    for formula in arguments_of(as_distribution(policy.volume_share)):
        check_names(parse(formula), readable, "its volume_share")
    for formula in formulas_of_partitions(policy):
        check_names(parse(formula), readable, "its partition")
    for rule in (policy.partition, *policy.per_species.values()):
        if isinstance(rule, Duplicate) and rule.when:
            check_condition(model, rule.when, readable, has_set_times=False)
        if isinstance(rule, Duplicate) and rule.at:
            check_names(parse(rule.at), without_phase(model), "Duplicate's at")
    policy._with_numbers(model.parameters)
    constant = {name: model.parameters[name] for name in constant_parameters(model)}
    for trigger in policy._with_numbers(constant)._triggers:
        if getattr(trigger, "shared", 0) and expressions_of(trigger).keys() - {"slope", "minimum"}:
            raise ModelError(
                "sisters cannot share a trigger's noise where that differs between cells. "
                "Drop shared, or let the arguments read only parameters that never change."
            )


def _check_daughters(model: ModelParts) -> None:
    if not model.division._has_poles:
        return
    others = {*assigned_parameters(model), *resampled_parameters(model), *model.inputs}
    if REPLICATIVE_AGE in {*model.species, *model.derived, *others, *set_at_division(model)}:
        raise ModelError(f"this policy counts {REPLICATIVE_AGE} itself. Rename yours.")
    whole(model.parameters.get(REPLICATIVE_AGE, 0), f"the founders' {REPLICATIVE_AGE}")
    for daughter in model.division._daughters:
        for name, formula in daughter.set.items():
            choice(name, "parameter", model.parameters)
            check_parameters_only(model, parse(formula), f"a daughter's {name}")
            if name in model.inputs:
                raise ModelError(f"{name} is an input too. Multiply two parameters, one of each.")
