"""Describe a tree in a line."""

import numpy as np

from .columns import rows
from .tree import LineageTree


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe(tree: LineageTree) -> str:
    cells = tree._cells
    parts = [f"{counted(len(tree), 'cell')} from {counted(len(tree.founders), 'founder')}"]
    if origin := tree.model or tree.source:
        parts.insert(0, repr(origin.name))
    if len(tree):
        parts.append(counted(int(np.max(cells["generation"])) + 1, "generation"))
        parts.append(f"time {np.min(cells['birth_time']):.6g} to {np.max(cells['end_time']):.6g}")
    measured = " of " + ", ".join(tree.species[:8]) if tree.species else ""
    parts.append(
        counted(rows(tree._traces), "sample") + measured + (", ..." * (len(tree.species) > 8))
    )
    if tree.settings is not None:
        parts.append(f"seed {tree.settings.seed}")
    return "; ".join(parts)
