"""Hand numba a user's objects as constants, and compile each function that their code reaches."""

import builtins
import inspect
import itertools
import operator
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import numba
import numpy as np
from numba import types
from numba.core import errors, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    is_jitted,
    lower_getattr_generic,
    models,
    overload,
    register_model,
    typeof_impl,
)

from cellkin.lineage.support.errors import excerpt

from .changes import Changes
from .rewriting import pipeline
from .views import place_of

# How a value is found from the rule.
Path: TypeAlias = Callable[[Any], Any]

_KNOWN_TO_NUMBA = ("builtins", "math", "cmath", "operator", "_operator", "numpy", "numba")
_PLAIN = Real, np.generic, str, type(None), np.ndarray
_numbers = itertools.count()


class Constant:
    """Any object, whose attributes are read once, while compiling."""

    def __init__(self, translator: "Translator", value: Any, path: Path) -> None:
        self.translator, self.value, self.path = translator, value, path
        self.type, self._attributes = _ConstantType(self), dict[str, Any]()

    def attribute(self, name: str) -> Any:
        if name not in self._attributes:
            if not hasattr(self.value, name):
                raise errors.TypingError(f"{type(self.value).__name__} has no attribute {name!r}")
            self._attributes[name] = self._read(name)
        return self._attributes[name]

    def _read(self, name: str) -> Any:
        translator, path = self.translator, self.path
        if name == "__call__":
            raise errors.TypingError(f"{excerpt(self.value)} is no plain function or method")
        if isinstance(self.value, Mapping) and name in ("keys", "values", "items"):
            listed = translator.translated(lambda rule: tuple(getattr(path(rule), name)()))
            return translator.jitted(lambda: listed)
        if isinstance(self.value, Mapping) and name == "get":
            return translator.jitted(_getter(self))
        return translator.translated(lambda rule: getattr(path(rule), name))


def _getter(mapping: Any) -> Any:
    return lambda key, default: mapping[key] if key in mapping else default  # noqa: SIM401


class _ConstantType(types.Dummy):  # type: ignore[misc]
    def __init__(self, constant: Constant) -> None:
        self.constant = constant
        super().__init__(f"{type(constant.value).__name__}#{next(_numbers)}")


register_model(_ConstantType)(models.OpaqueModel)
typeof_impl.register(Constant)(lambda constant, context: constant.type)
imputils.lower_constant(_ConstantType)(lambda context, *_: context.get_dummy_value())


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _ConstantType

    def generic_resolve(self, kind: _ConstantType, name: str) -> Any:
        return self.context.resolve_value_type(kind.constant.attribute(name))


@lower_getattr_generic(_ConstantType)  # type: ignore[untyped-decorator]
def _(context: Any, builder: Any, kind: _ConstantType, _: Any, name: str) -> Any:
    value = kind.constant.attribute(name)
    of_value = context.typing_context.resolve_value_type(value)
    lowered = context.get_constant_generic(builder, of_value, value)
    return imputils.impl_ret_borrowed(context, builder, of_value, lowered)


@overload(operator.getitem, strict=False)  # type: ignore[untyped-decorator]
def _(mapping: Any, key: Any) -> Any:
    if isinstance(mapping, _ConstantType) and isinstance(mapping.constant.value, Mapping):
        return lambda mapping, key: mapping.values()[place_of(mapping.keys(), key)]
    return None


@overload(operator.contains, strict=False)  # type: ignore[untyped-decorator]
def _(mapping: Any, key: Any) -> Any:
    if isinstance(mapping, _ConstantType) and isinstance(mapping.constant.value, Mapping):
        return lambda mapping, key: key in mapping.keys()  # noqa: SIM118
    return None


