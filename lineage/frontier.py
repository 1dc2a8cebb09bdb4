"""Bring the last cells of a tree back to life."""

from collections.abc import Iterator

from .cell import Cell
from .engine import harvest, nursery
from .engine.plan import make_plan
from .errors import OptionError, SimulationError
from .tree import LineageTree


def living_cells(tree: LineageTree) -> Iterator[Cell]:
    if tree.model is None or tree.settings is None or "frontier" not in tree._tables:
        raise OptionError("only a whole simulated tree has living cells. Use cells or traces.")
    plan = make_plan(
        tree.model, tree.settings.framework, tree.settings.max_events, tree.settings.detect
    )
    newborns = harvest.frontier(plan, tree._tables)

    def relived(row: int, number: int) -> Cell:
        end_time = float(tree._cells["end_time"][number])
        cell = Cell._born(plan, nursery.cut(newborns, row, row + 1), end_time)
        if any(tree._cells[f"end_amount/{name}"][number] != n for name, n in cell.species.items()):
            raise SimulationError(
                f"cell {number} does not live again as it was recorded. Use the software in "
                "tree.versions, and a policy that draws only from the rng that it is given."
            )
        return cell

    return (relived(*place) for place in enumerate(tree._tables["frontier"]["cell"]))
