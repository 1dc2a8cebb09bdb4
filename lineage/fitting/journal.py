"""Keep each simulation as it ends. A fit repeats from its seed, so it needs no more to resume."""

import json
import os
from collections.abc import Iterable
from operator import index
from pathlib import Path
from typing import Any

import numpy as np

from cellkin.lineage.support.errors import FileError

from .problem import Outcome, Proposal

_FORMAT = "cellkin fit journal 1"
# A fit resumes as it began. In revision 1, `size_noise` is the SD of a logarithm, and not a CV.
_REVISION = 2


class Journal:
    """Lines of JSON: what is fitted, and then each proposal with its outcome."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = None if path is None else Path(path)
        self.header: dict[str, Any] = {}
        self.entries: dict[int, tuple[Proposal, Outcome]] = {}
        try:
            lines = self._path.read_bytes().splitlines() if self._path else []
        except FileNotFoundError:
            return
        except OSError as error:
            raise FileError(
                f"{path} cannot be read ({error.strerror}). Give another store."
            ) from None
        if lines:
            self.header = _header(lines[0])
            if self.header.get("format") != _FORMAT:
                raise FileError(f"{path} is no record of a fit. Give another store.")
            if self.header.get("revision", 1) not in range(1, _REVISION + 1):
                raise FileError(f"{path} is of a later cellkin, or damaged. Give another store.")
        # A line that was cut short, or is damaged, is simply simulated again.
        for entry in filter(None, map(_entry, lines[1:])):
            self.entries[entry[0].number] = entry

    @property
    def revision(self) -> int:
        return int(self.header.get("revision", 1)) if self.header else _REVISION

    def claim(self, header: dict[str, Any]) -> None:
        header = {"format": _FORMAT, **header}
        if not self.header:
            self._append([header | {"revision": _REVISION}])
        elif differing := [key for key in header if self.header.get(key) != header[key]]:
            raise self.mismatch(", ".join(differing))

    def mismatch(self, what: str) -> FileError:
        return FileError(
            f"{self._path} holds a fit that differs in its {what}. Delete it, or give another."
        )

    def add(self, entries: Iterable[tuple[Proposal, Outcome]]) -> None:
        self._append(
            [*p, found if isinstance(found, str) else found.tolist()] for p, found in entries
        )

    def _append(self, entries: Iterable[Any]) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" * bool(file.tell()) + "\n".join(map(json.dumps, entries)))
        except OSError as error:
            raise FileError(
                f"{self._path} cannot be written ({error.strerror}). Give another store."
            ) from None


def _header(line: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(line))
    except (ValueError, TypeError, RecursionError):
        return {}


def _entry(line: bytes) -> tuple[Proposal, Outcome] | None:
    try:
        model, ranks, number, found = json.loads(line)
        proposal = Proposal(index(model), tuple(map(float, ranks)), index(number))
        outcome = found if isinstance(found, str) else np.array(list(map(float, found)))
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
    return (proposal, outcome) if min(model, number) >= 0 else None
