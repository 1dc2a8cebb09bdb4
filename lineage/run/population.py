"""A population of constant size (a Moran process), grown in epochs to keep memory small."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from cellkin.lineage.engine import JobOptions, Members, Newborns
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Tables, rows

from .pieces import Pause
from .rounds import Rounds

_SECONDS_PER_EPOCH = 0.2
_MOST_BIRTHS_PER_EPOCH = 2**16


def grow_population(
    settings: Settings, rounds: Rounds, founders: Newborns, number: int, options: JobOptions
) -> Iterator[Tables | Pause]:
    """The tables of cells in order of birth, numbered from `number`.

    An epoch only decides which cells are born and which are removed. Those whose fate is then known
    are simulated again, on all threads, to be recorded.
    """
    now = float(founders.births["time"].max())
    members = Members(founders, np.ones(founders.size, bool), number, now)
    del founders
    births, is_last = 16, False
    while not is_last:
        yield Pause(partial(list, [members.cells]), number, until=members.time)
        started, wanted = time.perf_counter(), max(births, 4 * int(members.is_living.sum()))
        epoch = rounds.engine().moran(
            members, options.until, settings.capacity or 0, settings.seed, wanted, rounds.poll
        )
        if epoch is None:
            return
        (cells, is_living, _, now), is_last = epoch
        if time.perf_counter() - started < _SECONDS_PER_EPOCH:
            births = min(4 * births, _MOST_BIRTHS_PER_EPOCH)
        known = cells.size if is_last or not is_living.any() else int(np.argmax(is_living))
        for tables in rounds.record(cells.cut(0, known), number, options):
            number += rows(tables["cells"])
            yield tables
        members = Members(cells.cut(known, cells.size), is_living[known:], number, now)
        is_last = is_last or not members.cells.size
