"""Read a table with a row for each founder."""

from ..lineage.measured.findings import Findings
from ..lineage.support.columns import Table
from .files import PathLike, existing
from .microscopy.containers.sheets import read_sheet
from .microscopy.numbers import numbers
from .microscopy.options import ReadOptions

SUFFIXES = ".csv", ".tsv", ".txt", ".xlsx", ".xls"


def read_founder_table(path: PathLike) -> Table:
    """A column with neither a name nor a value is left out."""
    sheet = read_sheet(existing(path), ReadOptions(), Findings(str(path)))
    return {
        str(name).strip(): numbers(column, sheet.attrs.get("decimal"), str(path))
        for name, column in sheet.items()
        if column.notna().any() or not str(name).strip().isdigit()
    }
