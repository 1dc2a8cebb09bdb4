"""GEFF, the graph exchange format for tracking, through its own library."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ...files import first_bytes
from .. import units
from ..containers.tracker_file import InMemory, TrackerFile
from ..tables.dialect import Dialect
from ..tables.graphs import read_graph
from ..tables.sheet import Sheet
from . import cellkin_table

NAME = "GEFF"


def library() -> Any:
    try:
        import geff.core_io
    except ImportError:
        raise FileError("GEFF needs the geff package. Install it: pip install geff") from None
    return geff


def is_store(path: Path) -> bool:
    marks = (path / name for name in (".zattrs", "zarr.json"))
    return (
        any(mark.is_file() and b'"geff' in first_bytes(mark) for mark in marks)
        or (path.is_dir() and path.suffix.lower() == ".geff")
        or all((path / part / "ids").is_dir() for part in ("nodes", "edges"))
    )


def recognises(file: TrackerFile) -> bool:
    return not isinstance(file, InMemory) and is_store(file.path)


def read(file: TrackerFile) -> LineageTree:
    geff = library()
    try:
        store = geff.core_io.read_to_memory(file.path)
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise FileError(
            f"{file.name} is no valid GEFF store ({cause}). Give the folder of one."
        ) from None
    metadata, columns = store["metadata"], {}
    ours = (metadata.extra or {}).get("cellkin")
    for name, prop in store["node_props"].items():
        values, missing = prop["values"], prop["missing"]
        if values.ndim == 1 and values.dtype.kind in "iuf":
            columns[name] = values if missing is None else np.where(missing, np.nan, values)
        elif values.ndim == 1 and ours:
            columns[name] = values.astype(object)
    table = pd.DataFrame(columns)
    if ours and set(ours["columns"]) <= set(columns):
        # Links alone cannot tell a division with one recorded daughter from none.
        table = table[list(ours["columns"])].set_axis(list(ours["columns"].values()), axis=1)
        file.table = table.assign(**ours.get("units", {}))
        return cellkin_table.read(file)
    for axis in metadata.axes or ():
        if axis.type == "space" and axis.scale and axis.name in table:
            table[axis.name] = table[axis.name] * axis.scale + (getattr(axis, "offset", 0) or 0)
    table.insert(0, "node id", store["node_ids"], allow_duplicates=True)
    table.attrs["units"] = {n: p.unit or "" for n, p in metadata.node_props_metadata.items()}
    sources, targets = (pd.Series(ids) for ids in np.reshape(store["edge_ids"], (-1, 2)).T)
    sheet = Sheet(table, file.options, file.findings, _dialect(metadata.axes or (), file))
    return read_graph(sheet, "node id", (sources, targets), metadata.directed)


def _dialect(axes: Any, file: TrackerFile) -> Dialect:
    space = [axis for axis in axes if axis.type == "space"][-3:]
    named = {axis.name.lower()[-1:]: axis.name for axis in space}
    if len(named) < len(space) or not named.keys() <= set("xyz"):
        named = dict(zip("xyz", (axis.name for axis in space[::-1]), strict=False))
    length = space and (getattr(space[0], "scaled_unit", None) or space[0].unit)
    stated = {"position": units.length_unit(f"x {length}")} if space else {}
    if (clock := next((axis for axis in axes if axis.type == "time"), None)) is None:
        return Dialect(columns=named, units=stated)
    scale = None if clock.scale == 1 and not getattr(clock, "scaled_unit", None) else clock.scale
    # A store without `scaled_unit` follows OME-Zarr, whose `unit` holds after the scale.
    unit = units.time_unit(f"time {getattr(clock, 'scaled_unit', None) or clock.unit}")
    is_unknown = file.options.frame_interval or (scale and unit == "frames")
    return Dialect(
        columns=named | {"time": clock.name} | ({"frame": clock.name} if _counts(clock) else {}),
        units=stated | {"time": "" if is_unknown else unit},
        frame_interval=scale,
    )


def _counts(clock: Any) -> bool:
    return clock.unit in (None, "frame") or clock.scale not in (None, 1)
