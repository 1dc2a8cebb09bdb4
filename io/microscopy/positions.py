"""Make one tree of the files of several positions, which must have been read alike."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

import numpy as np

from ...lineage import FileError, LineageTree
from ...lineage.measured.findings import Findings
from ...lineage.measured.pooling import pooled
from ...lineage.support.columns import rows
from ...lineage.tree import data_of
from .channel_files import Position, with_channels_joined
from .containers.archives import SUFFIXES
from .names import plain


def as_one_tree(positions: Sequence[Position], findings: Findings) -> LineageTree:
    _require_alike(positions)
    positions = with_channels_joined(positions, findings)
    if len(positions) == 1:
        positions[0].findings.notes += findings.notes
        return LineageTree(data_of(positions[0].tree).tables, source=positions[0].findings.source())
    *parts, whole = sorted(positions, key=lambda position: len(position.tree))
    births = [data_of(p.tree).cells["birth_time"] for p in (*parts, whole)]
    if len(parts) > 1 and np.array_equal(np.sort(np.concatenate(births[:-1])), np.sort(births[-1])):
        raise FileError(
            f"{whole.findings.name} holds the cells of all the other files, which would count "
            "twice. Give either it or them."
        )
    first, lanes = positions[0].findings, _lanes([p.findings.name for p in positions])
    findings.time_unit, findings.size_unit = first.time_unit, first.size_unit
    findings.position_unit = first.position_unit
    findings.notes.insert(0, f"Each of {len(lanes):,} files is a lane: {_some(lanes)}.")
    told: dict[str, list[str]] = {}
    for lane, position in zip(lanes, positions, strict=True):
        for note in position.findings.notes:
            told.setdefault(note, []).append(lane)
        for kind, ids in position.findings.problems.items():
            findings.problem(kind, (f"{lane}/{label}" for label in ids))
        if lacking := {s for p in positions for s in p.tree.species} - set(position.tree.species):
            told.setdefault(f"It has no {', '.join(sorted(lacking))}.", []).append(lane)
    findings.notes += [
        f"{_some(by)}: " * (len(by) < len(lanes)) + note for note, by in told.items()
    ]
    tables = {lane: dict(data_of(p.tree).tables) for lane, p in zip(lanes, positions, strict=True)}
    for column, folders in zip(("folder", "subfolder"), _folders(lanes), strict=False):
        for own, folder in zip(tables.values(), folders, strict=True):
            own["cells"] = {**own["cells"]}
            own["cells"].setdefault(
                f"user/{column}", np.full(rows(own["cells"]), folder.encode(errors="replace"))
            )
        findings.notes.append(f"The column {column} holds {_some(list(dict.fromkeys(folders)))}.")
    return LineageTree(pooled(tables), source=findings.source())


def _folders(lanes: list[str]) -> list[tuple[str, ...]]:
    """Each level of folders that the lanes lie in, such as conditions and days."""
    return list(zip(*(lane.split("/")[:-1] for lane in lanes), strict=False))


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8)


def _lanes(names: list[str]) -> list[str]:
    """Each file's path, less what all have in common: xy1/clist.mat becomes xy1."""
    paths = [PurePath(name) for name in names]
    paths = [path.with_suffix("") if path.suffix.lower() in SUFFIXES else path for path in paths]
    parts = [(path.parent / path.stem).parts for path in paths]
    start, stop = _shared(parts), _shared([part[::-1] for part in parts])
    lanes = ["/".join(part[start : len(part) - stop]) for part in parts]
    return lanes if all(lanes) and len(set(lanes)) == len(lanes) else names


def _shared(parts: list[tuple[str, ...]]) -> int:
    return len(list(takewhile(lambda names: len(set(names)) == 1, zip(*parts, strict=False))))


def _require_alike(positions: Sequence[Position]) -> None:
    def traits(position: Position) -> dict[str, object]:
        found = position.findings
        return {
            "the format": position.format,
            "a row for each frame": data_of(position.tree).has_samples,
            "the unit of time": found.time_unit,
            "the column of sizes": found.size_column and plain(found.size_column),
            "the unit of size": found.size_unit,
            "the unit of positions": found.position_unit,
            **{f"the kind of {name}": kind for name, kind in found.channel_kinds.items() if kind},
        }

    first: dict[str, tuple[object, str]] = {}
    for position in positions:
        for trait, value in traits(position).items():
            expected, name = first.setdefault(trait, (value, position.findings.name))
            if value != expected:
                remedy = "Give --fluorescence" if "kind" in trait else "Give only files that agree"
                raise FileError(
                    f"{name} and {position.findings.name} differ in {trait}: "
                    f"{expected or 'none'} and {value or 'none'}. {remedy}."
                )
