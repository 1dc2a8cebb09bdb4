"""The ways in which cells can be simulated: many at a time by an `Engine`, or one by hand."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.records import Floats, Ints
from cellkin.lineage.model.division.custom import CellView
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.settings import FollowChoice, Settings

from .driver.cell_copy import CellCopy, due_times
from .driver.cohort import NO_STEP_STATES, Cohort
from .driver.tables import Lives
from .driver.worker import NO_POPULATION, Control, JobOptions, Poll, Worker
from .kernel.newborns import Newborns
from .kernel.state import Log, MoranPopulation, MoranState, Stage
from .kernel.streams import founder_keys
from .plan import Plan

# Makes the object that a policy in Python is shown. `Cell` is one, and a higher layer than this.
CellType: TypeAlias = Callable[[CellCopy], CellView]


class Members(NamedTuple):
    """A population of constant size at one `time`.

    `cells` are in order of birth, and the first has the number `first_number` in the tree.
    """

    cells: Newborns
    is_living: NDArray[np.bool_]
    first_number: int
    time: float


class Engine:
    """Runs jobs of one model, one after another. Each thread needs an engine of its own.

    A cell's life follows from its birth and its random key, so how cells are shared out among jobs
    and engines changes nothing. With a `poll`, a job returns None if it was given up.
    The `Lives` from `grow` last, and those from `advance` hold until the next job.

    Attributes:
        plan: Between jobs it may be replaced by one that differs in its inputs alone.
    """

    def __init__(self, plan: Plan, cell_type: CellType | None = None) -> None:
        """`cell_type` is needed if the model has a policy in Python."""
        self.plan, self._worker = plan, Worker(plan, cell_type)
        self._samples_per_cell = self._dues_per_cell = 0.0

    def compile(self) -> None:
        """Compile the kernel now, or load it from the cache, and not in the first job."""
        self.grow(self.plan.founders(0, range(0)), JobOptions())

    @overload
    def grow(self, cells: Newborns, options: JobOptions, generations: int = 1) -> Lives: ...
    @overload
    def grow(
        self, cells: Newborns, options: JobOptions, generations: int, poll: Poll
    ) -> Lives | None: ...
    def grow(
        self, cells: Newborns, options: JobOptions, generations: int = 1, poll: Poll | None = None
    ) -> Lives | None:
        """Simulate these cells and their descendants, for so many generations in all."""
        worker, branches = self._worker, options.follow == "all"
        worker.plan = self.plan
        worker.start(Cohort.of(cells), options, generations=generations, new_log=True)
        lives = cells.size * (2**generations - 1 if branches else generations)
        rows = cells.size + lives * (2 if branches else 1) + 2
        samples = lives * self._samples_per_cell if options.sample_every or options.sample_at else 0
        # Making room also copies the cells, so the caller's stay as they are.
        worker.reserve(rows, int(1.1 * rows * self._dues_per_cell), int(1.1 * samples))
        if not worker.run(poll):
            return None
        job = worker.job
        self._samples_per_cell = job.samples / max(job.cell, 1)
        self._dues_per_cell = job.dues / max(job.cells, 1)
        return self._lives(options)

    @overload
    def advance(
        self, cohort: Cohort, until: float, follow: FollowChoice
    ) -> tuple[Cohort, Lives]: ...
    @overload
    def advance(
        self, cohort: Cohort, until: float, follow: FollowChoice, poll: Poll
    ) -> tuple[Cohort, Lives] | None: ...
    def advance(
        self, cohort: Cohort, until: float, follow: FollowChoice, poll: Poll | None = None
    ) -> tuple[Cohort, Lives] | None:
        """Take a cohort to a time, and suspend it there."""
        worker, options = self._worker, JobOptions(until=until, follow=follow)
        worker.plan = self.plan.with_stop(until)
        worker.start(cohort, options, ending="suspend")
        if not worker.run(poll):
            return None
        size, dues = int(worker.job.suspended_rows), int(worker.job.suspended_dues)
        _, _, lives, states, cells = worker.suspended
        return Cohort(cells, size, dues, lives[:size], states[:size]), self._lives(options)

    @overload
    def ends(self, cohort: Cohort) -> tuple[Floats, Ints]: ...
    @overload
    def ends(self, cohort: Cohort, until: float, poll: Poll) -> tuple[Floats, Ints] | None: ...
    def ends(
        self, cohort: Cohort, until: float = math.inf, poll: Poll | None = None
    ) -> tuple[Floats, Ints] | None:
        """The time and the counts at which each of these cells divides, dies or reaches `until`."""
        worker = self._worker
        worker.plan = self.plan
        worker.start(cohort, JobOptions(until=until, follow="none"))
        if not worker.run(poll):
            return None
        log, size = worker.log, cohort.size
        return log.ends["time"][:size].copy(), log.end_counts[:size].copy()

    def look(
        self, starts: Cohort, until: float, settings: Settings, poll: Poll
    ) -> tuple[Newborns, Cohort, Floats] | None:
        """Simulate cells from their births or last interventions, which leaves their lives as is.

        Returns:
            The given cells and their descendants; a copy of those that are alive at `until`, in
            which a life's `row` is among the former; and the volumes of those copies.
        """
        worker, births, population = self._worker, starts.size // 2 + 16, NO_POPULATION
        worker.plan, options = self.plan, JobOptions(until=until, follow=settings.follow)
        while True:
            if settings.capacity:
                members = Members(starts.cells, np.ones(starts.size, bool), 0, until)
                population = _moran_population(members, settings.capacity, settings.seed, births)
            worker.start(starts, options, ending="look", population=population)
            # Making room also copies the cells, so the caller's stay as they are.
            worker.reserve(len(starts.room.births) + 2, len(starts.room.due) + 1, 0)
            if not worker.run(poll):
                return None
            if not settings.capacity or population.state.admitted < population.state.most_admitted:
                break
            births *= 4
        size, dues = int(worker.job.suspended_rows), int(worker.job.suspended_dues)
        _, _, lives, _, cells = worker.suspended
        alive = Cohort.of(cells.first(size, dues), lives[:size], NO_STEP_STATES)
        if settings.capacity:
            stays = worker.newborns.births["removal_time"][alive.lives["row"]] == math.inf
            alive = alive.taken(np.flatnonzero(stays))
        return worker.filled(), alive, worker.log.ends["volume"][alive.lives["row"]]

    def moran(
        self, members: Members, until: float, capacity: int, seed: int, births: int, poll: Poll
    ) -> tuple[Members, bool] | None:
        """Go on with a Moran process for about so many births, and say if it has ended.

        It records nothing. Each cell that is removed gets its `removal_time`, for `grow` to use.
        """
        worker, population = self._worker, _moran_population(members, capacity, seed, births)
        worker.plan = self.plan
        cells = Cohort.of(members.cells.cut(0, members.cells.size))
        worker.start(cells, JobOptions(until=until), population=population)
        if not worker.run(poll):
            return None
        state = population.state
        later = members._replace(
            cells=worker.filled().taken(population.rows[: state.admitted]),
            is_living=population.is_living[: state.admitted] > 0,
            time=state.time,
        )
        return later, bool(state.admitted < state.most_admitted)

    def _lives(self, options: JobOptions) -> Lives:
        worker, job = self._worker, self._worker.job
        lived, samples = job.cell, job.samples
        ends = (column[:lived] for column in worker.log[:3])
        log = Log._make([*ends, *(column[:samples] for column in worker.log[3:])])
        return Lives(
            plan=self.plan,
            cells=worker.filled(),
            given=worker.given_rows,
            log=log,
            arrivals=worker.cell.arrivals[: job.arrivals],
            last_generation=options.last_generation,
            is_cut_short=bool(job.until != options.until),
        )


def _moran_population(members: Members, capacity: int, seed: int, births: int) -> MoranPopulation:
    admitted, (key_0, key_1) = members.cells.size, founder_keys(seed, 1)[0]
    state = MoranState.new(capacity=capacity, key_0=key_0, key_1=key_1, time=members.time)
    state.first_number, state.living = members.first_number, int(members.is_living.sum())
    state.admitted, state.most_admitted = admitted, admitted + births
    # The last instant may divide every cell, and there are at most as many as have been admitted.
    size = 1 << int(state.most_admitted + 2 * min(capacity, state.most_admitted)).bit_length()
    living = np.zeros(size, np.int64)
    living[:admitted] = members.is_living
    nodes, before = np.arange(size), np.append(0, np.cumsum(living))
    return MoranPopulation(
        state=state,
        rows=np.arange(size),
        is_living=living,
        tally=before[nodes] - before[nodes & (nodes - 1)],
        end_times=np.empty(size),
        first_daughters=np.empty(size, np.int64),
        heap=np.empty(size, np.int64),
    )


@attrs.frozen(eq=False)
class OneCell:
    """One cell in mid-life, which can be read and run on."""

    _worker: Worker

    @staticmethod
    def born(plan: Plan, newborn: Newborns, cell_type: CellType) -> "OneCell":
        """Call `run_until` before reading it."""
        worker = Worker(plan, cell_type)
        worker.start(Cohort.of(newborn), JobOptions(), generations=1, ending="hold")
        return OneCell(worker)

    def run_until(self, time: float) -> None:
        """Or until its end, if that is sooner."""
        self._worker.job.until = time
        self._worker.run()

    def divide(self, time: float) -> tuple[Newborns, Newborns]:
        """At the time that it was last run to."""
        worker = self._worker
        worker.job.stage, worker.cell.life.clock = Stage.DIVIDING, time
        worker.run()
        return worker.filled().cut(1, 2), worker.filled().cut(2, 3)

    @property
    def plan(self) -> Plan:
        return self._worker.plan

    @property
    def newborn(self) -> Newborns:
        """A copy of it as it was born."""
        return self._worker.filled().cut(0, 1)

    @property
    def generation(self) -> int:
        return int(self._worker.newborns.births["generation"][0])

    @property
    def birth_time(self) -> float:
        return float(self._worker.cell.life.birth_time)

    @property
    def birth_volume(self) -> float:
        return float(self._worker.cell.life.birth_volume)

    @property
    def last_event_time(self) -> float:
        return float(self._worker.cell.life.clock)

    @property
    def end_time(self) -> float:
        """Infinite while it is not known."""
        return float(self._worker.cell.life.end_time)

    @property
    def dies(self) -> bool:
        """Whether its end is a death."""
        return bool(self._worker.cell.life.fate == Fate.DIED)

    @property
    def counts(self) -> list[int]:
        """Of the mature molecules of the model's species."""
        return list(map(int, self._worker.cell.counts[: len(self.plan.model.species)]))

    @property
    def parameters(self) -> dict[str, float]:
        """Those that may differ between cells."""
        return dict(zip(self.plan.varying, self._worker.cell.constants.tolist(), strict=False))

    @property
    def due_times(self) -> dict[str, Floats]:
        """For each species that has a delay queue, a sorted copy of it."""
        return due_times(self._worker.cell, self.plan)

    def founder_state(self, time: float) -> dict[str, float]:
        """What it has planned and remembers, under the keys of `Settings.founder_states`."""
        life, constants = self._worker.cell.life, self._worker.cell.constants.copy()
        constants[self.plan.layout.fluctuations["memory"] + 1] -= time
        has_threshold = life.division_volume > 0 and time < life.end_time
        state = {
            "planned_cycle": life.planned_cycle,
            "division_volume": life.division_volume if has_threshold else math.nan,
            "time_left": math.inf if has_threshold else life.end_time - time,
        }
        return state | {
            f"memory/{n}": constants[s] for n, s in enumerate(self.plan.memories.of_life)
        }

    def firings(self, until: float) -> tuple[Floats, Ints]:
        """Run to a time, a step at a time. Returns the times and counts after each that fired."""
        worker, columns = self._worker, len(self.plan.species)
        first = columns - int(self.plan.layout.rules.firing_counters)
        times: list[float] = []
        rows, fired = [], 0

        def note(_: float | None) -> Control:
            nonlocal fired
            if (total := worker.cell.counts[first:columns].sum()) != fired:
                times.append(self.last_event_time)
                rows.append(worker.cell.counts[:columns].copy())
                fired = total
            return Control.GO_ON

        worker.job.fires_singly, worker.job.until = True, until
        worker.run(note)
        note(None)
        return np.array(times), np.array(rows, np.int64).reshape(len(rows), columns)

    def volume(self, time: float) -> float:
        return self._worker.volume(time)
