"""What stands for a dict of parameters in a compiled inheritance. numba's own dicts are slow."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
)

from .views import View, place_of


class Changes(View):
    """It has a value for each of its `names`, which is NaN until it is set."""


@register_model(Changes)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Changes) -> None:
        super().__init__(manager, kind, [("array", types.float64[::1])])


make_attribute_wrapper(Changes, "array", "array")


def _wrapped(context: Any, array: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        changes = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        changes.array = values[0]
        context.nrt.incref(builder, array, values[0])
        return changes._getvalue()

    return kind.instance_type(array, kind), generate


wrapped: Callable[[Any, Changes], Any] = intrinsic(_wrapped)


def new_changes(kind: Changes) -> Any:
    """In compiled code, an empty one."""


@overload(new_changes, strict=False)  # type: ignore[untyped-decorator]
def _(kind: Any) -> Any:
    size = len(kind.instance_type.parts["names"])
    return lambda kind: wrapped(np.full(size, np.nan), kind)


def _place(changes: Changes, name: str) -> int:
    """In compiled code, where its array has this name."""
    raise NotImplementedError


@overload(_place, prefer_literal=True, strict=False)  # type: ignore[untyped-decorator]
def _(changes: Changes, name: Any) -> Any:
    names = changes.parts["names"]
    if isinstance(name, types.StringLiteral) and name.literal_value in names:
        place = names.index(name.literal_value)
        return lambda changes, name: place
    return lambda changes, name: place_of(names, name)


def _set(changes: Any, name: str, value: float) -> None:
    if not np.isfinite(value):
        raise ValueError
    changes.array[_place(changes, name)] = value


def _get(changes: Any, name: str) -> Any:
    value = changes.array[_place(changes, name)]
    if np.isnan(value):
        raise KeyError
    return value


def _update(changes: Any, other: Any) -> None:
    for name, value in other.items():
        changes[name] = value


_LITERALLY = {"prefer_literal": True, "strict": False}
overload(operator.setitem, **_LITERALLY)(
    lambda changes, name, value: _set if isinstance(changes, Changes) else None
)
overload(operator.getitem, **_LITERALLY)(
    lambda changes, name: _get if isinstance(changes, Changes) else None
)
overload_method(Changes, "__setitem__", **_LITERALLY)(lambda changes, name, value: _set)


@overload_method(Changes, "update", strict=False)  # type: ignore[untyped-decorator]
def _(changes: Changes, other: Any) -> Any:
    def merge(changes: Any, other: Any) -> None:
        for place, value in enumerate(other.array):
            changes.array[place] = changes.array[place] if np.isnan(value) else value

    return merge if other == changes else _update
