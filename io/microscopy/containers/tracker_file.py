"""A file that some tracker wrote. Each view of it is made once, when a format first asks."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from ....lineage import FileError
from ....lineage.measured.findings import Findings
from ...files import first_bytes, marked_encoding, read_bytes
from .. import names
from ..options import ReadOptions
from . import archives
from .matlab import read_matlab
from .parquet import read_parquet
from .sheets import as_utf8, read_sheet


class TrackerFile:
    """
    Attributes:
        content: The file itself, or its unpacked copy in `scratch`.
        start: The first bytes of that, or none for a folder.
    """

    def __init__(self, path: Path, name: str, options: ReadOptions, scratch: Path) -> None:
        self.path, self.options, self.findings = path, options, Findings(name)
        self._scratch = scratch
        self.content = archives.unpacked(path, first_bytes(path), scratch)
        self.start = first_bytes(self.content)

    @property
    def name(self) -> str:
        return self.findings.name

    @cached_property
    def head(self) -> str:
        return self.start.decode(marked_encoding(self.start) or "utf-8", errors="ignore")

    @cached_property
    def text(self) -> str:
        content = read_bytes(self.content, archives.most_bytes())
        return as_utf8(content, self.options, self.findings).decode(errors="replace")

    @cached_property
    def table(self) -> pd.DataFrame:
        if self.start.startswith(b"PAR1") or self.content.is_dir():
            return numbered_from_one(read_parquet(self.content, self.name))
        return read_sheet(self.content, self.options, self.findings)

    @cached_property
    def xml(self) -> Element | None:
        if not self.head.lstrip().startswith("<"):
            return None
        archives.require_small(self.content.stat().st_size, self.name)
        try:
            root: Element = ElementTree.parse(self.content).getroot()
        except DefusedXmlException:
            raise FileError(
                f"{self.name} declares XML entities, which are never expanded. Remove them."
            ) from None
        except (ParseError, ValueError, LookupError, OSError) as error:
            raise FileError(f"{self.name} is not valid XML ({error}). Save it again.") from None
        return root

    @cached_property
    def matlab(self) -> dict[str, Any]:
        return read_matlab(self.content, self.name) if self.start.startswith(b"MATLAB ") else {}

    def has(self, *columns: str) -> bool:
        return set(map(names.plain, columns)) <= {names.plain(str(c)) for c in self.table.columns}

    def column(self, name: str) -> str:
        """As the table spells it."""
        return names.named(list(map(str, self.table.columns)), name, self.name)

    def other(self, path: Path) -> "TrackerFile":
        return TrackerFile(path, path.name, self.options, self._scratch)

    def beside(self, renamed: Callable[[str], list[str]]) -> "TrackerFile | None":
        """The neighbour with the first of the names that `renamed` makes of this one's."""
        own = bare_name(self.path)
        try:
            present = {bare_name(p): p for p in sorted(self.path.parent.iterdir(), reverse=True)}
        except OSError:
            return None
        found = (present[name] for name in renamed(own) if name in present and name != own)
        return next(map(self.other, found), None)


class InMemory(TrackerFile):
    """A DataFrame, in the place of a file."""

    def __init__(
        self, table: pd.DataFrame, findings: Findings, options: ReadOptions, scratch: Path
    ) -> None:
        self.path = self.content = self._scratch = scratch
        self.options, self.findings, self.start = options, findings, b""
        self.table = numbered_from_one(table)

    def beside(self, renamed: Callable[[str], list[str]]) -> None:
        return None


def numbered_from_one(table: pd.DataFrame) -> pd.DataFrame:
    """An index with a name becomes columns."""
    is_named = any(table.index.names) and not set(table.index.names) & set(table.columns)
    table = table.reset_index(drop=not is_named)
    table.index, table.attrs = pd.RangeIndex(1, len(table) + 1), {}
    return table


def bare_name(path: Path) -> str:
    """In lower case, and without the suffix of a compression."""
    return (path.stem if path.suffix.lower() in archives.SUFFIXES else path.name).lower()
