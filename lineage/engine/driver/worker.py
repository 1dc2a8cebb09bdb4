"""The one loop that calls the kernel, and gives it whatever it returns for."""

import copy
import math
import weakref
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from cellkin.lineage.jit.records import Ints, enlarged
from cellkin.lineage.model.division.custom import CellView
from cellkin.lineage.model.settings import FollowChoice, frame_fraction
from cellkin.lineage.support.memory import require_memory

from ..kernel.newborns import Birth, Newborns
from ..kernel.state import (
    Arrival,
    End,
    Follow,
    Job,
    Life,
    Log,
    MoranPopulation,
    MoranState,
    Status,
    StepState,
    Suspended,
    Workspace,
)
from ..kernel.volume import reported_volume
from ..methods import Arrays
from ..plan import Plan
from .cell_copy import CellCopy
from .cohort import Cohort
from .custom_rules import PythonRules
from .failures import failure, is_dormant

ENDLESS = 2**62
_MANY_CELLS = 2**20
# Of a dormant cell in a run that has no time to stop at.
_MOST_DORMANT_SAMPLES = 2**18
# The kernels do not check types.
_NEWBORN_TYPES: tuple[Any, ...] = Birth.dtype, np.int64, np.float64, np.float64
_NO_INTS = np.empty(0, np.int64)
NO_POPULATION = MoranPopulation(
    MoranState.new(), _NO_INTS, _NO_INTS, _NO_INTS, np.empty(0), _NO_INTS, _NO_INTS
)


@attrs.frozen(kw_only=True)
class JobOptions:
    """Where lives stop, and what is recorded of them.

    Attributes:
        until: The time at which every life is cut off.
        last_generation: Its cells have no daughters. With -1, there is no last.
        follow: Which daughters live on, as in `simulate`, or `"none"`.
        sample_every: The time between samples, or 0 for none.
        sample_at: Or else the times of the samples, in order.
        is_burn_in: If so, `time` reads 0, no input acts, and no cell dies.
    """

    until: float = math.inf
    last_generation: int = -1
    follow: FollowChoice | Literal["none"] = "all"
    sample_every: float = 0.0
    sample_at: tuple[float, ...] = ()
    is_burn_in: bool = False


class Control(Enum):
    """What a job is to do next."""

    GO_ON = auto()
    CUT_SHORT = auto()  # end every life where it is, and keep what was recorded
    GIVE_UP = auto()


# Is asked before a job starts, with None, and then some tens of times a second, with a cell's time.
Poll: TypeAlias = Callable[[float | None], Control]
# Makes the object that a user's policy is shown.
View: TypeAlias = Callable[[CellCopy], CellView]


