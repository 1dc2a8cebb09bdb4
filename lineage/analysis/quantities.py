"""Read a quantity off a tree: one value a cell, or a species at a moment of each life."""

from typing import NamedTuple

import numpy as np

from ..checks import choice
from ..columns import Column, group
from ..errors import OptionError
from ..fate import Fate
from ..tree import LineageTree, require_tree
from .loops import nearest_sample

CYCLE_QUANTITIES = ("cycle_time", "birth_volume", "division_volume", "added_volume", "growth_rate")


def is_species(tree: LineageTree, quantity: str) -> bool:
    """Whether `quantity` changes over a life. An unknown one is an error."""
    require_tree(tree)
    known = [*tree.species, *CYCLE_QUANTITIES, *group(tree._cells, "parameter"), "volume"]
    return choice(quantity, "quantity", known, error=OptionError) in (*tree.species, "volume")


def per_cell(tree: LineageTree, quantity: str, uncensored: bool) -> Column:
    """One value a cell, or NaN where a cell has none that counts."""
    cells = tree._cells
    if f"parameter/{quantity}" in cells:
        # Founders have the model's own values, and would understate the spread.
        counted = (cells["parent"] >= 0) & early_enough(tree, uncensored)
        return np.where(counted, cells[f"parameter/{quantity}"], np.nan)
    cycle, birth, end = (
        cells["end_time"] - cells["birth_time"],
        cells["birth_volume"],
        cells["end_volume"],
    )
    values = {"cycle_time": cycle, "birth_volume": birth, "division_volume": end}.get(quantity)
    if values is None:
        with np.errstate(all="ignore"):
            is_rate = quantity == "growth_rate"
            values = np.log(end / birth) / _time_between_sizes(tree) if is_rate else end - birth
    return np.where(tree._is_complete & early_enough(tree, uncensored), values, np.nan)


def _time_between_sizes(tree: LineageTree) -> Column:
    """A measured cell's end size is that of her last frame, which comes before her end."""
    last = tree._cells["end_time"]
    if tree.source is not None and len(tree._traces["time"]):
        last = tree._traces["time"][tree._sample_starts[1:] - 1]
    return np.asarray(last - tree._cells["birth_time"])


def rounding_scale(tree: LineageTree, quantity: str) -> float:
    """A cycle time is a difference of clock readings, and carries their rounding."""
    return float(np.abs(tree._cells["end_time"]).max(initial=0)) if quantity == "cycle_time" else 0


def has_sizes(tree: LineageTree) -> bool:
    return bool(np.any(np.isfinite(tree._cells["end_volume"])))


def is_cut_in_time(tree: LineageTree) -> bool:
    return bool(np.any(tree._cells["fate"] == Fate.ALIVE))


def early_enough(tree: LineageTree, uncensored: bool) -> Column:
    """With `uncensored`, the cells born so early that the longest life seen would have ended."""
    cells = tree._cells
    if not uncensored or not is_cut_in_time(tree):
        return np.ones(len(tree), bool)
    is_alive = cells["fate"] == Fate.ALIVE
    longest = np.max(cells["end_time"] - cells["birth_time"])
    # Movies of different positions may end at different times.
    cut = np.full(len(tree), np.max(cells["end_time"]))
    np.minimum.at(cut, cells["founder"][is_alive], cells["end_time"][is_alive])
    return cells["birth_time"] + longest < cut[cells["founder"]]  # type: ignore[no-any-return]


def average_kind(tree: LineageTree) -> str:
    """Whole generations weigh every path alike, as following one lineage does."""
    settings = tree.settings
    if settings is not None and (settings.follow != "all" or settings.generations is not None):
        return "lineage"
    return "population"


class Reading(NamedTuple):
    value: Column
    age: Column  # at which it was taken
    note: str = ""


