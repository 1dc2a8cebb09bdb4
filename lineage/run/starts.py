"""The cells that a run starts from. `number` is that of the first among its tables."""

from typing import NamedTuple, TypeAlias

import numpy as np

from cellkin.lineage.engine import Newborns, Plan, founders_of, frontier
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, Tables, rows
from cellkin.lineage.tree.renumbering import of_cells


class Founders(NamedTuple):
    """Some or all of a run's founders."""

    which: range
    number: int = 0

    @property
    def size(self) -> int:
        return len(self.which)

    def part(self, cells: range) -> "Founders":
        return Founders(self.which[cells.start : cells.stop])

    def newborns(self, plan: Plan, settings: Settings) -> tuple[Newborns, Column]:
        """With the generations of burn-in that each has left."""
        return founders_of(plan, settings, self.which), np.full(self.size, settings.burn_in)


class Frontier(NamedTuple):
    """Cells at which an earlier run stopped, to live again from their births.

    `tables` hold these cells alone, numbered from 0, with their parents as they were.
    """

    tables: Tables
    number: int = 0

    @property
    def size(self) -> int:
        return rows(self.tables["cells"])

    def part(self, cells: range) -> "Frontier":
        return Frontier(of_cells(self.tables, np.arange(cells.start, cells.stop)))

    def newborns(self, plan: Plan, settings: Settings) -> tuple[Newborns, Column]:
        cells, left = frontier(plan, self.tables), np.zeros(self.size, np.int64)
        if pending := self.tables.get("pending"):
            left[pending["cell"]] = pending["burn_in"]
            cells.births["time"][pending["cell"]] = pending["clock"]
        return cells, left


Start: TypeAlias = Founders | Frontier
