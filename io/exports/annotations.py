"""A tree's tables with all that a measured one keeps of its file, so that an import restores it.

What is added runs from `label` to `position_unit`, by which the import knows it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...lineage import LineageTree
from ...lineage.support.columns import group
from ...lineage.tree import data_of
from ...lineage.tree.dataframes import (
    Shown,
    decoded,
    frame_of,
    shown_values,
    table_of,
    trace_columns,
)
from ...lineage.tree.schema import shown, type_of


def units_of(tree: LineageTree) -> dict[str, str]:
    names = ("time_unit", "size_unit", "position_unit")
    origin = tree.source or tree.model
    return {name: getattr(origin, name, "") for name in names} if _is_annotated(tree) else {}


def _is_annotated(tree: LineageTree) -> bool:
    """A simulated tree with columns of a user's is written as a measured one is."""
    return tree.source is not None or bool(users_own(tree, slice(0)))


def extended(table: pd.DataFrame, more: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    return frame_of([*((str(name), values) for name, values in table.items()), *more])


def cell_table(tree: LineageTree) -> pd.DataFrame:
    table = tree.cells
    if _is_annotated(tree) and "label" not in data_of(tree).cells:
        own = shown("cells", data_of(tree).cells, tree.species)
        later = sum(key.startswith(("user/", "selected", "old_daughter")) for key, _, _ in own)
        table.insert(len(table.columns) - later, "label", table["cell"], allow_duplicates=True)
    return extended(table, units_of(tree).items())


def sample_table(tree: LineageTree) -> pd.DataFrame:
    return table_of([*sample_columns(tree), *unit_columns(tree)])


def sample_columns(tree: LineageTree) -> list[Shown]:
    if not _is_annotated(tree):
        return measurements(tree)
    return [*measurements(tree), *annotations(tree, placement(tree))]


def unit_columns(tree: LineageTree) -> list[Shown]:
    return [Shown(name, name, unit) for name, unit in units_of(tree).items()]


def measurements(tree: LineageTree) -> list[Shown]:
    """Each sample's cell and its kin, and its time, size and amounts."""
    columns = trace_columns(data_of(tree))
    others = "position/", "parameter/", "user/"
    return [column for column in columns if not column.key.startswith(others)]


def placement(tree: LineageTree) -> list[Shown]:
    """The frame and position of each sample, where its file had them."""
    traces = data_of(tree).traces
    frames = [Shown("frame", "frame", traces["frame"])] if "frame" in traces else []
    return frames + [Shown(f"position/{n}", n, x) for n, x in group(traces, "position").items()]


def users_own(tree: LineageTree, index: slice = slice(None)) -> list[Shown]:
    """The columns that a user gave to samples, and then to cells, for each of these samples.

    The trace of a parameter is written as one of them, since it is no amount.
    """
    data, cell = data_of(tree), data_of(tree).traces["cell"][index]
    of_samples = group(data.traces, "parameter") | group(data.traces, "user")
    own = [Shown(f"user/{n}", n, decoded(x[index])) for n, x in of_samples.items()]
    own += [Shown("selected", "selected", data.is_selected[cell])] if data.has_selection else []
    of_cells = group(data.cells, "user").items()
    return own + [Shown(f"cells/user/{n}", n, decoded(x)[cell]) for n, x in of_cells]


def annotations(tree: LineageTree, placed: Iterable[Shown]) -> list[Shown]:
    """Columns for each sample of a measured tree, with those that place it after its label."""
    cells, traces = data_of(tree).cells, data_of(tree).traces
    cell = traces["cell"]
    labels = decoded(cells.get("label", np.arange(len(tree))))
    labels = decoded(traces["label"]) if "label" in traces else labels[cell]
    found = [Shown("label", "label", labels), *placed]
    for key, name, column in shown("cells", cells, tree.species):
        if column.is_annotation and not key.startswith("user/"):
            found.append(Shown(key, name, decoded(cells[key])[cell]))
    found.append(Shown("fate", "fate", shown_values(cells["fate"][cell], type_of("cells", "fate"))))
    return found + (_ends(tree) if tree.source else []) + users_own(tree)


def _ends(tree: LineageTree) -> list[Shown]:
    """The last values of mothers seen in their daughters' first frame, which no sample holds."""
    data = data_of(tree)
    last = data.sample_starts[1:] - 1
    keys = {"end_volume": "volume"} | {f"{name}_end": f"amount/{name}" for name in tree.species}
    differs = np.zeros(len(tree), bool)
    for key in keys.values():
        end, sample = data.cells[f"end_{key}"], data.traces[key][last]
        differs |= (end != sample) & ~(np.isnan(end) & np.isnan(sample))
    differs &= np.diff(data.sample_starts) > 0
    found = []
    for name, key in ({"end_time": "time"} | keys).items() if differs.any() else ():
        column = np.full(len(data.traces["cell"]), np.nan)
        column[last[differs]] = data.cells[f"end_{key}"][differs]
        found.append(Shown(f"end_{key}", name, column))
    return found
