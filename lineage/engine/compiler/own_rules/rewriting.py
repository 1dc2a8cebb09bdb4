"""A step of numba's compiler that makes a user's function mean what it means in Python."""

import ctypes
import operator
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numba import types
from numba.core import (
    compiler,
    compiler_machinery,
    errors,
    interpreter,
    ir,
    ir_utils,
    untyped_passes,
)
from numba.extending import overload

from .changes import Changes, new_changes

# Called by its address, since LLVM would turn x ** 2 into a product, whose last bit may differ.
_pow = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)(llvm.address_of_symbol("pow"))


def power(base: Any, exponent: Any) -> Any:
    return base**exponent


@overload(power, prefer_literal=True, strict=False)  # type: ignore[untyped-decorator]
def _(base: Any, exponent: Any) -> Any:
    """numba gives 0 for 2 ** -1."""
    is_whole = isinstance(base, types.Integer) and isinstance(exponent, types.IntegerLiteral)
    are_numbers = isinstance(base, types.Number) and isinstance(exponent, types.Number)
    if not are_numbers or (is_whole and exponent.literal_value >= 0):
        return lambda base, exponent: base**exponent
    return lambda base, exponent: _pow(np.float64(base), np.float64(exponent))


def inverse(value: Any) -> Any:
    return ~value


@overload(inverse, strict=False)  # type: ignore[untyped-decorator]
def _(value: Any) -> Any:
    """numba takes `~` of a truth for `not`, and Python takes it of the number."""
    if isinstance(value, types.Boolean):
        raise errors.TypingError("~ of True is -2 in Python and False in numpy. Write not")
    return inverse


_AS_IN_PYTHON = {operator.pow: power, operator.ipow: power, operator.invert: inverse}


def pipeline(changes: Changes | None) -> type:
    """With `changes`, dicts of parameters are made of that type."""

    class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            self.state.changes = changes
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(_AsInPython, untyped_passes.InlineClosureLikes)
            if changes is not None:
                passes.passes[0] = _Translate, "analyzing bytecode"
            passes.finalize()
            return [passes]

    return Pipeline


class _Interpreter(interpreter.Interpreter):  # type: ignore[misc]
    def op_DICT_UPDATE(self, inst: Any, target: str, value: str, updatevar: str, res: str) -> None:
        """numba takes `{**other}` only of a literal dict."""
        self.store(ir.Expr.getattr(self.get(target), "update", self.loc), updatevar)
        self.store(ir.Expr.call(self.get(updatevar), (self.get(value),), (), self.loc), res)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(untyped_passes.TranslateByteCode):  # type: ignore[misc]
    _name = "cellkin_translate_bytecode"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _AsInPython(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "cellkin_as_in_python"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        function._definitions = ir_utils.build_definitions(function.blocks)
        for block in function.blocks.values():
            block.body = [new for old in block.body for new in _rewritten(old, state)]
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


def _rewritten(statement: Any, state: Any) -> Iterator[Any]:
    value = statement.value if isinstance(statement, ir.Assign) else None
    if not isinstance(value, ir.Expr):
        yield statement
        return
    target, place = statement.target, statement.loc

    def assigned(code: Any) -> Any:
        return ir.Assign(code, target.scope.redefine("$rewritten", place), place)

    def constant(variable: Any) -> Any:
        return getattr(
            ir_utils.guard(ir_utils.get_definition, state.func_ir, variable), "value", None
        )

    if value.op == "getattr" and value.attr == "random" and constant(value.value) is np:
        raise errors.TypingError("np.random escapes the seed of the run. Draw from rng", place)
    if value.op in ("binop", "inplace_binop", "unary") and value.fn in _AS_IN_PYTHON:
        yield (function := assigned(ir.Global("operation", _AS_IN_PYTHON[value.fn], place)))
        operands = (value.value,) if value.op == "unary" else (value.lhs, value.rhs)
        yield ir.Assign(ir.Expr.call(function.target, operands, (), place), target, place)
        return
    is_call_of_dict = value.op == "call" and constant(value.func) is dict
    if state.changes is None or not (is_call_of_dict or value.op == "build_map"):
        yield statement
        return
    items = [] if is_call_of_dict else list(value.items)
    for name, variable in value.kws if is_call_of_dict else ():
        yield (key := assigned(ir.Const(name, place)))
        items.append((key.target, variable))
    keys = [constant(key) for key, _ in items]
    if any(isinstance(key, str | int) and key not in state.changes.parts["names"] for key in keys):
        yield statement
        return
    yield (function := assigned(ir.Global("new_changes", new_changes, place)))
    yield (kind := assigned(ir.Global("changes", state.changes, place)))
    yield (made := assigned(ir.Expr.call(function.target, (kind.target,), (), place)))
    for other in value.args if is_call_of_dict else ():
        yield (update := assigned(ir.Expr.getattr(made.target, "update", place)))
        yield assigned(ir.Expr.call(update.target, (other,), (), place))
    yield from (ir.SetItem(made.target, key, variable, place) for key, variable in items)
    yield ir.Assign(made.target, target, place)
