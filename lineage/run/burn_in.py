"""Run each founder alone for some unrecorded generations."""

import time
from collections import deque
from collections.abc import Generator
from functools import partial

import numpy as np

from cellkin.lineage.engine import JobOptions, Newborns
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column

from .pieces import Pause
from .progress import Progress
from .rounds import Rounds

_SECONDS_BETWEEN_PAUSES = 0.5


def burned_in(
    cells: Newborns, left: Column, number: int, settings: Settings, rounds: Rounds, bar: Progress
) -> Generator[Pause, None, Newborns]:
    """Returns the cells, of which those with generations `left` have become founders at time 0."""
    options = JobOptions(follow="mother" if settings.follow == "mother" else "one", is_burn_in=True)
    left, step = left.copy(), 1
    while left.any():
        yield Pause(partial(list, [cells]), number, burn_in=left)
        started, active = time.perf_counter(), np.flatnonzero(left)
        step = min(step, int(left[active].min()))
        (last,) = deque(rounds.grow(cells.taken(active), 0, options, step), maxlen=1)
        if rounds.was_interrupted:
            break
        assert isinstance(last, Pause)
        descendants = Newborns.joined(last.cells())
        left[active] -= step
        rounds.plan.end_burn_in(descendants, left[active] == 0)
        place = np.arange(len(left))
        place[active] = len(left) + np.arange(len(active))
        cells = Newborns.joined([cells, descendants]).taken(place)
        bar.add_cells(step * len(active))
        step *= 4 if time.perf_counter() - started < _SECONDS_BETWEEN_PAUSES / 4 else 1
    return cells
