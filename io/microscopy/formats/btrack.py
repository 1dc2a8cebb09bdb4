"""btrack's HDF5: objects, and tracks that list them."""

import operator
import re
from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.support.columns import Column, runs
from ...files import reading_hdf5
from ..containers.hierarchies import is_foreign, require_self_contained
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "btrack's HDF5"
_FALSE_POSITIVE, _DEATHS = 0, (5, 666)
_COMPARISONS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}


def recognises(file: TrackerFile) -> bool:

    if not (file.start.startswith(b"\x89HDF") and is_foreign(file.content)):
        return False
    with reading_hdf5(file.content) as store:
        return not {"objects", "tracks"}.isdisjoint(store)


def read(file: TrackerFile) -> LineageTree:

    try:
        with reading_hdf5(file.content) as store:
            require_self_contained(store, file.name)
            kinds = [kind for kind in store.get("tracks", ()) if "LBEPR" in store["tracks"][kind]]
            tables = [_table(store, kind, file) for kind in kinds]
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            f"{file.name} is a damaged btrack file ({error}). Export it again."
        ) from None
    if not tables:
        raise FileError(f"{file.name} has btrack's objects, but no tracks. Track and export them.")
    table = pd.concat(tables, ignore_index=True).rename(index=lambda row: row + 1)
    dialect = Dialect(
        columns={"cell": "ID", "parent": "parent", "time": "t", "fate": "fate"},
        within=["obj_type"] * (len(tables) > 1),
        units={"time": "frames"},
        # btrack's only division is a branch into two.
        only_child="continuation",
    )
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _table(store: Any, kind: str, file: TrackerFile) -> pd.DataFrame:
    tracks = store["tracks"][kind]
    objects = _objects(store["objects"][kind], tracks.attrs.get("f_expr"))
    dummies = np.reshape(tracks["dummies"][()] if "dummies" in tracks else [], (-1, 5))
    # A negative reference is a dummy, which bridges a gap: -1 is the first.
    everything = pd.concat([objects, _coordinates(dummies[::-1])], ignore_index=True)
    lineage, (starts, stops) = tracks["LBEPR"][()], tracks["map"][()].astype(np.int64).T
    references = tracks["tracks"][()].astype(np.int64)[runs(starts, stops - starts)]
    table = everything.take(references).reset_index(drop=True)
    track = np.repeat(np.arange(len(starts)), stops - starts)
    if not np.all((lineage[track, 1] <= table["t"]) & (table["t"] <= lineage[track, 2])):
        raise ValueError("its tracks list objects of other frames")
    fates = np.ravel(tracks["fates"][()]) if "fates" in tracks else np.full(len(starts), -1)
    if false_positives := np.sum(fates == _FALSE_POSITIVE):
        file.findings.notes.append(
            f"Kept {false_positives:,} tracks that btrack calls false positives."
        )
    return table.assign(
        ID=lineage[track, 0],
        parent=lineage[track, 3],
        fate=np.where(np.isin(fates, _DEATHS), "died", "")[track],
        obj_type=kind,
    )


def _coordinates(values: Column) -> pd.DataFrame:
    return pd.DataFrame(values[:, :4].astype(float), columns=list("txyz"))


def _objects(group: Any, condition: str | bytes | None) -> pd.DataFrame:
    """Tracks number only the objects that passed the filter with which they were made."""
    table = _coordinates(group["coords"][()])
    for name, values in group.get("properties", {}).items():
        if name not in table and values.size == len(table) and values.dtype.kind in "iuf":
            table[name] = np.ravel(values[()])
    if not condition:
        return table
    text = condition.decode() if isinstance(condition, bytes) else condition
    if not (parts := re.fullmatch(r"\s*(\w+)\s*([<>]=?|[=!]=)\s*(\S+)\s*", text)):
        raise ValueError(f"its filter {text!r} is no comparison")
    passes: Column = _COMPARISONS[parts[2]](table[parts[1]].to_numpy(), float(parts[3]))
    return table[passes]
