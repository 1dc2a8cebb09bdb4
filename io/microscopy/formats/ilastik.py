"""ilastik's CSV table of tracked objects."""

import pandas as pd

from ....lineage import LineageTree
from ..containers.tracker_file import TrackerFile
from ..numbers import numbers
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "ilastik's table"


def recognises(file: TrackerFile) -> bool:
    wanted = ("frame", "trackId", "lineageId", "parentTrackId", "labelimageId")
    return file.has(*wanted) and not file.options.names_ids


def read(file: TrackerFile) -> LineageTree:
    def first(*wanted: str) -> str | None:
        return next((file.column(name) for name in wanted if file.has(name)), None)

    table, size = (
        _with_gaps_linked(file),
        first("Size_in_pixels_0", "Size_in_pixels", "Object_Area_0"),
    )
    if size and file.has("mergerLabelId"):
        # An object that was split from a cluster has 0 for each feature.
        is_blank = (table[file.column("mergerLabelId")] != 0) & (table[size] == 0)
        features = table.columns[list(table.columns).index(file.column("mergerLabelId")) + 1 :]
        table[features] = table[features].mask(is_blank)
    columns = {"cell": file.column("trackId"), "parent": file.column("parentTrackId")}
    centres = {
        a: first(f"Center_of_the_object_{n}", f"Object_Center_{n}") for n, a in enumerate("xyz")
    }
    dialect = Dialect(
        columns={**columns, **centres, "size": size},
        units={"size": "pixel³" if centres["z"] else "pixel²", "position": "pixel"},
    )
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _with_gaps_linked(file: TrackerFile) -> pd.DataFrame:
    """After a gap, a cell has a new track in its old lineage, and no parent."""
    columns = [file.column(name) for name in ("trackId", "lineageId", "parentTrackId", "frame")]
    table = file.table.copy(deep=False)
    rows = pd.DataFrame(
        {
            role: numbers(table[name], None, file.name, strict=False)
            for role, name in zip(("track", "lineage", "parent", "frame"), columns, strict=True)
        }
    )
    tracks = (
        rows[rows["track"] > 0]
        .groupby("track")
        .agg(
            lineage=("lineage", "first"),
            lineages=("lineage", "nunique"),
            parent=("parent", "max"),
            birth=("frame", "min"),
            last=("frame", "max"),
        )
        .reset_index()
    )
    orphans = tracks[(tracks["parent"] <= 0) & (tracks["lineage"] > 0)].sort_values("birth")
    orphans = orphans[orphans["lineage"].duplicated()]
    if not len(orphans) or tracks["lineages"].max() > 1:
        return table
    ended, linked = tracks[~tracks["track"].isin(tracks["parent"])], dict[float, float]()
    for track, lineage, birth in orphans[["track", "lineage", "birth"]].to_numpy():
        free = ended[(ended["lineage"] == lineage) & (ended["last"] < birth)]
        if len(free := free[~free["track"].isin(linked.values())]) == 1:
            linked[track] = free["track"].item()
    file.findings.notes.append(
        f"{len(orphans):,} tracks begin after a gap. {len(linked):,} are linked to the only track "
        "of their lineage that had ended, and the rest are founders."
    )
    table[columns[2]] = rows["track"].map(linked).fillna(rows["parent"]).to_numpy()
    return table
