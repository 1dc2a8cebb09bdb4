"""End in good order at Ctrl-C, and at the signals by which a job is told to stop."""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

# SLURM, Docker and Kubernetes send the first, a closed terminal the second, and Windows the third.
_ENDING = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
# The modules whose Python code is called from C, or calls C that calls back.
_CALLED_BY_C = ("h5py", "cellkin.io.hdf5.stream", "weakref", "_weakrefset", "llvmlite.binding")
_FINALIZERS = ("__del__", "cb")  # The second frees the lock of an import.
_SECONDS_BETWEEN_TRIES = 0.01


class Signalled(KeyboardInterrupt):
    """As Ctrl-C, by another signal."""

    def __init__(self, message: str = "", number: int = signal.SIGTERM) -> None:
        super().__init__(message)
        self.number = number


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise Signalled(number=number)


@contextmanager
def _handled(
    numbers: list[int], handler: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    """A signal that the program ignores, or handles in its own way, is left alone."""
    usual = (signal.SIG_DFL, signal.default_int_handler, _interrupt)
    is_main = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, handler)
        for number in numbers
        if is_main and getattr(now := signal.getsignal(number), "handler", now) in usual
    }
    try:
        with outside_callbacks():
            yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def ending_as_ctrl_c() -> Iterator[None]:
    with _handled(_ENDING, _interrupt):
        yield


class _Postponed:
    """Wraps a handler. What it raises at an unsafe moment is kept, and raised at a safe one."""

    error: BaseException | None = None
    everywhere = False
    last_raised: BaseException | None = None

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if _Postponed.error is None:
            try:
                self.handler(number, frame)
                return
            except BaseException as error:
                if not _is_unsafe(frame):
                    _Postponed.last_raised = error
                    raise
                _Postponed.error = error
                # Unlike a Timer, this takes no lock that the interrupted code may hold.
                _thread.start_new_thread(self._repeat, (number,))
        elif not _is_unsafe(frame):
            honour_signal()

    @staticmethod
    def _repeat(number: int) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_TRIES)
            if _Postponed.error is None:
                return
            _thread.interrupt_main(number)  # type: ignore[arg-type]


def _is_unsafe(frame: FrameType | None) -> bool:
    if _Postponed.everywhere:
        return True
    while frame:
        if frame.f_code.co_name in _FINALIZERS or frame.f_globals.get("__name__", "").startswith(
            _CALLED_BY_C
        ):
            return True
        frame = frame.f_back
    return False


def honour_signal() -> None:
    """Raise what a signal has been waiting to. A loop that is mostly in HDF5 must call this."""
    if threading.current_thread() is threading.main_thread() and (error := _Postponed.error):
        _Postponed.error = None
        raise error


@contextmanager
def outside_callbacks() -> Iterator[None]:
    """Let no signal raise inside a callback, where HDF5 would crash or Python would drop it."""
    wrapped = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, *_ENDING):
            if callable(handler := signal.getsignal(number)) and type(handler) is not _Postponed:
                wrapped[number] = handler
                signal.signal(number, _Postponed(handler))
    try:
        yield
    finally:
        try:
            honour_signal()
        finally:
            for number, handler in wrapped.items():
                signal.signal(number, handler)


@contextmanager
def honouring_signals() -> Iterator[None]:
    """For work that never handles a signal itself. If a library drops one, it is raised again."""
    with outside_callbacks():
        _Postponed.last_raised = None
        try:
            yield
        finally:
            dropped, _Postponed.last_raised = _Postponed.last_raised, None
        if dropped and threading.current_thread() is threading.main_thread():
            raise dropped


@contextmanager
def postponing_signals() -> Iterator[None]:
    """Let a signal raise only at `honour_signal`, or at the end."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with outside_callbacks():
        earlier, _Postponed.everywhere = _Postponed.everywhere, True
        try:
            yield
        finally:
            _Postponed.everywhere = earlier


class StopRequest(threading.Event):
    """Is set by the first signal. A second Ctrl-C gives up, but other signals often come twice."""

    _number: int = signal.SIGINT

    @contextmanager
    def listening(self) -> Iterator[None]:
        with _handled([signal.SIGINT, *_ENDING], self._hear):
            yield

    def _hear(self, number: int, frame: FrameType | None) -> None:
        if not self.is_set():
            self._number = number
            self.set()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    def interruption(self, message: str) -> KeyboardInterrupt:
        is_ctrl_c = self._number == signal.SIGINT
        return KeyboardInterrupt(message) if is_ctrl_c else Signalled(message, self._number)
