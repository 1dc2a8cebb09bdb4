"""Read a table as people really save it: any encoding, delimiter and title above the header."""

import csv
import io
import mmap
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...lineage.errors import FileError, OptionError
from ...lineage.measured.source import Findings
from ...lineage.memory import memory_limit
from ..files import marked_encoding, read_bytes
from .names import ROLES, plain, role_count
from .numbers import decimal_mark, is_grouped, is_number
from .options import ReadOptions

_HEAD_BYTES, _HEAD_ROWS = 2**18, 200
_DELIMITERS = ("\t", ";", ",", "|", " ")


def read_sheet(path: Path, options: ReadOptions, findings: Findings) -> pd.DataFrame:
    """The table, indexed by its line in the file. With no header, columns are numbered from 1."""
    if head := _head_if_plain(path):
        table = _delimited(head, path, options, findings)
    else:
        content = read_bytes(path, int(memory_limit() / 8))
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise FileError(f"{path} is an old Excel file. Save it as .xlsx or as CSV.")
        is_workbook = content.startswith(b"PK\x03\x04")
        text = (_first_sheet if is_workbook else as_utf8)(content, options, findings)
        table = _delimited(text, io.BytesIO(text), options, findings)
    return table[table.notna().any(axis=1)] if table.iloc[:, 0].hasnans else table


def _head_if_plain(path: Path) -> bytes | None:
    """The start of a file that needs no decoding, which pandas then parses on several threads."""
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        is_plain = all(content.find(mark) < 0 for mark in (b"\r", b"\x1a"))
        if (
            is_plain
            and len(content) < memory_limit() / 8
            and np.frombuffer(content, np.int8).min() > 0
        ):
            return content[:_HEAD_BYTES]
    return None


def as_utf8(content: bytes, options: ReadOptions, findings: Findings) -> bytes:
    encoding = options.encoding or marked_encoding(content)
    if encoding is None and not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
            findings.notes.append("Not UTF-8, so names are read as Windows-1252; see --encoding.")
    try:
        content = content.decode(encoding).removeprefix("\ufeff").encode() if encoding else content
    except (UnicodeError, LookupError):
        raise FileError(
            f"{findings.name} is not {encoding} text. If it is a table, name its --encoding."
        ) from None
    if b"\0" in content:
        raise FileError(f"{findings.name} is no text, or is damaged. Give a table or a saved tree.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a")


def _first_sheet(content: bytes, options: ReadOptions, findings: Findings) -> bytes:
    try:
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object)
    except Exception as error:
        raise FileError(f"{findings.name} is no Excel workbook, or is damaged ({error}).") from None
    filled = [name for name, sheet in sheets.items() if not sheet.empty]
    if options.sheet not in filled and (options.sheet or len(filled) != 1):
        raise OptionError(f"{findings.name} has the sheets {filled}. Name one with --sheet.")
    return sheets[options.sheet or filled[0]].to_csv(header=False, index=False).encode()


def _delimited(
    content: bytes, source: Path | io.BytesIO, options: ReadOptions, findings: Findings
) -> pd.DataFrame:
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    try:
        splits = {delimiter: _rows(head, delimiter) for delimiter in _DELIMITERS}
    except csv.Error as error:
        raise FileError(f"{findings.name} is no table ({error}). Check its quotes.") from None
    delimiter = max(splits, key=lambda candidate: _regularity(splits[candidate], candidate))
    rows = splits[delimiter]
    if _width(rows) < 2:
        raise FileError(f"{findings.name} holds no table. Give one with a column for each value.")
    names, first = _header(rows, findings)
    fields = [field for row in rows[first:] for field in row]
    mark = options.decimal or decimal_mark(fields)
    if mark is None and delimiter == ";" and (odd := next(filter(is_grouped, fields), None)):
        raise FileError(
            f"{findings.name}: {odd!r} may have decimals or thousands. Say which with --decimal."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = pd.read_csv(
                source,
                compression=None,
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                names=range(len(names)),
                index_col=False,
                dtype=dict.fromkeys(_unlike_numbers(rows[first:], names), str),
                skiprows=first,
                skip_blank_lines=False,
                skipinitialspace=f"{delimiter} " in head,
                decimal="," if mark == "," != delimiter else ".",
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
        cause = str(error).split("error: ")[-1].strip()
        raise FileError(
            f"{findings.name} is no regular table ({cause}). Give each row the header's columns."
        ) from None
    table.columns, table.index = pd.Index(names), table.index + first + 1
    table.attrs["decimal"] = mark
    return table


def _unlike_numbers(rows: Sequence[Sequence[str]], names: Sequence[str]) -> set[int]:
    """Columns of ids that a number would spoil, such as 007, 1.10, or one with 16 digits."""
    ids = {*ROLES["cell"], *ROLES["parent"]}
    forms = ["0[0-9]+|[0-9]{16,}" + r"|[0-9]+(\.0*[1-9]|[eE]).*" * (plain(n) in ids) for n in names]
    return {
        i
        for row in rows
        for i, (form, field) in enumerate(zip(forms, row, strict=False))
        if re.fullmatch(form, field)
    }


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


def _header(rows: list[list[str]], findings: Findings) -> tuple[list[str], int]:
    """The column names, and the number of rows above the data."""
    width = _width(rows)

    def is_data(row: Sequence[str]) -> bool:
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
