"""Values that are written once for a block of rows, stray blanks, and rows of totals."""

from typing import Any

import numpy as np
import pandas as pd

from ....lineage.support.columns import Column
from .. import names
from ..numbers import MISSING
from .sheet import Sheet

FOOTERS = ("total", "totals", "sum", "mean", "average", "grandtotal")
_GROUPS = ("movie", "perhaps_movie", "seldom_movie")
_FEW = 0.05


def without_blanks(sheet: Sheet) -> None:
    """A row with no lane or field would else be a movie of its own, with a cell that never was."""
    if sheet.options.within is not None:
        groups = [names.named(sheet.columns, c, sheet.findings.name) for c in sheet.options.within]
    else:
        groups = [c for c in sheet.columns if any(names.is_group(c, role) for role in _GROUPS)]
    single = [c for c in sheet.columns if sheet.columns.count(c) == 1]
    groups, ids = [c for c in groups if c in single], names.candidates(single, "cell")[:1]
    _without_totals(sheet, [*groups, *single[:1]])
    has_blocks = False
    for column in (*groups, *ids):
        is_blank = _is_blank(sheet.table[column])
        if _is_block(sheet.table[column], is_blank):
            has_blocks = True
            _fill_down(sheet, column, is_blank)
        elif column in groups and 0 < is_blank.sum() <= max(2, _FEW * len(is_blank)):
            _mend_strays(sheet, column, is_blank)
    for column in single if has_blocks else ():
        values = sheet.table[column]
        is_label = values.dtype.kind == "O" and not _has_role(column)
        if is_label and _is_block(values, is_blank := _is_blank(values)):
            _fill_down(sheet, column, is_blank)


def _has_role(column: str) -> bool:
    roles = ("parent", "previous", "fate", "death", "perhaps_fate")
    return any(names.candidates([column], role) for role in roles)


def _has_word(values: "pd.Series[Any]", is_word: Any) -> Column:
    if values.dtype.kind != "O":
        return np.zeros(len(values), bool)
    codes, distinct = pd.factorize(values)
    return np.asarray(np.array([*(is_word(str(text)) for text in distinct), False])[codes])


def _is_blank(values: "pd.Series[Any]") -> Column:
    return values.isna().to_numpy() | _has_word(
        values, lambda text: text.strip().lower() in MISSING
    )


def _without_totals(sheet: Sheet, columns: list[str]) -> None:
    for column in dict.fromkeys(columns):
        if sheet.table[column].dtype.kind != "O" or len(sheet.table) > 10**5:
            last = sheet.table[column].iloc[-3:]
            if not _has_word(last, lambda text: names.plain(text) in FOOTERS).any():
                continue
        is_total = _has_word(sheet.table[column], lambda text: names.plain(text) in FOOTERS)
        if 0 < is_total.mean() < 0.5:
            sheet.keep(~is_total, "row of totals, left out")


def _is_block(values: "pd.Series[Any]", is_blank: Column) -> bool:
    """Whether it starts with a value, is mostly blank, and seldom has one value twice running."""
    if not is_blank.any() or is_blank[0] or is_blank.mean() < 0.4:
        return False
    return bool(np.mean((values == values.shift())[~is_blank]) < _FEW)


def _filled(
    values: "pd.Series[Any]", is_blank: Column, backwards: bool = False
) -> "pd.Series[Any]":
    known = values.mask(is_blank)
    return known.bfill() if backwards else known.ffill()


def _fill_down(sheet: Sheet, column: str, is_blank: Column) -> None:
    sheet.table = sheet.table.assign(**{column: _filled(sheet.table[column], is_blank)})
    sheet.findings.notes.append(f"{column} is written once for each block, and is filled down.")


def _mend_strays(sheet: Sheet, column: str, is_blank: Column) -> None:
    """One between two rows that agree takes their value."""
    above, below = (_filled(sheet.table[column], is_blank, back) for back in (False, True))
    if is_blank.all():
        return
    is_sure = (above == below).to_numpy(bool, na_value=False)
    lines = (f"line {line}" for line in sheet.table.index[is_blank & is_sure])
    sheet.findings.problem(f"row without its {column}, taken from the rows around it", lines)
    sheet.table = sheet.table.assign(**{column: above})
    sheet.keep(~is_blank | is_sure, f"row without its {column}, left out")
