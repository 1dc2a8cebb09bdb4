"""Things that the kernel needs from the processor, and numba has no words for."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from .records import Floats

VECTOR_WIDTH = 8


def _data(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return value


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [
            _data(context, builder, kind, builder.extract_value(values[1], index))
            for index, kind in enumerate(arguments)
        ]
        function_type = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), passed)

    return types.float64(address, arguments), generate


def _count_ones(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), generate


def _count_at_most(context: Any, array: Any, start: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), VECTOR_WIDTH)
        first = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        entries = builder.load(builder.bitcast(first, vector.as_pointer()), align=8)
        limits = ir.Constant(vector, None)
        for lane in range(VECTOR_WIDTH):
            limits = builder.insert_element(limits, values[2], ir.IntType(32)(lane))
        mask = builder.bitcast(
            builder.fcmp_ordered("<=", entries, limits), ir.IntType(VECTOR_WIDTH)
        )
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return types.uint64(array, types.int64, types.float64), generate


def _prefetch(context: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(fetch, [builder.bitcast(address, byte), word(0), word(3), word(1)])

    return types.void(array, types.int64), generate


def _float_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.DoubleType().as_pointer()))

    return types.float64(types.int64), generate


def _overwrite(context: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        cgutils.raw_memcpy(builder, values[0], values[1], ir.IntType(64)(target.size), 1, align=8)

    return types.void(target, target), generate


def rarely(condition: Any) -> bool:
    """The condition itself. It tells the compiler to keep that branch's costs out of the others."""
    return bool(condition)


def _expect_false(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bit = ir.IntType(1)
    expect = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit] * 2))
    return builder.call(expect, [values[0], bit(0)])


type_callable(rarely)(lambda context: lambda condition: types.boolean)
lower_builtin(rarely, types.boolean)(_expect_false)

# Call a `jit.callback` with a tuple of arguments, of which arrays go as bare pointers.
call_at: Callable[[int, tuple[Any, ...]], float] = intrinsic(_call_at)

# Start to bring an entry into the cache. It may lie beyond the array's end.
prefetch: Callable[[Floats, int], None] = intrinsic(_prefetch)

# Copy every field of the second record to the first.
overwrite: Callable[[Any, Any], None] = intrinsic(_overwrite)

float_at: Callable[[int], float] = intrinsic(_float_at)

count_ones: Callable[[Any], int] = intrinsic(_count_ones)

# How many of VECTOR_WIDTH entries from `start` on are at most `limit`. The compiler would turn a
# loop or a bisection into branches, which no processor can predict for a random limit.
count_at_most: Callable[[Floats, int, float], int] = intrinsic(_count_at_most)
