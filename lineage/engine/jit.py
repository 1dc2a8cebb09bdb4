"""How the engine's functions are compiled.

Compiled code never allocates, so numba's reference counting is off: its atomic operations would
cost more than an event. There is no fast-math, so that a seed means the same on every processor.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import ccallback, types
from numba.extending import intrinsic, register_jitable

from .cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def inline(function: Function) -> Function:
    """A plain Python function that compiled callers absorb."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A plain Python function that compiled callers call: for long ones with few arguments."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A compiled function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = CheckedCache(f"{function.__module__}.{function.__qualname__}")
    return cast(Function, dispatcher)


def callback(function: Callable[..., float], arguments: tuple[Any, ...]) -> Any:
    """Compile a generated function, which the engine then reaches by its `address`."""
    compiled = ccallback.CFunc(function, (arguments, types.float64), {}, {**_OPTIONS, "forceinline": True})
    compiled._cache = CheckedCache(f"{function.__module__}.{function.__qualname__}")
    compiled.compile()
    return compiled


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = []
        for index, kind in enumerate(arguments):
            value = builder.extract_value(values[1], index)
            is_array = isinstance(kind, types.Array)
            passed.append(context.make_array(kind)(context, builder, value).data if is_array else value)
        function_type = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), passed)

    return types.float64(address, arguments), generate


def _count_ones(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), generate


# Calls a `callback` with a tuple of arguments, of which arrays go as bare pointers.
call_at: Callable[[int, tuple[Any, ...]], float] = intrinsic(_call_at)
count_ones: Callable[[Any], int] = intrinsic(_count_ones)
