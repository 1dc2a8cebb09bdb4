"""Run functions on the workers of a Dask cluster, and take their results one at a time."""

import pickle
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from cellkin.lineage.support.errors import CellkinError, OptionError, SimulationError, warn

from .remote import Reply, process, serve
from .versions import identity

# Enough for a cluster whose jobs still wait in a queue, and few enough to bound finished results.
_FEWEST_TASKS = 256
_TASKS_PER_THREAD = 4
_PATIENCE_SECONDS = 120


class ClusterLost(SimulationError):
    """The scheduler is gone, or workers die of a task again and again."""


class _Call:
    """Unpickling it makes the call. So a task is bytes and a function of the standard library.

    The scheduler unpickles each task, and would otherwise need cellkin.
    """

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return serve, self._arguments


class Tasks:
    def __init__(self, client: Any) -> None:
        if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
            raise OptionError(
                f"client is a {type(client).__name__}. Give a dask.distributed.Client."
            )
        if client.status != "running":
            raise OptionError("the Dask client is not connected. Open a new one.")
        self._client, self._workers = client, set[str]()
        self._warned: set[str] = set()

    @property
    def versions(self) -> dict[str, str]:
        return {"workers": "; ".join(sorted(self._workers))} if self._workers else {}

    def wanted(self) -> int:
        """How many tasks to have under way."""
        self._threads = sum(self._asked(self._client.nthreads).values())
        return max(_FEWEST_TASKS, _TASKS_PER_THREAD * self._threads)

    def results(
        self, calls: Iterable[Callable[[threading.Event], Any]], keeps_going: bool = False
    ) -> Generator[tuple[int, Any] | None, None, None]:
        """The index and result of each call as it ends, and None while none does.

        Closing it stops the workers. With `keeps_going`, a task that kills its workers has that
        error as its result.
        """
        left, running, wanted = enumerate(calls), dict[Any, int](), self.wanted()
        asked = had_workers = time.monotonic()
        try:
            while True:
                for index, call in islice(left, max(wanted - len(running), 0)):
                    running[self._submitted(call, index)] = index
                if not running:
                    return
                if future := next((future for future in running if future.done()), None):
                    yield running.pop(future), self._result(future, keeps_going)
                    future.release()
                    continue
                if time.monotonic() > asked + 1:
                    wanted, asked = self.wanted(), time.monotonic()
                    had_workers = asked if self._threads else had_workers
                    if asked > had_workers + _PATIENCE_SECONDS:
                        self._warn("the cluster has no workers. The run waits for some.")
                time.sleep(0.01)
                yield None
        finally:
            with suppress(Exception):
                if self._client.status == "running":
                    self._client.cancel(list(running))

    def _submitted(self, call: Callable[[threading.Event], Any], index: int) -> Any:
        from distributed.protocol.pickle import dumps

        task = pickle.dumps(_Call(dumps(call), identity(), process()))
        key = f"cellkin-{uuid.uuid4().hex}"
        return self._asked(
            lambda: self._client.submit(pickle.loads, task, key=key, priority=-index)
        )

    def _result(self, future: Any, keeps_going: bool) -> Any:
        from distributed import KilledWorker

        if future.status == "error":
            error = self._asked(future.exception)
            if isinstance(error, ImportError) and (error.name or "").startswith("cellkin"):
                raise OptionError(
                    "a worker has no cellkin, or an earlier one. Install this version there."
                )
            if keeps_going and not isinstance(error, CellkinError):
                return error
            if isinstance(error, KilledWorker):
                raise ClusterLost("workers die of one task again and again. Give them more memory.")
            raise error
        reply: Reply = self._asked(future.result)
        self._workers.add(", ".join(map(" ".join, reply.versions.items())))
        for category, message in reply.warnings:
            self._warn(message, category)
        return reply.value

    def _warn(self, message: str, *category: type[Warning]) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, *category)

    def _asked(self, question: Callable[[], Any]) -> Any:
        try:
            if self._client.status == "running":
                return question()
        except (OSError, CancelledError, RuntimeError):
            pass
        except Exception:
            if self._client.status == "running":
                raise
        raise ClusterLost("the connection to the Dask cluster was lost.")
