"""Run each founder alone for some unrecorded generations."""

import math
import time
from collections import deque
from collections.abc import Generator
from functools import partial

import numpy as np

from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.kernel.state import Follow, Newborns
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
    follow = Follow.MOTHER if settings.follow == "mother" else Follow.ONE
    options = {"until": math.inf, "last_generation": -1, "follow": follow, "clock_speed": 0}
    left, step = left.copy(), 1
    while left.any():
        yield Pause(partial(list, [cells]), number, burn_in=left)
        started, active = time.perf_counter(), np.flatnonzero(left)
        step = min(step, int(left[active].min()))
        (last,) = deque(
            rounds.grow(newborn_rows.taken(cells, active), 0, step, **options), maxlen=1
        )
        if rounds.was_interrupted:
            break
        assert isinstance(last, Pause)
        descendants = newborn_rows.joined(last.cells())
        left[active] -= step
        newborn_rows.restart_clock(rounds.plan, descendants, left[active] == 0)
        place = np.arange(len(left))
        place[active] = len(left) + np.arange(len(active))
        cells = newborn_rows.taken(newborn_rows.joined([cells, descendants]), place)
        bar.add_cells(step * len(active))
        step *= 4 if time.perf_counter() - started < _SECONDS_BETWEEN_PAUSES / 4 else 1
    return cells
