"""Columns that name a cell's daughters, one each or as a list."""

import pandas as pd

from ..names import DAUGHTERS
from ..tables.codes import numbered
from ..tables.sheet import Sheet
from .linked import PARENT, Linked, as_text, called, given, groups_of


def read(sheet: Sheet) -> Linked | None:
    columns = given(sheet, sheet.options.daughters or ()) or called(sheet, DAUGHTERS)
    if not columns or not (
        cell := sheet.required("cell") if sheet.options.form else sheet.find("cell")
    ):
        return None
    ids, within = as_text(sheet.table[cell]), groups_of(sheet, sheet.table[cell])
    rows = pd.DataFrame({"movie": numbered(sheet.table, within), "id": ids.to_numpy()})
    named = pd.concat(
        rows.assign(child=sheet.table[c].to_numpy()).drop_duplicates() for c in columns
    )
    if len(columns) == 1:
        lists = named["child"].dropna().astype(str).str.findall(r"[^\s,;|'\"\[\](){}]+")
        named = named.assign(child=lists).explode("child")
    named = named.assign(child=as_text(named["child"])).dropna().query("child != id")
    # A mark for no daughter, such as 0, may be an id too. No true daughter has many mothers.
    mothers = named.groupby(["movie", "child"])["id"].transform("nunique")
    named = named[(mothers == 1) | ~named["child"].isin(["0", "-1"])].drop_duplicates(
        ["movie", "child"]
    )
    parents = rows.merge(named.rename(columns={"id": PARENT, "child": "id"}), how="left")[PARENT]
    if not parents.notna().any():
        return None
    note = f"Descent is read from the daughters in {' and '.join(columns)}."
    return Linked(
        sheet.table.assign(**{PARENT: parents.to_numpy()}), {"cell": cell}, within, note, columns
    )
