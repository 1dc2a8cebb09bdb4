"""What every form of descent gives, and what they share in finding it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.support.columns import Column
from .. import names
from ..numbers import identifiers, numbers
from ..tables.movies import Grouping, movie_columns
from ..tables.sheet import Sheet

CELL, PARENT = "cell id (made)", "parent id (made)"
_WORDS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0}


class Linked(NamedTuple):
    """`table` has the column PARENT, and `roles` names that of the cell and any others.

    `used` are the file's columns that told descent, and `note` says how.
    """

    table: pd.DataFrame
    roles: Mapping[str, str | None]
    within: Sequence[str]
    note: str
    used: Sequence[str] = ()


def called(sheet: Sheet, form: str) -> list[str]:
    """The columns whose plain names have this form."""
    return [
        c
        for c in sheet.columns
        if re.fullmatch(form, names.plain(c)) and sheet.columns.count(c) == 1
    ]


def given(sheet: Sheet, columns: Iterable[str]) -> list[str]:
    return [names.named(sheet.columns, column, sheet.findings.name) for column in columns]


def clock(sheet: Sheet) -> Column | None:
    """The time of each row, in a table of frames."""
    is_timed = sheet.find("time") and not sheet.options.birth
    return sheet.numbers("time", strict=False) if is_timed else None


def groups_of(sheet: Sheet, ids: "pd.Series[Any]") -> list[str]:
    """The columns within which these ids are unique."""
    (own,), _ = identifiers(ids)
    time, is_known = clock(sheet), own >= 0
    if not is_known.any():
        return []
    time = None if time is None else time[is_known]
    grouping = Grouping(sheet.table[is_known], own[is_known], np.full(is_known.sum(), -1), time)
    return [column for column in movie_columns(sheet, grouping) if column != ids.name]


def as_text(ids: "pd.Series[Any]") -> "pd.Series[Any]":
    """With 12.0 as 12, and None for a blank."""
    (codes,), labels = identifiers(ids)
    return pd.Series(
        np.array([*map(str, labels), None], object)[codes], ids.index, object, ids.name
    )


def numbers_in(sheet: Sheet, column: str) -> Column:
    """With yes and no as 1 and 0, and NaN for other text."""
    values = sheet.table[column]
    if (
        values.dtype.kind == "O"
        and set(words := values.dropna().astype(str).str.lower()) <= _WORDS.keys()
    ):
        return words.map(_WORDS).reindex(values.index).to_numpy(float)
    try:
        return numbers(values, sheet.decimal, sheet.findings.name, strict=False)
    except FileError:
        return np.full(len(values), np.nan)


def is_clock(values: Column) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or not (usual := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps / usual - 1) < 0.1) > 0.9)
