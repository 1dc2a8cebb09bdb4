"""What a growing run hands to whoever stores it, and the pauses at which it can be ended."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cellkin.lineage.engine import Newborns
from cellkin.lineage.support.columns import Column, Tables, rows


class Piece(NamedTuple):
    """Cells numbered on from `number`. The first are those `starts` of the run's start."""

    tables: Tables
    number: int
    starts: range


# Gives the pieces that would end the run here, as an interrupted one, and leaves it running.
Snapshot: TypeAlias = Callable[[], Iterator[Piece]]
# Closing it stops the run's threads or tasks.
Stream: TypeAlias = Generator[Piece | Snapshot, None, None]


def pieces_of(chunks: Iterable[Tables], number: int, starts: range) -> Iterator[Piece]:
    """`starts` are the numbers that the cells of the start get."""
    for tables in chunks:
        stop = number + rows(tables["cells"])
        own = range(min(number, starts.stop) - starts.start, min(stop, starts.stop) - starts.start)
        yield Piece(tables, number, own)
        number = stop


class Pause(NamedTuple):
    """It holds until the run takes its next step.

    Attributes:
        number: That of the first of the cells.
        until: How far their lives are settled. By default they stand at their births.
        burn_in: The unrecorded generations that each has left, if any has.
    """

    cells: Callable[[], Sequence[Newborns]]
    number: int
    until: float = -math.inf
    burn_in: Column | None = None


def as_pending(tables: Tables, first: int, total: int, burn_in: Column | None = None) -> Tables:
    """Mark the last cells of these tables, numbered from `first`, as not having reached the stop.

    A cell in its burn-in is shown at time 0, and its own clock is kept beside it.
    """
    cells, cell = tables["cells"], tables["frontier"]["cell"]
    left = np.zeros(len(cells["parent"]), np.int64) if burn_in is None else burn_in
    pending = {
        "cell": cell,
        "burn_in": left[cell - first],
        "clock": cells["birth_time"][cell - first],
    }
    shown = {name: np.where(left > 0, 0, cells[name]) for name in ("birth_time", "end_time")}
    return tables | {
        "cells": cells | shown,
        "pending": pending | {"total": np.full(len(cell), total)},
    }
