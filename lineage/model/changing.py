"""The parameters that a cell's events and divisions change."""

from .division.built_in import BuiltInInheritance
from .division.custom import CustomInheritance
from .division.daughter import REPLICATIVE_AGE
from .parts import ModelParts


def assigned_parameters(model: ModelParts) -> list[str]:
    targets = (name for event in model.events for name in getattr(event, "set", ()))
    return [name for name in targets if name in model.parameters]


def set_at_division(model: ModelParts) -> list[str]:
    return [name for daughter in model.division._daughters for name in daughter.set]


def resampled_parameters(model: ModelParts) -> tuple[str, ...]:
    inheritance = model.division.inheritance
    if not isinstance(inheritance, BuiltInInheritance):
        return ()
    return model.production_parameters if inheritance.names is None else inheritance.names


def traced_parameters(model: ModelParts) -> list[str]:
    """Those that change within a life, and differently in each cell."""
    steered = model._needs.own if model._needs.is_steered else ()
    return list(dict.fromkeys([*assigned_parameters(model), *model.fluctuations, *steered]))


def constant_parameters(model: ModelParts) -> set[str]:
    changing = {*model.inputs, *resampled_parameters(model), *assigned_parameters(model)}
    changing |= {*set_at_division(model), *[REPLICATIVE_AGE] * model.division._has_poles}
    return model.parameters.keys() - changing - {*model.fluctuations, *model._needs.own}


def varying_parameters(model: ModelParts, framework: str) -> tuple[str, ...]:
    """Those that may differ between cells, or within a life."""
    driven = [*model.inputs, *assigned_parameters(model), *model._in_medium]
    later = [*model.fluctuations, *model._needs.own]
    if framework != "division":
        return tuple(dict.fromkeys([*driven, *later]))
    is_custom = isinstance(model.division.inheritance, CustomInheritance)
    inherited = model.parameters if is_custom else resampled_parameters(model)
    polar = [*set_at_division(model), REPLICATIVE_AGE] if model.division._has_poles else []
    return tuple(dict.fromkeys([*inherited, *driven, *polar, *later]))
