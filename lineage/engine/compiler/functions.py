"""The few functions that are generated for each model, and their compilation."""

import hashlib
import sys
import threading
from collections.abc import Container, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numba
from numba import types

from cellkin.lineage.jit.decorators import callback
from cellkin.lineage.model.expressions.nodes import TIME, Call, Expression, names

from ..kernel import interval_arithmetic
from ..kernel.state import Job, Life, Window
from .blocks import Block
from .slots import Slots
from .sums import pairwise_sum

_COUNTS, _FLOATS = types.CPointer(types.int64), types.CPointer(types.float64)
_STATE = {
    "counts": _COUNTS,
    "constants": _FLOATS,
    "volume": types.float64,
    "time": types.float64,
    "age": types.float64,
}
_BOXES = {
    "box_low": _COUNTS,
    "box_high": _COUNTS,
    "constants": _FLOATS,
    "window": numba.from_dtype(Window.dtype),
}
_SIGNATURES: dict[str, dict[str, Any]] = {
    "bound": {**_BOXES, "lower": _FLOATS, "stacked": _FLOATS},
    "bound_one": {"operands": _COUNTS, **_BOXES, "upper": _FLOATS},
    "propensity": {"reaction": types.int64, "operands": _COUNTS, **_STATE},
    "observe": {**_STATE, "observed": _FLOATS},
    "work_out": {"occasion": types.int64, **_STATE},
    "may_turn": _BOXES,
    "growth_rate": _STATE,
    "expand": {**_STATE, "speed": types.float64, "series": _FLOATS},
    "may_switch": _BOXES | _STATE,
    "is_quiet": {**_BOXES, "quiet": _FLOATS},
    "react": {
        "counts": _COUNTS,
        "constants": _FLOATS,
        "life": numba.from_dtype(Life.dtype),
        "job": numba.from_dtype(Job.dtype),
        "stream": types.CPointer(types.uint64),
        "deadline": types.float64,
        "most": types.int64,
    },
    "derive": {"constants": _FLOATS},
    "set_apart": {"is_new": types.int64, "own": _FLOATS, "constants": _FLOATS},
}
_HEADER = f"import numpy as np\n\nfrom {interval_arithmetic.__name__} import *\n\n\n"

_compiled: dict[str, Any] = {}
_compiling = threading.Lock()


class Law(NamedTuple):
    """How often a reaction fires."""

    propensity: Expression
    needs: Mapping[str, int]  # the counts without which it cannot fire
    changes: Mapping[str, int]
    factor_slot: int = -1  # a constant that multiplies it
    is_safe: bool = False  # a product of counts and constants that were checked


def bound_source(laws: Sequence[Law], slots: Slots) -> str:
    """Bound each propensity, and return 1 if all bounds are finite and none is negative."""
    block, total, sound = Block(slots), "0.0", []
    for reaction, law in enumerate(laws):
        low, high = block.interval(law.propensity)
        lower = block.assign(completed(low, law, block, "box_low[{}]"))
        upper = block.assign(completed(high, law, block, "box_high[{}]"))
        total = block.assign(f"{total} + {upper}")
        block.lines += [f"lower[{reaction}] = {lower}", f"stacked[{reaction + 1}] = {total}"]
        sound.append(f"({lower} >= 0)")
    verdict = balanced("&", [*sound, f"({total} < np.inf)"])
    return source_of("bound", [*block.lines, f"return np.float64({verdict})"])


def propensity_source(laws: Sequence[Law], slots: Slots) -> str:
    """The true value of one propensity."""
    lines = []
    for reaction, law in enumerate(laws):
        block = Block(slots)
        value = completed(block.number(law.propensity), law, block, "counts[{}]")
        lines.append(f"if reaction == {reaction}:")
        lines += [f"    {line}" for line in (*block.lines, f"return {value}")]
    return source_of("propensity", [*lines, "return np.nan"])


class Form(NamedTuple):
    bound: str
    propensity: str
    operands: list[int]


def form_sources(law: Law, slots: Slots) -> Form:
    """Code for any reaction of this one's form. `bound_one` returns the lower bound."""
    operands: dict[tuple[str, int], int] = {}
    box, point = Block(slots, operands), Block(slots, operands)
    low, high = box.interval(law.propensity)
    box.lines.append(f"upper[0] = {completed(high, law, box, 'box_high[{}]')}")
    box.lines.append(f"return {completed(low, law, box, 'box_low[{}]')}")
    value = point.number(law.propensity)
    point.lines.append(f"return {completed(value, law, point, 'counts[{}]')}")
    sources = source_of("bound_one", box.lines), source_of("propensity", point.lines)
    return Form(*sources, [number for _, number in operands])


