"""What a built-in trigger, partition or inheritance must provide.

Each is a file in the folder of its role, which is all that model files and the engine need to find
it. The kernel compiles the static methods, so they may use only arithmetic, `math` and `draws`.
"""

import importlib
import pkgutil
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

from cellkin.lineage.support.checks import fraction, sequence
from cellkin.lineage.support.later_fields import later

from ..distributions import Distribution
from ..expressions.parser import Formula
from .arguments import checked_argument
from .draws import Rng


class BuiltInRule:
    __slots__ = ()

    _kind: ClassVar[str]  # its name in a model file


def shared_noise(may_be_expression: bool = False) -> Any:
    """The field for the part of a rule's noise that sisters share."""
    check = partial(checked_argument, most=1) if may_be_expression else fraction
    return later(0.0, partial(check, what="shared"))


def parameter_names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else sequence(names, "the parameters to inherit")


class DivisionTarget(NamedTuple):
    """Divide at the volume `slope * birth volume + offset + draw`, or at the age `draw`."""

    draw: Distribution
    slope: Formula = 0.0
    offset: Formula = 0.0
    is_age: bool = False
    shared: Formula = 0.0  # the part of the draw's variance that sisters share


class BuiltInTrigger(BuiltInRule):
    __slots__ = ()

    def _target(self, doubling_time: float) -> DivisionTarget:
        """Its rule, which the engine draws from once, at birth."""
        raise NotImplementedError


class BuiltInPartition(BuiltInRule):
    """`share` is the first daughter's part of the volume."""

    __slots__ = ()

    def _arguments(self) -> tuple[Formula, ...]:
        return ()

    @staticmethod
    def _mature(count: int, share: float, arguments: Sequence[float], rng: Rng) -> tuple[int, int]:
        """The molecules that each daughter gets."""
        raise NotImplementedError

    @staticmethod
    def _pending(
        place: int, carry: float, share: float, arguments: Sequence[float], rng: Rng
    ) -> tuple[bool, bool, float]:
        """Whether each daughter gets the pending molecule at this place in order of due time.

        `carry` starts as a uniform draw, and what is returned for it goes to the next molecule.
        """
        raise NotImplementedError


class BuiltInInheritance(BuiltInRule):
    __slots__ = ()

    names: tuple[str, ...] | None  # with none, the model's production parameters

    @property
    def _keeps_sign(self) -> bool:
        """Whether no parameter turns negative by it."""
        return True

    def _arguments(self, nominal: float) -> tuple[float, ...] | None:
        """For a parameter with this value in the model. With none, daughters copy it."""
        raise NotImplementedError

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Rng) -> float:
        """One daughter's value, from its mother's and from a standard normal number.

        Sisters' numbers have the rule's `shared` as their correlation.
        """
        raise NotImplementedError


def rules_in(package: str, folder: Iterable[str]) -> dict[str, Any]:
    """The rules that the files of a package define, by their names in a model file."""
    names = (f"{package}.{file.name}" for file in pkgutil.iter_modules(folder))
    members = (member for name in names for member in vars(importlib.import_module(name)).values())
    rules = {rule._kind: rule for rule in members if hasattr(rule, "_kind")}
    return dict(sorted(rules.items()))
