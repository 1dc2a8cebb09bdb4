"""What a user's own trigger, partition or inheritance must provide."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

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
