"""Lay out a model's division for the kernel."""

import math
from typing import Any

from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.changing import (
    resampled_parameters,
    set_at_division,
)
from cellkin.lineage.model.distributions import Fixed, as_distribution, parts_of
from cellkin.lineage.model.division.custom import CustomInheritance, CustomPartition, CustomTrigger
from cellkin.lineage.model.division.daughter import REPLICATIVE_AGE
from cellkin.lineage.model.division.inheritance.joint import JointParameters
from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.model.division.triggers.hazard import Hazard
from cellkin.lineage.model.division.triggers.timer import Timer
from cellkin.lineage.model.expressions.nodes import Number
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.errors import ModelError

from ..kernel.division_rules import number_of
from ..kernel.layout import Trigger, TriggerKind
from .functions import address_of, set_apart_source
from .slots import Slots


def sisters_memories(model: Model, framework: str) -> list[float]:
    """The part of its trigger's draw that a cell shares with its sister. A founder has none."""
    shares = framework == "division" and bool(getattr(model.division._triggers[0], "shared", 0))
    return [math.nan] if shares else []


def triggers(model: Model, framework: str, slots: Slots, follows_growth: bool) -> Records:
    """The old daughter's, and the new one's."""
    rows: list[dict[str, Any]]
    if framework == "fixed":
        rows = [{"kind": TriggerKind.NEVER}]
    elif follows_growth or (framework == "dilution" and math.isinf(model.doubling_time)):
        # It divides when a cell that grew at the rate of dilution would have doubled.
        rows = [{"kind": TriggerKind.VOLUME, "draw": slots.draw(Fixed(2.0))}]
    else:
        rules = [Timer()] if framework == "dilution" else model.division._triggers
        rows = [_trigger(rule, model, slots) for rule in rules]
    return Trigger.table([{"shared_slot": -1} | row for row in (rows[0], rows[-1])])


def division_rules(model: Model, framework: str, slots: Slots) -> dict[str, Any]:
    if framework == "fixed":
        return {"age_slot": -1}
    if framework == "dilution":
        return {"share_draw": slots.draw(Fixed(0.5)), "keeps_volume": True, "age_slot": -1}
    policy = model.division
    choices = (policy.inheritance, *map(policy.partition_of, model.species))
    return (
        _joint_rules(model, slots)
        | _daughter_rules(model, slots)
        | {
            "age_slot": slots.varying.index(REPLICATIVE_AGE) if policy._has_poles else -1,
            "triggers_in_python": isinstance(policy._triggers[0], CustomTrigger),
            "share_draw": slots.draw(as_distribution(policy.volume_share)),
            "divides_in_python": any(
                isinstance(rule, CustomInheritance | CustomPartition) for rule in choices
            ),
        }
    )


def _joint_rules(model: Model, slots: Slots) -> dict[str, Any]:
    """Inherited parameters are the first that vary, in the order of the rule's names."""
    if not isinstance(rule := model.division.inheritance, JointParameters):
        return {}
    table = rule._table([model.parameters[name] for name in rule.names])
    return {"joint": len(rule.names), "joint_table": slots.run(map(Number, table))}


def _daughter_rules(model: Model, slots: Slots) -> dict[str, Any]:
    if not set_at_division(model):
        return {}
    old, new = (
        {slots.varying.index(name): parse(formula) for name, formula in daughter.set.items()}
        for daughter in model.division._daughters
    )
    return {"set_apart": address_of("set_apart", set_apart_source(old, new, slots))}


def _trigger(trigger: Any, model: Model, slots: Slots) -> dict[str, Any]:
    if isinstance(trigger, CustomTrigger):
        return {"kind": TriggerKind.CUSTOM}
    if isinstance(trigger, Hazard):
        return {"kind": TriggerKind.NEVER}
    if math.isinf(model.doubling_time) and isinstance(trigger, Timer) and not trigger.duration:
        raise ModelError(
            f"the growth rate is 0 at first, so {trigger} has no doubling time. Give a duration."
        )
    target = trigger._target(model.doubling_time)
    kind = TriggerKind.AGE if target.is_age else TriggerKind.VOLUME
    row = {
        "kind": kind,
        "draw": slots.draw(target.draw),
        "slope": target.slope,
        "offset": target.offset,
    }
    if not target.shared:
        return row
    shared, own = map(slots.draw, parts_of(target.draw, target.shared))
    last_memory = len(slots.varying) + slots.memories - 1
    return row | {"shared_draw": shared, "own_draw": own, "shared_slot": last_memory}


def partition_rule(model: Model, framework: str, species: str, slots: Slots) -> dict[str, Any]:
    rule = model.division.partition_of(species) if framework == "division" else Duplicate()
    if isinstance(rule, CustomPartition):
        return {}
    first = slots.run(Number(float(value)) for value in rule._arguments())
    return {"partition": number_of(rule), "first_argument": first}


def inheritance_rule(model: Model, framework: str, name: str, slots: Slots) -> dict[str, Any]:
    """The empty rule copies the mother's value."""
    rule = model.division.inheritance
    if rule is None or isinstance(rule, CustomInheritance) or framework != "division":
        return {}
    is_drawn = name in resampled_parameters(model)
    if (arguments := rule._arguments(model.parameters[name]) if is_drawn else None) is None:
        return {}
    return {
        "inheritance": number_of(rule),
        "first_argument": slots.run(map(Number, arguments)),
        "shared": getattr(rule, "shared", 0),
    }
