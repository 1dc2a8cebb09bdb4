"""Cells that are suspended at one time, to go on from there together."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Ints, Records, as_bytes, taken_records

from ..kernel.newborns import Newborns
from ..kernel.state import Life, StepState

NO_STEP_STATES = np.empty(0, StepState.dtype)
_NO_LIVES = np.empty(0, Life.dtype), NO_STEP_STATES


class Cohort(NamedTuple):
    """The first cells are in mid-life, as `lives` and `step_states` say. Any others are newborn.

    `room` has spare rows for their daughters. Simulating a cohort changes none of its own cells.
    """

    room: Newborns
    size: int
    dues: int
    lives: Records
    step_states: Records

    @staticmethod
    def of(cells: Newborns, lives: Records = None, step_states: Records = None) -> "Cohort":
        if lives is None:
            lives, step_states = _NO_LIVES
        return Cohort(cells, cells.size, len(cells.due), lives, step_states)

    @property
    def cells(self) -> Newborns:
        """Their births, with their counts and parameters as they are now."""
        return self.room.first(self.size, self.dues)

    @property
    def steps(self) -> Ints:
        """How many steps each cell in mid-life has taken since it was born or copied."""
        steps: Ints = self.lives["steps"]
        return steps

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.room, self.lives, self.step_states))

    def taken(self, rows: Ints) -> "Cohort":
        """A copy of some cells of a look, which have no step states."""
        return Cohort.of(self.cells.taken(rows), taken_records(self.lives, rows), NO_STEP_STATES)

    def copies(self, rows: Ints, rng: np.random.Generator) -> "Cohort":
        """Each keeps all that was drawn for it, draws the rest anew, and is a family of its own."""
        cells, words = self.cells.taken(rows), rng.bit_generator.random_raw((5, len(rows)))
        cells.births["key_0"], cells.births["key_1"] = words[:2]
        cells.births["founder"] = np.arange(len(rows))
        if not len(self.lives):
            return Cohort.of(cells)
        lives, states = self.lives.take(rows), self.step_states.take(rows)
        states["stream"][:, :3], states["stream"][:, 4], lives["steps"] = words[2:].T, 0, 0
        return Cohort.of(cells, lives, states)

    @staticmethod
    def regrouped(cohorts: Sequence["Cohort"], parts: int) -> list["Cohort"]:
        """Of cells that are all in mid-life."""
        cells = Newborns.joined([cohort.cells for cohort in cohorts])
        lives = _joined([cohort.lives for cohort in cohorts])
        states = _joined([cohort.step_states for cohort in cohorts])
        ends = np.linspace(0, len(lives), parts + 1).astype(int)
        return [Cohort.of(cells.cut(a, b), lives[a:b], states[a:b]) for a, b in pairwise(ends)]


def _joined(parts: list[Records]) -> Records:
    return np.concatenate(list(map(as_bytes, parts))).view(parts[0].dtype)
