"""Find a column by the name that a user knows it by."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column, group, rows
from cellkin.lineage.support.errors import OptionError

from ..data import TreeData
from ..schema import SCHEMA, shown

_OF_CYCLES = ("cycle_time", "division_volume", "added_volume", "growth_rate")
_FATES = np.array([fate.name.lower() for fate in Fate], "S")
# No column of a user's may have one of these names.
RESERVED = frozenset(
    {column.key for name in ("cells", "traces") for column in SCHEMA[name]}
    | {*_OF_CYCLES, "age", "x", "y", "z", "divisions", "time_unit", "size_unit", "position_unit"}
)


class Lookup:
    """The names of `tree.cells` and `tree.traces`, and some that follow from them.

    Attributes:
        outcomes: The names of those that tell how a cell's life went.
        of_frames: The names of those that frames, or noise in sizes, put errors into.
    """

    def __init__(self, data: TreeData) -> None:
        self._data, cells = data, data.cells
        self.of_cells: dict[str, Callable[[], Column]] = {"cell": lambda: np.arange(rows(cells))}
        self.outcomes = {"fate", *_OF_CYCLES}
        for key, name, _ in shown("cells", cells, data.species):
            self.of_cells.setdefault(name, partial(cells.__getitem__, key))
            self.outcomes |= {name} if key.startswith(("end_", "secreted/", "taken/")) else set()
        self.of_cells["fate"] = lambda: _FATES[cells["fate"]]
        self.of_cells.setdefault("label", self.of_cells["cell"])
        for name in _OF_CYCLES:
            self.of_cells.setdefault(name, partial(self._of_cycles, name))
        self.of_samples: dict[str, Callable[[], Column]] = {"age": self._ages}
        for key, name, _ in shown("traces", data.traces, data.species):
            if name not in self.of_cells or key.startswith("parameter/"):
                self.of_samples[name] = partial(data.traces.__getitem__, key)
        for name in data.signals:
            for part in ("birth", "end", "mean"):
                self.of_cells.setdefault(f"{name}_{part}", partial(self._of_life, name, part))
            self.outcomes |= {f"{name}_end", f"{name}_mean"}
        ends = (f"{name}_{end}" for name in (*data.species, "volume") for end in ("birth", "end"))
        self.of_frames = {*_OF_CYCLES, "birth_volume", "end_volume", "end_time", *ends}

    def of_cell(self, name: str) -> Column:
        if name in self.of_samples and name not in self.of_cells:
            ends = f"{name}_birth, {name}_end or {name}_mean"
            ends = ends if f"{name}_mean" in self.of_cells else "a column of cells, as birth_time"
            raise OptionError(f"{name} changes within a cell's life. Use {ends}.")
        return self.of_cells[choice(name, "column", self.of_cells, error=OptionError)]()

    def of_sample(self, name: str) -> Column:
        choice(name, "column", [*self.of_samples, *self.of_cells], error=OptionError)
        if name in self.of_samples:
            return self.of_samples[name]()
        return np.asarray(self.of_cells[name]()[self._data.traces["cell"]])

    def is_taken(self, name: str) -> bool:
        """Whether anything but a user's own column has this name."""
        own = (*group(self._data.cells, "user"), *group(self._data.traces, "user"))
        return name in RESERVED or (name not in own and name in {*self.of_cells, *self.of_samples})

    def _ages(self) -> Column:
        traces = self._data.traces
        return np.asarray(traces["time"] - self._data.cells["birth_time"][traces["cell"]])

    def _of_life(self, name: str, part: str) -> Column:
        data, cells = self._data, np.arange(rows(self._data.cells))
        if part != "mean":
            return data.values(name, "birth_" if part == "birth" else "end_", cells, counts=True)
        return data.mean_of_lives(data.values(name, "", np.arange(rows(data.traces)), counts=True))

    def _of_cycles(self, name: str) -> Column:
        """As they were seen, with no correction, and NaN unless the cycle is complete."""
        data = self._data
        birth, end = data.cells["birth_volume"], data.cells["end_volume"]
        values = {"cycle_time": data.lifetimes, "division_volume": end}.get(name)
        if name == "added_volume":
            values = end - birth
        elif values is None:
            span = data.lifetimes
            if "label" in data.cells and data.has_samples and not _has_exact_ends(data):
                last = data.at_ends(data.traces["time"], "end_", np.arange(len(end)))
                span = last - data.cells["birth_time"]
            with np.errstate(all="ignore"):
                values = np.log(end / birth) / span
        return np.where(data.is_complete, values, np.nan)


def _has_exact_ends(data: TreeData) -> bool:
    """A measured cell's end size is that of its last frame, which comes before its end."""
    last = data.at_ends(data.traces["volume"], "end_", cells := np.flatnonzero(data.is_complete))
    return not np.mean(np.append(last == data.cells["end_volume"][cells], False)) > 0.5
