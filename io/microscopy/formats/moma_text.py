"""MoMA's statistics as nested text: a line for a cell, then lines for its frames and its end."""

import re
from typing import Any

import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.support.errors import excerpt
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "MoMA's cell statistics"
_FATES = {"EXIT": "lost", "USER_PRUNING": "lost", "GUROBI_EXCEPTION": "lost", "ENDOFDATA": "alive"}
_SIZES = ("cell_height", "box_height")  # Not every version measures the first.


def recognises(file: TrackerFile) -> bool:
    return bool(re.search(r"(?m)^\s*id\s*=\s*\d+\s*;\s*pid\s*=", file.head))


def read(file: TrackerFile) -> LineageTree:
    cells: list[tuple[dict[str, Any], list[dict[str, Any]]]] = []
    for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
        try:
            if re.match(r"id\s*=", line):
                cells.append((_cell(line, number), []))
            elif re.match(r"frame\s*=", line):
                cells[-1][1].append(_frame(line, number))
            elif line in _FATES:
                cells[-1][0]["fate"] = _FATES[line]
        except (KeyError, ValueError, IndexError):
            raise FileError(
                f"{file.name}, line {number}: {excerpt(line)} is not as MoMA writes it."
            ) from None
    _mark_old_daughters(cells)
    # MoMA drops the last frame of a cell that the movie ends, which may be its only one.
    rows = [cell | frame for cell, frames in cells for frame in frames or [{}]]
    table = pd.DataFrame(rows).set_index("line")
    table.attrs["units"] = dict.fromkeys(_SIZES, "pixels")
    if "output=" in file.text:
        file.findings.notes.append(
            "Its profiles of intensity are left out: none is a cell's total."
        )
    columns: dict[str, str | None] = {
        "cell": "id",
        "parent": "pid",
        "fate": "fate",
        "old_daughter": "old",
    }
    columns |= {"size": next((size for size in _SIZES if size in table), None)}
    dialect = Dialect(columns=columns, within=(), only_child="division")
    return read_table(Sheet(table, file.options, file.findings, dialect))


def _mark_old_daughters(cells: list[tuple[dict[str, Any], list[dict[str, Any]]]]) -> None:
    """An old pole is on the side on which its cell was born, or at the channel's closed end."""
    sides = {}
    for cell, frames in cells:
        is_mother = cell["pid"] < 0 and frames and frames[0].get("cell_rank") == 0
        sides[cell["id"]] = "BOTTOM" if is_mother else cell["side"]
    for cell, _ in cells:
        cell["old"] = cell["side"] in ("TOP", "BOTTOM") and cell["side"] == sides.get(cell["pid"])


def _fields(line: str) -> dict[str, str]:
    return dict(re.findall(r"(\w+)\s*=\s*([^;]*)", line))


def _cell(line: str, number: int) -> dict[str, Any]:
    fields = _fields(line)
    ids = {name: int(fields[name]) for name in ("id", "pid")}
    return ids | {
        "frame": max(int(fields["birth_frame"]), 0),
        "fate": "",
        "line": number,
        "side": fields.get("daughter_type", "").strip(),
    }


def _frame(line: str, number: int) -> dict[str, Any]:
    fields = _fields(line)
    found: dict[str, Any] = {"frame": int(fields["frame"]), "line": number}
    if "pixel_limits" in fields:
        top, bottom = map(int, fields["pixel_limits"].strip("[] ").split(","))
        found |= {"box_height": bottom - top + 1, "y": (top + bottom) / 2}
    if "pos_in_GL" in fields:
        place, count = map(int, fields["pos_in_GL"].strip("[] ").split(","))
        found["cell_rank"] = count - place  # from the closed end, at the bottom
    if "cell_height" in fields:
        found["cell_height"] = float(fields["cell_height"].replace(",", "."))
    return found
