"""Schnitzcells: a struct for each cell, whose fields hold a value for each of its frames."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.support.columns import Column
from ..containers.matlab import vector
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "Schnitzcells"
_FRAMES = ("frame_nrs", "frames")
_CORRECTED = re.compile(r"[YCGR]\d_mean_all")
# In order of preference, with their units.
_TIMES = {"mins": "min", "time": "min"}
_SIZES = {
    "volume": "µm³",
    "area": "µm²",
    "SZ": "pixel²",
    "lengthMicrons": "µm",
    "rp_length": "µm",
    "len": "pixel",
}


def _schnitzes(variables: dict[str, Any]) -> dict[str, Any] | None:
    structs = [variables.get("schnitzcells"), *variables.values()]
    found = (s for s in structs if isinstance(s, dict) and "P" in s and s.keys() & set(_FRAMES))
    return next(found, None)


def recognises(file: TrackerFile) -> bool:
    return _schnitzes(file.matlab) is not None


def read(file: TrackerFile) -> LineageTree:
    try:
        table = _table(_schnitzes(file.matlab) or {})
    except (ValueError, TypeError, IndexError, StopIteration):
        raise FileError(
            f"{file.name}: each schnitz needs one parent P and a list of frames. Save it again."
        ) from None
    is_timed = [name for name in _TIMES if name in table and table[name].notna().all()]
    time, size = next(iter(is_timed), "frame"), next((s for s in _SIZES if s in table), None)
    channels = {f"F{c}": "total" for c in "YCGR" if f"F{c}" in table}
    channels |= {f"M{c}": "mean" for c in "YCGR" if f"M{c}" in table and f"F{c}" not in table}
    # The Tans lab's version numbers its corrections of an image. The highest is the last.
    corrected = {name[0]: name for name in sorted(filter(_CORRECTED.fullmatch, table.columns))}
    if corrected:
        channels = {n: kind for n, kind in channels.items() if n[1] not in corrected}
        channels |= dict.fromkeys(corrected.values(), "mean")
    columns = {"cell": "schnitz", "parent": "P", "time": time, "frame": "frame", "size": size}
    optional = {"x": "cenx", "y": "ceny", "old_daughter": "old"}
    dialect = Dialect(
        columns=columns | {role: name for role, name in optional.items() if name in table},
        channels=channels,
        within=(),
        units={"time": _TIMES.get(time, ""), "size": _SIZES.get(size or "", "")},
    )
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _table(fields: dict[str, Any]) -> pd.DataFrame:
    if not isinstance(fields["P"], list):
        fields = {name: [value] for name, value in fields.items()}
    frames = next(list(map(vector, fields[name])) for name in _FRAMES if name in fields)
    counts = np.array(list(map(len, frames)))
    parents, own = _links(fields["P"]), np.arange(1, len(counts) + 1)
    cells = {"schnitz": own, "P": parents}
    # Of the daughters D and E, D has the old pole. In the Tans lab's version it is only the first.
    if "D" in fields and "frame_nrs" not in fields and not any(map(_CORRECTED.fullmatch, fields)):
        cells["old"] = np.isin(own, _links(fields["D"]))
    table = {name: np.repeat(values, counts) for name, values in cells.items()}
    table["frame"] = np.concatenate(frames)
    for name in fields.keys() - table.keys() - {*_FRAMES, "D", "E", "S"}:
        if (values := _per_frame(fields[name], counts)) is not None:
            table[name] = values
    return pd.DataFrame(dict(sorted(table.items()))).rename(index=lambda row: row + 1)


def _links(values: list[Any]) -> Column:
    return np.array([max(np.nan_to_num(vector(value)), default=0) for value in values]).clip(0)


def _per_frame(values: Any, counts: Column) -> Column | None:
    """A field that has a number for each frame of every cell, or none for some cells."""
    try:
        parts = [vector(value) for value in values]
    except (ValueError, TypeError):
        return None
    if len(parts) != len(counts) or any(
        len(p) not in (0, n) for p, n in zip(parts, counts, strict=True)
    ):
        return None
    whole = np.concatenate(
        [p if len(p) else np.full(n, np.nan) for p, n in zip(parts, counts, strict=True)]
    )
    return whole if np.any(np.nan_to_num(whole)) else None
