"""Pool the trees of several positions into one. Each cell keeps the fate that its movie gave."""

from collections.abc import Mapping

import numpy as np

from cellkin.lineage.support.columns import Table, Tables, rows, stable_order, taken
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
            stacked[key] = np.concatenate(parts)
    return stacked
