"""JSON in which each cell holds its daughters, or a list of cells that name their mothers."""

import json
import re
from typing import Any

import pandas as pd

from ....lineage import FileError, LineageTree
from .. import names
from ..containers.tracker_file import TrackerFile, numbered_from_one
from ..descent import newick
from ..descent.linked import CELL, PARENT, Linked
from . import lab_table, plain_table

NAME = "JSON"
IS_GUESS = True
_FEWEST_TO_TELL = 12
_CHILDREN = re.compile(
    "children|daughters|kids|offspring|descendants|(?:child|daughter)[12ab]?|left|right"
)


def recognises(file: TrackerFile) -> bool:
    return bool(re.match(r'\s*(?:\[\s*)*\{\s*"', file.head))


def read(file: TrackerFile) -> LineageTree:
    try:
        rows, is_nested = _rows(json.loads(file.text))
    except (ValueError, RecursionError) as error:
        raise FileError(
            f"{file.name} is no valid JSON, or is too deep ({error}). Save it again."
        ) from None
    if not rows:
        raise FileError(
            f"{file.name} holds no cells. Give objects with their daughters as children."
        )
    table = _with_frames(pd.DataFrame(rows))
    if not is_nested:
        file.table = numbered_from_one(table.drop(columns=[CELL, PARENT]))
        if lab_table.recognises(file) and not plain_table.recognises(file):
            return lab_table.read(file)
        return plain_table.read(file)
    table = _with_lengths(newick.without_root(table, file.findings), file)
    labels = [
        *names.candidates(list(table.columns), "cell"),
        *(c for c in table.columns if names.plain(c) in ("name", "did")),
    ]
    roles = {"cell": CELL} | ({"label": labels[0]} if labels else {})
    note = "Descent is read from the way in which the cells are nested."
    return lab_table.read_linked(Linked(numbered_from_one(table), roles, (), note), file)


def _with_lengths(table: pd.DataFrame, file: TrackerFile) -> pd.DataFrame:
    """Without times, a `length` is that of a branch, or its end if it rises along each."""
    columns = list(table.columns)
    lengths = [c for c in columns if names.plain(c) in ("length", "branchlength", "dist")]
    if not lengths or any(
        names.candidates(columns, role) for role in ("time", "birth", "duration")
    ):
        return table
    own = pd.to_numeric(table[lengths[0]], errors="coerce")
    of_mothers = table[PARENT].map(own.set_axis(table[CELL]))
    if of_mothers.count() >= _FEWEST_TO_TELL and not (own < of_mothers).any():
        file.findings.notes.append(f"{lengths[0]} is taken as the time at which each life ends.")
        start = of_mothers.fillna(own.min() - 1e-6 * (own.max() - own.min()))
        return table.drop(columns=lengths[0]).assign(birth=start, end=own)
    file.findings.notes.append(f"{lengths[0]} is taken as each cell's lifetime.")
    return table.drop(columns=lengths[0]).assign(lifetime=own)


def _daughters(cell: dict[str, Any]) -> list[dict[str, Any]]:
    held = (value for key, value in cell.items() if _CHILDREN.fullmatch(names.plain(key)))
    return [
        x
        for value in held
        for x in (value if isinstance(value, list) else [value])
        if isinstance(x, dict)
    ]


def _founders(data: Any) -> list[dict[str, Any]]:
    """An object that only wraps a list of cells, or several under their names, is no cell."""
    if isinstance(data, list):
        return [cell for part in data for cell in _founders(part)]
    if not isinstance(data, dict):
        return []
    if (
        not any(_CHILDREN.fullmatch(names.plain(key)) for key in data)
        and names.role_count(data) < 2
    ):
        return _founders(list(data.values())) or [data]
    return [data]


def _rows(data: Any) -> tuple[list[dict[str, Any]], bool]:
    rows: list[dict[str, Any]] = []
    waiting = [(cell, -1) for cell in reversed(_founders(data))]
    while waiting:
        cell, parent = waiting.pop()
        daughters = _daughters(cell)
        own = {key: value for key, value in cell.items() if not isinstance(value, dict)}
        for inner in (
            x for x in cell.values() if isinstance(x, dict) and not any(x is d for d in daughters)
        ):
            own = {key: value for key, value in inner.items() if not isinstance(value, dict)} | own
        own = {
            k: x
            for k, x in own.items()
            if not (isinstance(x, list) and all(isinstance(y, dict | list) for y in x))
        }
        rows.append(own | {CELL: len(rows) + 1, PARENT: parent})
        waiting += [(daughter, len(rows)) for daughter in reversed(daughters)]
    return rows, any(row[PARENT] > 0 for row in rows)


def _with_frames(table: pd.DataFrame) -> pd.DataFrame:
    """Lists as long as a cell's list of times become its rows. Other lists become text."""
    lengths = table.map(lambda value: len(value) if isinstance(value, list) else 0)
    times = [c for c in names.candidates(list(table.columns), "time") if lengths[c].all()]
    framed = [c for c in table.columns if times and lengths[c].equals(lengths[times[0]])]
    for column in (c for c in table.columns if c not in framed and lengths[c].any()):
        table[column] = table[column].map(
            lambda x: " ".join(map(str, x)) if isinstance(x, list) else x
        )
    return (table.explode(framed) if framed else table).infer_objects()
