"""Mastodon's tables of spots and links. Their headers have three rows: feature, part and unit."""

import re

import pandas as pd

from ....lineage import FileError, LineageTree
from ...files import existing
from .. import channels
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.sheet import Sheet
from ..tables.spots import read_spots

NAME = "Mastodon's tables"
_INTENSITIES = {
    "Spot intensity Sum": "total",
    "Spot intensity Mean": "mean",
    "Spot center intensity(?: Center)?": "mean",
    "Spot quick mean(?: Mean)?": "mean",
}
_PAIRS = (("spot", "link"), ("vertices", "edges"))


def recognises(file: TrackerFile) -> bool:
    return (file.has("ID", "Spot frame") and not file.options.names_ids) or is_companion(file)


def is_companion(file: TrackerFile) -> bool:
    features = [str(name) for name in file.table.columns]
    return features[:2] == ["Label", "ID"] and (
        not file.has("Spot frame")
        and any(name.startswith(("Link ", "Branch ")) for name in features)
    )


def read(file: TrackerFile) -> LineageTree:
    if is_companion(file) and not file.has("Link target IDs"):
        raise FileError(
            f"{file.name} is a table of Mastodon's, but names neither frames nor linked spots. "
            "Export the tables Spot and Link, with the feature 'Link target IDs' computed."
        )
    if is_companion(file):
        spots, links = _partner(file, [pair[::-1] for pair in _PAIRS]), file
    elif file.options.edges:
        spots, links = file, file.other(existing(file.options.edges))
    else:
        spots, links = file, _partner(file, list(_PAIRS))
    file.findings.notes.append(f"Spots are from {spots.name}, and links from {links.name}.")
    edges = _flattened(links.table)
    ends = [name for name in edges.columns if name.startswith("Link target IDs")]
    if len(ends) != 2:
        raise FileError(
            f"{links.name} does not say which spots a link joins. In Mastodon, compute the "
            "feature 'Link target IDs', and export the tables again."
        )
    table = _flattened(spots.table)
    axes = {axis: f"Spot position {axis.upper()}" for axis in "xyz"}
    dialect = Dialect(
        columns={"time": "Spot frame"} | {a: c for a, c in axes.items() if c in table.columns},
        channels=_channels(list(table.columns)),
    )
    sheet = Sheet(table, file.options, file.findings, dialect)
    return read_spots(sheet, (edges[ends[0]], edges[ends[1]]))


def _channels(columns: list[str]) -> dict[str, str | None]:
    """Of each channel, the first of `_INTENSITIES` that was measured."""
    found: dict[str, tuple[str, str]] = {}
    for feature, kind in _INTENSITIES.items():
        for name in columns:
            if parts := re.fullmatch(rf"(?i){feature}(?: ch(\d+))?", name):
                found.setdefault(parts[1] or "1", (name, kind))
    others = (c for c in channels.likely_channels(columns) if not c.startswith("Spot "))
    if not found:
        return dict.fromkeys(channels.likely_channels(columns))
    return {**dict(found.values()), **dict.fromkeys(others)}


def _flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Name each column by its feature and its part."""
    head = table.attrs.get("head", [])
    start = next((i for i, row in enumerate(head) if row[:2] == ["Label", "ID"]), len(head))
    below: list[list[str]] = [row for row in head[start + 1 : start + 3] if not any(row[:2])]
    parts, units = ([*row, *[""] * table.shape[1]] for row in [*below, [""], [""]][:2])
    columns = [f"{name} {part}".strip() for name, part in zip(table.columns, parts, strict=False)]
    flat = table.set_axis(columns, axis=1)[
        table.index > start + 1 + len(below) if below else slice(None)
    ]
    flat.attrs = {**table.attrs, "units": dict(zip(columns, units, strict=False))}
    return flat


def _partner(file: TrackerFile, pairs: list[tuple[str, ...]]) -> TrackerFile:
    def renamed(name: str) -> list[str]:
        return [other.join(name.rsplit(own, 1)) for own, other in pairs]

    if (found := file.beside(renamed)) is None:
        raise FileError(
            f"{file.name} is one of Mastodon's tables, and that of its {pairs[0][1]}s does not lie "
            "beside it. Give the spots, and name the links with --edges."
        )
    return found