def observe_source(monitored: Sequence[Expression], slots: Slots) -> str:
    block = Block(slots)
    for index, node in enumerate(monitored):
        value = block.number(node)
        block.lines.append(f"observed[{index}] = {value}")
    return source_of("observe", [*block.lines, "return 0.0"])


def may_turn_source(
    conditions: Mapping[int, Expression], once: Container[int], slots: Slots
) -> str:
    """Return 1 if in the window any condition may differ from the memory in its slot.

    Those that fire `once` in a life no longer matter when they have.
    """
    block, turns = Block(slots), []
    for memory, condition in conditions.items():
        low, high = block.interval(condition)
        stays = f"({low} > 0 or {high} < 0) if constants[{memory}] else {low} == 0 == {high}"
        # The clock stands at 0 during a burn-in, when no condition on time is tested.
        is_tested = "window.time_high > 0" if TIME.name in names(condition) else "True"
        is_tested = f"not constants[{memory}]" if memory in once else is_tested
        turns.append(block.assign(f"{is_tested} and not ({stays})"))
    return source_of("may_turn", [*block.lines, f"return np.float64({balanced('|', turns)})"])


def quiet_source(monitored: Sequence[Expression], first: int, slots: Slots) -> str:
    """Return 1 if each stays in its quiet range, from the `first` on, in the window and boxes."""
    block, stays = Block(slots), []
    for place, node in enumerate(monitored, start=first):
        low, high = block.interval(node)
        stays += [f"({low} > quiet[{2 * place}])", f"({high} < quiet[{2 * place + 1}])"]
    return source_of("is_quiet", [*block.lines, f"return np.float64({balanced('&', stays)})"])


def derive_source(slots: Slots) -> str:
    """Work the constants out again from a cell's own parameters."""
    block = _FromParameters(slots)
    for slot, node in enumerate(slots.constants):
        if slot >= len(slots.varying) and slots.varies(node):
            value = block.number(node)
            block.lines.append(f"constants[{slot}] = {value}")
    return source_of("derive", [*block.lines, "return 0.0"])


def set_apart_source(
    old: Mapping[int, Expression], new: Mapping[int, Expression], slots: Slots
) -> str:
    """Set slots of a daughter's `own` parameters, all from the values that it had before."""
    lines = []
    for is_new, assignments in enumerate((old, new)):
        block = _FromOwn(slots)
        values = [f"own[{slot}] = {block.number(node)}" for slot, node in assignments.items()]
        lines += [f"if is_new == {is_new}:", *(f"    {x}" for x in (*block.lines, *values, "pass"))]
    return source_of("set_apart", [*lines, "return 0.0"])


class _FromParameters(Block):
    def _number_code(self, node: Expression) -> str:
        if isinstance(node, Call) and self._slots.varies(node):
            return self.worked_out(node)
        return super()._number_code(node)


class _FromOwn(_FromParameters):
    def constant(self, slot: int) -> str:
        return f"own[{slot}]" if slot < len(self._slots.varying) else super().constant(slot)


def completed(value: str, law: Law, block: Block, count: str) -> str:
    """Code for `value` times its factor, or 0 without the reactants, which `count` finds."""
    if law.factor_slot >= 0:
        value = f"{value} * {block.constant(law.factor_slot)}"
    present = [f"({count.format(block.column(name))} >= {n})" for name, n in law.needs.items()]
    return f"{value} if {' & '.join(present)} else 0.0" if present else value


def balanced(operator: str, terms: list[str]) -> str:
    return pairwise_sum(terms, lambda left, right: f"({left} {operator} {right})")


def definition(name: str, arguments: Iterable[str], lines: list[str]) -> str:
    return f"def {name}({', '.join(arguments)}):\n" + "".join(f"    {line}\n" for line in lines)


def source_of(name: str, lines: list[str], preamble: str = "") -> str:
    return _HEADER + preamble + definition(name, _SIGNATURES[name], lines)


def address_of(name: str, source: str) -> int:
    """Compile one generated function, or take it from the cache."""
    with _compiling:
        if source not in _compiled:
            module = ModuleType(
                f"cellkin_{name}_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
            )
            sys.modules[module.__name__] = module
            exec(compile(source, f"<{module.__name__}>", "exec"), module.__dict__)
            _compiled[source] = callback(getattr(module, name), tuple(_SIGNATURES[name].values()))
        return int(_compiled[source].address)
