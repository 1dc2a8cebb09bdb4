"""SuperSegger's clist.mat: a row a cell in `data`, and its frames in `data3D`."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.support.columns import Column
from .. import names
from ..containers.matlab import vector
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "SuperSegger's clist"
_SIZES = ("area", "longaxis")


def _lists(variables: dict[str, Any]) -> list[dict[str, Any]]:
    """gateTool saves one or several as the variable `clist`."""
    found = variables.get("clist", variables)
    found = found if isinstance(found, list) else [found]
    return [one for one in found if isinstance(one, dict) and {"data", "def"} <= one.keys()]


def recognises(file: TrackerFile) -> bool:
    return bool(_lists(file.matlab))


def read(file: TrackerFile) -> LineageTree:
    lists = _lists(file.matlab)
    try:
        cells = [_cells(one) for one in lists]
        frames = [_frames(one, lives) for one, lives in zip(lists, cells, strict=True)]
    except (ValueError, TypeError, KeyError, IndexError) as error:
        raise FileError(f"{file.name} is no whole clist ({error!r}). Make it again.") from None
    if any(map(_is_gated, lists)):
        file.findings.notes.append("Its gates are not applied, since they would break lineages.")
    has_frames = all(table is not None for table in frames)
    tables = [table for table in frames if table is not None] if has_frames else cells
    table = pd.concat([t.assign(clist=n) for n, t in enumerate(tables, 1)], ignore_index=True)
    table = table.dropna(axis=1, how="all").rename(index=lambda row: row + 1)
    size = next((name for name in _SIZES if name in table or f"{name}birth" in table), None)
    columns = {"cell": "cell", "parent": "mother"}
    columns |= {"size": size} if has_frames and size else {}
    dialect = Dialect(columns=columns, within=["clist"] * (len(lists) > 1))
    table.attrs["units"] = {name: "pixels" for name in table.columns if name.startswith(_SIZES)}
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _is_gated(clist: dict[str, Any]) -> bool:
    gate = clist.get("gate")
    listed = [gate.get("ind", [])] if isinstance(gate, dict) else []
    return any(map(np.size, [*listed, clist.get("idExclude", []), clist.get("idInclude", [])]))


def _names(definitions: Any) -> list[str]:
    """Versions differ in case, in a leading number, and in their word for a cell's last frame."""
    found = (names.plain(re.sub(r"^\s*\d+\s*:", "", str(name))) for name in definitions)
    return [re.sub("divide|division", "death", name) for name in found]


def _cells(clist: dict[str, Any]) -> pd.DataFrame:
    defined = _names(clist["def"])
    data = np.reshape(np.asarray(clist["data"], float), (-1, len(defined)))

    def column(*wanted: str) -> Column:
        place = next((defined.index(name) for name in wanted if name in defined), None)
        return np.full(len(data), np.nan) if place is None else data[:, place]

    if not {"cellid", "motherid", "cellbirthtime", "celldeathtime"} <= set(defined):
        raise KeyError("Cell ID, Mother ID, Cell birth time or Cell death time")
    table = {"cell": column("cellid"), "mother": np.nan_to_num(column("motherid"))}
    table |= {"first frame": column("cellbirthtime"), "last frame": column("celldeathtime")}
    for size in _SIZES:
        table |= {
            f"{size}birth": column(f"{size}birth", size),
            f"{size}death": column(f"{size}death"),
        }
    for name in filter(_is_channel, defined):
        ends = column(name), column(f"{name}death")
        if np.any(np.nan_to_num(ends)):
            # A frame in which a channel was not imaged holds 0.
            table |= {
                f"{name[:-3]} sum_{end}": np.where(values == 0, np.nan, values)
                for end, values in zip(("birth", "end"), ends, strict=True)
            }
    return pd.DataFrame(table)


def _is_channel(name: str) -> bool:
    return bool(re.fullmatch(r"fluor\d+sum", name))


def _frames(clist: dict[str, Any], cells: pd.DataFrame) -> pd.DataFrame | None:
    """None where `data3D` is absent, unnamed, or not of these cells."""
    defined = _names(clist.get("def3D", clist.get("def3d", [])))
    values = vector(clist.get("data3D", []))
    if "cellid" not in defined or not values.size or values.size % (len(cells) * len(defined)):
        return None
    values = values.reshape(len(cells), len(defined), -1)
    is_seen = values[:, defined.index("cellid")] == cells[["cell"]].to_numpy()
    if np.any(is_seen.sum(axis=1) != cells["last frame"] - cells["first frame"] + 1):
        return None
    cell, place = np.nonzero(is_seen)
    frame = cells["first frame"].to_numpy()[cell] + is_seen.cumsum(axis=1)[cell, place] - 1
    table = cells[["cell", "mother"]].iloc[cell].assign(frame=frame)
    for index, name in enumerate(name.removesuffix("birth") for name in defined):
        column = values[cell, index, place]
        if _is_channel(name):
            table[f"{name[:-3]} sum"] = np.where(np.isin(frame, frame[column != 0]), column, np.nan)
        elif name in _SIZES:
            table[name] = column
    return table
