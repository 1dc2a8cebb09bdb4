"""A tree as cellkin's own analyses, plots and writers read it: columns, and indices into them."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, Tables, group, rows, runs

# Which record of a cell. Each is the prefix of its columns, and samples have none.
Timepoint: TypeAlias = Literal["birth_", "", "end_"]


class TreeData:
    """The tables of a tree, which docs/file-format.md lists. `tree.data_of` gives them."""

    def __init__(self, tables: Tables, system_size: float, unscaled: Collection[str]) -> None:
        for table in tables.values():
            for column in table.values():
                column.flags.writeable = False
        self.tables, self.cells, self.traces = tables, tables["cells"], tables["traces"]
        self._system_size, self.unscaled = system_size, tuple(unscaled)
        # What higher layers work out from the columns, kept under its class. It is never saved.
        self.derived: dict[type, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.tables, self._system_size, self.unscaled)

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(group(self.traces, "amount"))

    @property
    def has_samples(self) -> bool:
        return rows(self.traces) > 0

    @property
    def lifetimes(self) -> Column:
        return np.asarray(self.cells["end_time"] - self.cells["birth_time"])

    @cached_property
    def children(self) -> tuple[Column, Column]:
        """Cell c has the daughters `children[starts[c] : starts[c + 1]]`."""
        parents = self.cells["parent"]
        starts = np.cumsum(np.bincount(parents + 1, minlength=len(parents) + 1))
        return starts, np.argsort(parents, kind="stable")

    @cached_property
    def sample_starts(self) -> Column:
        """Cell c has the samples from `starts[c]` up to `starts[c + 1]`."""
        counts = np.bincount(self.traces["cell"], minlength=rows(self.cells))
        return np.concatenate([[0], np.cumsum(counts)])

    @cached_property
    def is_born(self) -> Column:
        """Whether each cell was born at an observed division, though its mother may be unknown."""
        if "born" not in self.cells:
            return self.is_daughter
        return np.asarray(
            self.is_daughter | ((self.cells["born"] > 0) & (self.cells["parent"] < 0))
        )

    @cached_property
    def is_daughter(self) -> Column:
        """Whether each cell comes from the division of a mother in this tree."""
        parents = self.cells["parent"]
        return np.asarray((parents >= 0) & (self.cells["fate"] == Fate.DIVIDED)[parents])

    @cached_property
    def is_complete(self) -> Column:
        """Whether each cell was born at an observed division and divided itself."""
        return np.asarray(self.is_born & (self.cells["fate"] == Fate.DIVIDED))

    @cached_property
    def is_selected(self) -> Column:
        """Whether each cell counts in statistics. The others are kept for kinship."""
        return self.cells["selected"] > 0 if self.has_selection else np.ones(rows(self.cells), bool)

    @property
    def has_selection(self) -> bool:
        return "selected" in self.cells

    def selected(self, cells: Column) -> Column:
        """Those of these cells that count."""
        return cells[self.is_selected[cells]] if self.has_selection else cells

    def numeric_columns(self, table: str) -> tuple[str, ...]:
        """A user's own, of "cells" or of "traces"."""
        own = group(self.tables[table], "user")
        return tuple(name for name, values in own.items() if values.dtype.kind != "S")

    @property
    def signals(self) -> tuple[str, ...]:
        """All that has a number in each sample."""
        own = *self.numeric_columns("traces"), *group(self.traces, "parameter")
        return *self.species, *own, "volume"

    def line(self, cell: int) -> Column:
        """The cells from its founder down to it."""
        parents, line = self.cells["parent"], [cell]
        while parents[line[-1]] >= 0:
            line.append(int(parents[line[-1]]))
        return np.array(line[::-1])

    def sample_counts(self, cells: Column) -> Column:
        return np.asarray(self.sample_starts[cells + 1] - self.sample_starts[cells])

    def samples_of(self, cells: Column) -> Column:
        """The rows of `traces` that belong to these cells, in their order."""
        return runs(self.sample_starts[cells], self.sample_counts(cells))

    def has_concentration(self, name: str) -> bool:
        """A derived quantity that is no amount, such as a ratio, is `unscaled`."""
        is_other = any(f"{prefix}/{name}" in self.traces for prefix in ("user", "parameter"))
        return name != "volume" and name not in self.unscaled and not is_other

    def times(self, timepoint: Timepoint, index: Column) -> Column:
        return (self.cells if timepoint else self.traces)[f"{timepoint}time"].take(index)

    def values(self, name: str, timepoint: Timepoint, index: Column, *, counts: bool) -> Column:
        """A species or the volume, in these rows: a concentration, unless `counts` is set."""
        if timepoint == "birth_" and f"parameter/{name}" in self.traces:
            return self.cells[f"parameter/{name}"].take(index)
        own = self.traces.get(f"user/{name}", self.traces.get(f"parameter/{name}"))
        if own is not None:
            return self.at_ends(own, timepoint, index) if timepoint else own[index].astype(float)
        table = self.cells if timepoint else self.traces
        column = table[f"{timepoint}volume" if name == "volume" else f"{timepoint}amount/{name}"]
        values = column.take(index).astype(float, copy=False)
        if not counts and self.has_concentration(name):
            with np.errstate(all="ignore"):
                values /= self._system_size * table[f"{timepoint}volume"].take(index)
        return values

    def at_ends(self, samples: Column, timepoint: Timepoint, cells: Column) -> Column:
        """The first or the last of each of these cells' samples, or NaN if it has none."""
        row = (
            self.sample_starts[cells]
            if timepoint == "birth_"
            else self.sample_starts[cells + 1] - 1
        )
        return np.asarray(np.append(samples, np.nan)[np.where(self.sample_counts(cells), row, -1)])

    def mean_of_lives(self, samples: Column) -> Column:
        """For each cell, the mean of those of its samples that have a value."""
        is_known, count = np.isfinite(samples), rows(self.cells)
        cell = self.traces["cell"][is_known]
        with np.errstate(all="ignore"):
            return np.bincount(cell, samples[is_known], count) / np.bincount(cell, minlength=count)