class Species:
    """One species, or the volume, as each cell's birth, samples and end record it.

    A reading is the nearest record, and never an interpolation: averaging two records would
    smooth the noise away and inflate every correlation.
    """

    def __init__(self, tree: LineageTree, name: str, counts: bool) -> None:
        self._tree, self._name = tree, name
        self._per_size = not counts and name != "volume" and not tree._is_derived(name)
        if self._per_size and not has_sizes(tree):
            raise OptionError("this tree has no cell sizes, so no concentrations. Use counts=True.")

    def _values(self, table: dict[str, Column], moment: str, rows: Column) -> Column:
        column = f"{moment}volume" if self._name == "volume" else f"{moment}amount/{self._name}"
        values = table[column].take(rows).astype(float)
        if self._per_size:
            with np.errstate(all="ignore"):
                values /= self._tree._system_size * table[f"{moment}volume"].take(rows)
        return values

    def samples(self) -> Column:
        return self._values(self._tree._traces, "", np.arange(len(self._tree._traces["time"])))

    def at_birth(self, cells: Column) -> Column:
        return self._values(self._tree._cells, "birth_", cells)

    def at_end(self, cells: Column) -> Column:
        return self._values(self._tree._cells, "end_", cells)

    def at_phase(self, cells: Column, phase: float) -> Reading:
        """NaN for cells with no complete cycle, which have no phase."""
        table = self._tree._cells
        cycle = table["end_time"][cells] - table["birth_time"][cells]
        if phase in (0, 1):
            reading = Reading(
                self._values(table, ("birth_", "end_")[int(phase)], cells), phase * cycle
            )
        else:
            reading = self.at_age(cells, phase * cycle)
        reading.value[~self._tree._is_complete[cells]] = np.nan
        return reading

    def at_age(self, cells: Column, age: Column | float) -> Reading:
        """NaN for cells that did not live that long."""
        tree = self._tree
        birth, end = tree._cells["birth_time"].take(cells), tree._cells["end_time"].take(cells)
        wanted = birth + age
        rounding = 1e-9 * (end - birth)
        rows = nearest_sample(tree._traces["time"], tree._sample_starts, cells, wanted)
        if len(tree._traces["time"]):
            value, time = self._values(tree._traces, "", rows), tree._traces["time"].take(rows)
            time[rows < 0] = np.inf
        else:
            value, time = np.empty(len(cells)), np.full(len(cells), np.inf)
        # A measured cell's birth and end only repeat her first and last frame.
        is_exact = tree.source is None or not len(tree._traces["time"])
        for moment, edge in (("birth_", birth), ("end_", end)) if is_exact else ():
            nearer = np.flatnonzero(np.abs(edge - wanted) < np.abs(time - wanted) - rounding)
            value[nearer], time[nearer] = (
                self._values(tree._cells, moment, cells[nearer]),
                edge[nearer],
            )
        value[wanted > end + rounding] = np.nan
        if not len(tree._traces["time"]):
            value[np.abs(time - wanted) > rounding] = np.nan
            return Reading(value, time - birth, "no traces, so only births and ends are known")
        return Reading(value, time - birth, self._align(cells, value, time - wanted))

    def _align(self, cells: Column, value: Column, offset: Column) -> str:
        """Take out the growth between records that lie at different ages, and note what is left.

        Sisters share their offset from the wanted age, so any trend would pass for kinship.
        """
        table, is_known = self._tree._cells, np.isfinite(value)
        if is_known.sum() < 2 or np.ptp(offset[is_known]) <= 1e-9 * np.abs(table["end_time"][-1]):
            return ""
        offset -= offset[is_known].mean()
        if not self._per_size and not self._tree._is_derived(self._name):
            with np.errstate(all="ignore"):
                growth = np.log(table["end_volume"][cells] / table["birth_volume"][cells])
                rate = growth / _time_between_sizes(self._tree)[cells]
                value *= np.exp(-np.where(np.isfinite(rate), rate, 0) * offset)
        with np.errstate(all="ignore"):
            explained = np.corrcoef(value[is_known], offset[is_known])[0, 1] ** 2
        if explained > max(0.02, 15 / is_known.sum()):
            return "values vary with where their samples fell: sample more often"
        return ""
