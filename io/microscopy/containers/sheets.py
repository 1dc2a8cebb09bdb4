"""Read a table as people really save it: any encoding, delimiter and title above the header."""

import io
import mmap
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ....lineage.measured.findings import Findings
from ....lineage.support.errors import FileError, OptionError
from ...files import marked_encoding, read_bytes
from ..names import ROLES, plain, role_count
from ..numbers import decimal_mark, is_grouped
from ..options import ReadOptions
from .archives import most_bytes
from .layout import header_of, split_rows, units_of

_HEAD_BYTES = 2**18
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# As pandas has them, but for "None", which may be a treatment.
_MISSING = "|NA|N/A|n/a|NaN|nan|-NaN|-nan|NULL|null|<NA>|#N/A|#NA|1.#IND|-1.#IND|1.#QNAN".split("|")  # noqa: SIM905


def read_sheet(path: Path, options: ReadOptions, findings: Findings) -> pd.DataFrame:
    """The table, indexed by its line in the file. With no header, columns are numbered from 1.

    Its `attrs` hold the `decimal` mark, the first rows as text (`head`), and the columns' `units`.
    """
    if head := _head_if_plain(path):
        table = _delimited(head, path, options, findings)
    else:
        content = read_bytes(path, most_bytes())
        if content.startswith((b"PK\x03\x04", _OLD_EXCEL)):
            return _workbook(content, options, findings)
        text = as_utf8(content, options, findings)
        table = _delimited(text, io.BytesIO(text), options, findings)
    return _without_empty_rows(table)


def _without_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.notna().any(axis=1)] if table.iloc[:, 0].hasnans else table


def _head_if_plain(path: Path) -> bytes | None:
    """The start of a file that needs no decoding, which pandas then parses on several threads."""
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        is_plain = all(content.find(mark) < 0 for mark in (b"\r", b"\x1a"))
        if is_plain and len(content) < most_bytes() and np.frombuffer(content, np.int8).min() > 0:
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


def _workbook(content: bytes, options: ReadOptions, findings: Findings) -> pd.DataFrame:
    """Sheets that all have the same columns are one table, with their names as `sheet`."""
    is_old = content.startswith(_OLD_EXCEL)
    try:
        sheets = pd.read_excel(
            io.BytesIO(content),
            sheet_name=None,
            header=None,
            dtype=object,
            engine="calamine" if is_old else "openpyxl",
        )
    except Exception as error:
        raise FileError(
            f"{findings.name} is no Excel workbook, or is damaged ({error}). Save it as .xlsx."
        ) from None
    filled = [name for name, sheet in sheets.items() if not sheet.empty]

    def table_of(name: str) -> pd.DataFrame:
        text = sheets[name].to_csv(header=False, index=False).encode()
        return _without_empty_rows(_delimited(text, io.BytesIO(text), options, findings))

    if options.sheet in filled or (not options.sheet and len(filled) == 1):
        return table_of(options.sheet or filled[0])
    tables = {}
    for name in [] if options.sheet else filled:
        with suppress(FileError):
            tables[name] = table_of(name)
    if tables:
        if len(tables) == len(filled) and len({tuple(x.columns) for x in tables.values()}) == 1:
            findings.notes.append(f"Each of its {len(tables):,} sheets is a lane; see --sheet.")
            whole = pd.concat(
                [x.assign(sheet=str(name)) for name, x in tables.items()], ignore_index=True
            )
            whole.attrs = tables[filled[0]].attrs
            return whole
        if len(of_cells := [n for n, x in tables.items() if role_count(map(str, x)) > 1]) == 1:
            findings.notes.append(f"Of its sheets only {of_cells[0]} lists cells; see --sheet.")
            return tables[of_cells[0]]
    raise OptionError(f"{findings.name} has the sheets {filled}. Name one with --sheet.")


def _delimited(
    content: bytes, source: Path | io.BytesIO, options: ReadOptions, findings: Findings
) -> pd.DataFrame:
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    delimiter, rows = split_rows(head, findings)
    names, first = header_of(rows, findings)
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
                na_values=_MISSING,
                keep_default_na=False,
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
    table.attrs |= {
        "decimal": mark,
        "head": rows[: first + 2],
        "units": units_of(names, rows[:first]),
    }
    return table


def _unlike_numbers(rows: Sequence[Sequence[str]], names: Sequence[str]) -> set[int]:
    """Columns of ids that a number would spoil, such as 007, 1.10, or one with 16 digits."""
    ids = {*ROLES["cell"], *ROLES["parent"]}
    forms = ["0[0-9]+|[0-9]{16,}" + r"|[0-9]+(\.0*[1-9]|[eE]).*" * (plain(n) in ids) for n in names]
    # cellkin's own labels and lanes are text in every row, if in any.
    own = {i for i, name in enumerate(names) if name.rstrip("_") in ("label", "lane")}
    return (own if names[-1].startswith("position_unit") else set()) | {
        i
        for row in rows
        for i, (form, field) in enumerate(zip(forms, row, strict=False))
        if re.fullmatch(form, field)
    }
