"""One cell's trace through many divisions, which a flag marks or its size shows by halving.

A table may hold several: under an id, one after another, or each in a column of its own.
"""

import re

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.support.columns import Column
from .. import names
from ..tables.codes import distinct, numbered
from ..tables.sheet import Sheet
from .blocks import with_blocks_stacked
from .linked import CELL, PARENT, Linked, called, given, is_clock, numbers_in

_FRAME, _TRACE, _TIME, _SIZE = "frame", "trace (made)", "time (made)", "size"
_FLAGS = (
    "(?:is|has|cell)?(?:division|divides?|divided|dividing|div|birth|newborn|born|mitosis)"
    "(?:flag|event)?"
)
_TRACES = "(?:mother|lineage|trace|track|peak|ch)(?:cell)?(?:id|no|number|index)?"
_HALVED, _FEWEST_FRAMES = 0.72, 3
_SIZES = "mass|leng|area|vol|size"
_FEW = 0.03
_GROWS = 0.65  # the correlation of size and age within cycles


def read(sheet: Sheet) -> Linked | None:
    sheet = with_blocks_stacked(sheet)
    values = {c: numbers_in(sheet, c) for c in called(sheet, ".*")}
    time = sheet.find("time") or next((c for c in values if is_clock(values[c])), None)
    flag, size = _flag(sheet, values), sheet.find("size")
    if not size:
        halving = [c for c in values if c not in (time, flag) and _halves(values[c])]
        measured = [c for c in values if not is_clock(values[c]) and np.any(values[c] > 0)]
        if (
            len(halving) > max(1, len(measured) / 2)
            and not flag
            and not sheet.options.channels
            and _are_alike([values[c] for c in halving])
        ):
            return _of_columns(sheet, values, halving)
        size = next(
            (
                c
                for c in halving
                if (sheet.columns[0].isdecimal() or re.search(_SIZES, names.plain(c)))
                and c not in given(sheet, sheet.options.channels or ())
            ),
            None,
        )
    if not (flag or size):
        return None
    clock = values[time] if time else np.arange(len(sheet.table), dtype=float)
    within, trace = _traces(sheet, clock)
    order = np.lexsort((clock, trace))
    is_first = np.diff(trace[order], prepend=-1) != 0
    sizes = values[size][order] if size else np.full(len(order), np.nan)
    if flag:
        is_newborn, how = _flagged(values[flag][order] == 1, sizes, is_first, flag)
    else:
        is_newborn, how = _halvings(sizes, is_first), f"{size} halves"
        if not (sheet.options.form or _is_plausible(sizes, is_newborn, is_first)):
            return None
    table = sheet.table.iloc[order].assign(
        **_ids(is_first, is_newborn), **{_TRACE: trace[order] + 1}
    )
    if not time:
        table, time = table.assign(**{_FRAME: clock[order]}), _FRAME
    is_told = distinct(numbered(sheet.table, within)) == is_first.sum()
    note = f"It is read as {_counted(is_first.sum())}, with a division where {how}."
    roles = {"cell": CELL, "time": time, "size": size, "birth": None}
    return Linked(table, roles, within if is_told else [*within, _TRACE], note, [flag or ""])


def _counted(traces: int) -> str:
    return "the trace of one cell" if traces == 1 else f"the traces of {traces:,} cells"


def _flag(sheet: Sheet, values: dict[str, Column]) -> str | None:
    """Without a header, a column of 0 and 1 is one if some other column halves beside its 1s."""

    def is_flag(column: str) -> bool:
        own = values.get(column, np.empty(0))
        return bool(np.isin(own[np.isfinite(own)], (0, 1)).all() and np.any(own == 1))

    if sheet.options.divides:
        (column,) = given(sheet, [sheet.options.divides])
        own = values.get(column, np.full(1, np.nan))
        if not np.isin(own[np.isfinite(own)], (0, 1)).all() or np.isnan(own).all():
            raise FileError(
                f"{sheet.findings.name}: {column} is no flag. Give a column with 1 at "
                "each division."
            )
        return column
    named = [c for c in called(sheet, _FLAGS) if is_flag(c) and np.mean(values[c] == 1) < 0.45]
    if named or not sheet.columns[0].isdecimal():
        return next(iter(named), None)
    drops = [
        np.append(False, own[1:] < _HALVED * own[:-1]) for own in values.values() if _halves(own)
    ]
    for column in filter(is_flag, values):
        is_set = values[column] == 1
        if any(np.mean((drop | np.roll(drop, -1))[is_set]) > 0.8 for drop in drops):
            return column
    return None


def _traces(sheet: Sheet, clock: Column) -> tuple[list[str], Column]:
    """The columns that tell traces apart, and the trace of each row."""
    single = called(sheet, ".*")
    if sheet.options.within is not None:
        within, more = given(sheet, sheet.options.within), []
    else:
        within = [c for c in single if names.is_group(c, "movie")]
        roles = ("perhaps_movie", "seldom_movie")
        more = [c for c in single if any(names.is_group(c, role) for role in roles)]
        more += called(sheet, _TRACES)
    ids = [sheet.required("cell")] if sheet.options.cell else names.candidates(single, "cell")[:1]
    for column in dict.fromkeys([*more, *ids]):
        # A column that changes at each division, or in each frame, splits no trace.
        is_needed = distinct(numbered(sheet.table, within), clock) < len(clock)
        is_coarse = sheet.table[column].nunique() <= len(clock) / _FEWEST_FRAMES
        if column not in within and is_coarse and (is_needed or column in more):
            within.append(column)
    trace = numbered(sheet.table, within)
    if distinct(trace, clock) < 0.9 * len(clock):
        restarts = np.cumsum(
            (np.diff(clock, prepend=np.inf) <= 0) | (np.diff(trace, prepend=-1) != 0)
        )
        trace = restarts - 1 if restarts[-1] <= len(clock) / _FEWEST_FRAMES else trace
    return within, trace


