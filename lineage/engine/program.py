"""The few functions that are generated for each model, and their compilation."""

import hashlib
import math
import sys
import threading
from collections.abc import Mapping, Sequence
from itertools import accumulate
from types import ModuleType
from typing import Any, NamedTuple

import numba
from numba import types

from ..network.expression import Call, Expression
from .codegen import Block
from .jit import callback
from .slots import Slots
from .state import Window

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
    "choose": {
        "change": _COUNTS,
        "counts": _COUNTS,
        "constants": _FLOATS,
        "pick": types.float64,
        "chosen": _COUNTS,
    },
    "derive": {"constants": _FLOATS},
}
_HEADER = f"import numpy as np\n\nfrom {__package__}.intervals import *\n\n\n"

_compiled: dict[str, Any] = {}
_compiling = threading.Lock()


class Law(NamedTuple):
    """How often a reaction fires."""

    propensity: Expression
    needs: Mapping[str, int]  # the counts without which it cannot fire
    factor_slot: int = -1  # a constant that multiplies it
    is_safe: bool = False  # a product of counts and constants that were checked


def bound_source(laws: Sequence[Law], slots: Slots) -> str:
    """Bound each propensity, and return 1 if all bounds are finite and none is negative."""
    block, total, sound = Block(slots), "0.0", []
    for reaction, law in enumerate(laws):
        low, high = block.interval(law.propensity)
        lower = block.assign(_completed(low, law, block, "box_low[{}]"))
        upper = block.assign(_completed(high, law, block, "box_high[{}]"))
        total = block.assign(f"{total} + {upper}")
        block.lines += [f"lower[{reaction}] = {lower}", f"stacked[{reaction + 1}] = {total}"]
        sound.append(f"({lower} >= 0)")
    verdict = _balanced("&", [*sound, f"({total} < np.inf)"])
    return _function("bound", [*block.lines, f"return np.float64({verdict})"])


def propensity_source(laws: Sequence[Law], slots: Slots) -> str:
    """The true value of one propensity."""
    lines = []
    for reaction, law in enumerate(laws):
        block = Block(slots)
        value = _completed(block.number(law.propensity), law, block, "counts[{}]")
        lines.append(f"if reaction == {reaction}:")
        lines += [f"    {line}" for line in (*block.lines, f"return {value}")]
    return _function("propensity", [*lines, "return np.nan"])


def choose_source(laws: Sequence[Law], slots: Slots, changing: Sequence[int]) -> str:
    """Apply a change and choose the next reaction. Returns the total, or NaN if one is negative."""
    block = Block(slots)
    block.lines += [f"counts[{column}] += change[{column}]" for column in changing]
    rates = [
        block.assign(_completed(block.number(law.propensity), law, block, "counts[{}]"))
        for law in laws
    ]
    # Summing in groups shortens the chain of additions, and keeps the running sums in order.
    sums: list[str] = []
    size = math.isqrt(len(rates) - 1) + 1
    for start in range(0, len(rates), size):
        local = accumulate(rates[start : start + size], lambda a, b: block.assign(f"{a} + {b}"))
        sums += [
            block.assign(f"{sums[start - 1]} + {part}") if start else part for part in list(local)
        ]
    target = block.assign(f"pick * {sums[-1]}")
    passed = [f"np.int64({partial} <= {target})" for partial in sums[:-1]]
    negative = [f"({rate} < 0)" for rate, law in zip(rates, laws, strict=True) if not law.is_safe]
    block.lines.append(f"chosen[0] = {_balanced('+', passed or ['0'])}")
    block.lines += [f"if {_balanced('|', negative or ['False'])}:", "    return np.nan"]
    return _function("choose", [*block.lines, f"return {sums[-1]}"])


class Form(NamedTuple):
    bound: str
    propensity: str
    operands: list[int]


def form_sources(law: Law, slots: Slots) -> Form:
    """Code for any reaction of this one's form. `bound_one` returns the lower bound."""
    operands: dict[tuple[str, int], int] = {}
    box, point = Block(slots, operands), Block(slots, operands)
    low, high = box.interval(law.propensity)
    box.lines.append(f"upper[0] = {_completed(high, law, box, 'box_high[{}]')}")
    box.lines.append(f"return {_completed(low, law, box, 'box_low[{}]')}")
    value = point.number(law.propensity)
    point.lines.append(f"return {_completed(value, law, point, 'counts[{}]')}")
    sources = _function("bound_one", box.lines), _function("propensity", point.lines)
    return Form(*sources, [number for _, number in operands])


def observe_source(watched: Sequence[Expression], slots: Slots) -> str:
    block = Block(slots)
    for index, node in enumerate(watched):
        value = block.number(node)
        block.lines.append(f"observed[{index}] = {value}")
    return _function("observe", [*block.lines, "return 0.0"])


def derive_source(slots: Slots) -> str:
    """Work the constants out again from a cell's own parameters."""
    block = _FromParameters(slots)
    for slot, node in enumerate(slots.constants):
        if slot >= len(slots.varying) and slots.varies(node):
            value = block.number(node)
            block.lines.append(f"constants[{slot}] = {value}")
    return _function("derive", [*block.lines, "return 0.0"])


class _FromParameters(Block):
    def _number_code(self, node: Expression) -> str:
        if isinstance(node, Call) and self._slots.varies(node):
            return self.worked_out(node)
        return super()._number_code(node)


def _completed(value: str, law: Law, block: Block, count: str) -> str:
    if law.factor_slot >= 0:
        value = f"{value} * {block.constant(law.factor_slot)}"
    present = [f"({count.format(block.column(name))} >= {n})" for name, n in law.needs.items()]
    return f"{value} if {' & '.join(present)} else 0.0" if present else value


def _balanced(operator: str, terms: list[str]) -> str:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return f"({_balanced(operator, terms[:half])} {operator} {_balanced(operator, terms[half:])})"


def _function(name: str, lines: list[str]) -> str:
    body = "".join(f"    {line}\n" for line in lines)
    return f"{_HEADER}def {name}({', '.join(_SIGNATURES[name])}):\n{body}"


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
