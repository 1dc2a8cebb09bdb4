"""Keep each simulation as it ends. A fit repeats from its seed, so it needs no more to resume."""

import json
import os
from collections.abc import Iterable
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
            self.header = _parsed(lines[0], dict) or {}
            if self.header.get("format") != _FORMAT:
                raise FileError(f"{path} is no record of a fit. Give another store.")
        # A line that was cut short is simply simulated again.
        for model, ranks, number, found in filter(None, (_parsed(x, list) for x in lines[1:])):
            outcome = found if isinstance(found, str) else np.array(found, float)
            self.entries[number] = Proposal(model, tuple(ranks), number), outcome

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


def _parsed(line: bytes, kind: type) -> Any:
    try:
        found = json.loads(line)
    except ValueError:
        return None
    return found if isinstance(found, kind) and (kind is dict or len(found) == 4) else None  # type: ignore[arg-type]