def _flagged(is_set: Column, sizes: Column, is_first: Column, flag: str) -> tuple[Column, str]:
    """Sizes tell whether a flag marks a newborn's first frame, or its mother's last."""
    falls, is_after = np.append(False, sizes[1:] < 0.85 * sizes[:-1]), np.append(False, is_set[:-1])
    if np.sum(falls & is_after & ~is_first) > np.sum(falls & is_set & ~is_first):
        return is_after & ~is_first, f"{flag} marks a mother's last frame"
    return is_set & ~is_first, f"{flag} marks a newborn's first frame"


def _halvings(sizes: Column, is_first: Column) -> Column:
    """A fall that lasts. One frame that is too large, or too small, is no division."""
    known, trace = np.flatnonzero(sizes > 0), np.cumsum(is_first)
    size, is_newborn = sizes[known], np.zeros(len(sizes), bool)
    is_step = np.diff(trace[known], prepend=-1) == 0
    before = np.where(is_step, np.roll(size, 1), np.nan)
    earlier = np.where(is_step, np.roll(before, 1), np.nan)
    after = np.where(np.roll(is_step, -1), np.roll(size, -1), np.nan)
    falls = (size < _HALVED * before) & ~(earlier < size / 0.85) & ~(after > 0.95 * before)
    is_newborn[known[falls]] = True
    return is_newborn


def _is_plausible(sizes: Column, is_newborn: Column, is_first: Column) -> bool:
    """Cells halve now and then, and grow in between. Noise does neither."""
    with np.errstate(all="ignore"):
        steps = np.where(is_first, np.nan, np.diff(np.log(sizes), prepend=np.nan))
    within = steps[~is_newborn & np.isfinite(steps)]
    if not is_newborn.any() or len(within) < (_FEWEST_FRAMES - 1) * is_newborn.sum():
        return False
    if np.mean(sizes <= 0) > _FEW or not _are_divisions(sizes, steps, is_newborn):
        return False
    starts = np.maximum.accumulate(np.where(is_first | is_newborn, np.arange(len(sizes)), 0))
    ages, logs = np.arange(len(sizes)) - starts, np.log(np.where(sizes > 0, sizes, np.nan))
    # Ranks, so that a filament or an arrested cell decides nothing.
    with np.errstate(all="ignore"):
        lives = (
            pd.DataFrame({"age": ages, "size": logs}).dropna().groupby(starts[np.isfinite(logs)])
        )
        ranks = lives.rank(pct=True)
        grows = ranks["age"].corr(ranks["size"]) > _GROWS
    return bool(grows)


def _are_divisions(sizes: Column, steps: Column, is_newborn: Column) -> bool:
    """Most falls are to about a half, from much the same size, and far beyond the noise."""
    is_known = np.isfinite(steps)
    falls, others = -steps[is_newborn & is_known], steps[~is_newborn & is_known]
    if not len(falls):
        return False
    quartiles = np.percentile(sizes[is_newborn & is_known], [25, 75])
    return bool(
        np.mean(falls < np.log(3)) > 0.75
        and quartiles[1] < 2 * quartiles[0]
        and np.percentile(np.abs(others - np.median(others)), 75) < np.median(falls) / 4
    )


def _halves(values: Column) -> bool:
    """Whether a column with no name of a size is one. Cycles must fill a good part of it."""
    is_first = np.arange(len(values)) == 0
    if not np.any(values > 0) or not np.any(is_newborn := _halvings(values, is_first)):
        return False
    spans = np.ptp(np.flatnonzero(is_newborn)) > 0.2 * np.sum(values > 0)
    return bool(spans) and _is_plausible(values, is_newborn, is_first)


def _are_alike(columns: list[Column]) -> bool:
    """Traces of other cells, and not other measures of one, which would halve together."""
    is_first = np.arange(len(columns[0])) == 0
    one, other = (_halvings(column, is_first) for column in columns[:2])
    return bool(np.sum(one & other) <= 0.7 * min(one.sum(), other.sum()))


def _ids(is_first: Column, is_newborn: Column) -> dict[str, Column]:
    """The cycles of each trace are numbered from 1."""
    count = np.cumsum(is_first | is_newborn)
    cell = count - np.maximum.accumulate(np.where(is_first, count, 0)) + 1
    return {CELL: np.asarray(cell), PARENT: np.where(cell > 1, cell - 1, -1)}


def _of_columns(sheet: Sheet, values: dict[str, Column], halving: list[str]) -> Linked:
    """Each has the times of the nearest such column to its left."""
    parts, clock, time = [], np.arange(len(sheet.table), dtype=float), _FRAME
    level = np.nanmedian([np.nanmedian(values[column]) for column in halving])
    for column, own in values.items():
        if is_clock(own) and column not in halving:
            clock, time = own, column if time == _FRAME and not column.isdecimal() else time
        elif column in halving or (np.any(own > 0) and 0.5 < np.nanmedian(own) / level < 2):
            part = pd.DataFrame({_TRACE: column, _TIME: clock, _SIZE: own}).dropna()
            is_first = np.arange(len(part)) == 0
            parts.append(part.assign(**_ids(is_first, _halvings(part[_SIZE].to_numpy(), is_first))))
    table = pd.concat(parts, ignore_index=True).rename(columns={_TIME: time})
    note = (
        f"Each of {len(parts):,} columns is read as the size of one cell, which divides "
        "where it halves."
    )
    return Linked(table, {"cell": CELL, "time": time, "size": _SIZE, "birth": None}, [_TRACE], note)
