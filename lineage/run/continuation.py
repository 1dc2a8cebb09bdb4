"""Continue a run to more generations or a later time."""

import numpy as np

from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.support.columns import Tables, rows, stacked, taken
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.frontier import simulated
from cellkin.lineage.tree.renumbering import by_cell, of_cells

from .grafting import Graft, numbers_of
from .pieces import Piece
from .resumption import Ending, Resumption, resumption
from .tree_run import TreeRun


def extend(
    tree: LineageTree,
    *,
    generations: int | None = None,
    until: float | None = None,
    division: Division | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> LineageTree:
    """The tree that an unbroken run to this stop would have given.

    With no stop, an interrupted run goes on to its own. `division` gives back a policy that was
    written in Python, which a file does not hold.
    """
    rest = resumption(ending_of(tree), generations, until, division)
    run = TreeRun(
        rest.model, rest.settings, threads=threads, progress=progress, medium_path=rest.medium_path
    )
    old = data_of(tree).tables
    if not rest.start.size:
        return run.tree_of(old)
    return run.tree_of(continued(old, rest, run.tables(rest.start)))


# As the command line calls it.
continue_ = extend


def ending_of(tree: LineageTree) -> Ending:
    simulated(data := data_of(tree), tree._provenance)
    numbers = data.tables["frontier"]["cell"]
    last = LineageTree(
        of_cells(data.tables, numbers),
        model=tree.model,
        settings=tree.settings,
        is_interrupted=tree.is_interrupted,
        medium_path=tree._medium_path,
    )
    time, generation = (np.max(data.cells[name], initial=0) for name in ("end_time", "generation"))
    return Ending(last, numbers, len(tree), float(time), int(generation))


def continued(old: Tables, rest: Resumption, new: Tables) -> Tables:
    if not rest.settings.history:
        return _last_cells(old, rest, new)
    graft = Graft(rows(old["cells"]), rest.relived, rest.start.size)
    placed = graft.placed(Piece(new, rest.start.number, range(rest.start.size)))
    return graft.joined([old, placed], is_by_birth=bool(rest.settings.capacity))


def _last_cells(old: Tables, rest: Resumption, new: Tables) -> Tables:
    """Without history, the cells that had reached the stop join the new ones, by their labels."""
    if not rest.is_to_own_stop:
        return new
    labels = new["cells"]["label"].astype(np.int64)
    is_relived = labels < rest.start.number + rest.start.size
    labels[is_relived] = old["cells"]["label"][rest.relived][labels[is_relived] - rest.start.number]
    kept = of_cells(old, np.delete(np.arange(rows(old["cells"])), rest.relived))
    cells = stacked([kept["cells"], new["cells"] | {"label": labels}])
    order = np.argsort(cells["label"])
    number = numbers_of(order, len(order))
    tables = {"cells": taken(cells, order) | {"founder": np.arange(len(order))}}
    for name in list(new)[1:]:
        later = new[name] | {"cell": new[name]["cell"] + rows(kept["cells"])}
        table = stacked([kept[name], later])
        tables[name] = by_cell(table | {"cell": number[table["cell"]]})
    return tables
