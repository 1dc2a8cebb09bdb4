"""Run independent calls on threads, or on a Dask cluster."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import Any, TypeAlias

from cellkin.lineage.support.checks import number
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.support.threads import checked_threads

from .tasks import Tasks

_SECONDS_FOR_REPLIES = 5

# The event is set when its result is no longer wanted.
Call: TypeAlias = Callable[[threading.Event], Any]


def deadline_of(time_budget: float | None) -> float:
    """On the clock of `time.time`, which a cluster's workers share."""
    if time_budget is None:
        return math.inf
    return time.time() + number(time_budget, "time_budget", above=0, error=OptionError)


class Calls:
    """Runs calls on the workers of `client`, or without one on local `threads`."""

    def __init__(self, threads: int | None, client: Any, is_thread_safe: bool) -> None:
        threads = checked_threads(threads)
        self.threads = threads if is_thread_safe and client is None else 1
        self._tasks = None if client is None else Tasks(client)

    @property
    def versions(self) -> dict[str, str]:
        """Of the software on a cluster's workers, once they have replied."""
        return self._tasks.versions if self._tasks else {}

    def results(
        self, calls: Iterable[Call], deadline: float = math.inf, keeps_going: bool = False
    ) -> Generator[tuple[int, Any], None, None]:
        """The index and result of each call, as it ends.

        A cluster is not waited for long after the deadline. With `keeps_going`, a call that kills
        the cluster's workers has that error as its result.
        """
        if self._tasks:
            with closing(self._tasks.results(calls, keeps_going)) as results:
                for result in results:
                    if result:
                        yield result
                    elif time.time() > deadline + _SECONDS_FOR_REPLIES:
                        return
            return
        stop, pool = threading.Event(), ThreadPoolExecutor(self.threads)
        try:
            running = {pool.submit(call, stop): index for index, call in enumerate(calls)}
            for future in as_completed(running):
                yield running.pop(future), future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
