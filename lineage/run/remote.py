"""What a Dask worker does around one of our tasks."""

import os
import pickle
import socket
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple

from cellkin.lineage.support.errors import CellkinWarning, OptionError

from .versions import identity, require_same_trees


class Reply(NamedTuple):
    value: Any
    warnings: list[tuple[type[Warning], str]]
    versions: dict[str, str]


def process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def serve(call: bytes, versions: dict[str, str], client: tuple[str, int]) -> Reply:
    """`call` is a pickled function of an event, which is set if the task is cancelled."""
    from distributed import Reschedule

    require_same_trees(own := identity(), versions)
    try:
        function: Callable[[threading.Event], Any] = pickle.loads(call)
    except (AttributeError, ImportError, TypeError) as error:
        if own["cellkin"] == versions["cellkin"]:
            raise
        raise OptionError(
            f"a worker with cellkin {own['cellkin']} cannot read a task of this client's "
            f"{versions['cellkin']} ({error}). Install the same version on both."
        ) from None
    with _cancellation() as cancelled, _Warnings.caught(client != process()) as caught:
        value = function(cancelled)
        if cancelled.is_set():
            # Dask may want a cancelled task after all, and must not get half of it.
            raise Reschedule
        return Reply(value, caught, own)


@contextmanager
def _cancellation() -> Iterator[threading.Event]:
    """Dask cannot stop a task that runs. It only marks it, also when the client is gone."""
    from distributed import get_worker

    worker, cancelled = get_worker(), threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while not cancelled.wait(0.1):
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                cancelled.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield cancelled
    finally:
        cancelled.set()


class _Warnings:
    """Collects each thread's own, which `warnings.catch_warnings` cannot."""

    _of_thread: ClassVar[dict[int, list[tuple[type[Warning], str]]]] = {}
    _lock, _shown = threading.Lock(), staticmethod(warnings.showwarning)

    @classmethod
    @contextmanager
    def caught(cls, is_remote: bool) -> Iterator[list[tuple[type[Warning], str]]]:
        if not is_remote:
            yield []
            return
        with cls._lock:
            if not cls._of_thread:
                cls._shown, warnings.showwarning = warnings.showwarning, cls._show  # type: ignore[assignment]
            found = cls._of_thread[threading.get_ident()] = []
            # Setting a filter also makes Python forget which warnings it has shown.
            warnings.simplefilter("always", CellkinWarning)
        try:
            yield found
        finally:
            with cls._lock:
                del cls._of_thread[threading.get_ident()]
                if not cls._of_thread:
                    warnings.showwarning = cls._shown

    @classmethod
    def _show(
        cls, message: Warning | str, category: type[Warning], *more: Any, **named: Any
    ) -> None:
        if (found := cls._of_thread.get(threading.get_ident())) is None:
            cls._shown(message, category, *more, **named)
        else:
            # The client may not have the library that defines it.
            known = (
                c for c in category.__mro__ if c is CellkinWarning or c.__module__ == "builtins"
            )
            found.append((next(known), str(message)))
