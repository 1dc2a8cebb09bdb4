"""Pool the trees of several positions into one. Each cell keeps the fate that its movie gave."""

from collections.abc import Mapping

import numpy as np

from cellkin.lineage.support.columns import Column, Table, Tables, rows, stable_order, taken
from cellkin.lineage.tree.renumbering import by_cell
from cellkin.lineage.tree.schema import type_of

from .tracks import under


def pooled(positions: Mapping[str, Tables]) -> Tables:
    """The name of each position becomes its cells' lane, and the start of their labels."""
    cells, traces, start = [], [], 0
    for name, tables in positions.items():
        own, prefix = tables["cells"], name.encode(errors="replace")
        lanes = under(prefix, own["lane"]) if "lane" in own else np.full(rows(own), prefix)
        parents = np.where(own["parent"] < 0, -1, own["parent"] + start)
        changed = {"parent": parents, "founder": own["founder"] + start, "lane": lanes}
        cells.append(own | changed | {"label": under(prefix, own["label"])})
        samples = tables["traces"]
        if any("label" in other["traces"] for other in positions.values()):
            labels = samples.get("label", own["label"][samples["cell"]])
            samples = samples | {"label": under(prefix, labels)}
        traces.append(samples | {"cell": samples["cell"] + start})
        start += rows(own)

    _spread_over_samples(cells, traces)
    all_cells, all_traces = _stacked("cells", cells), _stacked("traces", traces)
    order = stable_order(all_cells["generation"])
    number = np.append(stable_order(order), -1)
    all_cells |= {name: number[all_cells[name]] for name in ("parent", "founder")}
    all_traces["cell"] = number[all_traces["cell"]]
    return {"cells": taken(all_cells, order), "traces": by_cell(all_traces)}


def _stacked(name: str, tables: list[Table]) -> Table:
    """What only some positions measured is missing in the others."""
    stacked = {}
    for key, like in {key: table[key] for table in tables for key in table}.items():
        column = type_of(name, key)
        if column.missing is not None or all(key in table for table in tables):
            parts = [t[key] if key in t else column.absent(rows(t), like) for t in tables]
            if len({part.dtype.kind == "S" for part in parts}) > 1:
                parts = list(map(_as_text, parts))
            stacked[key] = np.concatenate(parts)
    return stacked


def _as_text(values: Column) -> Column:
    if values.dtype.kind == "S":
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([b"" if x != x else b"%.15g" % x for x in distinct], "S")[index]


def _spread_over_samples(cells: list[Table], traces: list[Table]) -> None:
    """A user's column that changes within lives in one position is one of samples in all."""
    varying, start = {key for table in traces for key in table if key.startswith("user/")}, 0
    for own, samples in zip(cells, traces, strict=True):
        for key in varying & own.keys():
            samples[key] = own.pop(key)[samples["cell"] - start]
        start += rows(own)
