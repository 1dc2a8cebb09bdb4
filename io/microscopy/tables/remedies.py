"""Find the option under which an implausible table makes sense, by trying each."""

import re
import shlex
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from ....lineage import CellkinError
from ....lineage.measured.findings import Findings
from ....lineage.tree import data_of
from .. import names
from ..faults import suspicion
from .links import Link, coded
from .movies import Grouping, within
from .reading import read_table
from .sheet import Sheet

_ID = re.compile("id|label|track|index|indices|number|name|node|spot|object|detection|cell|no$")
_PARENT = re.compile("par|mother|mom|mum|prev|pred|ancestor|source|from")


def remedy(table: pd.DataFrame, failed: Sheet) -> str | None:
    """The flags that leave the fewest faults, if any give a plausible tree with divisions."""
    faults = {}
    for flags, change in _changes(failed):
        options = attrs.evolve(failed.options, fluorescence="total", **change)
        findings = Findings(failed.findings.name)
        try:
            tree = read_table(Sheet(table, options, findings))
        except CellkinError:
            continue
        count = sum(map(len, findings.problems.values())) + findings.loose_links
        if data_of(tree).is_born.any() and not suspicion(tree, findings) and count < len(tree) / 4:
            if not count:
                return flags
            faults[flags] = count
    return min(faults, key=faults.__getitem__, default=None)


def _changes(sheet: Sheet) -> Iterator[tuple[str, dict[str, Any]]]:
    column_of = {role: name for name, role in sheet.taken.items()}
    if "cell" not in column_of or not {"parent", "previous"} & column_of.keys():
        return
    link = Link(column_of["cell"], column_of.get("parent") or column_of["previous"])
    (own, linked), _ = coded(sheet, sheet.table, link)
    known = [name for name, role in sheet.taken.items() if role == "within"]
    for columns in Grouping(sheet.table, own, linked, None).widenings(known)[:20]:
        yield within(columns), {"within": columns}

    def could_be_ids(name: str) -> bool:
        values = sheet.table[name]
        is_whole = values.dtype.kind != "f" or bool(np.all(values.dropna() % 1 == 0))
        return is_whole and sheet.taken.get(name, "label") == "label"

    free = [c for c in sheet.columns if sheet.columns.count(c) == 1 and could_be_ids(c)]
    parents = [name for name in free if _PARENT.search(names.plain(name))][:5]
    ids = sorted(
        set(free) - set(parents), key=lambda c: (not _ID.search(names.plain(c)), free.index(c))
    )
    for option, columns in (("cell", ids[:10]), ("parent", parents)):
        yield from ((f"--{option} {shlex.quote(name)}", {option: name}) for name in columns)
    for name in names.candidates(sheet.columns, "time"):
        if name != column_of.get("time"):
            yield f"--time {shlex.quote(name)}", {"time": name}
    yield "--no-parent 0", {"no_parent": "0"}
    yield "--mother-keeps-id", {"mother_keeps_id": True}
