"""Lay out a model's division for the kernel."""

import math
from typing import Any

import numpy as np

from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.changing import resampled_parameters, set_at_division
from cellkin.lineage.model.distributions import Distribution, Fixed, as_distribution, parts_of
from cellkin.lineage.model.division.custom import (
    CustomInheritance,
    CustomPartition,
    CustomTrigger,
    VolumeTrigger,
    is_compiled,
)
from cellkin.lineage.model.division.daughter import REPLICATIVE_AGE
from cellkin.lineage.model.division.inheritance.joint import JointParameters
from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.model.division.triggers.hazard import Hazard
from cellkin.lineage.model.division.triggers.timer import Timer
from cellkin.lineage.model.division.triggers.when import When
from cellkin.lineage.model.expressions.nodes import Number
from cellkin.lineage.model.expressions.parser import Formula, parse
from cellkin.lineage.support.errors import ModelError

from ..kernel.division_rules import number_of
from ..kernel.layout import IN_PYTHON, Gene, Occasion, Trigger, TriggerKind
from ..kernel.own_rules import Question
from .arguments import Arguments
from .functions import address_of, set_apart_source
from .memories import Memories, conditions_of, genes_of
from .network import Network

_BIRTHS = Occasion.OLD_BIRTH, Occasion.NEW_BIRTH


