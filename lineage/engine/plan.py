"""Lay a model out as tables and generated code for the kernel."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..division.inheritance import CustomInheritance, ResampleParameters
from ..division.partitions import Binomial, CustomPartition, Duplicate, Equal, Partition
from ..division.triggers import CustomTrigger
from ..errors import ModelError
from ..growth import LinearGrowth
from ..network import distributions
from ..network.distributions import Distribution, as_distribution
from ..network.expression import ONE, VOLUME, Expression, Number, evaluate, names
from ..network.model import Model
from ..network.parser import parse
from ..network.reaction import SYSTEM_SIZE, Reaction, equation_of, propensity_of
from ..network.regroup import regroup
from ..network.validation import resampled_parameters
from . import program, tables
from .birth import compensate
from .records import Floats
from .slots import Slots
from .tables import Family, Split, Tables, Trigger

_FAMILIES: dict[type, Family] = {
    distributions.Fixed: Family.FIXED,
    distributions.Gamma: Family.GAMMA,
    distributions.Uniform: Family.UNIFORM,
    distributions.LogNormal: Family.LOGNORMAL,
    distributions.Exponential: Family.EXPONENTIAL,
    distributions.Normal: Family.NORMAL,
    distributions.Empirical: Family.EMPIRICAL,
}
_WINDOWS_PER_DOUBLING = 4


@attrs.frozen(eq=False)
class Plan:
    """A model, ready to run in one framework."""

    model: Model
    framework: str
    tables: Tables
    constants: Floats
    delayed: tuple[str, ...]  # the species that have a queue
    varying: tuple[str, ...]  # the parameters that may differ between cells

    @property
    def columns(self) -> int:
        """How many counts a cell has, mature and pending."""
        return len(self.model.species) + len(self.delayed)


def make_plan(model: Model, framework: str, max_events: int) -> Plan:
    return _Planner(model, framework).plan(max_events)


class _Planner:
    def __init__(self, model: Model, framework: str) -> None:
        self.model, self.framework = model, framework
        self.grows = framework == "division"
        values = {**model.parameters, SYSTEM_SIZE.name: model.system_size}
        if not self.grows:
            values[VOLUME.name] = 1.0
        self.slots = Slots(model.species, values, self._varying())
        self.draws: list[dict[str, Any]] = []
        self.late: list[dict[str, Any]] = []
        self.delays: dict[str, set[Distribution]] = {}

    def _varying(self) -> tuple[str, ...]:
        if not self.grows:
            return ()
        if isinstance(self.model.division.inheritance, CustomInheritance):
            return tuple(self.model.parameters)
        return tuple(dict.fromkeys(resampled_parameters(self.model)))

    def plan(self, max_events: int) -> Plan:
        model, slots = self.model, self.slots
        # The code takes its slots first, so that no policy or delay can change it.
        laws = [self._law(reaction) for reaction in model.reactions]
        bound = program.bound_source(laws, slots)
        propensity = program.propensity_source(laws, slots)
        channels = list(map(self._channel, model.reactions, laws))
        rules = tables.Rules.new(
            species=len(model.species),
            max_events=max_events,
            largest_burst=max((late["amount"] for late in self.late), default=0),
            **self._growth(any(channel["drifts"] for channel in channels)),
            **self._division(),
        )
        rules.bound = program.address_of("bound", bound)
        rules.propensity = program.address_of("propensity", propensity)
        if slots.varying:
            rules.derive = program.address_of("derive", program.derive_source(slots))
        laid_out = Tables(
            rules=rules,
            channels=tables.Channel.table(channels),
            changes=self._changes(),
            late=tables.Change.table(self.late),
            queues=tables.Queue.table(list(map(self._queue, self.delays))),
            draws=tables.Draw.table(self.draws),
            species=self._species(laws),
            inherited=tables.Inherited.table(list(map(self._inherited, slots.varying))),
        )
        constants = slots.nominal()
        compensate(laid_out, constants)
        return Plan(model, self.framework, laid_out, constants, tuple(self.delays), slots.varying)

    def _law(self, reaction: Reaction) -> program.Law:
        species = self.model.species
        compensated = self.grows and self.model.compensate_delay and reaction.delay is not None
        return program.Law(
            propensity=regroup(propensity_of(reaction, species), species),
            # Mass action is zero without its reactants, and needs no test.
            needs={} if reaction.mass_action is not None else equation_of(reaction).reactants,
            factor_slot=self.slots.run([ONE]) if compensated else -1,
        )

    def _is_delayed(self, reaction: Reaction) -> bool:
        if reaction.delay is None or isinstance(reaction.delay, Distribution):
            return reaction.delay is not None
        delay = parse(reaction.delay)
        return self.slots.varies(delay) or bool(evaluate(delay, self.slots.values) > 0)

    def _channel(self, reaction: Reaction, law: program.Law) -> dict[str, Any]:
        channel = {"drifts": self.slots.drifts(law.propensity), "compensation_slot": -1}
        if reaction.delay is None or not self._is_delayed(reaction):
            return channel
        delay, first_late = as_distribution(reaction.delay), len(self.late)
        for name, amount in equation_of(reaction).changes.items():
            if amount > 0:
                self.delays.setdefault(name, set()).add(delay)
                self.late.append({"target": list(self.delays).index(name), "amount": amount})
        return channel | {
            "delay_draw": self._draw(delay),
            "compensation_slot": law.factor_slot,
            "first_late": first_late,
            "last_late": len(self.late),
        }

    def _changes(self) -> Any:
        rows = [
            [
                (self.slots.species[name], amount)
                for name, amount in equation_of(reaction).changes.items()
                if amount < 0 or not self._is_delayed(reaction)
            ]
            for reaction in self.model.reactions
        ]
        width, spare = max(map(len, rows), default=0), len(self.model.species) + len(self.delays)
        padded = [row + [(spare, 0)] * (width - len(row)) for row in rows]
        return np.array(padded, tables.Change.dtype).reshape(len(rows), width)

    def _species(self, laws: Sequence[program.Law]) -> Any:
        read = {name for law in laws for name in (*names(law.propensity), *law.needs)}
        changes = (equation_of(reaction).changes for reaction in self.model.reactions)
        falling = {name for change in changes for name in change if change[name] < 0}
        return tables.Species.table(
            [
                {"is_read": name in read, "falls": name in falling}
                | _partition(self.model.division.partition_of(name))
                for name in self.model.species
            ]
        )

    def _queue(self, species: str) -> dict[str, Any]:
        first, *others = self.delays[species]
        is_ring = not others and isinstance(first, distributions.Fixed)
        return {"species": self.slots.species[species], "is_ring": is_ring}

    def _draw(self, source: Distribution) -> int:
        arguments: Sequence[Expression] = [parse(argument) for argument in source.arguments]
        first = self.slots.run(arguments)
        family = _FAMILIES[type(source)]
        self.draws.append({"family": family, "first_argument": first, "arguments": len(arguments)})
        return len(self.draws) - 1

    def _growth(self, drifts: bool) -> dict[str, Any]:
        growth = self.model.growth
        doubling = self.model.doubling_time if self.grows else math.inf
        longest = doubling / _WINDOWS_PER_DOUBLING if drifts else math.inf
        return {
            "grows_linearly": isinstance(growth, LinearGrowth),
            "growth_slot": self.slots.run([parse(growth.rate) if self.grows else Number(0.0)]),
            "first_window": 1.0 if drifts and math.isinf(longest) else longest,
            "longest_window": longest,
        }

    def _division(self) -> dict[str, Any]:
        if not self.grows:
            return {"trigger": Trigger.NEVER}
        policy = self.model.division
        choices = (policy.inheritance, *map(policy.partition_of, self.model.species))
        return self._trigger() | {
            "share_draw": self._draw(as_distribution(policy.volume_share)),
            "divides_in_python": any(
                isinstance(rule, CustomInheritance | CustomPartition) for rule in choices
            ),
        }

    def _trigger(self) -> dict[str, Any]:
        trigger = self.model.division.trigger
        if isinstance(trigger, CustomTrigger):
            return {"trigger": Trigger.CUSTOM}
        if math.isinf(self.model.doubling_time) and getattr(trigger, "duration", None) is None:
            raise ModelError(
                f"the growth rate is 0, so no cell can reach {trigger}. "
                "Raise the rate, or use the fixed framework."
            )
        aim = trigger._aim(self.model.doubling_time)
        return {
            "trigger": Trigger.AGE if aim.is_age else Trigger.VOLUME,
            "trigger_draw": self._draw(aim.draw),
            "trigger_slope": aim.slope,
            "trigger_offset": aim.offset,
        }

    def _inherited(self, name: str) -> dict[str, Any]:
        rule = self.model.division.inheritance
        resampled = isinstance(rule, ResampleParameters) and not isinstance(rule, CustomInheritance)
        return {
            "nominal": self.model.parameters[name],
            "cv": getattr(rule, "cv", 0.0) if resampled else 0.0,
        }


def _partition(rule: Partition) -> dict[str, Any]:
    if isinstance(rule, CustomPartition):
        return {"split": Split.CUSTOM}
    splits = {Binomial: Split.BINOMIAL, Equal: Split.EQUAL, Duplicate: Split.DUPLICATE}
    return {"split": next(split for kind, split in splits.items() if isinstance(rule, kind))}
