"""Import a table, a file, a folder or several files, each by the format that recognises it."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs
import pandas as pd

from ...lineage import FileError, LineageTree, OptionError
from ...lineage.measured.findings import Findings
from ...lineage.tree import data_of
from ...lineage.tree.editing.selecting import biased_by, outcomes_of_mask
from . import faults, folders
from .channel_files import Position
from .containers import archives
from .containers.tracker_file import InMemory, TrackerFile, bare_name
from .formats import Format, format_named, format_of
from .options import ReadOptions
from .positions import as_one_tree


def import_table(table: pd.DataFrame, findings: Findings, options: ReadOptions) -> LineageTree:
    with _scratch() as scratch:
        file = InMemory(table, findings, options, scratch)
        return _finished(_read(file, _format(file)).tree)


def import_files(paths: Sequence[Path], options: ReadOptions) -> LineageTree:
    with _scratch() as scratch:
        return _finished(_Import(paths, options, scratch).tree())


def _finished(tree: LineageTree) -> LineageTree:
    """An export keeps which cells were selected, but not why."""
    if (data := data_of(tree)).has_selection:
        tree = tree._edited(
            data.tables, biased_by(tree._edits, outcomes_of_mask(data, data.is_selected))
        )
    return faults.with_warning(tree)


@contextmanager
def _scratch() -> Iterator[Path]:
    with (
        tempfile.TemporaryDirectory(prefix="cellkin", ignore_cleanup_errors=True) as folder,
        # pandas objects to a new column beside a tracker's hundreds.
        warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning),
    ):
        yield Path(folder)


def _format(file: TrackerFile) -> Format:
    """The reader of plain tables says what an unknown file lacks."""
    return format_of(file) or format_named("plain_table")


def _read(file: TrackerFile, found: Format) -> Position:
    tree, findings = found.read(file), file.findings
    if not file.options.keep_faults and (why := faults.suspicion(tree, findings)):
        raise faults.implausible(findings, why)
    if found is not format_named("plain_table"):
        findings.notes.insert(0, f"Read as {found.NAME}.")
    return Position(
        LineageTree(data_of(tree).tables, source=findings.source()), findings, found.NAME
    )


class _Import:
    def __init__(self, paths: Sequence[Path], options: ReadOptions, scratch: Path) -> None:
        shown = [path for path in paths if not folders.is_hidden(path) or path.name == ".."]
        self._paths = list({p.resolve(): Path(os.path.abspath(p)) for p in shown or paths}.values())
        self._options, self._scratch = options, scratch
        first = self._paths[0]
        try:
            common = Path(os.path.commonpath(self._paths))
        except ValueError:  # on different drives
            common = Path()
        self._findings = Findings(common.name or str(common))
        # Files are named from these folders. An archive's copy goes by the archive's name.
        is_alone = len(self._paths) == 1 and folders.is_one_source(first)
        self._roots = {common.parent if is_alone else common: ""}
        self._search = folders.Search(self._opened, self._name)

    def tree(self) -> LineageTree:
        positions, paths = [], []
        for file, found in self._files():
            positions.append(_read(file, found))
            paths.append(file.path)
        self._search.require_none_missed([position.findings.name for position in positions])
        if not positions:
            why = "".join(f" {why}" for why in list(self._search.passed_over.values())[:3])
            raise FileError(f"{self._findings.name} holds no tracks.{why} Give the file itself.")
        positions, paths = self._of_one_format(positions, paths)
        if others := list(self._search.passed_over):
            more = ", ..." * (len(others) > 8)
            self._findings.notes.append(f"Passed over {', '.join(others[:8])}{more}.")
        if len(positions) == 1:
            tree, findings, _ = positions[0]
            findings.notes += self._findings.notes
            return LineageTree(data_of(tree).tables, source=findings.source())
        if self._options.edges:
            raise OptionError("--edges serves one table of spots. Put each one's edges beside it.")
        return as_one_tree(
            self._with_shared_kinds(self._with_one_size(positions, paths), paths), self._findings
        )

    def _files(self) -> Iterator[tuple[TrackerFile, Format]]:
        companions, has_main = [], False
        for path in map(self._unzipped, self._paths):
            if not folders.is_one_source(path):
                has_main = True
                yield from self._search.tracks_in(path)
            elif folders.is_companion(file := self._opened(path), found := _format(file)):
                companions.append((file, found))
            else:
                has_main = True
                yield file, found
        yield from [] if has_main else companions

    def _unzipped(self, path: Path) -> Path:
        """The folder of an archive's files, or its one file."""
        if not archives.is_archive(path):
            return path
        name, folder = self._name(path), archives.extracted(path, self._scratch)
        inside = folder
        while not folders.is_one_source(inside) and len(only := folders.entries(inside)) == 1:
            inside = only[0]
        self._roots[inside] = name
        return inside

    def _opened(self, path: Path) -> TrackerFile:
        if not path.is_relative_to(self._scratch) and not folders.is_one_source(
            path := self._unzipped(path)
        ):
            raise FileError(
                f"{self._name(path)} holds several files. Unpack it, or give it itself."
            )
        return TrackerFile(path, self._name(path), self._options, self._scratch)

    def _name(self, path: Path) -> str:
        for root, name in reversed(self._roots.items()):
            if path.is_relative_to(root):
                return Path(name, path.relative_to(root)).as_posix()
        return path.as_posix()

    def _of_one_format(
        self, positions: list[Position], paths: list[Path]
    ) -> tuple[list[Position], list[Path]]:
        """One movie is often exported in several formats, which must not be counted twice."""
        main = [
            i
            for i, path in enumerate(paths)
            if bare_name(path).endswith(("spots.csv", "_track.txt"))
        ]
        if len({p.format for p in positions}) == 1 or len(main) != 1 or len(self._paths) > 1:
            return positions, paths
        others = (p.findings.name for i, p in enumerate(positions) if i not in main)
        self._search.passed_over |= dict.fromkeys(others, "")
        return [positions[main[0]]], [paths[main[0]]]

    def _with_one_size(self, positions: list[Position], paths: list[Path]) -> list[Position]:
        """Where files prefer other measures of size, one that they all have."""
        columns = dict.fromkeys(position.findings.size_column for position in positions)
        for column in filter(None, columns if len(columns) > 1 and not self._options.size else ()):
            given, self._options = self._options, attrs.evolve(self._options, size=column)
            with suppress(OptionError):
                files = map(self._opened, paths)
                positions = [_read(file, _format(file)) for file in files]
                self._findings.notes.append(f"Sizes are {column}, the measure that all files have.")
                return positions
            self._options = given
        return positions

    def _with_shared_kinds(self, positions: list[Position], paths: list[Path]) -> list[Position]:
        """A file with no division cannot tell a mean from a total, so the others tell for it."""
        kinds = {n: k for p in positions for n, k in p.findings.channel_kinds.items() if k}
        for index, position in enumerate(positions):
            own = position.findings.channel_kinds
            if any(not own[name] and kinds.get(name) == "mean" for name in own):
                file = self._opened(paths[index])
                file.findings.channel_kinds |= kinds
                positions[index] = _read(file, _format(file))
        return positions
