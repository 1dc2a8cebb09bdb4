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
from typing import Self, TypeAlias, TypeVar, cast

import attrs

from cellkin.lineage.cell import Cell
from cellkin.lineage.engine import Control, Engine, JobOptions, Lives, Newborns, Plan, tables_of
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Tables, rows
from cellkin.lineage.support.memory import require_memory

from .pieces import Pause, as_pending

# Long enough to hide Python's share of a job, and short enough to keep its buffers small.
_SECONDS_PER_JOB = 0.05
_MOST_CELLS_PER_JOB = 32768
# Of samples and due times, in a job that is made larger only to keep SIMD lanes full.
_MOST_ROWS_TO_FILL = 2**22

Done: TypeAlias = tuple[Lives, tuple[Tables, Newborns] | None]
Result = TypeVar("Result")


def job_options(settings: Settings) -> JobOptions:
    return JobOptions(
        until=math.inf if settings.until is None else settings.until,
        last_generation=(settings.generations or 0) - 1,
        follow=settings.follow,
        sample_every=settings.sample_every or 0.0,
        sample_at=settings.sample_at,
    )


class CellQueue:
    """The cells of this round are `started` or `waiting`, and their daughters are `unborn`."""

    def __init__(self, newborns: Newborns) -> None:
        self.started: deque[Newborns] = deque()
        self.waiting: deque[Newborns] = deque()
        self.unborn = deque([newborns])
        self._position = 0  # in the first of the waiting

    def cells(self) -> list[Newborns]:
        waiting = list(self.waiting)
        if self._position:
            waiting[0] = waiting[0].cut(self._position, waiting[0].size)
        return [*self.started, *waiting, *self.unborn]

    def start(self, wanted: int) -> Newborns:
        """Up to so many of the waiting cells, freeing them as they go."""
        waiting, pieces = self.waiting, []
        while waiting and wanted:
            stop = min(self._position + wanted, waiting[0].size)
            pieces.append(waiting[0].view(self._position, stop))
            wanted, self._position = wanted - (stop - self._position), stop
            if stop == waiting[0].size:
                self._position = 0
                waiting.popleft()
        self.started.append(Newborns.joined(pieces))
        return self.started[-1]


