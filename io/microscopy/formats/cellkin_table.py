"""The tables that cellkin exports. They hold totals under any names, and need no guess."""

import re

import pandas as pd

from ....lineage import LineageTree
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "a table that cellkin exported"
_KEPT = ("label", "frame", "x", "y", "z", "lane", "old_daughter", "fate", "selected", "born")
_UNITS = ("time", "size", "position")
_OF_SAMPLES = {"time": "time", "size": "volume"}
_OF_CELLS = {"time": None, "birth_size": "birth_volume", "end_size": "end_volume", "fate": "fate"}


def recognises(file: TrackerFile) -> bool:
    return _volume_place(list(map(str, file.table.columns))) is not None


def _volume_place(columns: list[str]) -> int | None:
    if columns[:3] == ["cell", "parent", "founder"]:
        return 4 if columns[3:5] in (["time", "volume"], ["generation", "birth_time"]) else None
    starts = (i for i in (4, 5) if columns[i : i + 3] == ["parent_track_id", "time", "volume"])
    return next((start + 2 for start in starts), None)


def read(file: TrackerFile) -> LineageTree:
    table = file.table
    measured, own = _split(list(map(str, table.columns)))
    roles: dict[str, str | None] = {role: own.get(role) for role in _KEPT}
    roles |= {"cell": measured[0], "parent": "parent"}
    species = measured[(_volume_place(measured) or 0) + 1 :]
    if "birth_time" in measured[:5]:
        roles |= _OF_CELLS
        species = [name[:-6] for name in measured if name.endswith("_birth")]
    elif "parent_track_id" in measured[:6]:
        axes = [] if "layout" in own else measured[2 : measured.index("parent_track_id")]
        roles |= _OF_SAMPLES | {"parent": "parent_track_id", "frame": "t"} | {a: a for a in axes}
        # A species with the name of one of the layer's columns has gained a `_`.
        for name in (name for name in measured[:5] if f"{name}_" in species):
            table = table.rename(columns={name: f"{name} of the layer", f"{name}_": name})
            roles = {role: f"{c} of the layer" if c == name else c for role, c in roles.items()}
            species[species.index(f"{name}_")] = name
    else:
        axes = [] if own else _trailing_axes(table, species)
        roles |= _OF_SAMPLES | {axis: axis for axis in axes}
        species = [name for name in species if name not in axes]
    if "end_time" in own:
        table = _with_last_rows(table, own["end_time"], species)
    bookkeeping = ["end_time", "end_volume", *(f"{name}_end" for name in species)]
    bookkeeping += ["layout", *(f"{kind}_unit" for kind in _UNITS)]
    dialect = Dialect(
        columns=roles,
        channels=dict.fromkeys(species, "total"),
        within=(),
        units={kind: _constant(table, own.get(f"{kind}_unit")) for kind in _UNITS},
        mother_keeps_id=False,
        only_child="division",
        left_out=[*measured, *(own.get(name, "") for name in bookkeeping)],
    )
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _split(columns: list[str]) -> tuple[list[str], dict[str, str]]:
    """A measured tree's table ends in columns from `label` to `position_unit`, given here by role.

    Where a species has the name of one, that one has gained a `_`.
    """
    bare = [name.rstrip("_") for name in columns]
    if "position_unit" not in bare or "label" not in bare:
        return columns, {}
    start = len(bare) - 1 - bare[::-1].index("label")
    return columns[:start], dict(
        zip(bare[: start - 1 : -1], columns[: start - 1 : -1], strict=True)
    )


def _trailing_axes(table: pd.DataFrame, columns: list[str]) -> list[str]:
    """Simulated species called x and y are whole numbers, and positions are not written so."""
    return [c for c in columns if c in ("x", "y", "z") and table[c].dtype.kind == "f"]


def _constant(table: pd.DataFrame, column: str | None) -> str:
    value = table[column].iloc[0] if column else None
    return "" if pd.isna(value) else re.sub("^'(?=[-=+@])", "", str(value))


def _with_last_rows(table: pd.DataFrame, end_time: str, species: list[str]) -> pd.DataFrame:
    """Restore the row of a mother that was last seen in its daughters' first frame."""
    last, start = table[table[end_time].notna()].copy(), list(table.columns).index(end_time)
    for place, name in enumerate(["time", "volume", *species], start):
        last[name] = last.iloc[:, place]
    whole = pd.concat([table, last])
    whole.attrs = table.attrs
    return whole