class Translator:
    """Translates what one rule's code reads, and remembers it, to tell if the code still holds.

    Attributes:
        files: Those of the user's functions.
    """

    def __init__(self, rule: Any, changes: Changes | None) -> None:
        self._rule, self._pipeline = rule, pipeline(changes)
        self._read: list[tuple[Path, Any]] = []
        self._functions: dict[tuple[int, int], Any] = {}
        self.files: set[str] = set()

    def holds_for(self, rule: Any) -> bool:
        """Whether this rule, and the globals that it reads, now have the same values."""
        try:
            return all(_essence(path(rule)) == essence for path, essence in self._read)
        except (AttributeError, LookupError, TypeError):
            return False

    def jitted(self, function: Any) -> Any:
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "boundscheck": True}
        return numba.njit(pipeline_class=self._pipeline, **options)(function)

    def translated(self, path: Path) -> Any:
        value = path(self._rule)
        self._read.append((path, _essence(value)))
        if isinstance(value, np.ndarray):
            (frozen := value.copy()).flags.writeable = False
            return frozen
        if isinstance(value, _PLAIN) or _is_known(value):
            return value
        if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
            items = [self.translated(_item(path, place)) for place in range(len(value))]
            is_mixed = all(isinstance(x, Real) for x in items) and len(set(map(type, items))) > 1
            return tuple(map(float, items) if is_mixed else items)
        if isinstance(value, MethodType):
            return self._bound(path)
        if isinstance(value, FunctionType):
            return self._function(path, lambda rule: rule)
        return Constant(self, value, path)

    def _bound(self, path: Path) -> Any:
        """A function of the method's other arguments."""

        def owner(rule: Any) -> Any:
            return path(rule).__self__

        function = path(self._rule).__func__
        names = ", ".join(function.__code__.co_varnames[1 : function.__code__.co_argcount])
        target = self._function(lambda rule: path(rule).__func__, owner)
        scope = {"_target_": target, "_owner_": self.translated(owner), "__name__": __name__}
        exec(f"def bound({names}): return _target_(_owner_, {names})", scope)
        scope["bound"].__defaults__ = function.__defaults__
        return self.jitted(scope["bound"])

    def _function(self, path: Path, owner: Path) -> Any:
        """A copy with translated globals and closure."""
        function = path(self._rule)
        if (key := (id(function), id(owner(self._rule)))) in self._functions:
            return self._functions[key]
        code, scope = function.__code__, {"__builtins__": builtins, "__name__": __name__}
        cells = tuple(CellType() for _ in code.co_freevars)
        twin = FunctionType(code, scope, None, function.__defaults__, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        self._functions[key] = self.jitted(twin)
        self.files.add(code.co_filename)
        for name in set(_names(code)) & function.__globals__.keys():
            scope[name] = self.translated(_item(lambda rule: path(rule).__globals__, name))
        for place, cell in enumerate(cells):
            cell.cell_contents = self.translated(_enclosed(path, place))
        if "__class__" in code.co_freevars:
            defining = _enclosed(path, code.co_freevars.index("__class__"))
            parent = self.translated(lambda rule: super(defining(rule), owner(rule)))
            scope["super"] = self.jitted(lambda kind=None, instance=None: parent)
        return self._functions[key]


def _item(path: Path, key: Any) -> Path:
    return lambda rule: path(rule)[key]


def _enclosed(path: Path, place: int) -> Path:
    return lambda rule: path(rule).__closure__[place].cell_contents


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _is_known(value: Any) -> bool:
    """Whether numba takes it as it is."""
    if isinstance(value, np.ufunc) or is_jitted(value):
        return True
    if isinstance(value, ModuleType):
        return value.__name__ in _KNOWN_TO_NUMBA
    home = str(getattr(value, "__module__", "")).partition(".")[0]
    is_error = isinstance(value, type) and issubclass(value, Exception)
    return is_error or (callable(value) and home in _KNOWN_TO_NUMBA)


def _essence(value: Any) -> Any:
    """What must stay the same of it. Its attributes and items are remembered as they are read."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, _PLAIN):
        return type(value), repr(value)
    if isinstance(value, FunctionType | MethodType):
        return value.__code__, repr((value.__defaults__, value.__kwdefaults__))  # type: ignore[union-attr]
    return (
        value
        if _is_known(value)
        else len(value)
        if isinstance(value, list | tuple)
        else type(value)
    )
