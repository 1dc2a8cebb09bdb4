"""Cells of a culture that go from one exchange with the medium to the next as one job."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Ints, Records, as_bytes

from ..compiler.plan import Plan
from ..kernel.state import Job, Life, Newborns, StepState
from . import newborn_rows
from .worker import Worker, new_suspended


class Cohort(NamedTuple):
    """The first cells are in mid-life, as `lives` and `paces` say, and any others are newborn.

    `room` has spare rows for their daughters. Living changes none of the cohort's own.
    """

    room: Newborns
    size: int
    dues: int
    lives: Records
    step_states: Records

    @property
    def cells(self) -> Newborns:
        births, counts, carried, due = self.room
        rows = slice(self.size)
        return Newborns(births[rows], counts[rows], carried[rows], due[: self.dues])


def cohort_of(cells: Newborns, lives: Records = None, step_states: Records = None) -> Cohort:
    if lives is None:
        lives, step_states = np.empty(0, Life.dtype), np.empty(0, StepState.dtype)
    return Cohort(cells, len(cells.births), len(cells.due), lives, step_states)


def start(worker: Worker, plan: Plan, cohort: Cohort, job: Job) -> None:
    job.cells, job.dues, job.resumed_rows = cohort.size, cohort.dues, len(cohort.lives)
    cells, dues = (count + count // 8 + 2 for count in (cohort.size, cohort.dues))
    worker.plan = plan
    worker.suspended = new_suspended(plan, cells, dues)._replace(
        lives=cohort.lives, step_states=cohort.step_states
    )
    worker.take(cohort.room, job)


def outcome(worker: Worker) -> tuple[Cohort, Ints]:
    """The cells that a finished job suspended, and the sum of each exchange counter."""
    job, suspended, plan = worker.job, worker.suspended, worker.plan
    size = int(job.suspended_rows)
    lives, step_states = suspended.next_lives[:size], suspended.next_step_states[:size]
    exchange_counters = worker.log.end_counts[
        : job.cell, len(plan.model.species) : len(plan.species)
    ]
    totals = np.array([column.sum() for column in exchange_counters.T])
    return Cohort(suspended.next_cells, size, int(job.suspended_dues), lives, step_states), totals


def regrouped(cohorts: Sequence[Cohort], parts: int) -> list[Cohort]:
    """Of cells that are all in mid-life."""
    cells = newborn_rows.joined([cohort.cells for cohort in cohorts])
    lives = np.concatenate([as_bytes(cohort.lives) for cohort in cohorts]).view(Life.dtype)
    step_states = np.concatenate([as_bytes(cohort.step_states) for cohort in cohorts]).view(
        StepState.dtype
    )
    ends = np.linspace(0, len(lives), parts + 1).astype(int)
    return [
        cohort_of(newborn_rows.cut(cells, a, b), lives[a:b], step_states[a:b])
        for a, b in pairwise(ends)
    ]