class CyclePlanner:
    """Each method gives fields of one of the kernel's tables."""

    def __init__(self, network: Network, memories: Memories, arguments: Arguments) -> None:
        self._network, self._model, self._slots = network, network.model, network.slots
        self._policy, self._divides = network.model._policy, network.framework == "division"
        self._memories, self._arguments = memories, arguments

    def triggers(self, follows_growth: bool) -> Records:
        """The old daughter's, and the new one's."""
        rows: list[dict[str, Any]]
        if self._network.framework == "fixed":
            rows = [{"kind": TriggerKind.NEVER}] * 2
        elif not self._divides and (follows_growth or math.isinf(self._model.doubling_time)):
            # It divides when a cell that grew at the rate of dilution would have doubled.
            rows = [{"kind": TriggerKind.VOLUME, "draw": self._slots.draw(Fixed(2.0))}] * 2
        else:
            rules = self._policy._triggers if self._divides else [Timer()] * 2
            rows = list(map(self._trigger, rules, _BIRTHS))
        no_line = self._slots.run([Number(0.0)] * 2)
        return Trigger.table([{"shared_slot": -1, "line_slot": no_line} | row for row in rows])

    def _trigger(self, trigger: Any, birth: Occasion) -> dict[str, Any]:
        doubling_time, arguments = self._model.doubling_time, self._arguments
        if isinstance(trigger, CustomTrigger):
            is_volume = isinstance(trigger, VolumeTrigger)
            return {"kind": TriggerKind.VOLUME if is_volume else TriggerKind.AGE}
        if isinstance(trigger, Hazard | When):
            return {"kind": TriggerKind.NEVER}
        if math.isinf(doubling_time) and isinstance(trigger, Timer) and not trigger.duration:
            raise ModelError(
                f"the growth rate is 0 at first, so {trigger} has no doubling time. "
                "Give a duration."
            )
        target = trigger._target(doubling_time)
        arguments.check_rule(birth, trigger)
        row = {
            "kind": TriggerKind.AGE if target.is_age else TriggerKind.VOLUME,
            "draw": arguments.draw(birth, target.draw),
            "line_slot": arguments.run(birth, [target.slope, target.offset]),
        }
        if not target.shared:
            return row
        shared, own = map(self._slots.draw, parts_of(target.draw, target.shared))
        return row | {"shared_draw": shared, "own_draw": own, "shared_slot": self._memories.shared}

    def rules(self) -> dict[str, Any]:
        policy, slots = self._policy, self._slots
        if self._network.framework == "fixed":
            return {"age_slot": -1}
        if not self._divides:
            return {"share_draw": slots.draw(Fixed(0.5)), "keeps_volume": True, "age_slot": -1}
        trigger, inheritance = policy._triggers[0], policy.inheritance
        partitions = map(policy.partition_of, self._model.species)
        rules: dict[str, Any] = {
            "age_slot": slots.varying.index(REPLICATIVE_AGE) if policy._has_poles else -1,
            "share_draw": self._draw(
                Occasion.DIVISION, "volume_share", policy.volume_share, above=0, below=1
            ),
            "has_own_partition": any(isinstance(rule, CustomPartition) for rule in partitions),
            "calls_python": not policy._is_thread_safe,
        }
        if isinstance(trigger, When):
            occasion = Occasion.DIVISION_DELAY
            rules["delay_draw"] = self._draw(occasion, "When's delay", trigger.delay, least=0)
        if isinstance(trigger, CustomTrigger):
            rules["own_trigger"] = self._address(trigger, Question.TRIGGER)
        if isinstance(inheritance, CustomInheritance):
            rules["own_inheritance"] = self._address(inheritance, Question.INHERITANCE)
        if isinstance(inheritance, JointParameters):
            # Inherited parameters are the first that vary, in the order of the rule's names.
            table = inheritance._table([self._model.parameters[n] for n in inheritance.names])
            rules |= {"joint": len(inheritance.names), "joint_table": slots.run(map(Number, table))}
        if set_at_division(self._model):
            old, new = (
                {slots.varying.index(name): parse(value) for name, value in daughter.set.items()}
                for daughter in policy._daughters
            )
            rules["set_apart"] = address_of("set_apart", set_apart_source(old, new, slots))
        return rules

    def _draw(
        self, occasion: Occasion, place: str, source: Formula | Distribution, **limits: float
    ) -> int:
        """The limits are those of a plain expression."""
        if isinstance(source, Distribution):
            self._arguments.check_rule(occasion, source)
        else:
            self._arguments.check(occasion, place, source, **limits)
        return self._arguments.draw(occasion, as_distribution(source))

    def _address(self, rule: object, question: Question) -> int:
        if not is_compiled(rule):
            return IN_PYTHON
        from .own_rules import compile_rule

        return compile_rule(rule, question, self._network)

    def genes(self) -> Records:
        model, memories, rows = self._model, self._memories, []
        conditions = conditions_of(model, self._network.framework)
        for name, rule in genes_of(model, self._network.framework).items():
            if rule.when:
                pairs = list(zip(conditions, memories.conditions, strict=True))[len(model.events) :]
                slot = next(slot for each, slot in pairs if name in each.assignments)
            elif isinstance(rule.at, str):
                slot = memories.phases[rule.at]
                for birth in _BIRTHS:
                    self._arguments.check_rule(birth, rule)
                    self._arguments.write(birth, slot, rule.at)
            else:
                slot = self._arguments.run(Occasion.NEW_BIRTH, [rule.at or 0.0])
            rows.append((self._slots.species[name], slot, bool(rule.when)))
        return np.array(rows, Gene.dtype)

    def partition(self, species: str) -> dict[str, Any]:
        rule = self._policy.partition_of(species) if self._divides else Duplicate()
        if isinstance(rule, CustomPartition):
            return {"own_partition": self._address(rule, Question.PARTITION)}
        if not isinstance(rule, Duplicate):
            self._arguments.check_rule(Occasion.DIVISION, rule)
        first = self._arguments.run(Occasion.DIVISION, rule._arguments())
        return {"partition": number_of(rule), "first_argument": first}

    def inheritance(self, name: str) -> dict[str, Any]:
        """The empty rule copies the mother's value."""
        rule, model = self._policy.inheritance, self._model
        if rule is None or isinstance(rule, CustomInheritance) or not self._divides:
            return {}
        is_drawn = name in resampled_parameters(model)
        if (arguments := rule._arguments(model.parameters[name]) if is_drawn else None) is None:
            return {}
        return {
            "inheritance": number_of(rule),
            "first_argument": self._slots.run(map(Number, arguments)),
            "shared": getattr(rule, "shared", 0),
        }
