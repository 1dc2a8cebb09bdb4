"""Cut a run into jobs for threads, and yield their tables in the order of the tree.

A round takes every living lineage a generation further, or many generations if the cells are
few. Each cell has its own random stream, so how the work is cut cannot change the result.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar, cast

from cellkin.lineage.cell.cell import resume
from cellkin.lineage.engine.compiler.plan import Plan
from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.driver.tables import tables_of
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.simd_state import WIDTH
from cellkin.lineage.engine.kernel.state import Follow, Job, Newborns, Status
from cellkin.lineage.model.settings import Settings, frame_fraction
from cellkin.lineage.support.columns import Tables, rows
from cellkin.lineage.support.memory import require_memory

from .pieces import Pause, as_pending


class Line:
    """Those of this round are `started` or `waiting`, and their daughters are `unborn`."""

    def __init__(self, newborns: Newborns) -> None:
        self.started: deque[Newborns] = deque()
        self.waiting: deque[Newborns] = deque()
        self.unborn = deque([newborns])
        self._position = 0  # in the first of the waiting

    def cells(self) -> list[Newborns]:
        waiting = list(self.waiting)
        if self._position:
            waiting[0] = newborn_rows.cut(waiting[0], self._position, len(waiting[0].births))
        return [*self.started, *waiting, *self.unborn]

    def start(self, wanted: int) -> Newborns:
        """Up to so many of the waiting cells, freeing them as they go."""
        waiting, pieces = self.waiting, []
        while waiting and wanted:
            stop = min(self._position + wanted, len(waiting[0].births))
            pieces.append(newborn_rows.lent(waiting[0], self._position, stop))
            wanted, self._position = wanted - (stop - self._position), stop
            if stop == len(waiting[0].births):
                self._position = 0
                waiting.popleft()
        self.started.append(newborn_rows.joined(pieces))
        return self.started[-1]


# Long enough to hide Python's share of a job, and short enough to keep its buffers small.
_SECONDS_PER_JOB = 0.05
_MOST_CELLS_PER_JOB = 32768
_MOST_ROWS_FOR_LANES = 2**22

Done: TypeAlias = tuple[Worker, tuple[Tables, Newborns] | None]
Task: TypeAlias = Callable[[], Done | None]
Result = TypeVar("Result")


def job_options(settings: Settings) -> dict[str, Any]:
    """The fields of a `Job` that are the same throughout a run."""
    numerator, denominator = frame_fraction(settings.sample_every)
    return {
        "until": math.inf if settings.until is None else settings.until,
        "last_generation": (settings.generations or 0) - 1,
        "follow": Follow[settings.follow.upper()],
        "clock_speed": 1,
        "frame_numerator": numerator,
        "frame_denominator": denominator,
    }


class Rounds:
    """Runs the jobs of one plan. Leaving it as a context stops its threads."""

    def __init__(
        self,
        plan: Plan,
        threads: int,
        on_pause: Callable[[float], None],
        stop_request: threading.Event,
    ) -> None:
        self.plan, self._threads, self._on_pause, self._stop_request = (
            plan,
            threads,
            on_pause,
            stop_request,
        )
        self.was_interrupted = False
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="cellkin")
        self._stopped = threading.Event()
        self._spares = threading.local()
        self._cells_per_job = 16
        self._samples_per_cell = self._dues_per_cell = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def grow(
        self, newborns: Newborns, number: int, generations: int = 2**62, **options: Any
    ) -> Iterator[Tables | Pause]:
        """Live the lives of these cells and their descendants. `options` are fields of a `Job`.

        The last pause holds the cells born after so many generations, or left by an interruption.
        """
        line, total = Line(newborns), number + len(newborns.births)
        del newborns
        yield Pause(line.cells, number)
        while line.unborn and generations:
            line.waiting, line.unborn = line.unborn, deque()
            width = sum(len(part.births) for part in line.waiting)
            held = sum(column.nbytes for part in line.waiting for column in part)
            require_memory(2.0 * held, "the next generation", "Stop sooner, or set a capacity.")
            share = -(-width // self._threads)
            depth = min(self._depth(share, options["follow"]), generations)
            generations -= depth
            jobs = self._jobs(line, share, depth, options, number)
            results = self.finished(jobs, alone=width == 1)
            for batch in [list(results)] if depth > 1 else ([result] for result in results):
                if None in batch:
                    return
                done, tabulated = zip(*cast(list[Done], batch), strict=True)
                tables, unborn = tabulated[0] or tables_of(done, number)
                if any(worker.job.until != options["until"] for worker in done):
                    tables = as_pending(tables, number, total)
                number += rows(tables["cells"])
                for _ in done:
                    line.started.popleft()
                if len(unborn.births):
                    line.unborn.append(unborn)
                yield tables
                yield Pause(line.cells, number)

    def record(self, cells: Newborns, number: int, **options: Any) -> Iterator[Tables]:
        """Live the lives of these cells alone."""
        if len(cells.births):
            grown = self.grow(cells, number, **options | {"follow": Follow.NONE})
            yield from (tables for tables in grown if not isinstance(tables, Pause))

    def record_pause(self, pause: Pause, **options: Any) -> Iterator[Tables]:
        """The rows that end a tree at a pause."""
        parts, number, left = pause.cells(), pause.number, pause.burn_in
        total = number + sum(len(part.births) for part in parts)
        options |= {"until": pause.until, "clock_speed": left is None}
        for part in parts:
            for tables in self.record(part, number, **options):
                count = rows(tables["cells"])
                yield as_pending(tables, number, total, None if left is None else left[:count])
                number, left = number + count, None if left is None else left[count:]

    def is_interrupted(self) -> bool:
        """Whether the run is to end at its last pause."""
        self.was_interrupted |= self._stop_request.is_set()
        return self.was_interrupted

    def finish(self, worker: Worker) -> bool:
        """Run a job to its end. Returns false if it was given up for an interruption."""
        job = worker.job
        while not self._stopped.is_set():
            if self._stop_request.is_set() and job.follow != Follow.NONE:
                self.was_interrupted = True
                if self.plan.framework != "fixed" or job.waits:
                    break
                # A compartment's one life is the whole run, so what there is of it is kept.
                job.until = -math.inf
            if resume(worker) != Status.PAUSED:
                return True
            self._on_pause(worker.cell.life.clock)
        return False

    def _depth(self, cells: int, follow: Follow) -> int:
        """How many generations from so many cells fit in one job."""
        lives = self._cells_per_job // cells
        if follow == Follow.ALL:
            return max((lives + 1).bit_length() - 1, 1)
        return 1 if follow == Follow.NONE else max(lives, 1)

    def _jobs(
        self, line: Line, most: int, depth: int, options: dict[str, Any], number: int
    ) -> Iterator[Task]:
        while line.waiting:
            newborns = line.start(min(self._cells_per_job, most))
            yield partial(self._done, newborns, Job.new(rounds=depth, **options), number)
            number += len(newborns.births)

    def finished(self, tasks: Iterable[Callable[[], Result]], alone: bool) -> Iterator[Result]:
        """Their results in order, from all threads unless there is one `alone`."""
        if alone or self._threads == 1:
            yield from (task() for task in tasks)
            return
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(self._pool.submit(task))
            if len(running) > 2 * self._threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def _done(self, newborns: Newborns, job: Job, number: int) -> Done | None:
        """A job of one generation knows its cells' numbers, so its own thread makes its tables."""
        if (worker := self._run(newborns, job)) is None:
            return None
        return worker, tables_of([worker], number) if job.rounds == 1 else None

    def _run(self, newborns: Newborns, job: Job) -> Worker | None:
        """Making room copies the newborns, so those of the line stay as they are."""
        started, depth, branches = time.perf_counter(), int(job.rounds), job.follow == Follow.ALL
        lives = len(newborns.births) * (2**depth - 1 if branches else depth)
        worker = Worker(self.plan, newborns, job, spare=getattr(self._spares, "pool", None))
        cells = len(newborns.births) + lives * (2 if branches else 1) + 2
        dues, samples = cells * self._dues_per_cell, lives * self._samples_per_cell
        worker.reserve(cells, int(1.1 * dues), int(1.1 * samples))
        if not self.finish(worker):
            return None
        self._spares.pool = worker.own if self.plan.method == "lanes" else None
        lived = max(job.cell, 1)
        in_time = int(_SECONDS_PER_JOB * lived / (time.perf_counter() - started + 1e-9))
        fewest = 1
        if self.plan.method == "lanes":
            # However long a life takes, the lanes must be full.
            fewest = int(
                min(4 * WIDTH, 1 + _MOST_ROWS_FOR_LANES * lived / (job.samples + job.dues + 1))
            )
        self._cells_per_job = max(
            min(in_time, 8 * self._cells_per_job, _MOST_CELLS_PER_JOB), fewest
        )
        self._samples_per_cell, self._dues_per_cell = job.samples / lived, job.dues / job.cells
        return worker
