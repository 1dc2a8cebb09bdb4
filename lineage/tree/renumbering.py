"""Keep part of a tree's tables, or put their cells in another order."""

from typing import Literal

import numpy as np

from cellkin.lineage.support.columns import Column, Table, Tables, runs, stable_order, taken

from .depth_first import depth_first_rank
from .links import climb

_SIDES: tuple[Literal["left"], Literal["right"]] = "left", "right"


def run_order(parents: Column, generations: Column) -> Column:
    """By generation, and within one by place in the tree, as a run numbers its cells."""
    order = stable_order(depth_first_rank(parents))
    return order[stable_order(generations[order])]


def of_cells(tables: Tables, numbers: Column) -> Tables:
    """The rows of the cells with these ascending numbers. `cell` counts from 0, and kin stay."""
    part = {"cells": taken(tables["cells"], numbers)}
    for name in list(tables)[1:]:
        cell = tables[name]["cell"]
        first, stop = (np.searchsorted(cell, numbers.astype(cell.dtype), side) for side in _SIDES)
        part[name] = taken(tables[name], runs(first, stop - first))
        part[name]["cell"] = np.repeat(np.arange(len(numbers)), stop - first)
    return part


def by_cell(table: Table) -> Table:
    return taken(table, stable_order(table["cell"]))


def as_own_tree(tables: Tables, numbers: Column) -> Tables:
    """Tables that hold only the cells with these ascending numbers, numbered anew from 0.

    A cell whose mother is not among them becomes a founder. `label` keeps its old number.
    """
    cells = tables["cells"]
    place = np.searchsorted(numbers, cells["parent"])
    parents = np.where(np.append(numbers, -2)[place] == cells["parent"], place, -1)
    kinship = {
        "parent": parents,
        "founder": climb(parents)[0],
        "label": cells.get("label", numbers),
    }
    return {
        name: cells | kinship
        if name == "cells"
        else table | {"cell": np.searchsorted(numbers, table["cell"])}
        for name, table in tables.items()
    }


def only_frontier(tables: Tables, first_number: int) -> Tables:
    """Of the tables of a run of cells, the rows of those at which the simulation stops."""
    last = tables["frontier"]["cell"]
    return {
        name: taken(table, last - first_number if name == "cells" else np.isin(table["cell"], last))
        for name, table in tables.items()
    }


def only_cells(tables: Tables, keep: Column) -> Tables:
    """The tree of the cells in this mask, as `as_own_tree` gives it, with no frontier."""
    kept: Tables = {
        name: tables[name] for name in ("cells", "traces", "arrivals") if name in tables
    }
    if keep.all():
        return kept
    numbers, new = np.flatnonzero(keep), np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
    cells = taken(kept.pop("cells"), numbers)
    parents, founders = new[cells["parent"]], new[cells["founder"]]
    if np.any((parents < 0) & (cells["parent"] >= 0)):
        founders = climb(parents)[0]
    cells |= {"parent": parents, "founder": founders, "label": cells.get("label", numbers)}
    for name, table in kept.items():
        kept[name] = part = taken(table, np.flatnonzero(keep[table["cell"]]))
        part["cell"] = new[part["cell"]]
    return {"cells": cells, **kept}
