"""What a compiled rule sees as its cell. Each part is a pointer to the kernel's question."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
)

from ...kernel.own_rules import Entry

_TIME, _VOLUME, _SYSTEM_SIZE = Entry.TIME.value, Entry.VOLUME.value, Entry.SYSTEM_SIZE.value


class View(types.Type):  # type: ignore[misc]
    """Its `name` is for error messages, and its `parts` tell it from any other."""

    def __init__(self, name: str, **parts: Any) -> None:
        self.parts = parts
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.parts.items())

    @property
    def mangling_args(self) -> Any:
        return f"{self.name}_{abs(hash(self.key))}", ()


class CellView(View):
    pass


class NamedValues(View):
    """A mapping from its `names` to the entries at its `places`."""


class RngView(View):
    pass


@register_model(CellView)
@register_model(NamedValues)
@register_model(RngView)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: View) -> None:
        super().__init__(manager, kind, ir.DoubleType().as_pointer())


def _viewed(context: Any, pointer: Any, kind: Any) -> Any:
    return kind.instance_type(pointer, kind), lambda context, builder, signature, values: values[0]


def _entry(context: Any, view: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.gep(values[0], [values[1]]))

    return types.float64(view, types.int64), generate


def _address(context: Any, view: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], ir.IntType(64))

    return types.int64(view), generate


viewed: Callable[[Any, View], Any] = intrinsic(_viewed)
entry: Callable[[Any, int], float] = intrinsic(_entry)
address: Callable[[Any], int] = intrinsic(_address)


def cell_view(species: Mapping[str, int], parameters: Mapping[str, int]) -> CellView:
    """Each mapping gives the entries of a question."""
    mappings = {"species": species, "concentrations": species, "parameters": parameters}
    parts = {
        name: NamedValues(name, names=tuple(places), places=tuple(places.values()))
        for name, places in mappings.items()
    }
    return CellView("Cell", **parts)


def _define(name: str, read: Callable[[Any], Any]) -> None:
    overload_attribute(CellView, name, strict=False)(lambda cell: read)


def _define_mapping(name: str) -> None:
    @overload_attribute(CellView, name, strict=False)  # type: ignore[untyped-decorator]
    def _(cell: CellView) -> Any:
        kind = cell.parts[name]
        return lambda cell: viewed(cell, kind)


_define("generation", lambda cell: np.int64(entry(cell, Entry.GENERATION.value)))
_define("time", lambda cell: entry(cell, _TIME))
_define("age", lambda cell: entry(cell, _TIME) - entry(cell, Entry.BIRTH_TIME.value))
_define("volume", lambda cell: entry(cell, _VOLUME))
_define("birth_volume", lambda cell: entry(cell, Entry.BIRTH_VOLUME.value))
_define("is_due", lambda cell: entry(cell, _TIME) >= entry(cell, Entry.END_TIME.value))
_define("is_dead", lambda cell: False)
for _name in ("species", "concentrations", "parameters"):
    _define_mapping(_name)


def place_of(names: tuple[Any, ...], name: Any) -> int:
    """As `names.index`, but a KeyError."""
    for place in range(len(names)):
        if names[place] == name:
            return place
    raise KeyError


overload(place_of, strict=False)(lambda names, name: place_of if len(names) else _nowhere)


def _nowhere(names: tuple[()], name: Any) -> int:
    if len(names) == 0:
        raise KeyError
    return 0


def _value_at(view: NamedValues, place: int) -> Any:
    """Of the entry at this place of the question."""


@overload(_value_at, strict=False)  # type: ignore[untyped-decorator]
def _(view: NamedValues, place: Any) -> Any:
    if view.name == "species":
        return lambda view, place: np.int64(entry(view, place))
    if view.name == "parameters":
        return lambda view, place: entry(view, place)
    return lambda view, place: (
        entry(view, place) / (entry(view, _SYSTEM_SIZE) * entry(view, _VOLUME))
    )


@overload(operator.getitem, prefer_literal=True, strict=False)  # type: ignore[untyped-decorator]
def _(view: Any, name: Any) -> Any:
    if not isinstance(view, NamedValues):
        return None
    names, places = view.parts["names"], np.array(view.parts["places"], np.int64)
    if isinstance(name, types.StringLiteral) and name.literal_value in names:
        place = int(places[names.index(name.literal_value)])
        return lambda view, name: _value_at(view, place)
    return lambda view, name: _value_at(view, places[place_of(names, name)])


@overload(operator.contains, strict=False)  # type: ignore[untyped-decorator]
def _(view: Any, name: Any) -> Any:
    if not isinstance(view, NamedValues):
        return None
    names = view.parts["names"]
    return lambda view, name: name in names


@overload_method(NamedValues, "get", strict=False)  # type: ignore[untyped-decorator]
def _(view: NamedValues, name: Any, default: Any) -> Any:
    return lambda view, name, default: view[name] if name in view else default  # noqa: SIM401


@overload_method(NamedValues, "keys", strict=False)  # type: ignore[untyped-decorator]
def _(view: NamedValues) -> Any:
    names = view.parts["names"]
    return lambda view: names


@overload_method(NamedValues, "values", strict=False)  # type: ignore[untyped-decorator]
def _(view: NamedValues) -> Any:
    places = np.array(view.parts["places"], np.int64)
    return lambda view: [_value_at(view, place) for place in places]


@overload_method(NamedValues, "items", strict=False)  # type: ignore[untyped-decorator]
def _(view: NamedValues) -> Any:
    return lambda view: list(zip(view.keys(), view.values()))  # noqa: B905
