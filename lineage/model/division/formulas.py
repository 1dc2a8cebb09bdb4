"""The expressions in a division policy."""

from collections.abc import Iterator

from ..distributions import arguments_of, as_distribution
from ..expressions.parser import Formula
from .arguments import expressions_of
from .partitions.duplicate import Duplicate
from .policy import DivisionPolicy
from .triggers.hazard import Hazard
from .triggers.when import When


def formulas_of_trigger(trigger: object) -> Iterator[Formula]:
    yield from expressions_of(trigger).values()
    if isinstance(trigger, Hazard):
        yield trigger.rate
    if isinstance(trigger, When):
        yield from (trigger.condition, *arguments_of(as_distribution(trigger.delay)))


def formulas_of_cycle(policy: DivisionPolicy) -> Iterator[Formula]:
    """Those that decide when a cell divides, and into which volumes."""
    for trigger in policy._triggers:
        yield from formulas_of_trigger(trigger)
    yield from arguments_of(as_distribution(policy.volume_share))


def formulas_of_partitions(policy: DivisionPolicy) -> Iterator[Formula]:
    for rule in (policy.partition, *policy.per_species.values()):
        yield from expressions_of(rule).values()
        yield from [rule.when] if isinstance(rule, Duplicate) and rule.when else ()
