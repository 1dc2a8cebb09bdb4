"""napari's layer of tracks. Pickles name this module, so it stays where it is."""

from typing import Any

import numpy as np
import pandas as pd

from ...lineage import LineageTree
from ...lineage.support.columns import Column, group
from ...lineage.tree import data_of
from ...lineage.tree.dataframes import Shown, table_of
from ...lineage.tree.depth_first import depth_first_rank
from ..files import PathLike
from .annotations import annotations, extended, measurements, unit_columns, users_own
from .frames import frames_of
from .tables import write_csv


def to_napari(tree: LineageTree) -> tuple[Column, dict[str, Any]]:
    """The data and the keywords for `viewer.add_tracks(data, **keywords)`."""
    data, frames = data_of(tree), frames_of(tree).numbers
    cells, parents = data.traces["cell"], data.cells["parent"]
    measured, beside = group(data.traces, "position"), list[Shown]()
    if {"x", "y"} <= measured.keys():
        positions = [measured[axis] for axis in "zyx" if axis in measured]
    else:
        # A drawing of the tree, with time along x.
        positions = [depth_first_rank(parents)[cells].astype(float), frames]
        beside = [Shown("layout", "layout", "tree"), *(Shown(n, n, x) for n, x in measured.items())]
    more = annotations(tree, beside) + unit_columns(tree) if tree.source else users_own(tree)
    # The layer's data and graph hold these three already.
    features = table_of(measurements(tree) + more).drop(columns=["cell", "parent", "founder"])
    graph = {cell: [parent] for cell, parent in enumerate(parents.tolist()) if parent >= 0}
    return np.column_stack([cells, frames, *positions]), {"graph": graph, "features": features}


def write_napari(tree: LineageTree, path: PathLike) -> None:
    """A CSV whose first columns are a tracks layer's data, and whose next one is its graph."""
    data, keywords = to_napari(tree)
    table = pd.DataFrame(data, columns=["track_id", "t", *"zyx"[5 - data.shape[1] :]])
    table = table.astype({"track_id": int, "t": int})
    table["parent_track_id"] = data_of(tree).cells["parent"][table["track_id"]]
    write_csv(extended(table, keywords["features"].items()), path)
