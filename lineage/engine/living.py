"""The living cells of a run that a program steps through and steers.

Looking at a cell must not change its life, so each step lives it again: from its birth, or from its
last intervention, where a copy of it was kept.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.records import Floats, Ints, as_bytes
from cellkin.lineage.model.settings import Settings

from .driver.cohort import NO_STEP_STATES, Cohort
from .driver.worker import Poll
from .interface import Engine
from .kernel.newborns import Newborns, ids_of
from .kernel.state import Life
from .plan import Plan


class LivingCells(NamedTuple):
    """Some of them, at one time.

    Attributes:
        born: Each as it was born.
        now: A copy of each as it is, from which it goes on if a program changes it.
        sources: The cells from which that copy was simulated: first those that have a life in
            `source_lives`, and then newborns.
        rows: Where each is among those.
    """

    born: Newborns
    now: Cohort
    volumes: Floats
    sources: Newborns
    source_lives: NDArray[np.void]
    rows: Ints

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def ids(self) -> Ints:
        return ids_of(self.born.births)

    @staticmethod
    def reached(
        engine: Engine, born: Newborns, starts: Cohort, until: float, settings: Settings, poll: Poll
    ) -> "LivingCells | None":
        """Those of these cells and their descendants that are alive at a time."""
        if (found := engine.look(starts, until, settings, poll)) is None:
            return None
        sources, now, volumes = found
        rows = now.lives["row"].copy()
        all_born = Newborns.joined([born, sources.view(born.size, sources.size)])
        return LivingCells(all_born.taken(rows), now, volumes, sources, starts.lives, rows)

    def taken(self, which: Ints) -> "LivingCells":
        return self._replace(
            born=self.born.taken(which),
            now=self.now.taken(which),
            volumes=self.volumes[which],
            rows=self.rows[which],
        )

    def starts(self, plan: Plan, changes: Mapping[str, Floats]) -> Cohort:
        """Where each goes on from, after changes that are NaN for a cell that is left alone."""
        births, counts, carried, due = self.now.cells
        changed = Newborns(births, counts.copy(), carried.copy(), due)
        is_changed = np.zeros(self.size, bool)
        for name, values in changes.items():
            is_changed |= (is_set := ~np.isnan(values))
            if name in plan.model.species:
                changed.counts[is_set, plan.species.index(name)] = values[is_set]
            else:
                np.copyto(changed.carried[:, plan.varying.index(name)], values, where=is_set)
        if is_changed.all():
            return Cohort.of(changed, self.now.lives, NO_STEP_STATES)
        if not (is_changed.any() or len(self.source_lives)):
            return Cohort.of(self.born)
        lives = as_bytes(self.now.lives).copy().view(Life.dtype)
        goes_on = ~is_changed & (self.rows < len(self.source_lives))
        whole = f"V{Life.dtype.itemsize}"
        lives.view(whole)[goes_on] = self.source_lives.view(whole)[self.rows[goes_on]]
        lives["clock"][~is_changed & ~goes_on] = math.nan
        places = np.where(is_changed, np.arange(self.size), self.size + self.rows)
        cells = Newborns.joined([changed, self.sources]).taken(places)
        return Cohort.of(cells, lives, NO_STEP_STATES)

    def columns(self, plan: Plan, time: float) -> dict[str, NDArray[np.generic]]:
        """What a program may read, with the keys of a tree's tables."""
        births, counts, carried, _ = self.now.cells
        found = {"founder": births["founder"], "generation": births["generation"]}
        found |= {"age": time - self.now.lives["birth_time"], "volume": self.volumes}
        found["birth_volume"] = self.now.lives["birth_volume"]
        found |= {f"amount/{name}": counts[:, n] for n, name in enumerate(plan.model.species)}
        return found | {f"parameter/{name}": carried[:, n] for n, name in enumerate(plan.varying)}


def regrouped(
    starts: Sequence[tuple[Newborns, Cohort]], parts: int
) -> list[tuple[Newborns, Cohort]]:
    """Cells as they were born and as they go on, cut into equal parts in the same order."""
    born, cohorts = Newborns.joined([cells for cells, _ in starts]), []
    for _, cohort in starts:
        if len(cohort.lives) < cohort.size:
            lives = np.zeros(cohort.size, Life.dtype)
            lives["clock"] = math.nan
            cohort = cohort._replace(lives=lives)
        cohorts.append(cohort)
    cut = Cohort.regrouped(cohorts, parts)
    ends = np.cumsum([0, *(cohort.size for cohort in cut)])
    return [(born.cut(a, b), cohort) for (a, b), cohort in zip(pairwise(ends), cut, strict=True)]
