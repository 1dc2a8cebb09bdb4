"""Cells as they are at birth, which is all that it takes to simulate their lives.

Compiled code reads and writes the arrays. The methods are for the Python around it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.records import Floats, Ints, Record, Records, as_bytes, taken_records
from cellkin.lineage.support.columns import runs


class Birth(Record):
    parent: int
    founder: int
    generation: int
    depth: int  # generations since the job began
    key_0: np.uint64  # of its random stream
    key_1: np.uint64
    time: float
    volume: float
    removal_time: float  # at which it is lost, if it lives that long
    first_due: int


class Newborns(NamedTuple):
    """A row a cell. Only inside a job do the arrays have spare rows."""

    births: Records
    counts: Ints  # each species, and then the length of each delay queue
    carried: Floats  # the first of its constants: its own parameters, and memories
    due: Floats  # the due times of pending molecules, by cell, then queue, then time

    @property
    def size(self) -> int:
        return len(self.births)

    @property
    def pending(self) -> Ints:
        """How many due times each cell has."""
        offsets: Ints = self.births["first_due"]
        return np.diff(offsets, append=len(self.due))

    def first(self, cells: int, dues: int) -> "Newborns":
        """A view without the spare rows."""
        return Newborns(
            self.births[:cells], self.counts[:cells], self.carried[:cells], self.due[:dues]
        )

    def cut(self, start: int, stop: int) -> "Newborns":
        """A copy of a range of cells."""
        births, counts, carried, due = self.view(start, stop)
        return Newborns(_copied(births), counts.copy(), carried.copy(), due.copy())

    def view(self, start: int, stop: int) -> "Newborns":
        """As `cut`, but sharing what memory it can. For cells that nothing will change."""
        offsets = self.births["first_due"]
        first, last = (offsets[row] if row < self.size else len(self.due) for row in (start, stop))
        births, rows = self.births[start:stop], slice(start, stop)
        if first:
            births = _copied(births)
            births["first_due"] -= first
        return Newborns(births, self.counts[rows], self.carried[rows], self.due[first:last])

    def taken(self, rows: Ints) -> "Newborns":
        """A copy of these cells, in this order."""
        births = taken_records(np.ascontiguousarray(self.births), rows)
        counts, carried = self.counts.take(rows, axis=0), self.carried.take(rows, axis=0)
        if not len(self.due):
            return Newborns(births, counts, carried, self.due)
        sizes = self.pending[rows]
        return assembled(births, counts, carried, self.due[runs(births["first_due"], sizes)], sizes)

    @staticmethod
    def joined(parts: Sequence["Newborns"]) -> "Newborns":
        if len(parts) == 1:
            return parts[0]
        return assembled(
            np.concatenate([as_bytes(part.births) for part in parts]).view(Birth.dtype),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.carried for part in parts]),
            np.concatenate([part.due for part in parts]),
            np.concatenate([part.pending for part in parts]),
        )


def new_births(count: int) -> NDArray[Any]:
    births = np.zeros(count, Birth.dtype)
    births["removal_time"] = np.inf
    return births


def ids_of(births: Records) -> Ints:
    """What interventions know cells by. It follows from the seed and a cell's place in its tree."""
    ids: Ints = (births["key_0"] >> np.uint64(1)).astype(np.int64)
    return ids


def assembled(births: Records, counts: Ints, carried: Floats, due: Floats, sizes: Ints) -> Newborns:
    """Cells that have these numbers of due times. It changes `births`."""
    births["first_due"] = np.cumsum(sizes) - sizes
    return Newborns(births, counts, carried, due)


def _copied(records: NDArray[Any]) -> NDArray[Any]:
    return as_bytes(records).copy().view(records.dtype)
