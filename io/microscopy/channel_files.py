"""Join the files of one movie that hold a channel each, whose cells would else count twice."""

import hashlib
import re
from collections.abc import Sequence
from itertools import compress, zip_longest
from typing import NamedTuple

import numpy as np

from ...lineage import LineageTree
from ...lineage.measured.findings import Findings
from ...lineage.measured.joining import are_equal, joined, of_the_same_cells
from ...lineage.support.columns import group, rows
from ...lineage.tree import data_of

# Two positions with fewer cells can be alike by chance, unless their names speak of channels.
_MANY_CELLS = 30
_CHANNEL = re.compile(r"(?i)(?:c|ch|chan|channel|w|fluo|fluor|cy)\d+")


class Position(NamedTuple):
    tree: LineageTree
    findings: Findings
    format: str


def with_channels_joined(positions: Sequence[Position], findings: Findings) -> list[Position]:
    movies: dict[int, list[Position]] = {}
    first_with: dict[bytes, int] = {}
    for place, position in enumerate(positions):
        digests = _digests(position.tree)
        movie = min(first_with.get(digest, place) for digest in digests)
        first_with |= dict.fromkeys(digests, movie)
        movies.setdefault(movie, []).append(position)
    found, labels = [], set()
    for files in movies.values():
        if len(files) > 1 and (result := _joined(files)):
            found.append(result)
            labels.add(f"the channels {', '.join(result.tree.species)}")
        else:
            found += files
    if labels:
        findings.notes.append(f"Files that hold the same cells are joined, as {min(labels)}.")
    order = {id(position.findings): place for place, position in enumerate(positions)}
    return sorted(found, key=lambda position: order[id(position.findings)])


def _digests(tree: LineageTree) -> list[bytes]:
    """Files of one movie have the same sizes, or if those are rounded or fewer, the same links."""
    data = data_of(tree)
    sizes, labels = np.append(data.traces["volume"], data.cells["end_volume"]), data.cells["label"]
    found = [np.unique(sizes if np.isfinite(sizes).any() else data.cells["birth_time"])]
    if data.is_daughter.sum() >= _MANY_CELLS:
        links = np.char.add(labels.astype("S"), labels.astype("S")[data.cells["parent"]])
        found.append(np.sort(links[data.is_daughter]))
    return [hashlib.blake2b(values.tobytes()).digest() for values in found]


def _joined(files: list[Position]) -> Position | None:
    """With the links of the file that has all frames, and the fewest breaks."""
    base = min(
        files,
        key=lambda file: (
            -round(np.log(1 + rows(data_of(file.tree).traces)), 1),
            len(file.tree.founders),
        ),
    )
    found = [of_the_same_cells(data_of(base.tree), data_of(file.tree)) for file in files]
    name, labels = _names([file.findings.name for file in files])
    parts = {label: each[0] for label, each in zip(labels, found, strict=True) if each}
    if len(parts) < len(files) or not all(file.tree.species for file in files):
        return None
    if len({file.tree.species for file in files}) == 1:
        one, other = (group(own["cells"], "end_amount") for own in list(parts.values())[:2])
        is_numbered = len({re.sub(r"\d+", "", label) for label in labels}) < len(labels)
        may_be_chance = len(base.tree) < _MANY_CELLS and not all(map(_CHANNEL.fullmatch, labels))
        if are_equal(one, other) or (is_numbered and may_be_chance):
            return None
    findings = base.findings
    findings.name = name or findings.name
    findings.notes = list(dict.fromkeys(note for file in files for note in file.findings.notes))
    if any(each and each[1] for each in found):
        findings.notes.append("Some links differ between its channels. The least broken are kept.")
    tables = joined(data_of(base.tree).tables, parts)
    return base._replace(tree=LineageTree(tables, source=findings.source()))


def _names(paths: list[str]) -> tuple[str, list[str]]:
    """The words that these paths share, and those in which each differs."""
    words = [re.split(r"([/_ .-])", path) for path in paths]
    is_shared = [len(set(each)) == 1 for each in zip_longest(*words)]
    shared = "".join(compress(words[0], is_shared))
    labels = ["_".join(compress(own, (not same for same in is_shared))) for own in words]
    return re.sub(r"[_ -]*([/_ .-])[/_ -]*", r"\1", shared).strip("/_ -"), labels
