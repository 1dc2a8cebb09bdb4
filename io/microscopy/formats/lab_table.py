"""A lab's own table, which tells descent in some other way than by a column of parents."""

import attrs
import pandas as pd

from ....lineage import CellkinError, FileError, LineageTree
from ....lineage.measured.findings import Findings
from ..containers.tracker_file import TrackerFile
from ..descent import FORMS
from ..descent.linked import CELL, PARENT, Linked
from ..tables.blanks import without_blanks
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "a table without parents"
IS_GUESS = True


def recognises(file: TrackerFile) -> bool:
    if file.options.parent or file.options.previous:
        return False
    try:
        return bool(file.options.form or _linked(file, Findings(file.name)))
    except CellkinError:
        return False


def read(file: TrackerFile) -> LineageTree:
    if not (found := _linked(file, file.findings)):
        raise FileError(
            f"{file.name} does not tell descent as {file.options.form}, in the columns "
            f"{', '.join(map(str, file.table.columns[:20]))}. Name its columns, or drop "
            "that option."
        )
    return read_linked(found, file)


def _linked(file: TrackerFile, findings: Findings) -> Linked | None:
    table = file.table if file.options.names_columns else _without_shared_suffix(file.table)
    for form in [file.options.form] if file.options.form else FORMS:
        own = Findings(findings.name)
        without_blanks(sheet := Sheet(table, file.options, own))
        if found := FORMS[form](sheet):
            findings.notes, findings.time_unit = findings.notes + own.notes, own.time_unit
            findings.problems |= own.problems
            found.table.attrs = sheet.attrs
            return found
    return None


def _without_shared_suffix(table: pd.DataFrame) -> pd.DataFrame:
    """A word with which every name ends tells nothing, and hides the usual ones."""
    parts = [str(name).rpartition("_") for name in table.columns]
    if len(parts) < 3 or len({last for _, _, last in parts}) > 1 or not all(x for x, _, _ in parts):
        return table
    return table.set_axis([first for first, _, _ in parts], axis=1)


def read_linked(found: Linked, file: TrackerFile) -> LineageTree:
    roles, unit = {**found.roles, "parent": PARENT, "previous": None}, file.findings.time_unit
    options = file.options
    if str(roles.get("birth")).endswith("(made)"):
        options = attrs.evolve(options, frame_interval=None, duration=None)
    dialect = Dialect(
        columns=roles,
        made=list(roles),
        within=found.within,
        units={"time": unit} if unit else {},
        only_child="division",
        mother_keeps_id=False if roles["cell"] == CELL else None,
        left_out=[*found.used, *(c for c in found.table.columns if str(c).endswith("(made)"))],
    )
    file.findings.notes.append(found.note)
    return read_table(
        Sheet(found.table, attrs.evolve(options, within=None), file.findings, dialect)
    )
