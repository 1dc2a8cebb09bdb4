"""When to save a run that is still growing."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..lineage import OptionError
from ..lineage.support.checks import number
from ..lineage.support.errors import warn
from .drafts import NotReplaced

SECONDS = 600.0
_WORK_PER_SAVING = 4


class Checkpoints:
    def __init__(self, every: float | None) -> None:
        every = number(
            SECONDS if every is None else every, "checkpoint_every", least=0, error=OptionError
        )
        self._every = every or math.inf
        self._due = time.monotonic() + self._every
        self._beside: Path | None = None
        self.has_replaced = False  # the file itself, with a checkpoint

    def offer(self, save: Callable[[], object]) -> None:
        """A large file is saved less often, so that saving takes at most a fifth of the time."""
        if (started := time.monotonic()) < self._due:
            return
        try:
            save()
            self.has_replaced = True
            self.tidy()
        except NotReplaced as refusal:
            self.tidy()
            self._beside = refusal.kept
            warn(f"{refusal} The run goes on.")
        now = time.monotonic()
        self._due = now + max(self._every, _WORK_PER_SAVING * (now - started))

    def tidy(self) -> None:
        """Remove a checkpoint that was kept under another name, once a later one is on disk."""
        if self._beside:
            with suppress(OSError):
                self._beside.unlink()
        self._beside = None
