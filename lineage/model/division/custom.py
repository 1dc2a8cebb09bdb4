"""What a user's own trigger, partition or inheritance must provide."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from cellkin.lineage.support.errors import ModelError, excerpt

# A `lineage.Cell` to look at. That class is built on the engine, above this layer.
CellView: TypeAlias = Any


@runtime_checkable
class VolumeTrigger(Protocol):
    """A user's trigger that gives each newborn cell the volume at which it will divide."""

    def division_volume(self, cell: CellView, rng: np.random.Generator) -> float: ...


@runtime_checkable
class AgeTrigger(Protocol):
    """A user's trigger that gives each newborn cell the age at which it will divide."""

    def division_age(self, cell: CellView, rng: np.random.Generator) -> float: ...


@runtime_checkable
class CustomPartition(Protocol):
    """A user's partition: how many of `count` molecules go to the first daughter.

    `share` is its part of the volume. It is asked once for the mature molecules of a species and
    once for the pending ones, of which that many are then picked at random.
    """

    def split_molecules(
        self, count: int, share: float, mother: CellView, rng: np.random.Generator
    ) -> int: ...


@runtime_checkable
class CustomInheritance(Protocol):
    """A user's inheritance: asked once a daughter for the values that differ from its mother's."""

    def inherit(self, mother: CellView, rng: np.random.Generator) -> Mapping[str, float]: ...


CustomTrigger: TypeAlias = VolumeTrigger | AgeTrigger
CustomRule: TypeAlias = CustomTrigger | CustomPartition | CustomInheritance
Class = TypeVar("Class", bound=type)


def compiled(rule: Class) -> Class:
    """Have numba compile a user's trigger, partition or inheritance, to run on all threads.

    The tree is that of the plain class. Its methods may use numbers, `math`, other methods and
    plain functions. They may read `self` and the cell, and draw from `rng`.

    Args:
        rule: The class. Its methods are compiled when a run first needs them, inherited ones too.

    Returns:
        The same class.

    Example:
        >>> @lineage.compiled
        ... class Sizer:
        ...     def division_volume(self, cell, rng):
        ...         return 2 + 0.1 * rng.random()
        >>> len(lineage.simulate(models.constitutive(), division=Sizer(), generations=3, seed=1))
        7
    """
    if not isinstance(rule, type) or not issubclass(rule, CustomRule):
        raise ModelError(
            f"{excerpt(rule)} is no class of a rule. Put @compiled on a class with the method "
            "division_volume, division_age, split_molecules or inherit."
        )
    rule._is_compiled = True  # type: ignore[union-attr]
    return rule


def is_compiled(rule: object) -> bool:
    return getattr(rule, "_is_compiled", False) is True
