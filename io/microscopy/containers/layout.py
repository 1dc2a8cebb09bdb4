"""Find a table's delimiter and header from its first lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

from ....lineage.measured.findings import Findings
from ....lineage.support.errors import FileError
from .. import units
from ..names import role_count
from ..numbers import is_number

_HEAD_ROWS = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")


def split_rows(head: str, findings: Findings) -> tuple[str, list[list[str]]]:
    """The likeliest delimiter, and the fields of the first rows under it."""
    try:
        splits = {delimiter: _rows(head, delimiter) for delimiter in _DELIMITERS}
    except csv.Error as error:
        raise FileError(f"{findings.name} is no table ({error}). Check its quotes.") from None
    delimiter = max(splits, key=lambda candidate: _regularity(splits[candidate], candidate))
    if _width(splits[delimiter]) < 2:
        raise FileError(f"{findings.name} holds no table. Give one with a column for each value.")
    return delimiter, splits[delimiter]


def _rows(head: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows = [[field.strip() for field in row] for row in islice(reader, _HEAD_ROWS)]
    return [list(filter(None, row)) for row in rows] if delimiter == " " else rows


def _width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _regularity(rows: Sequence[Sequence[str]], delimiter: str) -> tuple[Any, ...]:
    """A delimiter that reveals known names is best, and then one that splits most rows alike."""
    width = _width(rows)
    alike = sum(len(row) == width for row in rows) / max(sum(map(any, rows)), 1)
    is_named = any(role_count(row) >= 2 for row in rows[:30])
    return width > 1, is_named and delimiter != " ", alike > 0.6


def header_of(rows: list[list[str]], findings: Findings) -> tuple[list[str], int]:
    """The column names, and the number of rows above the data."""
    width = _width(rows)

    def is_data(row: Sequence[str]) -> bool:
        if any(re.fullmatch(r"\(.*\).*[:;].*", field) for field in row):
            return True  # a family in Newick
        return any(map(is_number, row)) and sum(map(bool, row)) > 1 and len(row) > width / 2

    first = next(
        (i for i, row in enumerate(rows) if is_data(row) and role_count(row) < 2), len(rows)
    )
    above = [index for index in range(first) if sum(map(bool, rows[index])) > 1]
    named = [
        index for index, row in enumerate(rows[:30]) if role_count(row) >= 2 and index >= first
    ]
    if named and not any(role_count(rows[index]) >= 2 for index in above):
        # What looked like data was a preamble, such as a date.
        above = named[:1]
        first = next((i for i in range(named[0] + 1, len(rows)) if is_data(rows[i])), len(rows))
    if first == len(rows):
        raise FileError(f"{findings.name} has no rows of numbers. Check that it is the right file.")
    above = [index for index in above if len(rows[index]) > width / 2]
    header = max(
        above, key=lambda i: (min(role_count(rows[i]), 2), sum(map(bool, rows[i]))), default=None
    )
    if skipped := [i + 1 for i in range(first) if any(rows[i]) and i != header]:
        findings.notes.append(
            f"Lines {', '.join(map(str, skipped))} hold no data, and are skipped."
        )
    given = [] if header is None else rows[header]
    given = [re.sub(r"^'(?=[-=+@])|^# *", "", name) for name in given]
    return [name or str(i + 1) for i, name in enumerate(given + [""] * (width - len(given)))], first


def units_of(names: Sequence[str], above: Sequence[Sequence[str]]) -> dict[str, str]:
    """The units in a row between the header and the data, such as `(sec)` or `µm`."""
    last = next((row for row in reversed(above) if any(row)), ())
    if not any(role_count(row) for row in above if row is not last) or role_count(last) >= 2:
        return {}
    return {name: text for name, text in zip(names, last, strict=False) if units.is_unit(text)}
