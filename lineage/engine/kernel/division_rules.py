"""Compile the built-in partitions and inheritances, so that the kernel calls each by its number.

Number 0 is for what the kernel leaves as it is: the first daughter gets all molecules until a
user's rule shares them out, and both get their mother's parameters.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cellkin.lineage.jit.decorators import in_place_of, inline
from cellkin.lineage.jit.records import Words
from cellkin.lineage.model.division import draws as rule_draws
from cellkin.lineage.model.division.built_in import BuiltInInheritance, BuiltInPartition
from cellkin.lineage.model.division.inheritance import INHERITANCES
from cellkin.lineage.model.division.partitions import PARTITIONS

from . import draws, streams

# What a rule gets as its rng. The whole workspace would take seconds longer to compile.
Sources: TypeAlias = tuple[Words, np.random.Generator]


def number_of(rule: BuiltInPartition | BuiltInInheritance) -> int:
    listed = PARTITIONS if isinstance(rule, BuiltInPartition) else INHERITANCES
    return 1 + list(listed).index(rule._kind)


def _by_number(rules: Sequence[Callable[..., Any]]) -> Callable[[int, tuple[Any, ...]], Any]:
    """A function of a rule's number and the tuple of its arguments."""
    first = inline(rules[0])
    if len(rules) == 1:
        return inline(lambda number, arguments: first(*arguments))
    later = _by_number(rules[1:])
    return inline(
        lambda number, arguments: later(number - 1, arguments) if number else first(*arguments)
    )


mature = _by_number([lambda count, *_: (count, 0), *(r._mature for r in PARTITIONS.values())])
pending = _by_number([lambda *_: (True, False, 0.0), *(r._pending for r in PARTITIONS.values())])
inherited = _by_number([lambda value, *_: value, *(r._daughters for r in INHERITANCES.values())])


@in_place_of(rule_draws.uniform)
def _uniform(sources: Sources) -> float:
    return streams.uniform(sources[0])


@in_place_of(rule_draws.binomial)
def _binomial(count: int, chance: float, sources: Sources) -> int:
    return draws.binomial(count, chance, sources[0], sources[1])


@in_place_of(rule_draws.generator)
def _generator(sources: Sources) -> np.random.Generator:
    return sources[1]
