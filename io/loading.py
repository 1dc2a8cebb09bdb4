"""Load a tree from any file that cellkin reads, whatever its name."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..lineage import LineageTree, OptionError
from ..lineage.measured.findings import Findings
from ..lineage.support.checks import suggests_keywords
from .files import PathLike, existing, first_bytes
from .microscopy.options import (
    ColumnName,
    DecimalMark,
    Descent,
    Fluorescence,
    OnlyChild,
    ReadOptions,
)

if TYPE_CHECKING:
    import pandas as pd


@suggests_keywords
def load(
    source: "PathLike | Sequence[PathLike] | pd.DataFrame",
    *,
    founder: int | None = None,
    between: tuple[float, float] | None = None,
    species: Iterable[str] | None = None,
    cell: ColumnName | None = None,
    parent: ColumnName | None = None,
    time: ColumnName | None = None,
    birth: ColumnName | None = None,
    end: ColumnName | None = None,
    previous: ColumnName | None = None,
    size: ColumnName | None = None,
    fate: ColumnName | None = None,
    descent: Descent | None = None,
    daughters: ColumnName | Iterable[ColumnName] | None = None,
    divides: ColumnName | None = None,
    role: ColumnName | None = None,
    duration: ColumnName | None = None,
    birth_size: ColumnName | None = None,
    end_size: ColumnName | None = None,
    channels: ColumnName | Iterable[ColumnName] | None = None,
    within: ColumnName | Iterable[ColumnName] | None = None,
    no_parent: str | int | None = None,
    only_child: OnlyChild | None = None,
    mother_keeps_id: bool | None = None,
    keep_faults: bool | None = None,
    fluorescence: Fluorescence | None = None,
    frame_interval: float | None = None,
    time_unit: str | None = None,
    size_unit: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    edges: PathLike | None = None,
) -> LineageTree:
    """Read a saved tree, or import a tracker's output. docs/trackers.md lists the formats.

    A folder, or a list of files, gives one tree with a lane for each position. Saved trees are
    pooled, with their names in the column `file`.
    `tree.source` says how an import was read, and lists its tracking errors, which also raise a
    warning. Options are needed only where the usual names are not used. A column is given by its
    name, or by its number from 1.

    Args:
        founder, between, species: Read only this part of a saved tree: one founder's family, the
            cells and samples between two times, or some species.
        cell, parent, time: The columns of a table with a row for each cell and frame.
        birth, end: In place of `time`, for a table with a row for each cell.
        previous: In place of `parent`, for linked observations. Ids are by default row numbers.
        size, channels: The columns of measurements.
        fate: The column of fates, such as `died`, or of flags that are set for a death.
        descent: How a table without a column of parents tells descent. By default the data tell.
        daughters, divides, role: The columns of daughters' ids, of a flag for each division, or of
            each cell's role in its family.
        duration, birth_size, end_size: Columns of a table with a row for each cell.
        within: Columns, such as a lane, within which ids are unique.
        no_parent: A mark for founders that is also a cell's id.
        only_child: `"division"` or `"continuation"`, where sizes or the format are not to decide.
        mother_keeps_id: Whether a track goes on through its divisions. By default the data tell.
        keep_faults: Import a file even if its tree is implausible.
        fluorescence: Whether channels are a cell's `"total"` or its `"mean"`.
        frame_interval: The time between frames, where times are frame numbers.
        time_unit, size_unit: Labels for results, where the file states none. They convert nothing.
        decimal, encoding, sheet: For a table whose own form is ambiguous.
        edges: TrackMate's or Mastodon's table of edges, if it is not beside the spots.
    """
    given = ReadOptions(
        cell=cell,
        parent=parent,
        time=time,
        birth=birth,
        end=end,
        previous=previous,
        size=size,
        fate=fate,
        descent=descent,
        daughters=daughters,
        divides=divides,
        role=role,
        duration=duration,
        birth_size=birth_size,
        end_size=end_size,
        channels=channels,
        within=within,
        no_parent=no_parent,
        only_child=only_child,
        mother_keeps_id=mother_keeps_id,
        keep_faults=keep_faults,
        fluorescence=fluorescence,
        frame_interval=frame_interval,
        time_unit=time_unit,
        size_unit=size_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        edges=edges,
    )
    chosen = {"founder": founder, "between": between, "species": species}
    part = {name: value for name, value in chosen.items() if value is not None}
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str | os.PathLike) and is_saved(source):
        from .hdf5.reader import read_hdf5

        if options := given.names:
            raise OptionError(
                f"{source} is a saved tree, to which {', '.join(options)} does not apply. Drop it."
            )
        return read_hdf5(source, **part)
    if part:
        raise OptionError(
            f"{', '.join(part)} reads part of a saved tree. Import and save this first."
        )
    from .microscopy.importing import import_files, import_table

    found: Any = source
    if hasattr(found, "columns"):
        return import_table(found, Findings("the DataFrame"), given)
    paths = list(found) if isinstance(found, Iterable) and not isinstance(found, str) else [found]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise OptionError("load takes a file, a folder, a list of them, or a DataFrame.")
    if len(paths) > 1 and all(map(is_saved, paths)) and not given.names:
        from ..lineage.measured.combining import pool

        stems = [Path(path).stem for path in paths]
        labels = stems if len(set(stems)) == len(stems) else list(map(str, paths))
        trees = {label: load(path) for label, path in zip(labels, paths, strict=True)}
        return pool(trees, "file")
    return import_files(list(map(existing, paths)), given)


def is_saved(source: PathLike) -> bool:
    path = existing(source)
    suffix = path.suffix.lower()
    if not (first_bytes(path).startswith(b"\x89HDF") or suffix in (".h5", ".hdf5")):
        return False
    from .microscopy.containers.hierarchies import is_foreign

    return not is_foreign(path)