class Worker:
    """The buffers of one thread, and its current job."""

    def __init__(self, plan: Plan, view: View | None) -> None:
        self.plan, self._view = plan, view
        self._method = plan.method(plan.layout, plan.constants)
        self._rules: PythonRules | None = None
        self._attach_rules()
        self._is_clean, self._has_new_log = True, False
        counts = np.empty((0, plan.columns), np.int64)
        parameters = np.empty((0, len(plan.varying) if plan.model.derived or plan.traced else 0))
        samples = _NO_INTS, np.empty(0), np.empty(0)
        self._no_log = Log(np.empty(0, End.dtype), counts, parameters, *samples, counts, parameters)
        self._no_suspended = self._room_to_suspend(0, 0)
        self.log = self._no_log

    @property
    def cell(self) -> Workspace:
        return self._method.cell

    def start(
        self,
        cells: Cohort,
        options: JobOptions,
        *,
        generations: int = ENDLESS,
        ending: Literal["record", "hold", "suspend", "look"] = "record",
        population: MoranPopulation = NO_POPULATION,
        new_log: bool = False,
    ) -> None:
        """Take a job, and drop any earlier one.

        `ending` is what becomes of a cell at `until`. A held cell stays the current one.
        A `new_log` is never written over, and any other is by the next job.
        """
        numerator, denominator = frame_fraction(options.sample_every)
        self._frames = np.array([0.0] if numerator else [*options.sample_at, math.inf])
        if not self._is_clean:
            self._method = self.plan.method(self.plan.layout, self.plan.constants)
            self._attach_rules()
        self.job = job = Job.new(
            until=options.until,
            last_generation=options.last_generation,
            rounds=generations,
            follow=Follow[options.follow.upper()],
            holds=ending == "hold",
            waits=ending == "suspend",
            looks=ending == "look",
            python_rules=self._rules.address if self._rules else 0,
            frame_table=self._frames.ctypes.data,
            frame_stride=self._frames.itemsize if options.sample_at else 0,
            frames=len(self._frames),
            clock_speed=not options.is_burn_in,
            frame_numerator=numerator,
            frame_denominator=denominator,
            cells=cells.size,
            dues=cells.dues,
        )
        # The parents of these rows are numbered in the tree, and those of later rows in the job.
        self.given_rows, self._at_start, self.population = cells.size, copy.copy(job), population
        self.newborns = Newborns._make(map(np.ascontiguousarray, cells.room, _NEWBORN_TYPES))
        self.newborns.births["depth"][: cells.size] = 0
        suspended = self._no_suspended
        if ending in ("suspend", "look"):
            suspended = self._room_to_suspend(*(n + n // 8 + 2 for n in (cells.size, cells.dues)))
        is_reusable, self._has_new_log = not (new_log or self._has_new_log), new_log
        if not is_reusable:
            self.log = self._no_log
            if len(self.cell.arrivals):
                self._method.cell = self.cell._replace(arrivals=np.empty(0, Arrival.dtype))
        self.suspended = Suspended(cells.lives, cells.step_states, *suspended[2:])
        self.reserve(cells.size, cells.dues, 0)
        self._method.start(self.plan.layout, self._arrays, job)

    @property
    def _arrays(self) -> Arrays:
        return Arrays(self.newborns, self.log, self.population, self.suspended)

    def run(self, poll: Poll | None = None) -> bool:
        """Run the job until it is done or holds its cell. Returns false if it was given up."""
        job, time, is_paused, self._is_clean = self.job, None, True, False
        while True:
            if is_paused and poll and (control := poll(time)) != Control.GO_ON:
                if control == Control.GIVE_UP:
                    return False
                job.until = -math.inf
            job.steps_left = 1 if job.fires_singly else self._method.steps_per_call
            status = self._method.call_kernel(self.plan.layout, self._arrays, job)
            if status in (Status.OK, Status.HELD):
                self._is_clean = status == Status.OK
                return True
            if is_paused := status == Status.PAUSED:
                time = float(self.cell.life.clock)
            else:
                self._serve(status)

    def _serve(self, status: Status) -> None:
        job = self.job
        if status in (Status.NEEDS_SAMPLES, Status.NEEDS_CONTEXT_SAMPLES) and self._is_stuck():
            status = Status.UNREACHABLE
        match status:
            case Status.NEEDS_QUEUE | Status.NEEDS_CONTEXT_SAMPLES:
                if not self._method.make_room(status, self.plan.layout, self._arrays):
                    self._start_again()
            case Status.NEEDS_ARRIVALS:
                rows = job.arrivals + len(self.plan.detectors) + 256
                self._method.cell = self.cell._replace(arrivals=enlarged(self.cell.arrivals, rows))
            case Status.NEEDS_SAMPLES:
                self.reserve(0, 0, len(self.log.sample_times) + 1024)
            case Status.NEEDS_NEWBORNS:
                self.reserve(job.cells + 2, job.dues + 3 * int(self.queue_lengths.sum()), 0)
            case Status.NEEDS_SUSPENDED:
                self._widen_suspended()
            case Status.RULE_FAILED if self._rules:
                raise self._rules.error()
            case _:
                raise failure(status, self.plan, self.cell, job)

    def _is_stuck(self) -> bool:
        has_many = self._method.samples_of_cell(self.job) >= _MOST_DORMANT_SAMPLES
        return self.job.until == math.inf and has_many and is_dormant(self.plan, self.cell)

    def _start_again(self) -> None:
        """The cells live the same lives again."""
        job, until = self.job, self.job.until
        for name in Job.__annotations__:
            setattr(job, name, getattr(self._at_start, name))
        job.until = until

    def reserve(self, cells: int, dues: int, samples: int) -> None:
        births, counts, carried, due = self.newborns
        has_rows = cells <= len(births) <= len(self.log.ends)
        if has_rows and dues <= len(due) and samples <= len(self.log.sample_times):
            return
        if samples > len(self.log.sample_times):
            needed = 2 * samples * 8 * (3 + self.plan.columns)
            require_memory(needed, "the traces", "Raise sample_every (--sample-every).")
        if cells > max(len(births), _MANY_CELLS):
            needed = (
                2 * cells * (Birth.dtype.itemsize + 8 * (2 * self.plan.columns + self.plan.carried))
            )
            require_memory(needed, "the newborn cells", "Stop sooner, or set a capacity.")
        births = enlarged(births, cells)
        rows = len(births)
        self.newborns = Newborns(
            births, enlarged(counts, rows), enlarged(carried, rows), enlarged(due, dues)
        )
        of_ends = (enlarged(column, rows) for column in self.log[:3])
        self.log = Log._make([*of_ends, *(enlarged(column, samples) for column in self.log[3:])])

    def _room_to_suspend(self, cells: int, dues: int) -> Suspended:
        lives, states = np.empty(cells, Life.dtype), np.empty(cells, StepState.dtype)
        counts = np.empty((cells, self.plan.columns), np.int64)
        carried = np.empty((cells, self.plan.carried))
        room = Newborns(np.empty(cells, Birth.dtype), counts, carried, np.empty(dues))
        return Suspended(lives[:0], states[:0], lives, states, room)

    def _widen_suspended(self) -> None:
        job, (*restored, lives, states, cells) = self.job, self.suspended
        rows = (enlarged(part, job.suspended_rows + 1) for part in (lives, states, *cells[:3]))
        due = enlarged(cells.due, job.suspended_dues + int(self.queue_lengths.sum()))
        lives, states, *columns = rows
        self.suspended = Suspended._make(
            [*restored, lives, states, Newborns._make([*columns, due])]
        )

    @property
    def queue_lengths(self) -> Ints:
        return self.cell.counts[len(self.plan.species) : self.plan.columns]

    def volume(self, time: float) -> float:
        return float(reported_volume(self.plan.layout.rules, self.cell.life, time))

    def filled(self) -> Newborns:
        """The given cells and all that were born since."""
        return self.newborns.first(self.job.cells, self.job.dues)

    def _attach_rules(self) -> None:
        """Give a new workspace its way to a user's own rules."""
        if not (self.plan.framework == "division" and self.plan.model.division._custom_rules):
            return
        worker = weakref.proxy(self)
        self._rules = PythonRules(self.plan, self.cell, lambda entries: worker._shown(entries))
        self._method.cell = self.cell._replace(question=self._rules.question)

    def _shown(self, entries: list[float]) -> CellView:
        assert self._view is not None, "a model with a policy in Python needs a view of its cells"
        cell = self._method.current_cell() if self.plan.delayed else None
        return self._view(CellCopy(self.plan, entries, self.newborns, cell))
