"""Simulate the last cells of a tree again from their births, as `Cell` objects."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cellkin.lineage.cell.cell import Cell
from cellkin.lineage.engine import frontier, plan_of
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.errors import OptionError, SimulationError

from .data import TreeData
from .provenance import Provenance

_CELLS_TO_TRY = 8


def simulated(data: TreeData, made: Provenance) -> tuple[Model, Settings]:
    if not ("frontier" in data.tables and made.model and made.settings):
        raise OptionError(
            "this needs a simulated tree, loaded whole and not edited. Use cells or traces."
        )
    return made.model, made.settings


def require_repeatable(
    data: TreeData, model: Model, settings: Settings, path: MediumPath | None
) -> None:
    """Try some cells: other software, or a policy that was edited, would rewrite their lives."""
    deque(islice(living_cells(data, model, settings, path), _CELLS_TO_TRY), maxlen=0)


def living_cells(
    data: TreeData, model: Model, settings: Settings, path: MediumPath | None
) -> Iterator[Cell]:
    if np.any(data.tables.get("pending", {}).get("burn_in", 0)):
        raise OptionError("this run stopped in its burn-in. Finish it first, with extend.")
    plan = plan_of(model, settings).with_medium(path)
    newborns = frontier(plan, data.tables)

    def relived(row: int, number: int) -> Cell:
        end_time = float(data.cells["end_time"][number])
        cell = Cell._born(plan, newborns.cut(row, row + 1), end_time)
        if any(data.cells[f"end_amount/{name}"][number] != n for name, n in cell.species.items()):
            raise SimulationError(
                f"cell {number} does not live again as it was recorded. Use the software in "
                "tree.versions, and a policy that draws only from the rng that it is given."
            )
        return cell

    return (relived(*place) for place in enumerate(data.tables["frontier"]["cell"]))
