"""Checks and containers shared by the frozen descriptions."""

import inspect
import math
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial, wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import attrs

from .errors import CellkinError, ModelError, OptionError, excerpt, suggest

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")
Text = TypeVar("Text", bound=str)


def number(
    value: object,
    what: str,
    *,
    least: float | None = None,
    above: float | None = None,
    error: type[CellkinError] = ModelError,
) -> float:
    """`value` as a finite float within its range."""
    try:
        real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        real = math.inf
    if not math.isfinite(real):
        raise error(f"{what} must be a finite number, not {excerpt(value)}.")
    if least is not None and real < least:
        raise error(f"{what} must be {least:g} or more, not {real:g}.")
    if above is not None and real <= above:
        raise error(f"{what} must be above {above:g}, not {real:g}.")
    return real


def fraction(value: object, what: str) -> float:
    if (real := number(value, what, least=0)) > 1:
        raise ModelError(f"{what} must be at most 1, not {real:g}.")
    return real


def whole(
    value: object,
    what: str,
    *,
    least: int = 0,
    most: int = 2**53,
    error: type[CellkinError] = ModelError,
) -> int:
    """`value` as an int within its range; 12.0 counts as 12."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
    elif not isinstance(value, Real) or isinstance(value, bool):
        raise error(f"{what} must be a whole number, not {excerpt(value)}.")
    elif (real := number(value, what, error=error)).is_integer():
        count = int(real)
    else:
        raise error(f"{what} must be a whole number, not {real}.")
    if count < least:
        raise error(f"{what} must be {least} or more, not {excerpt(value)}.")
    if count > most:
        raise error(f"{what} must be at most {most:,}, not {excerpt(value)}.")
    return count


def checked_seed(seed: int | None) -> int:
    if seed is None:
        # Small enough to survive MATLAB, R and JSON readers, which hold numbers as doubles.
        return secrets.randbits(48)
    return whole(seed, "seed", most=2**128, error=OptionError)


def choice(
    value: object, what: str, choices: Iterable[Text], *, error: type[CellkinError] = ModelError
) -> Text:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise error(f"unknown {what} {excerpt(value)}. {suggest(value, known)}")
    return value


def suggests_keywords(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Make an unknown keyword an OptionError that names the nearest known one."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        for name in keywords:
            choice(name, "option", signature.parameters, error=OptionError)
        return function(*arguments, **keywords)

    # With `__wrapped__`, a sweep whose measure calls this function would get another fingerprint.
    del checked.__wrapped__
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def sequence(value: Any, what: str) -> tuple[Any, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise ModelError(f"{what} must be a list, not {excerpt(value)}.")
    return tuple(value)


def mapping(value: Any, what: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise ModelError(f"{what} must map names to values, but is {excerpt(value)}.")
    return value


def checked_field(
    check: Callable[..., Any], default: Any = attrs.NOTHING, kw_only: bool = False, **limits: Any
) -> Any:
    """An attrs field that passes through `check`, which is told the class and field to name."""

    def convert(value: object, owner: object, field: Any) -> Any:
        if value is None and default is None:
            return None
        return check(value, f"{type(owner).__name__} {field.name}", **limits)

    converter = attrs.Converter(convert, takes_self=True, takes_field=True)
    # An explicit kw_only=False would overrule the class's own.
    placing: dict[str, Any] = {"kw_only": True} if kw_only else {}
    return attrs.field(default=default, converter=converter, metadata=limits, **placing)


def _truth(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise ModelError(f"{what} must be true or false, not {excerpt(value)}.")
    return value


numeric = partial(checked_field, number)
flag = partial(checked_field, _truth, default=False, kw_only=True)


class FrozenMapping(Mapping[str, Value]):
    """A private, read-only copy of a mapping. Unlike a mapping proxy, it hashes and pickles."""

    def __init__(self, items: Mapping[str, Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)