class Rounds:
    """Runs the jobs of one plan. Leaving it as a context stops its threads."""

    def __init__(
        self,
        plan: Plan,
        threads: int,
        on_progress: Callable[[float], None],
        stop_request: threading.Event,
    ) -> None:
        self.plan, self.was_interrupted = plan, False
        self._threads, self._on_progress, self._stop_request = threads, on_progress, stop_request
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="cellkin")
        self._stopped = threading.Event()
        self._of_thread = threading.local()
        self._cells_per_job = 16

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def give_up_jobs(self) -> None:
        """Stop those that are running, and be ready for others."""
        self.__exit__()
        self._stopped.clear()
        self._pool = ThreadPoolExecutor(self._threads, thread_name_prefix="cellkin")

    def engine(self, plan: Plan | None = None) -> Engine:
        """This thread's, for the run's plan or one with other inputs."""
        if not hasattr(self._of_thread, "engine"):
            self._of_thread.engine = Engine(self.plan, Cell)
        engine: Engine = self._of_thread.engine
        engine.plan = plan or self.plan
        return engine

    def grow(
        self, newborns: Newborns, number: int, options: JobOptions, generations: int = 2**62
    ) -> Iterator[Tables | Pause]:
        """Simulate these cells and their descendants.

        The last pause holds the cells born after so many generations, or left by an interruption.
        """
        queue, total = CellQueue(newborns), number + newborns.size
        del newborns
        yield Pause(queue.cells, number)
        while queue.unborn and generations:
            queue.waiting, queue.unborn = queue.unborn, deque()
            width = sum(part.size for part in queue.waiting)
            held = sum(column.nbytes for part in queue.waiting for column in part)
            require_memory(2.0 * held, "the next generation", "Stop sooner, or set a capacity.")
            share = -(-width // self._threads)
            depth = min(self._depth(share, options), generations)
            generations -= depth
            jobs = self._jobs(queue, share, depth, options, number)
            results = self.finished(jobs, alone=width == 1)
            for batch in [list(results)] if depth > 1 else ([result] for result in results):
                if None in batch:
                    return
                done, tabulated = zip(*cast(list[Done], batch), strict=True)
                tables, unborn = tabulated[0] or tables_of(done, number)
                if any(lives.is_cut_short for lives in done):
                    tables = as_pending(tables, number, total)
                number += rows(tables["cells"])
                for _ in done:
                    queue.started.popleft()
                if unborn.size:
                    queue.unborn.append(unborn)
                yield tables
                yield Pause(queue.cells, number)

    def record(self, cells: Newborns, number: int, options: JobOptions) -> Iterator[Tables]:
        """Simulate these cells alone. A request to stop does not end this."""
        if cells.size:
            grown = self.grow(cells, number, attrs.evolve(options, follow="none"))
            yield from (tables for tables in grown if not isinstance(tables, Pause))

    def record_pause(self, pause: Pause, options: JobOptions) -> Iterator[Tables]:
        """The rows that end a tree at a pause."""
        parts, number, left = pause.cells(), pause.number, pause.burn_in
        total = number + sum(part.size for part in parts)
        options = attrs.evolve(options, until=pause.until, is_burn_in=left is not None)
        for part in parts:
            for tables in self.record(part, number, options):
                count = rows(tables["cells"])
                yield as_pending(tables, number, total, None if left is None else left[:count])
                number, left = number + count, None if left is None else left[count:]

    def is_interrupted(self) -> bool:
        """Whether the run is to end at its last pause."""
        self.was_interrupted |= self._stop_request.is_set()
        return self.was_interrupted

    def poll(self, time: float | None, if_asked_to_stop: Control = Control.GIVE_UP) -> Control:
        """Show the progress of a job, and tell it whether to go on."""
        if time is not None:
            self._on_progress(time)
        if self._stopped.is_set():
            return Control.GIVE_UP
        if if_asked_to_stop != Control.GO_ON and self.is_interrupted():
            return if_asked_to_stop
        return Control.GO_ON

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

    def _depth(self, cells: int, options: JobOptions) -> int:
        """How many generations from so many cells fit in one job."""
        lives = self._cells_per_job // cells
        if options.follow == "all":
            return max((lives + 1).bit_length() - 1, 1)
        return 1 if options.follow == "none" else max(lives, 1)

    def _jobs(
        self, queue: CellQueue, most: int, depth: int, options: JobOptions, number: int
    ) -> Iterator[Callable[[], Done | None]]:
        while queue.waiting:
            cells = queue.start(min(self._cells_per_job, most))
            yield partial(self._job, cells, options, depth, number)
            number += cells.size

    def _job(self, cells: Newborns, options: JobOptions, depth: int, number: int) -> Done | None:
        """A job of one generation knows its cells' numbers, so its own thread makes its tables."""
        if options.follow == "none":
            if_asked_to_stop = Control.GO_ON
        else:
            # A compartment's one life is the whole run, so what there is of it is kept.
            is_one_life = self.plan.framework == "fixed"
            if_asked_to_stop = Control.CUT_SHORT if is_one_life else Control.GIVE_UP
        started, poll = time.perf_counter(), partial(self.poll, if_asked_to_stop=if_asked_to_stop)
        if (lives := self.engine().grow(cells, options, depth, poll)) is None:
            return None
        self._resize_jobs(lives, time.perf_counter() - started)
        return lives, tables_of([lives], number) if depth == 1 else None

    def _resize_jobs(self, lives: Lives, seconds: float) -> None:
        lived, at_once = max(lives.size, 1), self.plan.method.cells_at_once
        in_time = int(_SECONDS_PER_JOB * lived / (seconds + 1e-9))
        # However long a life takes, all SIMD lanes must be in use.
        held = len(lives.log.sample_times) + len(lives.cells.due) + 1
        fewest = min(4 * at_once, 1 + _MOST_ROWS_TO_FILL * lived // held) if at_once > 1 else 1
        self._cells_per_job = max(
            min(in_time, 8 * self._cells_per_job, _MOST_CELLS_PER_JOB), fewest
        )
