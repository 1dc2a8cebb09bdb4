"""Traces that stand side by side, each in a block of columns."""

import re

import pandas as pd

from .. import names
from ..tables.sheet import Sheet
from .linked import called

Blocks = dict[str, dict[int, str]]  # for each trace, the places of its columns and their names


def with_blocks_stacked(sheet: Sheet) -> Sheet:
    """Each block goes below the one before, with its name in a column `trace`."""
    if len(blocks := _repeated(sheet.columns) or _suffixed(sheet)) < 2:
        return sheet
    shared = {i: c for i, c in enumerate(sheet.columns) if all(i not in b for b in blocks.values())}
    parts = []
    for trace, own in blocks.items():
        rows = sheet.table.iloc[:, list(own)].notna().any(axis=1).to_numpy()
        part = sheet.table.iloc[rows, list(own | shared)]
        part = part.set_axis(list((own | shared).values()), axis=1).assign(trace=trace)
        parts.append(part.loc[:, ~part.columns.duplicated()])
    table = pd.concat(parts)
    table.attrs = sheet.attrs
    return Sheet(table, sheet.options, sheet.findings)


def _repeated(columns: list[str]) -> Blocks:
    """Such as time, mass, time and mass. Unnamed columns may part them."""
    named = [(place, name) for place, name in enumerate(columns) if not name.isdecimal()]
    width = len({name for _, name in named})
    if width < 2 or len(named) < 2 * width:
        return {}
    blocks = [dict(named[start : start + width]) for start in range(0, len(named), width)]
    if any(list(block.values()) != list(blocks[0].values()) for block in blocks):
        return {}
    return {str(number): block for number, block in enumerate(blocks, 1)}


def _suffixed(sheet: Sheet) -> Blocks:
    """Such as timeA, lengthA, timeB and lengthB."""
    blocks: Blocks = {}
    for column in called(sheet, ".*"):
        if found := re.fullmatch(r"(.*?[a-z])[ _]?([A-Z]|\d+)", column):
            blocks.setdefault(found[2], {})[sheet.columns.index(column)] = found[1]
    blocks = {end: own for end, own in blocks.items() if names.candidates([*own.values()], "size")}
    return {} if sheet.find("size") or any(len(own) < 2 for own in blocks.values()) else blocks
