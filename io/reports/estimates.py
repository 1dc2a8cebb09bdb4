"""Gather estimates of a tree for a table, with their charts and the sentences that they give."""

import numpy as np
import pandas as pd

from ...lineage.analysis.inference.clusters import FROM_SUBTREES
from ...lineage.analysis.inference.confidence import NO_INTERVAL
from ...lineage.analysis.inference.sample import reasons
from ...lineage.analysis.partition_errors import NOT_BINOMIAL
from ...lineage.analysis.selection import NEAR_ZERO
from ..plots.charts import Chart
from ..text import interval
from .blocks import Block, Charts, Notes, Table, sentences


def notes_of_curve(label: str, table: pd.DataFrame) -> list[tuple[str, str]]:
    """The notes on those of its points that have a value."""
    found = reasons(table.loc[table["r"].notna(), "note"])
    return [(label, reason) for reason in found if reason not in (FROM_SUBTREES, NO_INTERVAL)]


class Estimates:
    def __init__(self) -> None:
        self.findings: list[str] = []
        self.notes: list[tuple[str, str]] = []  # of statistics by name, to stand in the findings
        self.charts: list[Chart] = []
        self._rows: list[tuple[str, float, float, float, str]] = []

    def add(self, label: str, row: "pd.Series[float]", is_finding: bool = False) -> str:
        """The row starts with a value and its interval. Gives those as text, or "" for none."""
        value, low, high = row.iloc[:3]
        routine = (NEAR_ZERO, *(() if is_finding else (FROM_SUBTREES, NO_INTERVAL)))
        # A value that is withheld may be news, and one that a small tree cannot give is not.
        if not np.isnan(value) or NOT_BINOMIAL in str(row["note"]):
            self.notes += [(label, r) for r in reasons([str(row["note"])]) if r not in routine]
        if np.isnan(value):
            return ""
        self._rows.append((label, value, low, high, str(row["note"])))
        return interval(value, low, high)

    def note_curve(self, label: str, table: pd.DataFrame) -> None:
        self.notes += notes_of_curve(label, table)

    def blocks(self, name: str) -> list[Block]:
        shown = [[row[0], interval(*row[1:4])] for row in self._rows]
        numbers = pd.DataFrame(self._rows, columns=["statistic", "value", "low", "high", "note"])
        table = Table(name, ["Statistic", "Value [95% interval]"], shown, numbers)
        return [table, Notes(sentences(row[-1] for row in self._rows)), Charts(self.charts)]
