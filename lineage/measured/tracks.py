"""Tracks as a file gives them, before they are checked and become a tree's cells."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, taken

UNSTATED = -1
# A cell that is alive in its early rows may yet die, so the later of these outranks the earlier.
_RANKED = np.array([UNSTATED, Fate.ALIVE, Fate.DIVIDED, Fate.LOST, Fate.DIED])


class Tracks(NamedTuple):
    """A row a track, in any order."""

    labels: Column
    parents: Column
    movies: Column  # the tracks of one movie share its last frame
    # Any of `lane`, `old_daughter` and `fate`. A fate may be UNSTATED.
    stated: Mapping[str, Column] = MappingProxyType({})

    def part(self, rows: Column, parents: Column) -> "Tracks":
        return Tracks(self.labels[rows], parents, self.movies[rows], taken(self.stated, rows))


def fates_of_tracks(fates: Column, track: Column, count: int) -> Column:
    """A fate in any of a track's rows is that of its cell."""
    rank = np.zeros(count, np.int64)
    np.maximum.at(rank, track, np.argsort(_RANKED)[fates + 1])
    return np.asarray(_RANKED[rank])


def encoded(labels: Column) -> Column:
    """As HDF5 holds them: whole numbers, or UTF-8."""
    if labels.dtype.kind in "iS":
        return labels.astype(np.int64) if labels.dtype.kind == "i" else labels
    return np.array([str(label).encode(errors="replace") for label in labels], "S")


def under(lanes: Column | bytes, labels: Column) -> Column:
    """Labels that stay distinct among those of other lanes."""
    if labels.dtype.kind == "i":
        codes, distinct = pd.factorize(labels)
        labels = _trimmed(distinct.astype("S"))[codes]
    return _trimmed(np.char.add(np.char.add(lanes, b"/"), encoded(labels)))


def _trimmed(texts: Column) -> Column:
    return texts.astype(f"S{np.char.str_len(texts).max(initial=1)}", copy=False)


def is_after(later: Column, earlier: Column) -> Column:
    """By more than rounding."""
    return np.asarray(later > earlier + 1e-9 * np.abs(later))
