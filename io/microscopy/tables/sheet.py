"""Give the columns of a table their roles, and read its times, sizes and positions."""

from typing import Any

import numpy as np
import pandas as pd

from ....lineage import FileError, OptionError
from ....lineage.measured.cycles import Conventions
from ....lineage.measured.findings import Findings
from ....lineage.support.columns import Column, Table
from .. import channels, names, units
from ..numbers import numbers
from ..options import ReadOptions
from .dialect import PLAIN, Dialect

# Goes along with the measurements, so that each sample or cell can find its other columns.
ROW = "row of the table"
ROW_NUMBER = "row"
FORMS = (
    "Descent is read from a column of parents (--parent), of the observation before (--previous) "
    "or of daughters (--daughter); from ids that extend or double the mother's (--descent names, "
    "or doubling); from roles in a family (--role); from a trace with a flag (--divides) or a size "
    "that halves (--size); from complete cycles (--duration); and from Newick or nested JSON."
)


class Sheet:
    """A table whose columns are being given their roles.

    Its `attrs` may hold what the file says apart from it: the `decimal` mark, and columns' `units`.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        options: ReadOptions,
        findings: Findings,
        dialect: Dialect = PLAIN,
    ) -> None:
        self.options, self.findings, self.dialect = options, findings, dialect
        self.columns = [str(name) for name in table.columns]
        self.table, self.attrs = table.copy(deep=False), table.attrs
        self.table.columns, self.table.attrs = pd.Index(self.columns), {}
        self.decimal = options.decimal or table.attrs.get("decimal")
        self._units = table.attrs.get("units", {})
        self.taken: dict[str, str] = {}
        self.kinds: dict[str, str | None] = {}

    def find(self, role: str) -> str | None:
        given, file = getattr(self.options, role, None), self.findings.name
        if role in self.dialect.made:
            return self.dialect.columns[role]
        if role == "time" and self.options.frame_interval and given is None:
            given = self.find("frame")
        if given is None and role in self.dialect.columns:
            return self.dialect.columns[role]
        is_named = self.options.birth_size or self.options.end_size
        if role in ("birth_size", "end_size") and not is_named:
            given = names.paired_sizes(self.columns).get(role)
            return given and names.find(self.columns, role, given, file)
        if role not in "xyz":
            return names.find(self.columns, role, given, file) if role in names.ROLES else None
        # Species are often called X and Y, so a bare name is a position only in lower case.
        may_be_species = "volume" in self.columns or "Y" not in self.columns
        free = [name for name in self.columns if name not in "XYZ" or not may_be_species]
        return names.find(free, role, None, file)

    def required(self, role: str) -> str:
        if (column := self.find(role)) is None and role == "parent":
            raise FileError(
                f"{self.findings.name} tells no descent that is known, in the columns "
                f"{', '.join(self.columns[:20])}. {FORMS}"
            )
        if column is None:
            raise FileError(
                f"{self.findings.name} has no column for the {role} among "
                f"{', '.join(self.columns[:20])}. Name it with --{role}"
                + (
                    ", or with a row for each cell, give --birth and --end."
                    if role == "time"
                    else "."
                )
            )
        return column

    def add_row_numbers(self) -> None:
        """As the ids of observations. ImageJ writes them in a first column without a name."""
        if ROW_NUMBER not in self.columns:
            first = self.table.iloc[:, 0]
            is_own = self.columns[0] == "1" and not self.columns[-1].isdecimal()
            is_own = is_own and first.dtype.kind in "iu" and first.is_unique
            self.taken |= {"1": "row number"} if is_own else {}
            numbers = first if is_own else np.arange(1, len(first) + 1)
            self.table = self.table.assign(**{ROW_NUMBER: numbers})

    def take(self, role: str, column: str | None = None) -> "pd.Series[Any]":
        self.taken.setdefault(column := column or self.required(role), role)
        return self.table[column]

    def numbers(self, role: str, column: str | None = None, strict: bool = True) -> Column:
        return numbers(self.take(role, column), self.decimal, self.findings.name, strict)

    @property
    def conventions(self) -> Conventions:
        keeps_id = self.options.mother_keeps_id
        return Conventions(
            self.dialect.mother_keeps_id if keeps_id is None else keeps_id,
            self.options.only_child or self.dialect.only_child,
        )

    @property
    def frame_interval(self) -> float | None:
        stated = None if self.options.time else self.dialect.frame_interval
        return self.options.frame_interval or stated

    def times(self, role: str, strict: bool = True) -> Column:
        values = self.numbers(role, strict=strict)
        if np.isnan(values).mean() > 0.5:
            self.numbers(role)
        column = self.required(role)
        unit = self._stated_unit("time", role) or units.time_unit(self._heading(column))
        if self.options.frame_interval:
            if unit not in ("", "frames") and not getattr(self.options, role):
                raise OptionError(
                    f"{self.findings.name}: {column} is in {unit} already. Drop --frame-interval, "
                    f"or name the column with --{role} if you mean to multiply it."
                )
            unit = ""
        elif self.frame_interval:
            unit = self.dialect.units.get("time", "")
        self.findings.time_unit = units.settled(
            "time", unit, self.options.time_unit, self.findings.name
        )
        return values * self.frame_interval if self.frame_interval else values

    def _heading(self, column: str) -> str:
        return f"{column} {self._units.get(column, '')}"

    def _stated_unit(self, kind: str, role: str) -> str:
        is_own = getattr(self.options, role, None) is None and (
            role != "time" or self.find(role) == self.dialect.columns.get(role)
        )
        return self.dialect.units.get(kind, "") if is_own else ""

    def keep(self, rows: Column, problem: str) -> None:
        self.findings.problem(problem, (f"line {line}" for line in self.table.index[~rows]))
        if not rows.any():
            raise FileError(f"{self.findings.name} has no usable row: each is a {problem}.")
        self.table = self.table if rows.all() else self.table[rows]

    def measurements(self) -> Table:
        found = self._positions() | self._frames() | {ROW: np.arange(len(self.table))}
        found["volume"] = self.sizes("size")
        for name in self.channels():
            found[f"amount/{name}"] = values = self.numbers("channel", name)
            if missing := np.isnan(values).sum():
                self.findings.notes.append(f"{name} has no value in {missing:,} rows.")
            self.add_channel(name)
        return found

    def _positions(self) -> Table:
        if x := self.find("x"):
            stated = self.dialect.units.get("position")
            self.findings.position_unit = stated or units.length_unit(self._heading(x))
        return {f"position/{a}": self.numbers(a, strict=False) for a in "xyz" if self.find(a)}

    def _frames(self) -> Table:
        clock = self.required("time")
        listed = [self.dialect.columns["frame"]] if "frame" in self.dialect.columns else []
        column = next(iter(listed or names.candidates(self.columns, "frame")), None)
        is_counted = clock == "t" or units.time_unit(self._heading(clock)) == "frames"
        if column is None and (self.frame_interval or is_counted):
            column = clock
        if column is None or self.columns.count(column) > 1:
            return {}
        try:
            values = numbers(self.table[column], self.decimal, self.findings.name)
        except FileError:
            return {}
        if not (values.min() >= 0 and values.max() < 2**31):
            return {}
        if not np.array_equal(frames := values.astype(np.int32), values):
            return {}
        self.taken.setdefault(column, "frame")
        return {"frame": frames}

    def sizes(self, role: str) -> Column:
        if not (column := self.find(role)):
            return np.full(len(self.table), np.nan)
        sizes, self.findings.size_column = self.numbers(role), column
        stated = self._stated_unit("size", role) or units.size_unit(self._heading(column))
        self.findings.size_unit = units.settled(
            "size", stated, self.options.size_unit, self.findings.name
        )
        bad = self.table.index[sizes <= 0]
        self.findings.problem("size of 0 or less, read as missing", (f"line {n}" for n in bad))
        return np.where(sizes > 0, sizes, np.nan) if len(bad) else sizes

    def channels(self) -> list[str]:
        found = self.options.channels
        if found is None and self.dialect.channels is not None:
            return list(self.dialect.channels)
        if found is None:
            found = tuple(channels.likely_channels(c for c in self.columns if c not in self.taken))
        return [names.named(self.columns, name, self.findings.name) for name in found]

    def add_channel(self, name: str) -> None:
        stated = (self.dialect.channels or {}).get(name) or channels.stated_kind(name)
        self.kinds[name] = self.options.fluorescence or stated
