"""The span of time over which a lane's bounds hold, and its volume within it.

Each step has a window of its own, from its clock. Its volumes are bounded from where the step
before began, which is known long before the volume now, so that a lone cell need not wait.
"""

from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vector_math import exp, exp_nearby
from cellkin.lineage.jit.vectors import Value, lesser, select

from .circuit import Circuit
from .formulas import Formulas, Range
from .lane_state import LaneView

# A window of n mean waits runs out once in exp(n) steps, and its bounds loosen in proportion to n.
WAITS_PER_WINDOW = 3.5


class Window:
    def __init__(self, routine: Routine, lanes: LaneView, circuit: Circuit, drifts: bool) -> None:
        """If no propensity drifts, the window reaches to the cell's horizon."""
        self._cell, self._circuit, self._drifts = routine, circuit, drifts
        self._read, self._speed = lanes.read, lanes.of_job("clock_speed")
        self.state = ["earlier_time", "earlier_volume", "volume", "width"] * drifts
        self.is_sound = routine.number(-1)
        # What `sampled_volume` needs of a lane. Without any, the kernel works out the volumes.
        self.for_samples: list[Value] = []

    @property
    def horizon(self) -> Value:
        return self._read("horizon")

    def end(self, formulas: Formulas) -> Value:
        if not self._drifts:
            return self.horizon
        # However fast the reactions, it ends some last bits after the clock.
        return lesser(self.horizon, self._cell["clock"] * (1 + 2.0**-50) + self._cell["width"])

    def _instant(self, time: Value, volume: Value) -> dict[str, Value]:
        age = time - self._read("birth_time")
        return {"volume": volume, "time": time * self._speed, "age": age}

    def ranges(self, end: Value) -> dict[str, Range]:
        if not self._drifts:
            return {}
        low = start = self._cell["earlier_volume"]
        growth = self._read("growth_rate") * (end - self._cell["earlier_time"])
        if self._circuit.grows_linearly:
            high = start + growth
        else:
            # Within twice `NEARBY`, exp(x) lies between 1 + x and 1 + x + 0.65 x².
            high = (start + start * growth) + (0.65 * start) * (growth * growth)
        if self._circuit.may_shrink:
            low, high = lesser(start, start + start * growth), select(growth < 0, start, high)
        first, last = self._instant(self._cell["clock"], low), self._instant(end, high)
        return {name: (first[name], last[name]) for name in first}

    def move_to(self, time: Value, wait: Value) -> dict[str, Value]:
        """Leave its clock for `time`, and return that instant. `wait` is a proposal's mean."""
        cell = self._cell
        if not self._drifts:
            return {}
        start, growth = cell["volume"], self._read("growth_rate") * (time - cell["clock"])
        volume = start + growth if self._circuit.grows_linearly else start * exp_nearby(growth)
        cell["earlier_time"], cell["earlier_volume"], cell["volume"] = cell["clock"], start, volume
        # It widens by degrees. Else a bound that is far too high would be met again at once.
        widest = lesser(16 * cell["width"], self._read("widest"))
        cell["width"] = lesser(WAITS_PER_WINDOW * wait, widest)
        return self._instant(time, volume)

    def sampled_volume(self, own: list[Value], time: Value) -> Value | None:
        return None

    def now(self) -> dict[str, Value]:
        """The present instant for a detector, which must not need a window."""
        return self._at(self._cell["clock"])

    def until(self, time: Value) -> dict[str, Range]:
        """The ranges from now to a time before the horizon, for a detector without a window."""
        first, last = self.now(), self._at(time)
        ranges = {name: (first[name], last[name]) for name in first}
        a, b = ranges["volume"]
        return ranges | {"volume": (select(b < a, b, a), select(b < a, a, b))}

    def _at(self, time: Value) -> dict[str, Value]:
        start = self._read("stretch_volume")
        growth = self._read("growth_rate") * (time - self._read("stretch_start"))
        is_linear = self._circuit.grows_linearly
        return self._instant(time, start + growth if is_linear else start * exp(growth))
