"""Find the lanes, positions or movies within which a table's ids are unique."""

import shlex
from itertools import combinations

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.support.columns import Column
from .. import names
from .codes import distinct, numbered
from .sheet import Sheet

_SAMPLED_ROWS = 50_000


class Grouping:
    """The rows of a table's first ids, in every movie, on which ways to group it are tried.

    `time` is None where an id has one row.
    """

    def __init__(self, table: pd.DataFrame, own: Column, linked: Column, time: Column | None):
        enough = np.searchsorted(np.cumsum(np.bincount(own)), _SAMPLED_ROWS)
        rows = np.flatnonzero(own <= max(enough, 20))
        self._table, self._own, self._linked = table.iloc[rows], own[rows], linked[rows]
        self._time = np.zeros(len(rows)) if time is None else time[rows]

    def repeats(self, columns: list[str]) -> int:
        movie = numbered(self._table, columns)
        return len(movie) - distinct(movie, self._own, self._time)

    def crosses(self, columns: list[str]) -> bool:
        """Whether some mother is in the table, but not in its daughter's movie."""
        movie, own, linked = numbered(self._table, columns), self._own, self._linked
        stride = max(own.max(), linked.max()) + 2
        is_beside = np.isin(movie * stride + linked, movie * stride + own)
        return bool(np.any(np.isin(linked, own) & ~is_beside))

    def _lasts(self, columns: list[str]) -> bool:
        """Whether cells stay in a group, as they do not in one for each frame."""
        cells = distinct(numbered(self._table, columns), self._own)
        if distinct(self._own) == len(self._own):
            return self._has_few_values(columns[-1]) and bool(
                np.isin(self._linked, self._own).any()
            )
        return cells <= len(self._own) / 2

    def likely(self) -> list[str]:
        def called(role: str) -> list[str]:
            return [name for name in self._names() if names.is_group(name, role)]

        columns = called("movie")
        for column in [*called("perhaps_movie"), *called("seldom_movie")]:
            wider, kind = [*columns, column], self._table[column].dtype.kind
            if names.plain(column) == "channel" and kind not in "iuf":
                continue  # colours, and not the channels of a device
            may_be = names.is_group(column, "perhaps_movie")
            is_apart = may_be and kind != "f" and self._lasts(wider) and not self.crosses(wider)
            helps = self.repeats(wider) < self.repeats(columns) / (2 if self.crosses(wider) else 1)
            is_coarse = self._has_few_values(column) or (may_be and not self.crosses(wider))
            if is_apart or (helps and is_coarse):
                columns = wider
        for column in columns[::-1]:
            fewer = [name for name in columns if name != column]
            if self.crosses([column]) and self._conflicts(fewer) == self._conflicts(columns):
                columns = fewer  # cells move between its values, and ids are unique without it
        return columns

    def _conflicts(self, columns: list[str]) -> tuple[int, int]:
        movie = numbered(self._table, columns)
        mothers = distinct(movie, self._own, self._linked) - distinct(movie, self._own)
        return self.repeats(columns), mothers

    def _names(self) -> list[str]:
        return list(self._table.columns[~self._table.columns.duplicated(keep=False)])

    def _has_few_values(self, column: str) -> bool:
        values = self._table[column]
        is_whole = values.dtype.kind != "f" or bool(np.all(values.dropna() % 1 == 0))
        return is_whole and 1 < values.nunique() <= len(values) / 3

    def widenings(self, columns: list[str]) -> list[list[str]]:
        """These columns with one or two more, within which no family is split."""
        others = [
            name
            for name in self._names()
            if name not in columns
            and self._has_few_values(name)
            and not (names.is_group(name, "colour") and self._table[name].dtype.kind not in "iuf")
            and not names.role_count([name])
            and not self.crosses([*columns, name])
        ]
        others = sorted(others, key=lambda name: self._table[name].nunique())[:8]
        return [[*columns, *more] for count in (1, 2, 3) for more in combinations(others, count)]

    def require_unique(self, columns: list[str], file: str) -> None:
        """Rows that repeat whole are harmless, but those with other values are other cells."""
        if (repeats := self.repeats(columns)) <= 2:
            return
        copies = int(self._table.duplicated().sum())
        if (repeats := repeats - copies) <= 2:
            return
        left = {tuple(wider): self.repeats(wider) - copies for wider in self.widenings(columns)}
        if left and left[best := min(left, key=left.__getitem__)] <= repeats / 10:
            raise FileError(
                f"{file}: many rows repeat an id with other values, but not within one "
                f"{' and '.join(best)}. If those are separate movies, give {within(list(best))}"
            )
        if repeats > 0.15 * len(self._own):
            raise FileError(
                f"{file}: many rows repeat an id and a time with other values. If ids are unique "
                "only within a lane or position, name its column with --within. If there is a row "
                "for each colour, give each colour a column instead. To keep the first of each "
                "and lose the rest, give --keep-faults."
            )


def within(columns: list[str]) -> str:
    return " ".join(f"--within {shlex.quote(name)}" for name in columns)


def movie_columns(sheet: Sheet, grouping: Grouping) -> list[str]:
    if sheet.options.within is not None:
        return [names.named(sheet.columns, c, sheet.findings.name) for c in sheet.options.within]
    return grouping.likely() if sheet.dialect.within is None else list(sheet.dialect.within)
