"""The columns that a tree may have. docs/file-format.md describes them for users.

Checks of files, equality, pooling, DataFrames and exports all loop over this table.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from cellkin.lineage.support.columns import Column, group


@attrs.frozen
class ColumnType:
    """One column, or with a key that ends in `/`, one for each NAME that follows it.

    Attributes:
        key: In the tree's table and in a saved file.
        kinds: The kinds of numpy type that it may have.
        shown_as: Its name in DataFrames and exports, with `{}` for a NAME. None keeps it inside.
        unit: What it measures. A tree's model or source says in which unit.
        missing: For rows that lack it, when trees are pooled. With None it is then left out.
        meaning: How its numbers or bytes are shown.
        is_required: Whether every such table has it.
        is_annotation: Whether only some files of one movie state it. Equality then ignores it
            unless both trees have it.
        follows_previous: Whether each NAME's column is shown beside that of the type before.
    """

    key: str
    kinds: str
    shown_as: str | None = None
    unit: Literal["time", "size", "amount", "position"] | None = None
    missing: Any = None
    meaning: Literal["number", "fate", "flag", "text"] = "number"
    is_required: bool = False
    is_annotation: bool = False
    follows_previous: bool = False

    def absent(self, rows: int, like: Column) -> Column:
        """For so many rows that lack it, where others have such values."""
        return np.full(rows, b"" if like.dtype.kind == "S" else self.missing)


def _required(key: str, kinds: str, **more: Any) -> ColumnType:
    return ColumnType(key, kinds, shown_as=key, is_required=True, **more)


def _hidden(kinds: str, *keys: str, **more: Any) -> list[ColumnType]:
    return [ColumnType(key, kinds, is_required=True, **more) for key in keys]


def _amount(key: str, shown_as: str | None = None, **more: Any) -> ColumnType:
    return ColumnType(key, "if", shown_as, unit="amount", missing=math.nan, **more)


_CELL = _required("cell", "i")
_USERS_OWN = ColumnType("user/", "iufS", "{}", missing=math.nan, meaning="text", is_annotation=True)

# Each table's columns, in the order in which they are shown.
SCHEMA: Mapping[str, Sequence[ColumnType]] = {
    "cells": [
        *(_required(key, "i") for key in ("parent", "founder", "generation")),
        *(_required(key, "f", unit="time") for key in ("birth_time", "end_time")),
        _required("fate", "i", meaning="fate"),
        *(_required(key, "f", unit="size") for key in ("birth_volume", "end_volume")),
        _amount("birth_amount/", "{}_birth"),
        _amount("end_amount/", "{}_end", follows_previous=True),
        _amount("birth_pending/"),
        _amount("end_pending/"),
        ColumnType("secreted/", "i", "{}_secreted"),
        ColumnType("taken/", "i", "{}_taken", follows_previous=True),
        ColumnType("label", "iufS", "label", meaning="text"),
        ColumnType("lane", "iufS", "lane", meaning="text", is_annotation=True),
        ColumnType(
            "old_daughter", "i", "old_daughter", None, np.int8(0), "flag", is_annotation=True
        ),
        ColumnType("born", "i", "born", None, np.int8(0), "flag", is_annotation=True),
        ColumnType("parameter/", "f", "{}", missing=math.nan),
        ColumnType("scheduler_id", "i", "scheduler_id"),
        ColumnType("basin/", "i"),
        ColumnType("selected", "i", "selected", None, np.int8(1), "flag"),
        _USERS_OWN,
    ],
    "traces": [
        _CELL,
        _required("time", "f", unit="time"),
        _required("volume", "f", unit="size"),
        _amount("amount/", "{}"),
        _amount("pending/"),
        ColumnType("parameter/", "f", "{}", missing=math.nan),
        ColumnType("position/", "iuf", "{}", unit="position", missing=math.nan),
        ColumnType("frame", "iuf", is_annotation=True),
        ColumnType("label", "iufS", meaning="text", is_annotation=True),
        _USERS_OWN,
    ],
    "arrivals": [
        *_hidden("i", "cell", "detector", "origin", "basin"),
        *_hidden("f", "exit_time", "crossing_time", "time", unit="time"),
    ],
    "frontier": [_CELL, *_hidden("u", "key_0", "key_1"), ColumnType("memory/", "f")],
    "queues": [_CELL, *_hidden("f", "due_time", unit="time")],
    "pending": [*_hidden("i", "cell", "burn_in", "total"), *_hidden("f", "clock", unit="time")],
}
_BY_KEY = {(table, column.key): column for table in SCHEMA for column in SCHEMA[table]}
# A later release may add columns to this format. They are kept, and not shown.
_UNKNOWN = ColumnType("", "iufS")


def type_of(table: str, key: str) -> ColumnType:
    prefix, slash, _ = key.partition("/")
    return _BY_KEY.get((table, prefix + slash), _UNKNOWN)


def shown(
    name: str, table: Mapping[str, Column], species: Sequence[str]
) -> Iterator[tuple[str, str, ColumnType]]:
    """The key, shown name and type of each column of a table that users see, in their order."""
    blocks: list[list[ColumnType]] = []
    for column in SCHEMA[name]:
        blocks += [] if column.follows_previous else [[]]
        blocks[-1].append(column)
    for block in blocks:
        first = block[0]
        names = group(table, first.key[:-1]) if first.key.endswith("/") else [""]
        for each in species if first.unit == "amount" else names:
            for column in block:
                if column.shown_as and column.key + each in table:
                    yield column.key + each, column.shown_as.format(each), column
