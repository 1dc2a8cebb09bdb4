"""Decide how a run goes on from where it stopped."""

from typing import NamedTuple

import attrs
import numpy as np

from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, Tables, rows
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.frontier import require_repeatable, simulated
from cellkin.lineage.tree.renumbering import of_cells
from cellkin.lineage.tree.transitions import outdated_transitions

from .starts import Frontier


class Ending(NamedTuple):
    """All that it takes of a tree to continue it.

    Attributes:
        last: The cells of its frontier alone, with their parents as they were.
        numbers: Their numbers among its `size` cells.
        time, generation: The latest that any of its cells reached.
    """

    last: LineageTree
    numbers: Column
    size: int
    time: float
    generation: int


class Resumption(NamedTuple):
    """`start` holds the cells with the numbers `relived`, whose rows the new run replaces."""

    model: Model
    settings: Settings
    start: Frontier
    relived: Column
    is_to_own_stop: bool  # so that only its pending cells live again
    medium_path: MediumPath | None

    @property
    def only_appends(self) -> bool:
        """Whether they are the last rows. All their descendants then follow them in order."""
        return bool(np.all(self.relived[:1] == self.start.number))


def resumption(
    ending: Ending, generations: int | None, until: float | None, division: Division | None
) -> Resumption:
    tree = ending.last
    model, before = simulated(data := data_of(tree), tree._provenance)
    settings = before
    if generations is not None or until is not None:
        settings = attrs.evolve(before, generations=generations, until=until)
        _require_later(ending, before, settings)
    elif not tree.is_interrupted:
        raise OptionError("this run is complete. Say how far to go on, with generations or until.")
    if note := outdated_transitions(tree._provenance):
        warn(f"the run goes on as it began, but {note}.")
    if division is not None:
        given = model.with_division(division)
        if repr(given.division) != repr(model.division):
            raise OptionError(f"a run cannot change its policy part-way. Give {model.division}.")
        model = given
    # An interruption can fall between two steps of one instant, which no repeat would stop at.
    if not tree.is_interrupted:
        require_repeatable(data, model, settings, tree._medium_path)
    tables: Tables = {name: table for name, table in data.tables.items() if name != "traces"}
    relived, size = ending.numbers, ending.size
    if is_to_own_stop := settings == before and "pending" in tables:
        relived = relived[pending := tables["pending"]["cell"]]
        size = size if settings.history else int(tables["pending"]["total"].max())
        tables = of_cells(tables, pending)
    start = Frontier(tables, size - rows(tables["cells"]))
    return Resumption(model, settings, start, relived, is_to_own_stop, tree._medium_path)


def _require_later(ending: Ending, before: Settings, after: Settings) -> None:
    reached, grown = max(ending.time, before.until or 0), ending.generation + 1
    if after.until is not None and after.until < reached:
        raise OptionError(f"the run has reached time {reached:g}. Give an until of that or more.")
    if after.generations is not None and after.generations < grown:
        raise OptionError(f"the run has {grown} generations. Give the new total, {grown} or more.")
