"""Simulate proposals in the order in which they come, wherever there are workers."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from cellkin.lineage.run.calls import Calls
from cellkin.lineage.support.errors import SimulationError

from .journal import Journal
from .problem import Outcome, Problem, Proposal

_PER_CALL = 8
_MOST_FAILURES_AT_FIRST = 200


class OutOfTime(Exception):
    """The time budget has ended."""


class Simulations:
    def __init__(
        self, problem: Problem, seed: int, workers: Calls, journal: Journal, bar: Any
    ) -> None:
        self._problem, self._seed, self._workers = problem, seed, workers
        self._journal, self._bar, self.revision = journal, bar, journal.revision
        self.count, self.deadline, self.seconds, self._has_succeeded = 0, math.inf, 0.0, False
        journal.entries = {n: x for n, x in journal.entries.items() if problem.could_give(*x)}
        # Models and summaries may be written in Python, so only running them shows a change.
        for model, has_failed in product(range(len(problem.model_names)), (False, True)):
            kept = (
                x
                for x in journal.entries.values()
                if (x[0].model, isinstance(x[1], str)) == (model, has_failed)
            )
            if (entry := next(kept, None)) and not _same(problem.outcome(entry[0], seed), entry[1]):
                raise journal.mismatch("simulations")

    def run(
        self, wanted: Sequence[tuple[int, tuple[float, ...]]]
    ) -> list[tuple[Proposal, Outcome]]:
        started, done = time.perf_counter(), self._journal.entries
        proposals = [Proposal(*each, self.count + place) for place, each in enumerate(wanted)]
        # The last proposals of a fit depend on where its budget ended.
        left = [
            p for p in proposals if p.number not in done or not _is_repeat(p, done[p.number][0])
        ]
        parts = [left[start : start + _PER_CALL] for start in range(0, len(left), _PER_CALL)]
        calls = [partial(self._problem.outcomes, part, self._seed, self.deadline) for part in parts]
        missing = len(left)
        self._bar.update(len(proposals) - missing)
        with closing(self._workers.results(calls, self.deadline)) as results:
            for index, outcomes in results:
                self._journal.add(entries := list(zip(parts[index], outcomes, strict=False)))
                done |= {proposal.number: (proposal, outcome) for proposal, outcome in entries}
                missing -= len(outcomes)
                self._bar.update(len(outcomes))
        self.count += len(proposals) - missing
        self.seconds += time.perf_counter() - started
        if missing:
            raise OutOfTime
        found = [done[proposal.number] for proposal in proposals]
        self._has_succeeded |= any(not isinstance(outcome, str) for _, outcome in found)
        if not self._has_succeeded and self.count >= _MOST_FAILURES_AT_FIRST:
            raise SimulationError(
                f"all of the first {self.count} simulations failed. Check the ranges, and the "
                f"brightness. In one: {found[0][1]}."
            )
        return found


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return type(one) is type(other)
    return bool(np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True))


def _is_repeat(one: Proposal, other: Proposal) -> bool:
    return one.model == other.model and _same(one.ranks, other.ranks)
