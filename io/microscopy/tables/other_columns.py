"""Keep the columns of a table that have no role, such as a treatment, as a user's own."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.support.columns import Column, Tables, rows
from ....lineage.support.memory import memory_limit
from ....lineage.tree.data import TreeData
from ....lineage.tree.editing.columns import stored
from ....lineage.tree.editing.lookup import Lookup
from ..numbers import numbers
from .sheet import ROW, Sheet

_MOST_COLUMNS = 300
_FLAGS = ("born", "selected")  # of a tree itself, which a dialect may give
_WHOLE = re.compile("-?[0-9]{1,15}")
_UNNAMED = re.compile(r"\s*|Unnamed: \d+")
_ESCAPED = re.compile(r"^'(?=\s*[-=+@])")  # as a formula, for a spreadsheet


def add_other_columns(sheet: Sheet, tables: Tables) -> tuple[list[str], list[str]]:
    """One that is constant over each life becomes a column of cells.

    Returns the names that were kept, and those that were left out.
    """
    cells, traces = tables["cells"], tables["traces"]
    if ROW in cells:
        row, owners = _inherited(cells.pop(ROW), cells["parent"]), np.arange(rows(cells))
    else:
        row, owners = traces.pop(ROW), traces["cell"]
    lookup, kept, left_out = Lookup(TreeData(tables, 1.0, ())), list[str](), list[str]()
    room, first = memory_limit() / 8, np.searchsorted(owners, np.arange(rows(cells)))
    # One that tells movies apart is also what a user groups by.
    others = (c for c in dict.fromkeys(sheet.columns) if sheet.taken.get(c, "within") == "within")
    flags = {sheet.dialect.columns.get(flag): flag for flag in _FLAGS}
    for column in (c for c in others if c in flags or c not in sheet.dialect.left_out):
        if (
            _UNNAMED.fullmatch(column)
            or sheet.columns.count(column) > 1
            or len(kept) >= _MOST_COLUMNS
        ):
            left_out.append(column)
            continue
        values, texts = _read(sheet, sheet.table[column])
        values = _of_cells(values[row], owners, first, is_text=texts is not None)
        table = cells if len(values) == rows(cells) else traces
        size = len(values) * (8 if texts is None else texts.itemsize)
        if size > room or np.isnan(values).all():
            left_out.append(column)
        elif column in flags:
            is_set = values == 1 if texts is None else texts[values.astype(int)] == b"True"
            cells[flags[column]] = is_set.astype(np.int8)
        else:
            name = " ".join(_ESCAPED.sub("", column).replace("@", "_").split())
            while lookup.is_taken(name) or f"user/{name}" in (*cells, *traces):
                name = f"file_{name}"
            if texts is not None:
                values = texts[np.nan_to_num(values, nan=-1).astype(np.int64)]
            table[f"user/{name}"], room = values, room - size
            kept.append(name)
    return kept, left_out


def _read(sheet: Sheet, column: "pd.Series[Any]") -> tuple[Column, Column | None]:
    """Its numbers, or for text the places in a list that ends with a blank. A blank is NaN."""
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(np.int64), None
    texts = column.unique()[:10_000] if column.dtype.kind == "O" else ()
    # 007 is a name, and not 7.
    with suppress(FileError):
        if not any(re.fullmatch("0[0-9]+", str(text)) for text in texts):
            values = numbers(column, sheet.decimal, sheet.findings.name)
            is_whole = 0 < len(texts) < 10_000 and all(map(_WHOLE.fullmatch, map(str, texts)))
            return (values.astype(np.int64) if is_whole else values), None
    codes, distinct = pd.factorize(column)
    stripped = [_ESCAPED.sub("", str(text)).strip() or None for text in distinct]
    places, tidy = pd.factorize(np.array(stripped, object))
    return np.append(np.where(places < 0, np.nan, places), np.nan)[codes], stored([*tidy, ""])


def _of_cells(values: Column, owners: Column, first: Column, is_text: bool) -> Column:
    """One for each cell, if no cell has two. Text, such as a treatment, may be written once."""
    own = np.fmax.reduceat(values, first) if is_text else values[first]
    is_same = (values == own[owners]) | (np.isnan(values) & (is_text | np.isnan(own)[owners]))
    return own if is_same.all() else values


def _inherited(row: Column, parents: Column) -> Column:
    """The later cycles of a track have no row of their own."""
    while np.any(is_later := np.isnan(row)):
        row = np.where(is_later, row[parents], row)
    return row.astype(np.int64)
