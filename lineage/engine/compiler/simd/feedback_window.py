"""A lane's window where growth has feedback: each step has its own Taylor series of the rate.

A window is judged before any number is drawn for it. If the series misses the true rate at its end,
the step goes nowhere, and the next window is shorter.
"""

import math
from functools import reduce

from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vector_math import NEARBY, exp_nearby
from cellkin.lineage.jit.vectors import Value, lesser, select

from ...kernel.simd_state import GROWN
from ..growth_plan import TERMS_IN_LANES
from ..series import growth_series
from .circuit import Circuit, Feedback
from .formulas import Formulas, Range
from .lane_state import LaneView
from .traits import Prover
from .window import WAITS_PER_WINDOW, Window

_TOLERANCE = 1e-8  # of the rate, at the end of a window, where its error is largest
_WIDENING = 1.4


def _polynomial(x: Value, coefficients: list[Value]) -> Value:
    return reduce(lambda rest, coefficient: coefficient + x * rest, coefficients[::-1])


def _size(value: Value) -> Value:
    return value.apply("fabs")


class FeedbackWindow(Window):
    def __init__(
        self, routine: Routine, lanes: LaneView, circuit: Circuit, drifts: bool, feedback: Feedback
    ) -> None:
        super().__init__(routine, lanes, circuit, drifts)
        self._feedback, traits = feedback, Prover(set(circuit.positive))
        self._rate_drifts = traits(feedback.rate).drifts
        terms = TERMS_IN_LANES if self._rate_drifts else 1
        self._series = growth_series(
            feedback.rate, terms, circuit.grows_linearly, lambda node: traits(node).drifts
        )
        self.state = [
            "stretch_volume",
            "to_grow",
            *["reach"] * self._rate_drifts,
            *["width"] * drifts,
        ]

    @property
    def horizon(self) -> Value:
        return select(self._cell["to_grow"] > GROWN, self._read("horizon"), -math.inf)

    def _grown(self, volume: Value, growth: Value) -> Value:
        return volume + growth if self._circuit.grows_linearly else volume * exp_nearby(growth)

    def end(self, formulas: Formulas) -> Value:
        cell, value = self._cell, formulas.at(self.now())
        clock, volume = cell["clock"], cell["stretch_volume"]
        rate, *series = (value(term).spread(cell.width) for term in self._series)
        self.is_sound = (rate >= value(self._feedback.least_rate)) & (rate < math.inf)
        span, fastest = cell["width"] if self._drifts else clock.like(math.inf), _size(rate)
        if self._rate_drifts:
            span = lesser(span, lesser(cell["reach"], value(self._feedback.longest_stretch)))
            gain = span * _polynomial(span, list(map(_size, series)))
            # A rate such as 1 / (1 + K / X) has a value at X = 0, but no series.
            has_series = gain < math.inf
            series, fastest = (
                list(map(has_series.keeping, series)),
                fastest + has_series.keeping(gain),
            )
        # It closes in on its threshold from below, as in Newton's method.
        room = cell["to_grow"] if self._circuit.grows_linearly else lesser(cell["to_grow"], NEARBY)
        self._span = lesser(room / fastest, span)
        end = lesser(self._read("horizon"), clock * (1 + 2.0**-50) + self._span)
        self._terms, self.for_samples = [rate, *series], [clock, volume, rate, *series]
        if not self._rate_drifts:
            self._end_volume = self._grown(volume, (rate > 0).keeping(rate * (end - clock)))
            return end
        span = end - clock
        growth = span * _polynomial(span, self._terms)
        self._end_volume = self._grown(volume, growth)
        true = formulas.at(self._instant(end, self._end_volume))(self._feedback.rate)
        last = _polynomial(span, [term * (k + 1) for k, term in enumerate(self._terms)])
        error, allowed = _size(true - last) * span, _TOLERANCE * _size(growth) + 1e-15
        self._holds = (error <= allowed) & (true >= value(self._feedback.least_rate))
        self._holds |= self._span <= clock * 2.0**-48 + 1e-100
        self._is_easy = error * _WIDENING**TERMS_IN_LANES <= allowed
        self._tried, self._end = span, end
        return select(self._holds, end, clock)

    def ranges(self, end: Value) -> dict[str, Range]:
        # The bounds need not wait for the verdict, since a step that goes nowhere uses none.
        is_unusable = ~(self._end_volume >= self._cell["stretch_volume"])
        volume = select(is_unusable, self._cell["stretch_volume"], self._end_volume)
        first, last = self.now(), self._instant(self._end if self._rate_drifts else end, volume)
        return {name: (first[name], last[name]) for name in ("volume", "time", "age")}

    def move_to(self, time: Value, wait: Value) -> dict[str, Value]:
        cell = self._cell
        growth = (time - cell["clock"]) * _polynomial(time - cell["clock"], self._terms)
        growth = (time < math.inf).keeping(growth)
        volume = cell["stretch_volume"] = self._grown(cell["stretch_volume"], growth)
        cell.add("to_grow", -growth)
        if self._rate_drifts:
            wider = lesser(self._is_easy.keeping(_WIDENING * self._tried), 1e307)
            reach = select(wider > cell["reach"], wider, cell["reach"])
            cell["reach"] = select(self._holds, reach, 0.5 * self._tried)
        if self._drifts:
            cell["width"] = lesser(WAITS_PER_WINDOW * wait, lesser(16 * cell["width"], 1e307))
        return self._instant(time, volume)

    def sampled_volume(self, own: list[Value], time: Value) -> Value | None:
        clock, volume, *terms = own
        return self._grown(volume, (time - clock) * _polynomial(time - clock, terms))

    def now(self) -> dict[str, Value]:
        return self._instant(self._cell["clock"], self._cell["stretch_volume"])
