"""A column for each cycle, with the sizes of one cell from its birth to its division."""

import numpy as np
import pandas as pd

from ....lineage.support.columns import Column
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked, called, is_clock, numbers_in

_FEWEST_CYCLES, _FEWEST_FRAMES = 5, 3
_BORN, _FATE = "born (made)", "fate (made)"


def read(sheet: Sheet) -> Linked | None:
    """Only curves that double, and end in different rows, are taken for complete cycles."""
    if len(sheet.columns) < _FEWEST_CYCLES or len(sheet.table) < _FEWEST_FRAMES:
        return None
    values = {column: numbers_in(sheet, column) for column in called(sheet, ".*")}
    clocks = [c for c in list(values)[:2] if is_clock(values[c]) and not np.isnan(values[c]).any()]
    curves = {c: own for c, own in values.items() if c not in clocks and _is_curve(own)}
    if len(curves) < max(_FEWEST_CYCLES, 0.9 * (len(values) - len(clocks))):
        return None
    last = np.array([np.flatnonzero(own > 0)[-1] for own in curves.values()])
    growth = [own[end] / own[0] for own, end in zip(curves.values(), last, strict=True)]
    if np.mean(last == last.max()) > 0.5 or not 1.6 < np.median(growth) < 2.4:
        return None
    others = (c for c in values if c not in curves and c not in clocks)
    sheet.findings.problem("column that is no cycle's sizes, left out", others)
    time = next((c for c in clocks[::-1] if not c.isdecimal()), "frame")
    clock = values.get(time, np.arange(len(sheet.table), dtype=float))
    parts = (pd.DataFrame({CELL: c, time: clock, "size": own}) for c, own in curves.items())
    table = pd.concat(parts, ignore_index=True).dropna()
    table = table.assign(**{PARENT: None, _BORN: 1, _FATE: "divided"})
    roles = {"cell": CELL, "time": time, "size": "size", "born": _BORN, "fate": _FATE}
    note = (
        f"Each of {len(curves):,} columns is taken as the sizes of a complete cycle, which ends "
        "with its last value. The cycles are unrelated."
    )
    return Linked(table, roles | {"birth": None}, (), note)


def _is_curve(sizes: Column) -> bool:
    """It starts in the first row."""
    return bool(sizes[0] > 0 and np.sum(sizes > 0) >= _FEWEST_FRAMES)
