"""Cell-ACDC's acdc_output.csv, of budding cells or of those that divide in two."""

import re

import attrs
import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from .. import names
from ..containers.tracker_file import TrackerFile
from ..numbers import numbers
from ..tables.budding import as_cycles
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "Cell-ACDC's table"
_TIMES = {"time_minutes": 60, "time_seconds": 1, "time_hours": 3600}
_SIZES = ("cell_vol_fl", "cell_vol_vox", "cell_area_um2", "cell_area_pxl")
# Of each channel, the first that was measured. A stack adds its projection to the name.
_METRICS = ("amount_autoBkgr", "amount_dataPrepBkgr", "amount_manualBkgr", "sum", "mean")


def recognises(file: TrackerFile) -> bool:
    own = ("relative_ID", "parent_ID_tree", "is_cell_dead", "is_cell_excluded")
    return file.has("frame_i", "Cell_ID") and any(map(file.has, own)) and not file.options.names_ids


def read(file: TrackerFile) -> LineageTree:
    table = _alive(file)
    if "relationship" not in table and "generation_num" in table:
        table["relationship"] = table["generation_num"].map(
            lambda age: "mother" if age else "bud", na_action="ignore"
        )
    within = [name for name in table.columns if _is_position(name)]
    filled = [name for name in table.columns if table[name].notna().any()]
    filled = _without_defaults(table, filled, file)
    time = next(
        (name for name in _TIMES if name in filled and table[name].notna().all()), "frame_i"
    )
    size = next((name for name in _SIZES if name in filled), None)
    columns = {"cell": "Cell_ID", "parent": "parent_ID_tree", "time": time, "fate": "fate"}
    dialect = Dialect(
        columns=columns | ({"size": size} if size else {}),
        channels=_channels(filled),
        within=within,
    )
    if {"relationship", "relative_ID"} <= set(filled) and _has_buds(table):
        sheet = Sheet(table, file.options, file.findings, dialect)
        table = as_cycles(sheet, within)
        columns = {"cell": "cycle", "parent": "mother", "label": "Cell_ID", "old_daughter": "old"}
        dialect = attrs.evolve(
            dialect,
            columns={**dialect.columns, **columns},
            only_child="division",
            mother_keeps_id=False,
        )
    elif "parent_ID_tree" not in filled:
        file.findings.notes.append("It has no annotation of cell cycles, so no cell divides.")
        table = table.assign(parent_ID_tree=-1)
    elif "Cell_ID_tree" in filled and (table["Cell_ID_tree"] > 0).all():
        dialect = attrs.evolve(dialect, columns={**dialect.columns, "cell": "Cell_ID_tree"})
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _without_defaults(table: pd.DataFrame, columns: list[str], file: TrackerFile) -> list[str]:
    """Where no metadata were entered, a frame lasts 1 s and a pixel measures 1 µm."""

    def equal(one: str, other: str, factor: float = 1) -> bool:
        if not {one, other} <= set(columns):
            return False
        a, b = (
            numbers(table[c], file.table.attrs.get("decimal"), file.name, False)
            for c in (one, other)
        )
        return bool(np.allclose(factor * a, b, rtol=1e-3, equal_nan=True) and np.nanmax(b) > 0)

    unset: list[str] = []
    if any(equal(name, "frame_i", seconds) for name, seconds in _TIMES.items()):
        unset += _TIMES
        file.findings.notes.append("Its frames last 1 s, the default, so times are frames.")
    if equal("cell_vol_fl", "cell_vol_vox") or equal("cell_area_um2", "cell_area_pxl"):
        unset += "cell_vol_fl", "cell_area_um2"
        file.findings.notes.append("Its pixels measure 1 µm, the default, so sizes are in pixels.")
    return [name for name in columns if name not in unset]


def _is_position(column: str) -> bool:
    return column in ("Position_n", "experiment_foldername", "exp_foldername") or names.is_group(
        column, "movie"
    )


def _has_buds(table: pd.DataFrame) -> bool:
    return bool(table["relationship"].astype(str).str.strip().str.lower().eq("bud").any())


def _alive(file: TrackerFile) -> pd.DataFrame:
    """Without the rows of excluded and dead cells. A dead cell's other rows have its fate."""
    spelled = ("frame_i", "Cell_ID", "relative_ID", "relationship", "parent_ID_tree")
    table = file.table.rename(
        columns={file.column(name): name for name in spelled if file.has(name)}
    )

    def flag(name: str) -> "pd.Series[bool]":
        values = table[name] if name in table else pd.Series(0, table.index)
        return values.astype(str).str.strip().str.lower().isin(["1", "1.0", "1,0", "true"])

    is_dead, is_out = flag("is_cell_dead"), flag("is_cell_dead") | flag("is_cell_excluded")
    cells = [table[name] for name in table.columns if _is_position(name) or name == "Cell_ID"]
    dies = is_dead.groupby(cells, dropna=False).transform("any")
    if is_out.any():
        file.findings.notes.append(f"Left out {is_out.sum():,} rows of dead or excluded cells.")
    if is_out.all():
        raise FileError(f"{file.name}: every cell is dead or excluded. Check the annotations.")
    return table.assign(fate=np.where(dies, "died", ""))[~is_out]


def _channels(columns: list[str]) -> dict[str, str | None]:
    found: dict[str, tuple[str, str]] = {}
    for metric in _METRICS:
        for name in columns:
            parts = re.fullmatch(f"(.+)_{metric}(?:_(?:maxProj|meanProj|zSlice|3D))?", name)
            if parts and "bkgr" not in parts[1].lower():
                found.setdefault(parts[1], (name, "mean" if metric == "mean" else "total"))
    return dict(found.values())
