"""Ids that follow from the mother's: ABa from AB, 101 from 10, 1.2 from 1, or 2n and 2n + 1."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from .. import names
from ..tables.codes import numbered
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked, as_text, called, clock, groups_of

# The cells of C. elegans whose names do not extend their mothers'.
_WORM = {"P0": "AB P1", "P1": "EMS P2", "EMS": "MS E", "P2": "C P3", "P3": "D P4", "P4": "Z2 Z3"}
_MOTHERS_IN_WORM = {cell: mother for mother, cells in _WORM.items() for cell in cells.split()}
_COLUMNS = (
    "(?:cell|lineage|node)?(?:name|code|path)|genealogy|lineage(?:id)?|node|binary(?:code|id)?"
)
_NEARLY_ALL = 0.9


def read(sheet: Sheet) -> Linked | None:
    for column in _columns(sheet):
        own = set(as_text(sheet.table[column]).dropna())
        is_worm = len(own & _MOTHERS_IN_WORM.keys()) >= 2 or "ABa" in own

        def mother(name: str, is_worm: bool = is_worm) -> str:
            if is_worm and name in _MOTHERS_IN_WORM:
                return _MOTHERS_IN_WORM[name]
            return re.sub(r"[-._/:][^-._/:]+$|.$", "", name, count=1)

        for rule in _after_founder, mother, lambda name: name[:-1]:
            if found := _linked(sheet, column, rule, "extends its mother's", needs_proof=False):
                return found
    return None


def read_doubling(sheet: Sheet) -> Linked | None:
    for column in _columns(sheet):
        values = pd.to_numeric(sheet.table[column], errors="coerce").dropna()
        if len(values) and values.min() >= 1 and not (values % 1).any():
            rule = "is twice its mother's, or one more"
            if found := _linked(sheet, column, _halved, rule, needs_proof=True):
                return found
    return None


def _after_founder(name: str) -> str:
    """17.21 is of 17.2, and that is of the founder 17."""
    return re.sub(r"[-._/:]?.$", "", name) if re.search(r"[-._/:]", name) else ""


def _halved(name: str) -> str:
    return str(int(name) // 2) if name.isdecimal() else ""


def _columns(sheet: Sheet) -> Iterator[str]:
    if sheet.options.cell:
        yield sheet.required("cell")
        return
    found = [*names.candidates(sheet.columns, "cell"), *called(sheet, _COLUMNS)]
    yield from (column for column in dict.fromkeys(found) if sheet.columns.count(column) == 1)


def _linked(
    sheet: Sheet, column: str, mother: Callable[[str], str], rule: str, needs_proof: bool
) -> Linked | None:
    """Any ids 1, 2, 3, … could be doubled ones, so that `needs_proof`, by times or by gaps."""
    ids, within = as_text(sheet.table[column]), groups_of(sheet, sheet.table[column])
    parents = ids.map({name: mother(name) for name in ids.dropna().unique()})
    time = clock(sheet)
    if time is None and sheet.find("birth"):
        time = sheet.numbers("birth", strict=False)
    rows = pd.DataFrame({"movie": numbered(sheet.table, within), "id": ids, "parent": parents})
    rows["time"] = np.nan if time is None else time
    cells = rows.groupby(["movie", "id", "parent"])["time"].agg(["min", "max"]).reset_index()
    pairs = cells.merge(
        cells, left_on=["movie", "parent"], right_on=["movie", "id"], suffixes=("", "_of")
    )
    if not len(pairs):
        return None
    if not sheet.options.form:
        sisters = pairs.groupby(["movie", "parent"])
        is_binary = np.mean(sisters.size() <= 2) >= _NEARLY_ALL and len(pairs) >= len(cells) / 2
        if time is not None:
            follows = (pairs["min"] > pairs["min_of"]) & (pairs["min"] >= pairs["max_of"])
            together = (sisters["min"].nunique() == 1)[sisters.size() == 2]
            is_sure = follows.mean() >= _NEARLY_ALL and (
                together.mean() > 0.6 or not (needs_proof or len(together))
            )
        else:
            is_sure = not needs_proof or _are_doubled(cells, len(pairs))
        if not (is_binary and is_sure):
            return None
    known = pd.MultiIndex.from_frame(cells[["movie", "id"]])
    parents = parents.where(pd.MultiIndex.from_frame(rows[["movie", "parent"]]).isin(known))
    table = sheet.table.assign(**{CELL: ids, PARENT: parents})
    return Linked(table, {"cell": CELL}, within, f"Each id in {column} {rule}.", [column])


def _are_doubled(cells: pd.DataFrame, links: int) -> bool:
    """Every cell but the first has its mother, and the ids have gaps or fill whole generations."""
    numbers = pd.to_numeric(cells["id"], errors="coerce").groupby(cells["movie"])
    count, highest = numbers.size(), numbers.max()
    is_whole = (count >= 7) & (np.log2(count + 1) % 1 == 0)
    return links == len(cells) - len(count) and bool(
        (highest > 1.1 * count).any() or is_whole.all()
    )
