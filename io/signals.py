"""End in good order at Ctrl-C, and at the signals by which a job is told to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

# SLURM, Docker and Kubernetes send the first, a closed terminal the second, and Windows the third.
_ENDING = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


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
        n: signal.signal(n, handler) for n in numbers if is_main and signal.getsignal(n) in usual
    }
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def ending_as_ctrl_c() -> Iterator[None]:
    with _handled(_ENDING, _interrupt):
        yield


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
