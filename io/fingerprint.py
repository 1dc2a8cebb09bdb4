"""Text that changes when a user's function or object does, and not from one process to the next.

It follows the user's own code into the values that it reads and the functions that it calls. A
library is known by name alone, and so is any object that does not show its state.
"""

import hashlib
import inspect
import sysconfig
from collections.abc import Iterator, Mapping, Set
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType

import attrs
import numpy as np
import pandas as pd

_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def fingerprint(value: object, within: tuple[int, ...] = ()) -> str:
    """`within` holds the objects that are being described already, which ends any circle."""
    if value is None or isinstance(value, str | bytes | Number | np.generic | range | PurePath):
        return repr(value)
    if id(value) in within:
        return "..."
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    parts = [fingerprint(part, (*within, id(value))) for part in _parts(value)]
    name = getattr(value, "__qualname__", type(value).__qualname__)
    return f"{name}({', '.join(sorted(parts) if isinstance(value, Set) else parts)})"


def _parts(value: object) -> list[object]:
    if isinstance(value, list | tuple | Set | np.ndarray | pd.Index):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, pd.Series | pd.DataFrame):
        return [*value.axes, value.to_numpy()]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, FunctionType):
        return _of_function(value) if _is_users(value) else []
    if isinstance(value, staticmethod | classmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if inspect.isclass(value):
        return _of_class(value)
    if attrs.has(type(value)):
        return [type(value), attrs.astuple(value, recurse=False)]  # type: ignore[arg-type]
    methods = _of_class(type(value))
    return [methods, getattr(value, "__dict__", None)] if methods else []


def _is_users(function: object) -> bool:
    return (
        isinstance(function, FunctionType)
        and not str(function.__module__).startswith("cellkin.")
        and not function.__code__.co_filename.startswith((*_LIBRARIES, "<frozen"))
    )


def _of_function(function: FunctionType) -> list[object]:
    read = sorted(set(_names(function.__code__)) & function.__globals__.keys())
    outside = {name: function.__globals__[name] for name in read}
    enclosed = inspect.getclosurevars(function).nonlocals
    return [function.__code__, function.__defaults__, function.__kwdefaults__, enclosed, outside]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _of_class(kind: type) -> list[object]:
    """The members of each class, among it and its bases, that has a method by the user."""
    return [
        {n: v for n, v in vars(base).items() if _is_users(v) or not n.startswith(("__", "_abc"))}
        for base in kind.__mro__
        if not base.__module__.startswith("cellkin.") and any(map(_is_users, vars(base).values()))
    ]
