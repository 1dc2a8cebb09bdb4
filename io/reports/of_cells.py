"""What a report says of sizes, fates, distributions and change through the movie."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...lineage import LineageTree, OptionError, analysis
from ...lineage.analysis.cell_fates import stage_column
from ...lineage.analysis.grouping import stacked
from ...lineage.analysis.quantities import added_columns, has_sizes, species_to_show
from ...lineage.model.fate import Fate
from ...lineage.tree import data_of
from ..plots.estimates import result_chart
from ..plots.relations import regression_chart
from .estimates import Estimates

_FEWEST_CYCLES, _MOST_COLUMNS = 30, 3
_FATES = {
    "divided": "share of newborns that divide",
    "died": "share of newborns that die",
    "neither": "share of newborns that do neither",
    "sisters_alike": "share of sisters with one fate",
    "sister_correlation": "r of sisters' fates",
}


class Cells(Estimates):
    """Of one tree, or of several groups on shared axes. What they cannot carry is left out."""

    def __init__(self, trees: Mapping[str, LineageTree]) -> None:
        super().__init__()
        self._trees = {
            n: t for n, t in trees.items() if data_of(t).is_complete.sum() >= _FEWEST_CYCLES
        }
        if not self._trees:
            return
        first = next(iter(self._trees.values()))
        self._data, self._is_sized = data_of(first), has_sizes(first)
        self._signals = species_to_show(first)[:1] if self._data.has_samples else []
        self._own = added_columns(first, "cells")[:_MOST_COLUMNS]
        for add in self._relations, self._distributions, self._time_courses, self._fates:
            with suppress(OptionError):
                add()

    def _varies(self, values: Any) -> bool:
        return bool(np.ptp(known := values[self._data.is_complete]) > 1e-6 * np.abs(known).max())

    def _of_each(
        self, title: str, statistic: Callable[..., pd.DataFrame], *arguments: str
    ) -> pd.DataFrame:
        tables = {name: statistic(tree, *arguments) for name, tree in self._trees.items()}
        table = tables[""] if "" in tables else stacked("group", tables)
        self.charts.append(result_chart(title, table))
        return table

    def _relations(self) -> None:
        wanted = {}
        if self._is_sized and self._varies(np.nan_to_num(self._data.cells["birth_volume"])):
            wanted["Size control"] = "birth_volume", "added_volume"
        if self._varies(self._data.lifetimes):
            for name in (*self._signals, *self._own):
                is_measured = self._is_sized and next(iter(self._trees.values())).source
                wanted[f"Growth and {name}"] = name, "growth_rate" if is_measured else "cycle_time"
        for title, (x, y) in wanted.items():
            for name, tree in self._trees.items():
                row = analysis.regression(tree, x, y).iloc[0]
                label = f"{name and f'{name}: '}{y} against {x}".replace(
                    "_volume", " size"
                ).replace("_", " ")
                self.add(f"{label}, r", row)
                self.add(f"{label}, slope", row[["slope", "slope_low", "slope_high", "note"]])
            if np.isfinite(row["slope"]):
                self.charts.append(regression_chart(title, self._trees, x, y))

    def _distributions(self) -> None:
        cycles = ["cycle_time"] if self._varies(self._data.lifetimes) else []
        for name in (*cycles, *self._signals, *self._own):
            title = f"Distribution of {name.replace('cycle_time', 'cycle time')} along a lineage"
            self._of_each(title, analysis.distribution, name)

    def _time_courses(self) -> None:
        first = next(iter(self._trees.values()))
        rates = ["growth_rate"] if self._is_sized and first.source else []
        cycles = ["cycle_time"] if not rates and self._varies(self._data.lifetimes) else []
        for name in (*rates, *cycles, *self._signals):
            title = (
                f"{name.replace('_', ' ').capitalize() if name in rates + cycles else name} "
                "through time"
            )
            self._of_each(title, analysis.time_course, name)

    def _fates(self) -> None:
        if any(
            np.any(data_of(t).cells["fate"] == Fate.DIED) or t.source for t in self._trees.values()
        ):
            self._of_each("Division and death", analysis.cumulative_incidence)
            for name, tree in self._trees.items():
                for fate, row in analysis.fates(tree).iterrows():
                    if row["value"] not in (0, 1):
                        self.add(f"{name and f'{name}: '}{_FATES[str(fate)]}", row)
        if all(map(stage_column, self._trees.values())):
            for stage, row in self._of_each(
                "Stages of the cycle", analysis.stage_lengths
            ).iterrows():
                label = f"{row['group']}: " if "group" in row else ""
                self.add(f"{label}time in {stage}", row[["mean", "mean_low", "mean_high", "note"]])
