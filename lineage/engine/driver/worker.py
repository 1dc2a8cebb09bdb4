"""Drive the kernel: give it room when it asks, and hand every other reason to the caller."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cellkin.lineage.jit.decorators import typed_once
from cellkin.lineage.jit.records import Floats, enlarged
from cellkin.lineage.support.errors import SimulationError
from cellkin.lineage.support.memory import require_memory

from ..compiler.plan import Plan
from ..kernel.life_cycle import grow_by_thinning, grow_in_bulk
from ..kernel.simd_cycle import grow_in_simd_lanes
from ..kernel.simd_state import ContextPool, workspace_of
from ..kernel.state import (
    Birth,
    End,
    Job,
    Life,
    Log,
    MoranPopulation,
    Newborns,
    Status,
    StepState,
    Suspended,
)
from ..kernel.volume import reported_volume
from . import context_pool
from .failures import failure, is_dormant
from .newborn_rows import cut
from .workspace import new_leaps, new_workspace

# Each is compiled when a model first needs it.
_KERNELS: dict[str, Callable[..., int]] = {
    "thinning": typed_once(grow_by_thinning),
    "lanes": typed_once(grow_in_simd_lanes),
    "bulk": typed_once(grow_in_bulk),
}
# Some tens of milliseconds: the longest that Ctrl-C has to wait.
_STEPS_PER_CALL = 2_000_000
MAX_PENDING = 2**26
# Of a dormant cell in a run that has no time to stop at.
_MOST_DORMANT_SAMPLES = 2**18
# The kernels do not check types.
_NEWBORN_TYPES: tuple[Any, ...] = Birth.dtype, np.int64, np.float64, np.float64

_NO_POPULATION = MoranPopulation._make(
    np.empty(0, float if name == "end_times" else np.int64) for name in MoranPopulation._fields
)


def new_suspended(plan: Plan, cells: int, dues: int) -> Suspended:
    """With no cell to take over, and this room to hand some on."""
    lives, step_states = np.empty(cells, Life.dtype), np.empty(cells, StepState.dtype)
    counts, carried = np.empty((cells, plan.columns), np.int64), np.empty((cells, plan.carried))
    room = Newborns(np.empty(cells, Birth.dtype), counts, carried, np.empty(dues))
    return Suspended(lives[:0], step_states[:0], lives, step_states, room)


class Worker:
    """One thread's workspace, newborns and log for one job."""

    def __init__(
        self,
        plan: Plan,
        newborns: Newborns,
        job: Job,
        population: MoranPopulation = _NO_POPULATION,
        spare: ContextPool | None = None,
    ) -> None:
        """`spare` is the pool of a finished job of this plan, whose contexts have grown to fit."""
        self.plan, self.population, self.suspended = plan, population, new_suspended(plan, 0, 0)
        self.cell = new_workspace(plan)
        newborns = Newborns._make(
            np.ascontiguousarray(array, kind)
            for array, kind in zip(newborns, _NEWBORN_TYPES, strict=True)
        )
        newborns.births["depth"] = 0
        counts = np.empty((0, plan.columns), np.int64)
        parameters = np.empty((0, len(plan.varying) if plan.model.derived else 0))
        samples = np.empty(0, np.int64), np.empty(0), np.empty(0)
        self.log = Log(np.empty(0, End.dtype), counts, parameters, *samples, counts, parameters)
        job.cells, job.dues = len(newborns.births), len(newborns.due)
        self.own: Any = new_leaps(plan) if plan.method == "bulk" else None
        if plan.method == "lanes":
            contexts = context_pool.contexts_for(plan, job)
            contexts = contexts if spare is None else min(contexts, context_pool.affordable(spare))
            is_fit = spare is not None and len(spare.order) == contexts
            self.own = spare if is_fit else context_pool.new_pool(plan, contexts, self.log)
        self.take(newborns, job)

    def take(self, cells: Newborns, job: Job) -> None:
        """Start on a job, whose cells are the first of this newborns. Any earlier one has ended."""
        self.newborns, self.job = cells, job
        # The parents of these rows are numbered in the tree; those of later rows in this newborns.
        self.inherited_rows = int(job.cells)
        self._at_start = copy.copy(job)
        self.reserve(job.cells, job.dues, 0)

    def resume(self) -> Status:
        """Run until the job is done, or needs something other than room."""
        while True:
            job, status = self.job, self._run()
            if status in (Status.NEEDS_SAMPLES, Status.NEEDS_CONTEXT_SAMPLES) and self._is_stuck():
                raise failure(Status.UNREACHABLE, self.plan, self.cell, job)
            if (
                status in (Status.NEEDS_QUEUE, Status.NEEDS_CONTEXT_SAMPLES)
                and self._has_too_many_contexts()
            ):
                self._start_again()
            elif status == Status.NEEDS_QUEUE:
                self._widen_queues()
            elif status == Status.NEEDS_ARRIVALS:
                arrivals = enlarged(
                    self.cell.arrivals, job.arrivals + len(self.plan.detectors) + 256
                )
                self.cell = self.cell._replace(arrivals=arrivals)
            elif status == Status.NEEDS_SAMPLES:
                self.reserve(0, 0, len(self.log.sample_times) + 1024)
            elif status == Status.NEEDS_CONTEXT_SAMPLES:
                self.own = context_pool.with_more_samples(self.own)
            elif status == Status.NEEDS_NEWBORNS:
                self.reserve(job.cells + 2, job.dues + 3 * int(self.queue_lengths.sum()), 0)
            elif status == Status.NEEDS_SUSPENDED:
                self._widen_suspended()
            elif status >= Status.BAD_PROPENSITY:
                raise failure(status, self.plan, self.cell, job)
            else:
                return status

    def _run(self) -> Status:
        job, own = self.job, self.own
        job.steps_left = _STEPS_PER_CALL
        if isinstance(own, ContextPool):
            job.context_samples, job.context_dues = (
                context_pool.samples_per_context(own),
                own.due.shape[-1],
            )
            job.frame_limit = math.nextafter(job.until, math.inf)
        kernel = _KERNELS[self.plan.method]
        parts = self.cell, self.newborns, self.log, self.population, self.suspended
        status = kernel(self.plan.layout, *parts, job, own)
        if isinstance(own, ContextPool):
            self.cell = workspace_of(self.cell, own, job.context)
        return Status(status)

    def _is_stuck(self) -> bool:
        job, life = self.job, self.cell.life
        first = life.birth_time * job.frame_denominator / job.frame_numerator
        taken = job.context_samples if isinstance(self.own, ContextPool) else job.frame - first
        is_endless = job.until == math.inf and taken >= _MOST_DORMANT_SAMPLES
        return is_endless and is_dormant(self.plan, self.cell)

    def _widen_suspended(self) -> None:
        job, (*taken_over, lives, step_states, cells) = self.job, self.suspended
        rows = (enlarged(part, job.suspended_rows + 1) for part in (lives, step_states, *cells[:3]))
        due = enlarged(cells.due, job.suspended_dues + int(self.queue_lengths.sum()))
        lives, step_states, *columns = rows
        self.suspended = Suspended._make(
            [*taken_over, lives, step_states, Newborns._make([*columns, due])]
        )

    def _has_too_many_contexts(self) -> bool:
        """For each to double in size."""
        return isinstance(self.own, ContextPool) and len(self.own.order) > context_pool.affordable(
            self.own, 2
        )

    def _start_again(self) -> None:
        """With fewer contexts. The cells live the same lives again."""
        job, until = self.job, self.job.until
        for name in Job.__annotations__:
            setattr(job, name, getattr(self._at_start, name))
        job.until = until
        self.own = context_pool.new_pool(self.plan, max(len(self.own.order) // 4, 1), self.log)

    def reserve(self, cells: int, dues: int, samples: int) -> None:
        births, counts, carried, due = self.newborns
        if samples > len(self.log.sample_times):
            needed = 2 * samples * 8 * (3 + self.plan.columns)
            require_memory(needed, "the traces", "Raise sample_every (--sample-every).")
        births = enlarged(births, cells)
        rows = len(births)
        self.newborns = Newborns(
            births, enlarged(counts, rows), enlarged(carried, rows), enlarged(due, dues)
        )
        of_ends = (enlarged(column, rows) for column in self.log[:3])
        self.log = Log._make([*of_ends, *(enlarged(column, samples) for column in self.log[3:])])

    def _widen_queues(self) -> None:
        due = self.own.due if isinstance(self.own, ContextPool) else self.cell.due
        if due.shape[-1] >= MAX_PENDING:
            raise SimulationError(
                f"a cell has about {MAX_PENDING:,} pending molecules of one species, which is the "
                "limit. Shorten the delays, or lower their rates."
            )
        require_memory(
            4 * due.nbytes, "the delay queues", "Shorten the delays, or lower their rates."
        )
        # Twice over, a ring reads the same from any head.
        if isinstance(self.own, ContextPool):
            self.own = context_pool.with_doubled_queues(self.own, self.job)
        else:
            self.cell = self.cell._replace(due=np.tile(due, 2))

    @property
    def queue_lengths(self) -> np.ndarray:
        return self.cell.counts[len(self.plan.species) : self.plan.columns]

    def due_times(self, queue: int) -> Floats:
        """A sorted copy of one of the current cell's queues."""
        places = self.cell.heads[queue] + np.arange(self.queue_lengths[queue])
        due: Floats = self.cell.due[queue].take(places, mode="wrap")
        return np.sort(due)

    def volume(self, time: float) -> float:
        return float(reported_volume(self.plan.layout.rules, self.cell.life, time))

    def filled(self) -> Newborns:
        """The newborns without its spare room."""
        births, counts, carried, due = self.newborns
        rows = self.job.cells
        return Newborns(births[:rows], counts[:rows], carried[:rows], due[: self.job.dues])

    def newborn(self, row: int) -> Newborns:
        """A copy of one cell as it was born."""
        return cut(self.filled(), row, row + 1)

    def frozen(self) -> "Worker":
        """A copy of the current cell to look at, which stays as it is when this worker moves on."""
        frozen, cell = copy.copy(self), self.cell
        frozen.newborns = self.newborn(self.job.cell)
        frozen.job = Job.new(cells=1, dues=len(frozen.newborns.due))
        frozen.cell = cell._replace(
            life=copy.copy(cell.life),
            counts=cell.counts.copy(),
            constants=cell.constants.copy(),
            due=cell.due.copy(),
            heads=cell.heads.copy(),
        )
        return frozen

    def replace_daughters(self, daughters: Newborns) -> None:
        """Overwrite the two newest cells with others that have as many due times between them."""
        first = self.job.cells - 2
        start = self.newborns.births["first_due"][first]
        self.newborns.births["first_due"][first + 1] = start + daughters.births["first_due"][1]
        self.newborns.counts[first : first + 2] = daughters.counts
        self.newborns.carried[first : first + 2] = daughters.carried
        self.newborns.due[start : self.job.dues] = daughters.due
