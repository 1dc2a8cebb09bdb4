"""A family's id, and each cell's role in it: mother, daughter A, granddaughter A1."""

import re

import numpy as np
import pandas as pd

from .. import names
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked, as_text, called, clock, given, groups_of

_ROLE = re.compile(
    r"(?:mother|parent|m)(?:cell)?|((?:great)*grand)?(daughter|child|sister|d)(?:cell)?([a-z12]{0,6})"
)
_MOST_ROLES = 63
_FAMILIES = "(?:family|pair|triplet|trio|lineage|clone|division|tree|track)(?:id|name|number|no)?"


def read(sheet: Sheet) -> Linked | None:
    named = given(sheet, [sheet.options.role]) if sheet.options.role else called(sheet, ".*")
    for column in (c for c in named if sheet.table[c].dtype.kind == "O"):
        if len(words := sheet.table[column].dropna().unique()) > _MOST_ROLES:
            continue
        codes = {word: _code(str(word)) for word in words}
        if len(words) > 1 and None not in codes.values() and "" in codes.values():
            return _linked(sheet, column, sheet.table[column].map(codes))
    return None


def _code(role: str) -> str | None:
    """Empty for the mother, and a letter longer in each generation. An unnamed daughter is "?"."""
    if not (found := _ROLE.fullmatch(names.plain(role))):
        return None
    if found[1] and len(found[3]) < 2:
        return None  # a granddaughter whose mother is not told
    return (found[3].translate(str.maketrans("12", "ab")) or "?") if found[2] else ""


def _family(sheet: Sheet, role: str, codes: "pd.Series[str]") -> str | None:
    """The column in most of whose groups a mother precedes its daughters. Of equals, the finest."""
    ids = [*called(sheet, f".*id|{_FAMILIES}"), *filter(None, [sheet.find("cell")])]
    time, is_mother = clock(sheet), (codes == "").to_numpy()
    time = 1.0 * ~is_mother if time is None else time

    def fit(column: str) -> tuple[float, int]:
        groups = sheet.table[column].to_numpy()
        last = pd.Series(np.where(is_mother, time, np.nan)).groupby(groups).max()
        first = pd.Series(np.where(is_mother, np.nan, time)).groupby(groups).min()
        return round(float(np.mean(last <= first)), 1) if len(last) else 0.0, len(last)

    fits = {column: fit(column) for column in ids if column != role}
    return max((c for c in fits if fits[c][0] > 0), key=fits.__getitem__, default=None)


def _linked(sheet: Sheet, column: str, codes: "pd.Series[str]") -> Linked | None:
    if not (family := _family(sheet, column, codes)):
        return None
    start = as_text(sheet.table[family]) + "/"
    ids, parents = start + ("m" + codes), (start + ("m" + codes.str[:-1])).where(codes != "")
    if (codes == "?").any():
        if (cell := sheet.find("cell")) in (None, family):
            return None
        ids = ids.where(codes != "?", start + as_text(sheet.table[cell]))
    note = f"Descent is read from the roles in {column}, within each {family}."
    table = sheet.table.assign(**{CELL: ids, PARENT: parents})
    return Linked(table, {"cell": CELL}, groups_of(sheet, ids.rename(family)), note)
