"""A division policy: a trigger, a partition and an inheritance, chosen independently."""

from collections.abc import Mapping
from typing import Any

import attrs

from ..checks import FrozenMapping, choice, mapping, number
from ..errors import ModelError, excerpt
from ..network.distributions import Distribution
from .inheritance import CustomInheritance, Inheritance, ResampleParameters
from .partitions import Binomial, CustomPartition, Equal, Partition
from .triggers import CustomTrigger, RandomThreshold, Threshold, Trigger

NAMED_POLICIES: dict[str, dict[str, Any]] = {
    "binomial": {"partition": Binomial()},
    "equal": {"partition": Equal()},
    "random-threshold": {"trigger": RandomThreshold()},
    "resample": {"inheritance": ResampleParameters()},
}


def _per_species(rules: Mapping[str, Partition]) -> Mapping[str, Partition]:
    return FrozenMapping(mapping(rules, "per_species"))


def _share(share: float | Distribution) -> float | Distribution:
    if isinstance(share, Distribution):
        if any(isinstance(argument, str) for argument in share.arguments):
            raise ModelError(f"volume_share {share} must be given in numbers, not expressions.")
        return share
    if not 0 < (fixed := number(share, "volume_share")) < 1:
        raise ModelError(f"volume_share must lie between 0 and 1, not {fixed:g}.")
    return fixed


@attrs.frozen(kw_only=True)
class DivisionPolicy:
    """When a cell divides, and what each daughter receives.

    Args:
        trigger: When it divides.
        partition: How molecules are shared out.
        per_species: Partitions that differ from that one, such as `{"gene": Duplicate()}`.
        volume_share: The first daughter's part of the volume: a number, or a distribution that
            is drawn from until it falls between 0 and 1.
        inheritance: What happens to parameters. With none, daughters keep their mother's.
    """

    trigger: Trigger = attrs.field(factory=Threshold)
    partition: Partition = attrs.field(factory=Binomial)
    per_species: Mapping[str, Partition] = attrs.field(factory=dict, converter=_per_species)
    volume_share: float | Distribution = attrs.field(default=0.5, converter=_share)
    inheritance: Inheritance | None = None

    def __attrs_post_init__(self) -> None:
        _require(self.trigger, Trigger, "trigger", "Threshold()", "division_volume or division_age")
        for rule in (self.partition, *self.per_species.values()):
            _require(rule, Partition, "partition", "Binomial()", "split_molecules")
        if self.inheritance is not None:
            _require(
                self.inheritance, Inheritance, "inheritance", "ResampleParameters()", "inherit"
            )

    @property
    def _has_custom_rule(self) -> bool:
        rules = (self.trigger, self.partition, self.inheritance, *self.per_species.values())
        return any(
            isinstance(r, CustomTrigger | CustomPartition | CustomInheritance) for r in rules
        )

    def partition_of(self, species: str) -> Partition:
        """The partition that applies to one species."""
        return self.per_species.get(species, self.partition)


def _require(rule: object, kinds: Any, role: str, example: str, method: str) -> None:
    if isinstance(rule, type):
        raise ModelError(f"the {role} is a class. Give an instance: {rule.__name__}().")
    if not isinstance(rule, kinds):
        raise ModelError(
            f"{excerpt(rule)} is no {role}. Give one such as {example}, "
            f"or an object with the method {method}."
        )


def replaced(current: DivisionPolicy, division: DivisionPolicy | str) -> DivisionPolicy:
    """A whole new policy, or `current` with the one choice that a name stands for."""
    if isinstance(division, DivisionPolicy):
        return division
    if not isinstance(division, str):
        raise ModelError(
            f"division must be a name or a DivisionPolicy, not {excerpt(division)}. "
            "Wrap a single rule, as in DivisionPolicy(trigger=Adder())."
        )
    name = choice(division, "division policy", NAMED_POLICIES)
    return attrs.evolve(current, **NAMED_POLICIES[name])
