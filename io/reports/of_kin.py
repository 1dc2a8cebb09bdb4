"""What a report says of cycles and of kin."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...lineage import LineageTree, analysis
from ...lineage.analysis.inference.estimators import NO_VARIATION
from ...lineage.analysis.quantities import has_sizes
from ...lineage.model.conditions import cycles_change_in_time
from ...lineage.tree import data_of
from ..plots.charts import Chart
from ..plots.common import INK, time_unit
from ..plots.correlations import Curve, correlation_chart
from ..text import has_corrections, interval
from .blocks import Block, Charts, Notes, Table, Text, listing
from .estimates import notes_of_curve

_RELATIVES = {"sisters": "sisters", "mother_daughter": "mother and daughter", "cousins": "cousins"}


class Kin:
    def __init__(self, tree: LineageTree, colours: Mapping[str, str], uncensored: bool) -> None:
        self._tree, self._colours, self._uncensored = tree, colours, uncensored
        self.summary = analysis.summary(tree, uncensored=None if uncensored else False)
        self._figures = self.summary["corrected"] if has_corrections(self.summary) else self.summary
        self._known = {
            quantity: relatives
            for quantity, relatives in self._figures["correlations"].items()
            if any(found["r"] is not None for found in relatives.values())
        }
        self.notes: list[tuple[str, str]] = []
        self.findings = [self._of_cycles(), *self._of_relatives()]
        self.blocks: list[Block] = [*self._table(), Charts(list(self._charts()))]

    def _of_cycles(self) -> str:
        data, unit = data_of(self._tree), time_unit(self._tree)
        cycles = data.lifetimes[data.is_complete & data.is_selected]
        found = analysis.mean(self._tree, "cycle_time", uncensored=self._uncensored).iloc[0]
        self.notes.append(("cycle time", found["note"]))
        if np.isnan(found["mean"]):
            return "No mean cycle time can be given, for too few cycles are complete."
        if len(cycles) > 1 and np.ptp(cycles) < 1e-9 * cycles.max():
            return f"Every complete cycle lasts the same time: {cycles[0]:.6g} ({unit})."
        plain = np.format_float_positional(cycles.mean(), 3, fractional=False, trim="-")
        if self._tree.model and cycles_change_in_time(self._tree.model):
            return f"Cycles change with time. The complete ones last {plain} {unit} on average."
        is_changed = f"{found['mean']:.3g}" != f"{cycles.mean():.3g}"
        uncorrected = f" The plain mean of the complete cycles is {plain}." * is_changed
        return f"A cycle lasts {interval(*found.iloc[:3])} {unit} on average.{uncorrected}"

    def _of_relatives(self) -> Iterator[str]:
        for quantity in filter(self._known.__contains__, ("cycle_time", *self._colours)):
            found = {who: self._known[quantity][who] for who in ("sisters", "mother_daughter")}
            found = {who: entry for who, entry in found.items() if _says_something(entry)}
            parts = [f"{_estimate(x)} between {_RELATIVES[who]}" for who, x in found.items()]
            is_species = quantity in data_of(self._tree).signals
            subject = (
                f"Just before division, {quantity} correlates"
                if is_species
                else "Cycle times correlate"
            )
            yield from [f"{subject} at {', and at '.join(parts)}."] * bool(parts)

    def _label(self, quantity: str) -> str:
        is_species = quantity in data_of(self._tree).signals
        return f"{quantity} before division" if is_species else quantity.replace("_", " ")

    def _table(self) -> list[Block]:
        records = [
            {"quantity": self._label(quantity), "relatives": who} | found
            for quantity, relatives in self._known.items()
            for who, found in relatives.items()
        ]
        if not records:
            return []
        seen = [
            who for who in _RELATIVES if any(r[who]["r"] is not None for r in self._known.values())
        ]
        rows = [[self._label(q), *(_entry(r[who]) for who in seen)] for q, r in self._known.items()]
        kind = f"Pearson’s r [95% interval] (pairs), as {self._figures['average']} averages"
        if self._figures is not self.summary:
            kind += ", corrected for the end of the movie, lost tracks and frames"
        is_per_size = bool(self._tree.species) and has_sizes(self._tree)
        header = ["Quantity", *(_RELATIVES[who].capitalize() for who in seen)]
        self.notes += [
            (f"{record['quantity']} in {_RELATIVES[record['relatives']]}", record["note"])
            for record in records
            if record["r"] is not None
        ]
        numbers = pd.DataFrame(records)[
            ["quantity", "relatives", "r", "low", "high", "pairs", "note"]
        ]
        return [
            Text(f"{kind}." + " Amounts are compared as concentrations." * is_per_size),
            Table("kin", header, rows, numbers),
            Notes(list(self._unknown())),
        ]

    def _unknown(self) -> Iterator[str]:
        """What does not vary is no news, but what cannot be measured is."""
        reasons: dict[str, list[str]] = {}
        for quantity, relatives in self._figures["correlations"].items():
            reason = relatives["mother_daughter"]["note"].split("; ")[0]
            if quantity not in self._known and reason != NO_VARIATION:
                reasons.setdefault(reason, []).append(self._label(quantity))
        return (f"Left out, {listing(names[:12])}: {reason}." for reason, names in reasons.items())

    def _charts(self) -> Iterator[Chart]:
        counts = not has_sizes(self._tree)
        colours = dict(self._colours) or ({} if counts else {"volume": INK})
        asked: dict[str, tuple[Any, dict[str, bool]]] = {
            "Sisters": (analysis.sister_correlation, {}),
            "Cousins": (analysis.cousin_correlation, {}),
            "Cells and their ancestors": (analysis.ancestor_correlation, {}),
        }
        if self._colours and not counts:
            relative = {"relative_to_mother": True}
            asked["Sisters, relative to their mother"] = analysis.sister_correlation, relative
        for title, (statistic, more) in asked.items():
            cycles = {"cycle_time": INK} if statistic is analysis.ancestor_correlation else {}
            curves = [
                Curve(
                    statistic(self._tree, name, counts=counts, uncensored=self._uncensored, **more),
                    "cycle time" if name in cycles else name,
                    colour,
                    int(name in cycles),
                )
                for name, colour in (colours | cycles).items()
            ]
            if curves := [curve for curve in curves if curve.table["r"].notna().any()]:
                for curve in curves:
                    self.notes += notes_of_curve(f"{curve.name} in {title.lower()}", curve.table)
                yield correlation_chart(title, curves)


def _says_something(found: Mapping[str, Any]) -> bool:
    return found["low"] is not None and found["high"] - found["low"] < 1


def _estimate(found: Mapping[str, Any]) -> str:
    return interval(found["r"], found["low"], found["high"])


def _entry(found: Mapping[str, Any]) -> str:
    if found["r"] is None:
        return str(found["note"].split("; ")[0])
    return f"{_estimate(found)} ({found['pairs']:,})"
