"""A row for each complete cycle, with no parent."""

import numpy as np
import pandas as pd

from ....lineage.support.columns import Column
from .. import names
from ..tables.codes import numbered
from ..tables.life_times import duration_role
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked, called, given

_BIRTH, _END, _BORN, _FATE = (f"{role} (made)" for role in ("birth", "end", "born", "fate"))
_LINES = (
    "(?:mother|lineage|trace|track|trap|channel|ch|peak|fov|pos|xy|date|day)"
    "(?:cell)?(?:id|no|number|index)?"
)
_COUNTS = "(?:cell)?(?:generation|gen|cycle)(?:id|no|number|index)?"


def read(sheet: Sheet) -> Linked | None:
    has_birth, has_sizes = sheet.find("birth"), sheet.find("birth_size") and sheet.find("end_size")
    birth: Column = sheet.times("birth", strict=False) if has_birth else np.zeros(len(sheet.table))
    role = duration_role(sheet, birth) or ("end" if has_birth and sheet.find("end") else None)
    if role is None:
        return None
    # A track's first and last frames, or its duration, do not say that it was born and divided.
    says_so = any(
        word in names.plain(sheet.required(role))
        for word in ("div", "cyc", "gen", "mito", "imt", "doubl")
    )
    if not (says_so or has_sizes or sheet.options.form or sheet.options.duration):
        return None
    if sheet.find("time") and sheet.find("size") and not has_birth and not sheet.options.form:
        return None  # a table of frames
    end = sheet.times(role, strict=False) + (birth if duration_role(sheet, birth) else 0)
    if np.isin(end, (0, 1)).all():
        return None  # flags
    is_usable = end > birth
    sheet.keep(is_usable, "cycle without a length above 0, left out")
    birth, end, within = birth[is_usable], end[is_usable], _lines(sheet)
    line, counter = numbered(sheet.table, within), _counter(sheet)
    if has_birth:
        parents, how = _by_time(line, birth, end), "time"
    elif counter:
        number = pd.to_numeric(sheet.table[counter]).to_numpy(float)
        parents, how = _by_time(line, number, number + 1, gap=0), counter
        birth, end = _end_to_end(line, number, end)
    else:
        parents, how = np.full(len(line), -1), ""
    note = "Each row is taken as a complete cycle. "
    if linked := int(np.sum(parents >= 0)):
        note += (
            f"{linked:,} follow another, as in a mother machine, by {' and '.join([*within, how])}."
        )
    else:
        note += "Which follows which is not sure, so they are unrelated."
    made: dict[str, Column] = {
        CELL: np.arange(len(line)) + 1,
        PARENT: np.where(parents < 0, -1, parents + 1),
    }
    table = sheet.table.assign(**made | {_BIRTH: birth, _END: end, _BORN: np.ones(len(end), int)})
    roles = {
        "cell": CELL,
        "time": None,
        "birth": _BIRTH,
        "end": _END,
        "born": _BORN,
        "duration": None,
    }
    if not sheet.find("fate"):
        table, roles = table.assign(**{_FATE: "divided"}), roles | {"fate": _FATE}
    return Linked(
        table,
        roles,
        within if linked else (),
        note,
        [c for c in (has_birth, sheet.find(role)) if c],
    )


def _counter(sheet: Sheet) -> str | None:
    """The column that numbers the cycles of a line."""
    numeric = (c for c in called(sheet, _COUNTS) if sheet.table[c].dtype.kind in "iuf")
    return next((c for c in numeric if sheet.table[c].notna().all()), None)


def _end_to_end(line: Column, number: Column, lengths: Column) -> tuple[Column, Column]:
    """The birth and end of each cycle, if each line starts at time 0."""
    order = np.lexsort((number, line))
    ends = pd.Series(lengths[order]).groupby(line[order]).cumsum().to_numpy()[np.argsort(order)]
    return ends - lengths, ends


def _lines(sheet: Sheet) -> list[str]:
    if sheet.options.within is not None:
        return given(sheet, sheet.options.within)
    roles, single = ("movie", "perhaps_movie", "seldom_movie"), called(sheet, ".*")
    found = [c for c in single if any(names.is_group(c, role) for role in roles)] + called(
        sheet, _LINES
    )
    found += names.candidates(single, "cell")[:1]
    return [c for c in dict.fromkeys(found) if sheet.table[c].nunique() < 0.9 * len(sheet.table)]


def _by_time(line: Column, birth: Column, end: Column, gap: float | None = None) -> Column:
    """A cycle follows the one that ends at its birth, in a line whose cycles never overlap.

    In some tables each ends one frame before the next is born. Then that `gap` is the usual one.
    """
    order = np.lexsort((birth, line))
    line, birth, end = line[order], birth[order], end[order]
    is_next, gaps = line[1:] == line[:-1], (birth[1:] - end[:-1]) / np.median(end - birth)
    is_next &= ~np.isin(line[1:], line[1:][is_next & (gaps < -1e-3)])
    if gap is None:
        usual = np.median(gaps[is_next]) if is_next.any() else 0.0
        is_usual = usual < 0.35 and np.sum(np.abs(gaps[is_next] - usual) < 1e-3) > is_next.sum() / 2
        gap = float(usual) if is_usual else 0.0
    follows, parents = np.flatnonzero(is_next & (np.abs(gaps - gap) < 1e-3)), np.full(len(line), -1)
    parents[order[follows + 1]] = order[follows]
    return parents
