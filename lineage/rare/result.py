"""What `rare_passages` returns."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.columns import group, stacked
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.support.notebook import html_table
from cellkin.lineage.tree.dataframes import frame_of
from cellkin.lineage.tree.transitions import TIMINGS, Direction, Timing

from .estimates import Interval, Pool
from .question import DIRECTIONS, Question

EARLY = 0.1


class RarePassages:
    """Its statistics are those of `analysis`, with the same arguments and columns.

    Attributes:
        model, detector, seed: What was asked.
        notes: Reasons not to trust the result, each of which was a warning too.
        ancestors: The effective number of exits from a basin from which the passages descend.
        time_simulated: The time lived by all walkers together, the pilot's too.
    """

    def __init__(
        self, question: Question, seed: int, pool: Pool, pilot_time: float, notes: Sequence[str]
    ) -> None:
        self._question, self._pool, self.notes = question, pool, tuple(notes)
        self.model, self.detector, self.seed = question.model, question.detector, seed
        self.ancestors = pool.ancestors(question.sides)
        self.time_simulated = pilot_time + sum(batch.time_lived for batch in pool.batches)

    def __repr__(self) -> str:
        mean, low, high = self._pool.passage_time(self._question.sides)
        return f"<RarePassages of {self.detector.name}: every {mean:.3g} [{low:.3g}, {high:.3g}]>"

    def _repr_html_(self) -> str:
        rows = [
            (name.replace("_", " "), "{:.4g} [{:.4g}, {:.4g}]".format(*found))
            for name, found in self._headlines().items()
            if not math.isnan(found.mean)
        ]
        title = f"Passages of {self.detector.name}, with 95% intervals"
        return html_table(title, rows + [("note", note) for note in self.notes])

    def first_passage_time(self, *, direction: Direction | None = None) -> pd.DataFrame:
        """The mean time from arriving in one basin to arriving in the other, as one row.

        Where one direction alone was run, it counts from a lineage that has settled in the basin.
        """
        found = self._pool.passage_time(self._sides(direction))
        return self._table([found._asdict()], "mean first-passage time")

    def early_share(
        self,
        *,
        before: float = EARLY,
        timing: Timing = "arrival",
        direction: Direction | None = None,
    ) -> pd.DataFrame:
        """The share of passages at phase `before` or less, as one row."""
        if number(before, "before", least=0, error=OptionError) > 1:
            raise OptionError(f"before is a phase from 0 to 1, not {before:g}.")
        share, low, high = self._share(direction, timing, 0, before)
        return self._table([{"share": share, "low": low, "high": high}], "early share")

    def phase_density(
        self, *, bins: int = 20, timing: Timing = "arrival", direction: Direction | None = None
    ) -> pd.DataFrame:
        """The probability density of the phase of passages, a row a bin."""
        bins, rows = whole(bins, "bins", least=1, most=10_000, error=OptionError), []
        for index in range(bins):
            found = self._share(
                direction, timing, index / bins, math.nextafter((index + 1) / bins, 0)
            )
            density, low, high = (bins * value for value in found)
            rows.append(
                {"phase": (index + 0.5) / bins, "density": density, "low": low, "high": high}
            )
        return self._table(rows, f"timed at {timing}")

    @cached_property
    def paths(self) -> pd.DataFrame:
        """A sample of passages as trees: a row for each step of a walker, from its last exit on.

        `parent` is the row of the step before, or -1. `weight` is the share of that direction's
        passages that go through the row. `time` counts from the root. `signal` is the detector's
        expression, and the counts that it reads come last.
        """
        parts = [part for batch in self._pool.batches for part in batch.nodes]
        if not parts:
            return pd.DataFrame(columns=["parent", "direction", "time", "weight", "signal"])
        steps = stacked(parts)
        order = np.lexsort((steps["node"], steps["passage"]))
        steps = {name: column[order] for name, column in steps.items()}
        starts, side = np.diff(steps["passage"], prepend=-1) != 0, steps["side"]
        # A walker who left, came back and left again is in two trees.
        roots = steps["node"][starts][np.cumsum(starts) - 1]
        keys = np.column_stack([side, roots, steps["node"]])
        _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        row, totals = row.ravel(), np.bincount(side[starts], steps["weight"][starts])
        named = [
            ("parent", np.where(starts, -1, np.roll(row, 1))[first]),
            ("direction", np.array(DIRECTIONS)[side[first]]),
            ("time", steps["time"][first]),
            ("weight", np.bincount(row, steps["weight"] / totals[side])),
        ]
        shown = group(steps, "shown").items()
        return frame_of(named + [(name or "signal", values[first]) for name, values in shown])

    def _sides(self, direction: str | None) -> tuple[int, ...]:
        asked = self._question.direction
        known: tuple[Direction, ...] = ("both", *DIRECTIONS) if asked == "both" else (asked,)
        chosen = choice(direction or asked, "direction", known, error=OptionError)
        return (0, 1) if chosen == "both" else (DIRECTIONS.index(chosen),)

    def _share(self, direction: str | None, timing: Timing, start: float, stop: float) -> Interval:
        choice(timing, "timing", TIMINGS, error=OptionError)
        if self._question.framework == "fixed":
            raise OptionError("the fixed framework has no cell cycle, so no phases. Use another.")
        return self._pool.share(self._sides(direction), timing, start, stop)

    def _table(self, rows: list[dict[str, Any]], title: str) -> pd.DataFrame:
        table = pd.DataFrame(rows).assign(average="lineage", note="; ".join(self.notes))
        table.attrs.update(title=title, time_unit=self.model.time_unit)
        return table

    def _headlines(self, direction: str | None = None) -> dict[str, Interval]:
        found = {"first_passage_time": self._pool.passage_time(self._sides(direction))}
        has_phases = self._question.framework != "fixed"
        early = self._share(direction, "arrival", 0, EARLY) if has_phases else Interval()
        return found | {"early_share": early}

    @property
    def _directions(self) -> list[str]:
        return [DIRECTIONS[side] for side in self._question.sides]

    def _means(self) -> dict[str, float]:
        """For a sweep."""
        found = {name.replace("_", " "): x.mean for name, x in self._headlines().items()}
        for direction in self._directions * (len(self._directions) > 1):
            found[f"first passage time {direction}"] = self._headlines(direction)[
                "first_passage_time"
            ].mean
        return found | {"in doubt": float(bool(self.notes))}
