"""BACMMAN's tables, in which an object is known by its `Indices` within a `Position`."""

import pandas as pd

from ....lineage import FileError, LineageTree
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "BACMMAN's table"


def recognises(file: TrackerFile) -> bool:
    return file.has("Position", "Indices", "Frame") and not file.options.names_ids


def read(file: TrackerFile) -> LineageTree:
    table, indices = file.table, file.column("Indices")
    # Its `Time` has no fixed unit or origin.
    columns: dict[str, str | None] = {"time": file.column("Frame")}
    if file.has("Prev", "TrackHeadIndices"):
        # `Prev` runs on through a division, and each daughter starts a track, even an only one.
        head, position = file.column("TrackHeadIndices"), table[file.column("Position")]
        heads = table[head].set_axis(pd.MultiIndex.from_arrays([position, table[indices]]))
        before = pd.MultiIndex.from_arrays([position, table[file.column("Prev")]])
        table = table.assign(mother=heads[~heads.index.duplicated()].reindex(before).to_numpy())
        columns |= {"cell": head, "parent": "mother", "previous": None}
    elif file.has("Prev"):
        columns |= {"cell": indices, "previous": file.column("Prev")}
    elif file.has("BacteriaLineage"):
        # A name is unique in its microchannel, and each division adds a letter to it.
        channel = table[indices].astype(str).str.extract(r"^\d+-(.*-)\d+$")[0].fillna("")
        name = table[file.column("BacteriaLineage")].astype("string")
        mother = name.str.extract(r"^(.+)[A-Z]$")[0]
        table = table.assign(lineage=channel + name, mother=channel + mother)
        columns |= {"cell": "lineage", "parent": "mother"}
    else:
        raise FileError(
            f"{file.name} is a table of BACMMAN's with no lineage. Add the measurement "
            "SimpleTrackMeasurements or BacteriaLineageMeasurements, and extract it again."
        )
    dialect = Dialect(columns=columns, within=[file.column("Position")], only_child="division")
    return read_table(Sheet(table, file.options, file.findings, dialect))
