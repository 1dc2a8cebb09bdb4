"""The state of the running cells as a structure of arrays, and its copying to and from contexts.

It has a row of words for each quantity, and a column for each SIMD lane. A quantity is a field of a
cell's `Context` or `Life`, or an entry of an array of the context, such as `("counts", 1)`.
"""

from typing import Any, TypeAlias

import numpy as np

from cellkin.lineage.jit.records import Record
from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vectors import FLOAT, INT, Value

from ...kernel.simd_state import WIDTH, Context
from ...kernel.state import Job, Life

Quantity: TypeAlias = str | tuple[str, int]

WORD = 8


def field(record: type[Record], name: str, base: Value) -> tuple[Value, Any]:
    """Its address and its kind."""
    fields: Any = record.dtype.fields
    dtype, offset = fields[name]
    return base + offset, FLOAT if dtype == np.float64 else INT


class LaneState:
    """It gives rows to the quantities that routines ask for. Species are floats in it."""

    def __init__(self, species: int) -> None:
        self._species = species
        self.rows: dict[Quantity, int] = {}
        self.written: dict[Quantity, None] = {}

    def address(self, column: Value, name: Quantity) -> Value:
        return column + WORD * WIDTH * self.rows.setdefault(name, len(self.rows))

    def kind(self, name: Quantity) -> Any:
        if isinstance(name, tuple):
            is_species = name[0] == "counts" and name[1] < self._species
            return FLOAT if is_species or name[0] in ("constants", "quiet") else INT
        return FLOAT if (Life.__annotations__ | Context.__annotations__)[name] is float else INT

    def _home(self, routine: Routine, context: Value, name: Quantity) -> tuple[Value, Any]:
        if name in Context.__annotations__:
            return field(Context, str(name), context)
        if isinstance(name, str):
            return field(Life, name, routine.load(*field(Context, "life_at", context)))
        start = routine.load(*field(Context, f"{name[0]}_at", context))
        return start + WORD * name[1], INT if name[0] == "counts" else self.kind(name)

    def write_entry(self, routine: Routine) -> None:
        column, context = routine.arguments
        values = {name: routine.load(*self._home(routine, context, name)) for name in self.rows}
        for name, value in values.items():
            is_alike = value.kind == self.kind(name)
            routine.store(self.address(column, name), value if is_alike else value.as_float())
        routine.finish(routine.number(0.0))

    def write_exit(self, routine: Routine) -> None:
        column, context = routine.arguments
        for name, (home, kind) in {
            n: self._home(routine, context, n) for n in self.written
        }.items():
            value = routine.load(self.address(column, name), self.kind(name))
            routine.store(home, value if value.kind == kind else value.as_int())
        routine.finish(routine.number(0.0))


class LaneView:
    """The lane state as one stepping routine sees it, from the column of its first lane."""

    def __init__(self, routine: Routine, lane_state: LaneState) -> None:
        self._routine, self.lane_state = routine, lane_state
        self.column, self._job, self.constants, self.most_steps = routine.arguments

    def read(self, name: Quantity) -> Value:
        return self._routine.load_lanes(
            self.lane_state.address(self.column, name), self.lane_state.kind(name)
        )

    def write(self, name: Quantity, value: Value) -> None:
        self.lane_state.written[name] = None
        self._routine.store_lanes(self.lane_state.address(self.column, name), value)

    def of_job(self, name: str) -> Value:
        return self._routine.load(*field(Job, name, self._job))

    def set_in_job(self, name: str, value: Value) -> None:
        self._routine.store(field(Job, name, self._job)[0], value)
