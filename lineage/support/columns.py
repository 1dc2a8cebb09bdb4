"""A tree's data: named tables of numpy columns. docs/file-format.md lists every column."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .memory import memory_limit

Column: TypeAlias = NDArray[Any]
Table: TypeAlias = dict[str, Column]
Tables: TypeAlias = dict[str, Table]


def rows(table: Mapping[str, Column]) -> int:
    return len(next(iter(table.values()), ()))


def taken(table: Mapping[str, Column], index: Any) -> Table:
    return {name: column[index] for name, column in table.items()}


def stacked(tables: Iterable[Mapping[str, Column]]) -> Table:
    parts = list(tables)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def group(table: Mapping[str, Column], prefix: str) -> Table:
    """The columns called `prefix/NAME`, by NAME."""
    start = f"{prefix}/"
    return {name[len(start) :]: table[name] for name in table if name.startswith(start)}


def stable_order(keys: Column) -> Column:
    """A stable argsort of numbers below 2³¹. numpy sorts values several times as fast."""
    packed: Column = np.left_shift(keys, 32, dtype=np.int64)
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    packed &= 2**32 - 1
    return packed


def runs(starts: Column, lengths: Column) -> Column:
    """The indices in each run `start, start + 1, ...`, one run after another."""
    shifts = starts - (np.cumsum(lengths) - lengths)
    return np.repeat(shifts, lengths) + np.arange(lengths.sum())  # type: ignore[no-any-return]


class TableBuilder:
    """Tables that grow by appending. Room is reserved ahead, but costs no memory until written."""

    def __init__(self, expected_rows: Mapping[str, int]) -> None:
        self._expected = expected_rows
        self._tables: Tables = {}
        self._rows: dict[str, int] = {}
        self.bytes = 0

    def append(self, tables: Tables) -> None:
        most = int(memory_limit() / 64)
        for name, table in tables.items():
            columns, start = self._tables.setdefault(name, {}), self._rows.get(name, 0)
            stop = self._rows[name] = start + rows(table)
            for key, values in table.items():
                column = columns.get(key, np.empty(0, bool))
                kind = np.promote_types(column.dtype, narrowest(values))
                if key not in columns or stop > len(column) or kind != column.dtype:
                    columns[key] = np.empty(
                        max(2 * stop, min(self._expected.get(name, 0), most)), kind
                    )
                    columns[key][:start] = column[:start]
                columns[key][start:stop] = values
                self.bytes += len(values) * kind.itemsize

    def so_far(self) -> Tables:
        return {name: taken(table, slice(self._rows[name])) for name, table in self._tables.items()}

    def finished(self) -> Tables:
        for name, table in self._tables.items():
            for column in table.values():
                column.resize(self._rows[name], refcheck=False)
        return self._tables


def narrowest(values: Column) -> Any:
    """The type that holds a column whose values are not below -1."""
    # Fresh memory is among the largest costs of a tree, and counts rarely need 64 bits.
    if values.dtype == np.int64 and values.max(initial=0) < 2**31:
        return np.int32
    return values.dtype


def widened(values: Column) -> Column:
    """Whole numbers in 64 bits, so that a user's products and sums cannot overflow."""
    return values.astype(np.int64) if values.dtype.kind == "i" else values


class FrozenColumns(Mapping[str, Column]):
    """A private, read-only copy of named arrays, which compares by their values."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = {name: np.array(values) for name, values in columns.items()}
        for values in self._columns.values():
            values.flags.writeable = False

    def __getitem__(self, key: str) -> Column:
        return self._columns[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenColumns) or self.keys() != other.keys():
            return False
        return all(np.array_equal(self[key], other[key], equal_nan=True) for key in self)

    def __hash__(self) -> int:
        return hash(frozenset((name, len(values)) for name, values in self.items()))

    def __repr__(self) -> str:
        return f"<columns {', '.join(self)}>"
