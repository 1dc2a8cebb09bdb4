"""The delay queues in SIMD. Each is a ring in a cell's context, as in `kernel/queues.py`."""

import math
import operator
from functools import reduce

from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vectors import Value, lesser, select

from .circuit import Circuit
from .lane_state import WORD, LaneView


class Queues:
    def __init__(
        self, routine: Routine, lanes: LaneView, circuit: Circuit, delays: list[Value]
    ) -> None:
        self._cell, self._circuit, self._delays = routine, circuit, delays
        self._room, first = lanes.of_job("context_dues"), lanes.read("due_at")
        self._rings = [first + self._room * (WORD * queue) for queue in range(len(delays))]
        self._lengths = [("counts", circuit.species + queue) for queue in range(len(delays))]
        self._bursts = [
            max(dict(rule.late).get(queue, 0) for rule in circuit.rules)
            for queue in range(len(delays))
        ]
        self.has_bursts = max(self._bursts, default=0) > 1
        self.state = [("heads", queue) for queue in range(len(delays))]

    def _address(self, queue: int, place: Value | int) -> Value:
        return self._rings[queue] + (((self._cell["heads", queue] + place) & (self._room - 1)) << 3)

    def next_due(self) -> Value | None:
        self._fronts = [
            select(self._cell[length] > 0, self._cell.load(self._address(queue, 0)), math.inf)
            for queue, length in enumerate(self._lengths)
        ]
        return reduce(lesser, self._fronts) if self._fronts else None

    def have_room(self) -> Value:
        """For a burst, and for what `push` writes beyond it."""
        rooms = (
            self._cell[length] < self._room - 2 * max(self._bursts) for length in self._lengths
        )
        return reduce(operator.and_, rooms, self._cell.number(-1))

    def push(self, queue: int, time: Value, amount: Value) -> None:
        """Every lane writes beyond the end of its queue, and only those that fire lengthen it."""
        length, due = self._lengths[queue], time + self._delays[queue]
        for place in range(self._bursts[queue]):
            self._cell.store(self._address(queue, self._cell[length] + place), due)
        self._cell.add(length, amount)

    def deliver(self, time: Value) -> None:
        cell = self._cell
        for queue, species in enumerate(self._circuit.delayed):
            # A mask is -1 where it is set.
            is_due = self._fronts[queue] <= time
            cell.add(self._lengths[queue], is_due)
            cell.add(("heads", queue), 0 - is_due)
            cell.add(("counts", species), is_due.keeping(1))
