"""A row for each link from a mother to a daughter, with the daughter's values."""

import pandas as pd

from .. import names
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked, as_text, called, groups_of


def read(sheet: Sheet) -> Linked | None:
    children = called(sheet, "(?:child|daughter|bud)(?:cell)?(?:id|name|label)?")
    if len(children) != 1 or sheet.find("cell") or not (parent := sheet.find("parent")):
        return None
    within = groups_of(sheet, sheet.table[children[0]])
    ids = {CELL: as_text(sheet.table[children[0]]), PARENT: as_text(sheet.table[parent])}
    table = sheet.table.assign(**ids)
    roles: dict[str, str | None] = {"cell": CELL}
    note = f"Each row links a {parent} to its {children[0]}."
    if (time := sheet.find("time")) and not table.duplicated([*within, CELL]).any():
        roles |= {"time": None, "birth": sheet.find("birth") or time, "cell": children[0]}
    elif not (time or sheet.find("birth")):
        table = _with_founders(table, within)
        lengths = [c for c in sheet.columns if names.plain(c) in ("length", "branchlength")]
        if lengths and not sheet.find("duration"):
            table = table.rename(columns={lengths[0]: "branch length"})
            roles["duration"] = "branch length"
            note += f" {lengths[0]} is taken as that cell's lifetime."
    return Linked(table, roles, within, note, [parent, *children])


def _with_founders(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """They are named only as mothers, and get a row without values."""
    mothers = table[[*within, PARENT]].dropna().drop_duplicates().rename(columns={PARENT: CELL})
    known = pd.MultiIndex.from_frame(table[[*within, CELL]])
    return pd.concat([mothers[~pd.MultiIndex.from_frame(mothers).isin(known)], table])
