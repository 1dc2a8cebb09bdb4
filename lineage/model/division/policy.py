"""A division policy: a trigger, a partition and an inheritance, chosen independently."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from cellkin.lineage.support.checks import FrozenMapping, mapping, number
from cellkin.lineage.support.errors import ModelError, excerpt
from cellkin.lineage.support.later_fields import has_later_fields, later, stated_fields
from cellkin.lineage.support.notebook import html_table

from ..distributions import Distribution
from ..expressions.nodes import evaluate, names
from ..expressions.parser import Formula, checked_formula, parse
from ..network.bursts import RandomBurst
from .arguments import with_numbers
from .built_in import BuiltInInheritance, BuiltInPartition, BuiltInTrigger
from .custom import CustomInheritance, CustomPartition, CustomRule, CustomTrigger, is_compiled
from .daughter import REPLICATIVE_AGE, Daughter
from .named import rule_named
from .partitions.binomial import Binomial
from .partitions.duplicate import Duplicate
from .partitions.retained import Retained
from .triggers.hazard import Hazard
from .triggers.threshold import Threshold
from .triggers.when import When

Trigger: TypeAlias = BuiltInTrigger | Hazard | When | CustomTrigger
Partition: TypeAlias = BuiltInPartition | CustomPartition
Inheritance: TypeAlias = BuiltInInheritance | CustomInheritance
Rule: TypeAlias = Trigger | Partition | Inheritance
_ROLES: dict[str, Any] = {"trigger": Trigger, "partition": Partition, "inheritance": Inheritance}


def described(rule: object) -> str:
    """A rule in words that do not depend on where it lies in memory."""
    if isinstance(rule, Mapping):
        entries = sorted(f"{name!r}: {described(each)}" for name, each in rule.items())
        return "{" + ", ".join(entries) + "}"
    text = repr(rule)
    if type(rule).__repr__ is object.__repr__:
        fields = (f"{name}={excerpt(v)}" for name, v in getattr(rule, "__dict__", {}).items())
        text = f"{type(rule).__name__}({', '.join(fields)})"
    return re.sub(" at 0x[0-9a-fA-F]*", "", text)


def _per_species(rules: Mapping[str, Partition]) -> Mapping[str, Partition]:
    return FrozenMapping(mapping(rules, "per_species"))


def _share(share: Formula | Distribution) -> Formula | Distribution:
    if isinstance(share, RandomBurst):
        raise ModelError(f"{share} is for bursts. Give volume_share a Normal or a number.")
    if isinstance(share, Distribution):
        return share
    if isinstance(share, str):
        return checked_formula(share, "volume_share")
    if not 0 < (fixed := number(share, "volume_share")) < 1:
        raise ModelError(f"volume_share must lie between 0 and 1, not {fixed:g}.")
    return fixed


@has_later_fields
@attrs.frozen(kw_only=True, repr=False)
class DivisionPolicy:
    """When a cell divides, and what each daughter receives.

    Args:
        trigger: When it divides.
        partition: How molecules are shared out.
        per_species: Partitions that differ from that one, such as `{"gene": Duplicate()}`.
        volume_share: The first daughter's part of the volume: a number, an expression, or a
            distribution that is drawn from until it falls between 0 and 1.
        inheritance: What happens to parameters. With none, daughters keep their mother's.
        old_daughter, new_daughter: What sets each apart, as a `Daughter`. The old one is the first.
    """

    trigger: Trigger = attrs.field(factory=Threshold)
    partition: Partition = attrs.field(factory=Binomial)
    per_species: Mapping[str, Partition] = attrs.field(factory=dict, converter=_per_species)
    volume_share: Formula | Distribution = attrs.field(default=0.5, converter=_share)
    inheritance: Inheritance | None = attrs.field(default=None)
    old_daughter: Daughter | None = later(None)
    new_daughter: Daughter | None = later(None)

    def __attrs_post_init__(self) -> None:
        _require(self.trigger, Trigger, "trigger", "Threshold()", "division_volume or division_age")
        for rule in (self.partition, *self.per_species.values()):
            _require(rule, Partition, "partition", "Binomial()", "split_molecules")
        if self.inheritance is not None:
            _require(
                self.inheritance, Inheritance, "inheritance", "ResampleParameters()", "inherit"
            )
        for daughter in self._daughters:
            if not isinstance(daughter, Daughter):
                raise ModelError(f"{excerpt(daughter)} is no Daughter. Give Daughter(trigger=...).")
        old, new = self._triggers
        if old != new and not all(isinstance(rule, BuiltInTrigger) for rule in (old, new)):
            raise ModelError(
                "a hazard, a condition or a rule in Python decides for both daughters. Drop "
                f"the daughter's trigger, and let it read {REPLICATIVE_AGE}."
            )
        if old != new and any(getattr(rule, "shared", 0) for rule in (old, new)):
            raise ModelError("sisters with different triggers cannot share its noise. Drop shared.")

    def __repr__(self) -> str:
        fields = (f"{name}={described(value)}" for name, value in stated_fields(self).items())
        return f"DivisionPolicy({', '.join(fields)})"

    def _repr_html_(self) -> str:
        rules = {name: rule for name, rule in stated_fields(self).items() if name != "per_species"}
        rules |= {f"partition of {name}": rule for name, rule in self.per_species.items()}
        return html_table("DivisionPolicy", ((n, described(rule)) for n, rule in rules.items()))

    @property
    def _daughters(self) -> tuple[Daughter, Daughter]:
        old, new = (Daughter() if x is None else x for x in (self.old_daughter, self.new_daughter))
        return old, new

    @property
    def _triggers(self) -> tuple[Trigger, Trigger]:
        """Of the old daughter and of the new."""
        old, new = (daughter.trigger or self.trigger for daughter in self._daughters)
        return old, new

    @property
    def _has_poles(self) -> bool:
        """Whether cells carry their replicative age."""
        retains = any(isinstance(r, Retained) for r in (self.partition, *self.per_species.values()))
        return retains or self.old_daughter is not None or self.new_daughter is not None

    @property
    def _custom_rules(self) -> list[object]:
        rules = (self.trigger, self.partition, self.inheritance, *self.per_species.values())
        return [rule for rule in rules if isinstance(rule, CustomRule)]

    @property
    def _is_thread_safe(self) -> bool:
        """A user's rule may keep state, unless it is compiled."""
        return all(map(is_compiled, self._custom_rules))

    def _with_numbers(self, values: Mapping[str, float]) -> "DivisionPolicy":
        """With the value of each argument that reads only these names."""
        daughters = {
            name: attrs.evolve(daughter, trigger=with_numbers(daughter.trigger, values))
            for name in ("old_daughter", "new_daughter")
            if (daughter := getattr(self, name))
        }
        share = self.volume_share
        if isinstance(share, str) and names(parse(share)) <= values.keys():
            share = float(evaluate(parse(share), values))
        return attrs.evolve(
            self,
            trigger=with_numbers(self.trigger, values),
            partition=with_numbers(self.partition, values),
            per_species={n: with_numbers(rule, values) for n, rule in self.per_species.items()},
            volume_share=with_numbers(share, values),
            **daughters,
        )

    def partition_of(self, species: str) -> Partition:
        """The partition that applies to one species."""
        return self.per_species.get(species, self.partition)


# What `division=` takes.
Division: TypeAlias = DivisionPolicy | Rule | str


def _require(rule: object, kinds: Any, role: str, example: str, method: str) -> None:
    if isinstance(rule, type):
        raise ModelError(f"the {role} is a class. Give an instance: {rule.__name__}().")
    if not isinstance(rule, kinds):
        raise ModelError(
            f"{excerpt(rule)} is no {role}. Give one such as {example}, "
            f"or an object with the method {method}."
        )


def replaced(current: DivisionPolicy, division: Division) -> DivisionPolicy:
    """A new policy with the genes of `current`, or `current` with one choice changed."""
    if isinstance(division, DivisionPolicy):
        genes = {n: rule for n, rule in current.per_species.items() if isinstance(rule, Duplicate)}
        return attrs.evolve(division, per_species={**genes, **division.per_species})
    if isinstance(division, str):
        division = rule_named(division)
    changes = {role: division for role, kinds in _ROLES.items() if isinstance(division, kinds)}
    if not changes:
        raise ModelError(
            f"division is {excerpt(division)}. Give a name, a rule such as Adder(), or a "
            "DivisionPolicy."
        )
    return attrs.evolve(current, **changes)
