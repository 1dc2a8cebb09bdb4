"""A lineage tree: its tables, its graph and questions about kin."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.checks import FrozenMapping, whole
from cellkin.lineage.support.columns import Column, Tables, rows
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.support.notebook import html_table

from .data import TreeData
from .description import extent_of, facts_of, in_words
from .provenance import Edits, Provenance
from .schema import type_of
from .source import Source

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from cellkin.lineage.cell.cell import Cell


class LineageTree:
    """The cells of one or more lineages, and samples of them over time.

    Cells are numbered from 0, every mother before its daughters. A cell lives on [birth, end).
    `simulate` and `cellkin.io.load` make trees. The constructor is not for users.

    Attributes:
        model: The model, with the policy that was used.
        settings: The options of the run, with its seed.
        versions: The software that made it.
        is_interrupted: Whether the run was stopped early. `extend` goes on with it.
        source: For a measured tree, which has no model: its origin and its tracking errors.
    """

    _medium_path: MediumPath | None = None
    _edits = Edits()
    _replicate: str | None = None  # the column that analyses take for `replicate` by default

    def __init__(
        self,
        tables: Tables,
        *,
        model: Model | None = None,
        settings: Settings | None = None,
        versions: Mapping[str, str] | None = None,
        source: Source | None = None,
        is_interrupted: bool = False,
        medium_path: MediumPath | None = None,
        edits: Edits | None = None,
    ) -> None:
        unscaled = model.derived.keys() - model._amounts if model else ()
        self._data = TreeData(tables, model.system_size if model else 1.0, unscaled)
        self.model, self.settings, self.source = model, settings, source
        self.is_interrupted, self._medium_path = is_interrupted, medium_path
        self.versions = FrozenMapping(versions or {})
        self._edits = edits or Edits()

    def __len__(self) -> int:
        return rows(self._data.cells)

    def __eq__(self, other: object) -> bool:
        """Whether two trees hold the same cells and samples, whatever made them."""
        if not isinstance(other, LineageTree):
            return NotImplemented
        mine, theirs = self._flat(), other._flat()
        added = {f"user/{name}" for name in (*self._edits.added, *other._edits.added)}
        lacking = mine.keys() ^ theirs.keys()
        return all(type_of(*key).is_annotation and key[1] not in added for key in lacking) and all(
            np.array_equal(mine[key], theirs[key], equal_nan=mine[key].dtype.kind == "f")
            for key in mine.keys() & theirs.keys()
        )

    def _flat(self) -> dict[tuple[str, str], Column]:
        path = self._medium_path._asdict() if self._medium_path else {}
        tables = (self._data.tables | {"medium": path}).items()
        return {(name, key): column for name, table in tables for key, column in table.items()}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graph"}

    def __repr__(self) -> str:
        return f"<LineageTree: {describe(self)}>"

    def _repr_html_(self) -> str:
        facts = facts_of(extent_of(self._data.tables), self._data, self._provenance)
        return html_table("LineageTree", facts.items())

    @property
    def species(self) -> tuple[str, ...]:
        return self._data.species

    @property
    def founders(self) -> Column:
        return np.flatnonzero(self._data.cells["parent"] < 0)

    @property
    def is_extinct(self) -> bool:
        """Whether every lineage of a run died before its stop."""
        return "frontier" in self._data.tables and not rows(self._data.tables["frontier"])

    @property
    def cells(self) -> "pd.DataFrame":
        """A new table with a row a cell. Species are counts, at birth and at the end."""
        from . import dataframes

        return dataframes.cells(self._data, self._provenance)

    @property
    def traces(self) -> "pd.DataFrame":
        """A new table with a row a cell and sample time. Species are counts."""
        from . import dataframes

        return dataframes.traces(self._data)

    @property
    def transitions(self) -> "pd.DataFrame":
        """A new table with a row for each passage that a detector saw.

        It has the `detector`, the `direction` (up or down), and the cell, time and phase of the
        last `exit` from the old basin, the last `crossing`, and the `arrival` in the new one.
        """
        from .transitions import outdated_transitions, transitions

        if note := outdated_transitions(self._provenance):
            warn(f"{note}.")
        return transitions(self._data, self._provenance)

    @property
    def concentrations(self) -> "pd.DataFrame":
        """The traces, with each count divided by system size times volume."""
        from . import dataframes

        return dataframes.traces(self._data, kind="concentration")

    @property
    def pending(self) -> "pd.DataFrame":
        """The traces, with the molecules that wait in delay queues in place of mature ones."""
        from . import dataframes

        return dataframes.traces(self._data, kind="pending")

    @property
    def medium(self) -> "pd.DataFrame":
        """A new table with the medium's counts at time 0 and after each exchange."""
        from . import dataframes

        if not (self._medium_path and self.model and self.settings):
            raise OptionError("these cells share no medium. Give their model a Medium.")
        return dataframes.medium(self._medium_path, self.model, self.settings.until or 0)

    @cached_property
    def graph(self) -> "nx.DiGraph[int]":
        """Edges run from mother to daughter, and each node holds its row of `cells`.

        It is built on first use, as it takes several times the time and memory of the tables.
        """
        from . import dataframes

        return dataframes.graph(self._data, self._provenance)

    def mother(self, cell: int) -> int | None:
        parent = int(self._data.cells["parent"][self._checked(cell)])
        return None if parent < 0 else parent

    def daughters(self, cell: int) -> list[int]:
        starts, children = self._data.children
        cell = self._checked(cell)
        return list(map(int, children[starts[cell] : starts[cell + 1]]))

    def sister(self, cell: int) -> int | None:
        """Its sister, or None if the tree holds none."""
        mother = self.mother(cell)
        others = [] if mother is None else [c for c in self.daughters(mother) if c != cell]
        return others[0] if len(others) == 1 else None

    def ancestors(self, cell: int) -> list[int]:
        """Its mother, grandmother and so on, back to the founder."""
        return list(map(int, self._data.line(self._checked(cell))[-2::-1]))

    def descendants(self, cell: int) -> list[int]:
        """Its daughters, granddaughters and so on, in order of their numbers."""
        starts, children = self._data.children
        found = [self._checked(cell)]
        for mother in found:
            found += children[starts[mother] : starts[mother + 1]].tolist()
        return sorted(found[1:])

    def lineage(self, cell: int) -> "pd.DataFrame":
        """The rows of `traces` from the founder down to this cell."""
        from . import dataframes

        return dataframes.traces(
            self._data, self._data.samples_of(self._data.line(self._checked(cell)))
        )

    def snapshot(self, time: float) -> "pd.DataFrame":
        """The rows of `traces` at one sample time: each cell that is alive then, once."""
        from . import dataframes

        return dataframes.snapshot(self._data, self._provenance, time)

    def living_cells(self) -> Iterator["Cell"]:
        """The cells at which the run stopped, with their queues, in order of their numbers.

        After a stop by generations these are the last generation, each due to divide.
        """
        from .frontier import living_cells, simulated

        return living_cells(self._data, *simulated(self._data, self._provenance), self._medium_path)

    def firings(self, cell: int) -> "pd.DataFrame":
        """Every firing of a reaction in one cell, for which it and its ancestors live again.

        Args:
            cell: Its number.

        Returns:
            A row a firing, with its `time`, the reaction's `number` from 1, its name or equation as
            `reaction`, and the counts just after it. Delayed products count once they are due.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
            >>> bool(tree.firings(5)["X"].iloc[-1] == tree.cells["X_end"][5])
            True
        """
        from .firings import firings
        from .frontier import simulated

        made = simulated(self._data, self._provenance)
        return firings(self._data, *made, self._medium_path, self._checked(cell))

    @property
    def interventions(self) -> "pd.DataFrame":
        """A new table of what a `Scheduler` was told, in order of time.

        It has the `time`, the `cell`, the `name` that was set and its `value`. A removal has the
        name "removed". Cells that this tree no longer holds are left out.
        """
        from . import dataframes

        return dataframes.interventions(self._data, self._provenance)

    @property
    def _bias(self) -> str:
        """The note for every statistic, if cells were chosen or changed by their state."""
        if self._edits.bias or not self.settings or (acts := self.settings.interventions) is None:
            return self._edits.bias
        if np.any(acts["target"] < 0):
            return (
                "a program removed cells, which biases statistics if it chose them by their state"
            )
        return "a program steered the cells, so this describes them under its control"

    @property
    def edits(self) -> tuple[str, ...]:
        """What has been selected, cut, added or corrected since it was simulated or read."""
        return self._edits.steps

    def find(self, label: Any) -> list[int]:
        """The numbers of the cells that have this id in their file.

        Several cycles have one id where a track goes on through its divisions.
        """
        from .editing.cutting import cells_labelled

        return list(map(int, cells_labelled(self._data, label)))

    def select(self, where: Any) -> "LineageTree":
        """Choose the cells that count in every statistic.

        Args:
            where: An expression of the columns of `cells`, or a mask with an entry for each cell.
                It may also read `cycle_time`, `division_volume`, `added_volume`, `growth_rate`,
                and `NAME_mean` of a species. Choosing by such an outcome biases statistics, and
                their notes then say so.

        Returns:
            A new tree. Families in which no cell counts are left out. In the others all cells stay,
            for their kinship, and the column `selected` says which count.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=5, founders=4, seed=1)
            >>> int(tree.select("founder < 2 and generation >= 3").cells["selected"].sum())
            48
        """
        from .editing.selecting import selected

        return self._edited(*selected(self._data, self._edits, self._provenance, where))

    def cut(self, cells: Any = None, *, labels: Iterable[Any] | None = None) -> "LineageTree":
        """Cut cells out, as if their tracks had been lost at birth.

        Their daughters become founders. Where a measured mother is left with one daughter of its
        own size, as after a speck is cut, the two are joined into one cell.

        Args:
            cells: The table of `analysis.check`, numbers of cells, or what `select` takes.
            labels: Their ids in the file.

        Returns:
            A new tree, numbered from 0.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
            >>> len(tree.cut([1])), len(tree.cut([1]).founders)
            (6, 3)
        """
        from .editing.cutting import cut

        if cells is None and labels is None:
            raise OptionError("give the cells to cut, such as analysis.check(tree).")
        return self._edited(*cut(self._data, self._edits, cells, labels, self._provenance))

    def with_column(
        self, name: str, values: Any, *, of: Literal["cells", "samples"] | None = None
    ) -> "LineageTree":
        """Add a column of numbers or of text, or replace one that was added or imported.

        Args:
            name: By which analyses, plots and expressions then know it.
            values: An expression, a value for each row of `cells` or of `traces`, or a mapping from
                the ids of cells. In an expression a species is a count or a total, as in `traces`.
            of: By default, "samples" if the values change within a life.

        Returns:
            A new tree.

        Example:
            >>> tree = lineage.simulate(models.toggle_switch(), generations=3, seed=1)
            >>> "share" in tree.with_column("share", "X / (X + Y)").traces
            True
        """
        from .editing.columns import with_column

        return self._edited(*with_column(self._data, self._edits, name, values, of))

    def rename(self, names: Mapping[Any, str]) -> "LineageTree":
        """Give channels, species or added columns other names.

        Args:
            names: The new name of each old one.

        Returns:
            A new tree.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
            >>> tree.rename({"X": "gfp"}).species
            ('gfp',)
        """
        from .editing.columns import renamed

        return self._edited(*renamed(self._data, self._edits, names))

    def subtract_background(
        self, channel: str, background: float | str, *, per_size: bool = True
    ) -> "LineageTree":
        """Subtract a background from a channel's totals.

        Args:
            channel: Its name.
            background: A number, or a column or an expression that gives one for each sample.
            per_size: Whether it is that of a unit of size, as a mean intensity is, or of a cell.

        Returns:
            A new tree.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
            >>> movie = lineage.Microscope(background=50).observe(tree)
            >>> totals = movie.subtract_background("X", 50).traces["X"]
            >>> bool(abs(totals - tree.traces["X"]).max() < 1e-9)
            True
        """
        from .editing.channels import without_background

        return self._edited(
            *without_background(self._data, self._edits, channel, background, per_size)
        )

    def correct_bleaching(self, channel: str, rate: float | None = None) -> "LineageTree":
        """Divide a channel by exp(-rate × t), where t counts from the start of its movie.

        Args:
            channel: Its name. Subtract its background first.
            rate: Per unit of the tree's time. By default it is fitted to the fall of the mean
                concentration, which also removes any true fall.

        Returns:
            A new tree, whose `edits` give the rate.

        Example:
            >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
            >>> tree.correct_bleaching("X", 0.1).edits[0][-9:]
            'rate 0.1.'
        """
        from .editing.channels import without_bleaching

        is_measured = self.source is not None
        return self._edited(*without_bleaching(self._data, self._edits, channel, rate, is_measured))

    def _edited(self, tables: Tables, edits: Edits) -> "LineageTree":
        """It no longer holds the state from which its run could go on."""
        tree = LineageTree(
            {name: tables[name] for name in ("cells", "traces", "arrivals") if name in tables},
            model=self.model,
            settings=self.settings,
            versions=self.versions,
            source=self.source,
            is_interrupted=self.is_interrupted,
            medium_path=self._medium_path,
            edits=edits,
        )
        tree._replicate = self._replicate
        return tree

    @property
    def _provenance(self) -> Provenance:
        return Provenance(self.model, self.settings, self.source, self.is_interrupted)

    def _checked(self, cell: int) -> int:
        return whole(cell, "a cell's number", most=len(self) - 1, error=OptionError)


def require_tree(tree: object) -> None:
    if not isinstance(tree, LineageTree):
        raise OptionError(f"the first argument is a {type(tree).__name__}. Give a LineageTree.")


def data_of(tree: LineageTree) -> TreeData:
    """The way into a tree for the rest of cellkin."""
    require_tree(tree)
    return tree._data


def describe(tree: LineageTree) -> str:
    data = data_of(tree)
    selection = f"; {data.is_selected.sum():,} selected" if data.has_selection else ""
    return in_words(extent_of(data.tables), data, tree._provenance) + selection
