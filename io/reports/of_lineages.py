"""What a report says of memory, growth and selection."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ...lineage import LineageTree, OptionError, analysis
from ...lineage.analysis.corrections.design import is_lineage_sample
from ...lineage.analysis.quantities import has_sizes
from ...lineage.model.conditions import cycles_change_in_time
from ...lineage.support.columns import rows
from ...lineage.tree import data_of
from ..plots.common import INK
from ..plots.correlations import Curve, correlation_chart
from ..plots.estimates import estimates_chart
from ..plots.kymograph import is_mother_machine
from ..plots.partition_errors import brightness_chart
from ..plots.population import growth_chart, landscape_chart
from .estimates import Estimates

_FEWEST_SAMPLES = 100


class Lineages(Estimates):
    """Each analysis that the tree can carry. The others are left out."""

    def __init__(self, tree: LineageTree, colours: Mapping[str, str]) -> None:
        super().__init__()
        self._tree, self._colours, self._counts = tree, colours, not has_sizes(tree)
        # These need steady growth.
        steady = [self._growth, self._inequality, self._selection]
        if tree.model and cycles_change_in_time(tree.model):
            steady = [partial(self._count_cells, with_line=False)]
        for add in self._memory, *steady, self._brightness:
            with suppress(OptionError):
                add()

    def _memory(self) -> None:
        if rows(data_of(self._tree).traces) < _FEWEST_SAMPLES:
            return
        curves = [
            Curve(analysis.autocorrelation(self._tree, name, counts=self._counts), name, colour)
            for name, colour in self._colours.items()
        ]
        if curves[1:]:
            pair = curves[0].name, curves[1].name
            table = analysis.cross_correlation(self._tree, *pair, counts=self._counts)
            curves.append(Curve(table, " with ".join(pair), INK, variant=1))
        if curves := [curve for curve in curves if curve.table["r"].notna().any()]:
            for curve in curves:
                self.note_curve(f"memory of {curve.name}", curve.table)
            self.charts.append(correlation_chart("Memory along a lineage", curves))

    def _count_cells(self, with_line: bool) -> None:
        if not is_mother_machine(self._tree) and not is_lineage_sample(self._tree):
            chart = growth_chart(self._tree)
            self.charts.append(chart._replace(series=chart.series[: 1 + with_line]))

    def _growth(self) -> None:
        growth = analysis.population_growth(self._tree)
        label = f"Growth rate of the population (1/{growth.attrs['time_unit'] or 'time'})"
        if not self.add(label, growth.iloc[0]):
            return
        self._count_cells(with_line=True)
        averages = analysis.lineage_averages(self._tree, "cycle_time")
        if np.ptp(averages["mean"]) > 1e-6 * averages["mean"].max():
            for kind, row in averages.iterrows():
                self.add(f"Mean cycle time, {kind}", row)
            self.charts.append(estimates_chart("Three ways to average", averages))

    def _inequality(self) -> None:
        test = analysis.cousin_mother_inequality(self._tree)
        label, holds = "Cycle times: r of cousins less |r| of mother and daughter", test["holds"][0]
        if found := self.add(label, test.iloc[0], is_finding=bool(holds)):
            self.charts.append(estimates_chart("Cousins against mother and daughter", test))
            sentence = f"Cousins' cycles are more alike than mother's and daughter's, by {found}."
            self.findings += [sentence] * bool(holds)

    def _selection(self) -> None:
        chart = None
        for place, (trait, colour) in enumerate({"divisions": INK, **self._colours}.items()):
            found = analysis.fitness_landscape(self._tree, trait, counts=self._counts)
            if len(found) < 2:
                break
            strength = analysis.selection_strength(self._tree, trait, counts=self._counts)
            span, unit = strength.attrs["duration"], strength.attrs["time_unit"] or "time"
            self.add(f"Selection on {trait} over a time of {span:.3g} (1/{unit})", strength.iloc[0])
            chart = landscape_chart(found, colour) if place < 2 else chart
        self.charts += [chart] if chart else []

    def _brightness(self) -> None:
        channels = [name for name in self._colours if name in self._tree.species]
        for place, name in enumerate(channels if self._tree.source else ()):
            row = analysis.brightness(self._tree, name).iloc[0]
            if self.add(f"Brightness of a molecule of {name}", row) and not place:
                self.charts.append(brightness_chart(self._tree, name, self._colours[name]))
