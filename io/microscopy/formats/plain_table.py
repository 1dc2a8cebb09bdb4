"""Any other table with ids, parents and times."""

import attrs
import pandas as pd

from ....lineage import LineageTree
from .. import faults, names
from ..containers.tracker_file import TrackerFile
from ..tables.blanks import without_blanks
from ..tables.links import unnamed_ids
from ..tables.reading import read_table
from ..tables.remedies import remedy
from ..tables.sheet import Sheet

NAME = "a plain table"
_BORN = "born (made)"


def recognises(file: TrackerFile) -> bool:
    if file.options.form:
        return False
    columns = list(map(str, file.table.columns))
    has_links = any(names.candidates(columns, role) for role in ("parent", "previous"))
    # In a trace, or a table of cycles, a "mother" is the cell itself.
    has_links = has_links and bool(
        names.candidates(columns, "cell")
        or names.candidates(columns, "previous")
        or file.options.cell
        or unnamed_ids(file.table)
    )
    given = file.options.parent or file.options.previous
    return file.has(given) or given.isdecimal() if given else has_links


def read(file: TrackerFile) -> LineageTree:
    without_blanks(sheet := Sheet(file.table, file.options, file.findings))
    if not (sheet.find("parent") or sheet.find("previous")):
        sheet.required("parent")
    if not sheet.find("cell") and (cell := unnamed_ids(sheet.table)):
        sheet.options = attrs.evolve(sheet.options, cell=cell)
    if sheet.columns.count("stat0") == 1:
        # SuperSegger's mark, which tables made from its lists keep: 2 is a cycle seen from its
        # birth.
        is_born = pd.to_numeric(sheet.table["stat0"], errors="coerce").eq(2).astype(int)
        sheet.table, sheet.columns = sheet.table.assign(**{_BORN: is_born}), [*sheet.columns, _BORN]
        sheet.dialect = attrs.evolve(sheet.dialect, columns={"born": _BORN})
    tree = read_table(sheet)
    findings = file.findings
    if file.options.keep_faults:
        return tree
    if why := faults.suspicion(tree, findings):
        raise faults.implausible(findings, why, remedy(file.table, sheet))
    # A table from which cells were filtered lacks mothers too, but no option brings them back.
    if findings.loose_links > max(findings.links, 2) and (flags := remedy(file.table, sheet)):
        raise faults.implausible(findings, "most of its links lead to no id in the file", flags)
    return tree
