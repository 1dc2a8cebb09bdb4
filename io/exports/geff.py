"""GEFF: a node for each sample."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...lineage import FileError, LineageTree
from ...lineage.tree import data_of
from ...lineage.tree.dataframes import table_of
from ..drafts import replacing_folder
from ..files import PathLike, check_writable, naming
from ..microscopy.formats.geff import library
from .annotations import placement, sample_columns, unit_columns, units_of
from .frames import Frames, frames_of, previous_samples

_UNITS = {
    "µs": "microsecond",
    "ms": "millisecond",
    "s": "second",
    "min": "minute",
    "h": "hour",
    "d": "day",
    "frames": "frame",
    "nm": "nanometer",
    "µm": "micrometer",
    "pixel": "pixel",
}


def write_geff(tree: LineageTree, path: PathLike) -> None:
    geff, frames, columns = library(), frames_of(tree), sample_columns(tree)
    previous = previous_samples(tree)
    linked = np.flatnonzero(previous >= 0)
    columns += unit_columns(tree)
    table = table_of(columns)
    name_of = dict(zip((column.key for column in columns), table.columns, strict=True))
    units = {name_of[key]: unit for key, unit in units_of(tree).items()}
    table = table.drop(columns=list(units))
    keys = _keys(table.columns, {axis.name: name_of[axis.key] for axis in placement(tree)})
    properties = {
        key: table[name].to_numpy(None if table[name].dtype.kind in "iuf" else str)
        for key, name in keys.items()
    }
    metadata = geff.GeffMetadata(
        directed=True,
        axes=_axes(tree, frames),
        node_props_metadata={},
        edge_props_metadata={},
        extra={"cellkin": {"columns": keys, "units": units}},
    )
    check_geff_writable(path, replace=True)
    with replacing_folder(path) as draft:
        geff.core_io.write_arrays(
            draft,
            np.arange(len(table)),
            {key: {"values": values, "missing": None} for key, values in properties.items()},
            np.column_stack([previous[linked], linked]),
            {},
            metadata,
        )


def _keys(columns: Iterable[str], axes: dict[str, str]) -> dict[str, str]:
    """A property is a folder, whose name must be valid and distinct on every kind of disk."""
    axis_of = {name: axis for axis, name in axes.items()}
    used, keys = set(axes), {}
    for index, name in enumerate(columns):
        if (key := axis_of.get(name)) is None:
            is_safe = re.fullmatch(r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)$|__)[a-z_]\w{0,99}", name)
            key = name if is_safe and name.isascii() else f"channel_{index}"
            while key.lower() in used:
                key += "_"
        used.add(key.lower())
        keys[key] = name
    return keys


def _axes(tree: LineageTree, frames: Frames) -> list[dict[str, Any]]:
    traces, origin = data_of(tree).traces, tree.source or tree.model
    time_unit = _UNITS.get(origin.time_unit if origin else "")
    clock: dict[str, Any] = {"name": "time", "type": "time", "unit": time_unit}
    if frames.are_own:
        last = np.argmax(frames.numbers)
        scale = traces["time"][last] / max(frames.numbers[last], 1)
        clock = {"name": "frame", "type": "time", "unit": "frame"}
        if time_unit != "frame" and scale and np.allclose(scale * frames.numbers, traces["time"]):
            clock |= {"scale": float(scale), "scaled_unit": time_unit}
    unit = _UNITS.get(tree.source.position_unit if tree.source else "")
    space = [axis for axis in "zyx" if f"position/{axis}" in traces]
    return [clock, *({"name": axis, "type": "space", "unit": unit} for axis in space)]


def check_geff_writable(path: PathLike, *, replace: bool) -> Path:
    """A folder is replaced only if it is a GEFF store and nothing more."""
    with naming(path):
        is_folder = (target := Path(path).expanduser().resolve()).is_dir()
    if not is_folder:
        return check_writable(path, replace=replace)
    inside = {entry.name for entry in target.iterdir()}
    if not inside <= {".zattrs", ".zgroup", "zarr.json", "nodes", "edges"}:
        raise FileError(f"{path} is a folder that holds other things. Give a new name.")
    if not replace:
        raise FileError(f"{path} exists. Give another name, or replace it with --force.")
    return target
