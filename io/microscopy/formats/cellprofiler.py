"""CellProfiler's tables of objects, with the measurements of TrackObjects."""

import re

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.support.columns import Column
from .. import names
from ..containers.tracker_file import TrackerFile
from ..numbers import numbers
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "CellProfiler's TrackObjects"
# The suffix is the search radius, which the method LAP has none of.
_PARENT = re.compile(r"(.*)TrackObjects_ParentObjectNumber(.*)")


def recognises(file: TrackerFile) -> bool:
    named = [*map(str, file.table.columns), *_features(file.table)]
    return any(map(_PARENT.fullmatch, named)) and not file.options.names_ids


def _features(table: pd.DataFrame) -> list[str]:
    """The row of measurements' names, where objects are combined and their own row is above it."""
    rows = table.attrs.get("head", [])
    return next((row for row in rows if any(map(_PARENT.fullmatch, row))), [])


def read(file: TrackerFile) -> LineageTree:
    table = _of_tracked_object(file)
    suffix = next(found[2] for found in map(_PARENT.fullmatch, table.columns) if found)

    def column(name: str) -> Column:
        found = table[names.named(list(table.columns), name, file.name)]
        return numbers(found, file.table.attrs.get("decimal"), file.name)

    own = "ObjectNumber" if "ObjectNumber" in table else "Number_Object_Number"
    parents = [f"TrackObjects_Parent{part}Number{suffix}" for part in ("Image", "Object")]
    # Combined objects are padded to the most numerous. A label of NaN, from the filter of
    # lifetimes, is no reason to leave a row out: its links hold, and short cycles count too.
    table = table[np.isfinite(column(parents[1]))]
    if not len(table):
        raise FileError(f"{file.name} has no tracked object. Check the module TrackObjects.")
    number, parent_image, parent = map(column, (own, *parents))
    if "ImageNumber" in table or "Group_Index" not in table:
        image = column("ImageNumber")
    else:
        movie = column("Group_Number") if "Group_Number" in table else np.zeros(len(table))
        image = _images(movie, column("Group_Index"), np.where(parent > 0, parent_image, np.nan))
    stride = 10 ** len(str(int(np.nanmax([number, parent], initial=1))))
    group, frame = _groups(image, np.where(parent > 0, parent_image, image))
    table = table.assign(
        object=image * stride + number,
        previous=np.where(parent > 0, parent_image * stride + parent, -1),
        frame=frame,
    )
    is_named = any(names.is_group(name, "movie") for name in table.columns)
    table = table if is_named or not group.any() else table.assign(movie=group + 1)
    file.findings.notes.append(f"An object is numbered {stride:,} × its image + its own number.")
    return read_table(Sheet(table, file.options, file.findings, _dialect(list(table.columns))))


def _of_tracked_object(file: TrackerFile) -> pd.DataFrame:
    """The columns of the object that was tracked, and of its images, without their prefixes."""
    table, head = file.table, file.table.attrs.get("head", [])
    columns, features = list(map(str, table.columns)), _features(table)
    if features and (place := head.index(features)) and len(head[place - 1]) == len(features):
        columns = [f"{a}_{b}" for a, b in zip(head[place - 1], features, strict=True)]
    tracked = [found for found in map(_PARENT.fullmatch, columns) if found]
    if len(tracked) > 1:
        raise FileError(
            f"{file.name} has several trackings: {', '.join(found[0] for found in tracked)}. "
            "Export each object to a file of its own, with one TrackObjects."
        )
    prefixes = (tracked[0][1], "Image_")
    owned = {
        index: name.removeprefix(prefixes[0]).removeprefix(prefixes[1])
        for index, name in enumerate(columns)
        if name.startswith(prefixes)
        or name in ("ImageNumber", "ObjectNumber", "Group_Number", "Group_Index")
    }
    table = table.iloc[:, list(owned)].set_axis(list(owned.values()), axis=1)
    return table.loc[:, ~table.columns.duplicated(keep="last")]


def _images(movie: Column, index: Column, parent_image: Column) -> Column:
    """Images are numbered on through the groups, and most links lead to the one before."""
    starts = pd.Series(parent_image + 1 - index).groupby(movie).transform("median").to_numpy()
    # A group without a link can have any numbers that no other has.
    apart = np.nanmax(np.append(starts, 0)) + (movie + 1) * (np.nanmax(index) + 1)
    return np.asarray(index + np.where(np.isnan(starts), apart, np.rint(starts)))


def _groups(image: Column, parent_image: Column) -> tuple[Column, Column]:
    """Images are numbered on from movie to movie, so one begins where no link reaches back."""
    images, place = np.unique(image, return_inverse=True)
    reach = images.copy()
    np.fmin.at(reach, place, parent_image)
    is_first = np.minimum.accumulate(reach[::-1])[::-1] >= images
    is_first[0] = True
    group = (np.cumsum(is_first) - 1)[place]
    return group, image - images[is_first][group] + 1


def _dialect(columns: list[str]) -> Dialect:
    def first(*wanted: str) -> str | None:
        return next((name for name in wanted if name in columns), None)

    size = first("AreaShape_Volume", "AreaShape_Area", "AreaShape_MajorAxisLength")
    roles = {"cell": "object", "previous": "previous", "time": "frame", "size": size}
    roles |= {
        a: first(f"Location_Center_{a.upper()}", f"AreaShape_Center_{a.upper()}") for a in "xyz"
    }
    totals = sorted(name for name in columns if name.startswith("Intensity_IntegratedIntensity_"))
    kinds = dict.fromkeys(totals, "total")
    for name in sorted(name for name in columns if name.startswith("Intensity_MeanIntensity_")):
        if name.replace("_Mean", "_Integrated", 1) not in totals:
            kinds[name] = "mean"
    power = {"AreaShape_Volume": "³", "AreaShape_Area": "²"}.get(size or "", "")
    return Dialect(
        columns=roles, channels=kinds, units={"size": f"pixel{power}", "position": "pixel"}
    )
