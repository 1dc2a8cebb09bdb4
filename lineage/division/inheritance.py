"""Inheritance: what happens to parameters at division?"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

import attrs
import numpy as np

from ..checks import numeric, sequence

if TYPE_CHECKING:
    from ..cell import Cell


def _names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else sequence(names, "the parameters to resample")


@attrs.frozen
class ResampleParameters:
    """Each daughter draws parameters anew, from a normal distribution around the model's value.

    A draw of the wrong sign is drawn again. Founders keep the model's values.

    Args:
        names: The parameters to draw; by default the model's production parameters.
        cv: The standard deviation over the model's value.
    """

    names: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    cv: float = numeric(default=0.2, least=0, kw_only=True)


@runtime_checkable
class CustomInheritance(Protocol):
    """A user's inheritance: asked once a daughter for the values that differ from her mother's."""

    def inherit(self, mother: "Cell", rng: np.random.Generator) -> Mapping[str, float]: ...


Inheritance: TypeAlias = ResampleParameters | CustomInheritance
