"""Find the tracks among the files of a folder."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ...lineage import CellkinError, FileError
from .containers.tracker_file import TrackerFile, bare_name
from .formats import Format, format_named, format_of, newick
from .formats.geff import is_store

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xls", ".parquet", ".pq")
_SUFFIXES = (
    *_TABLES,
    ".xml",
    ".graphml",
    ".mat",
    ".h5",
    ".hdf5",
    ".zip",
    ".json",
    *newick.SUFFIXES,
)
_DEEPEST = 6


def is_one_source(path: Path) -> bool:
    return not path.is_dir() or is_store(path) or path.suffix.lower() in (".parquet", ".pq")


def is_hidden(path: Path) -> bool:
    """Such as .DS_Store, macOS's `._` twins, and Excel's lock files."""
    return path.name.startswith((".", "~$")) or path.name in ("__MACOSX", "Thumbs.db")


def entries(folder: Path) -> list[Path]:
    """In the order of their numbers, so that pos2 comes before pos10."""
    try:
        found = [path for path in folder.iterdir() if not is_hidden(path)]
    except OSError as error:
        raise FileError(f"{folder} cannot be read ({error.strerror}).") from None
    return sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(12), p.name))


def is_companion(file: TrackerFile, found: Format) -> bool:
    return bool(getattr(found, "is_companion", lambda _: False)(file))


class Search:
    """Subfolders are searched only where a folder has no tracks of its own.

    Attributes:
        passed_over: The name of each file that might have held tracks, and why it does not.
    """

    def __init__(self, opened: Callable[[Path], TrackerFile], name: Callable[[Path], str]) -> None:
        self._opened, self._name = opened, name
        self.passed_over: dict[str, str] = {}
        self._may_guess = False

    def tracks_in(self, folder: Path) -> Iterator[tuple[TrackerFile, Format]]:
        """Tables without parents count only where there is nothing else, as they may be results."""
        earlier = dict(self.passed_over)
        for may_guess in (False, True):
            self._may_guess, self.passed_over, is_empty = may_guess, dict(earlier), True
            for found in self._tracks_in(folder, 0):
                is_empty = False
                yield found
            if not is_empty:
                return

    def _tracks_in(self, folder: Path, depth: int) -> Iterator[tuple[TrackerFile, Format]]:
        paths, seen = entries(folder), set()
        for path in filter(is_one_source, paths):
            name = bare_name(path)
            may_be = (path.is_dir() or name.endswith(_SUFFIXES)) and name not in seen
            if may_be and (found := self._recognised(path)):
                seen.add(name)
                yield found
        for path in paths:
            if not is_one_source(path) and not seen and depth < _DEEPEST:
                yield from self._tracks_in(path, depth + 1)

    def _recognised(self, path: Path) -> tuple[TrackerFile, Format] | None:
        try:
            found = format_of(file := self._opened(path), self._may_guess)
            if found is format_named("refused"):
                found.read(file)
        except CellkinError as error:
            self.passed_over[self._name(path)] = str(error)
            return None
        if found is None:
            self.passed_over[file.name] = f"{file.name} tells no descent that is known."
        return None if found is None or is_companion(file, found) else (file, found)

    def require_none_missed(self, read: list[str]) -> None:
        """A position that cannot be read must not just go missing."""
        patterns = {re.sub(r"\d+", "#", name) for name in read}
        for name, why in self.passed_over.items():
            if re.sub(r"\d+", "#", name) in patterns:
                raise FileError(f"{why} It is named as the other positions are. Mend or move it.")
