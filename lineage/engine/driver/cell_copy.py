"""The state of a cell as a user's rule in Python is shown it."""

import numpy as np

from cellkin.lineage.jit.records import Floats, Ints

from ..kernel.newborns import Newborns, assembled
from ..kernel.own_rules import Entry
from ..kernel.state import Workspace
from ..plan import Plan

_COUNTS, _TIME, _VOLUME, _BIRTH_VOLUME = map(
    int, (Entry.COUNTS, Entry.TIME, Entry.VOLUME, Entry.BIRTH_VOLUME)
)


def due_times(cell: Workspace, plan: Plan) -> dict[str, Floats]:
    """For each species that has a delay queue, a sorted copy of it."""
    return _sorted(plan, cell.due, cell.heads, cell.counts[len(plan.species) : plan.columns])


def _sorted(plan: Plan, due: Floats, heads: Ints, lengths: Ints) -> dict[str, Floats]:
    queues = zip(plan.delayed, due, heads, lengths, strict=True)
    return {
        name: np.sort(ring.take(head + np.arange(length), mode="wrap"))
        for name, ring, head, length in queues
    }


class CellCopy:
    """It reads as a `OneCell` does, and stays as it is when the kernel moves on."""

    dies = False

    def __init__(
        self, plan: Plan, entries: list[float], newborns: Newborns, cell: Workspace | None
    ) -> None:
        """`cell` is needed only if it has delay queues."""
        self.plan, self._entries, self._newborns = plan, entries, newborns
        self.last_event_time, self.birth_volume = entries[_TIME], entries[_BIRTH_VOLUME]
        self._queues = None if cell is None else (cell.due.copy(), cell.heads.copy())

    @property
    def newborn(self) -> Newborns:
        (births, counts, carried, due), rows = self._newborns, [int(self._entries[Entry.ROW])]
        first, size = births["first_due"][rows[0]], counts[rows, len(self.plan.species) :].sum(1)
        return assembled(
            births[rows], counts[rows], carried[rows], due[first:][: size[0]].copy(), size
        )

    @property
    def generation(self) -> int:
        return int(self._entries[Entry.GENERATION])

    @property
    def birth_time(self) -> float:
        return self._entries[Entry.BIRTH_TIME]

    @property
    def end_time(self) -> float:
        return self._entries[Entry.END_TIME]

    @property
    def counts(self) -> list[int]:
        return list(map(int, self._entries[_COUNTS : _COUNTS + len(self.plan.model.species)]))

    @property
    def parameters(self) -> dict[str, float]:
        own = self._entries[len(self._entries) - len(self.plan.varying) :]
        return dict(zip(self.plan.varying, own, strict=True))

    @property
    def due_times(self) -> dict[str, Floats]:
        if self._queues is None:
            return {}
        lengths = self._entries[_COUNTS + len(self.plan.species) : _COUNTS + self.plan.columns]
        return _sorted(self.plan, *self._queues, np.array(lengths, np.int64))

    def volume(self, time: float) -> float:
        return self._entries[_VOLUME]
