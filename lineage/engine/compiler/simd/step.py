"""The SSA step in SIMD: one proposal of thinning in each lane, without a branch.

Each step bounds the propensities over a short window, at the cell's present counts. A lane that
needs anything else is masked until `kernel/simd_cycle.py` takes a scalar step for it. A step draws
only from the cell's own stream, so its life is the same alone or beside any others.
"""

import math
import operator
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial, reduce
from itertools import pairwise
from typing import Any

from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vector_math import fraction, log_of_normal
from cellkin.lineage.jit.vectors import Value, lesser, select
from cellkin.lineage.model.expressions.nodes import Number

from ...kernel.streams import next_word
from ..series import CLOCK_SPEED
from ..sums import pairwise_sum, running_sums
from .circuit import OWN, SHARED, Circuit, Rule
from .feedback_window import FeedbackWindow
from .formulas import Formulas, Range, common_divisors
from .lane_state import WORD, LaneState, LaneView, Quantity
from .queues import Queues
from .sampling import sample
from .traits import Prover
from .window import Window

# Going back to the kernel costs as much as some steps of one lane, so a few may idle first.
_IDLE_STEPS = 8
# The most firings by which a propensity may exceed its bound in one step. Rounding is far below it.
_MOST_EXCESS = 1e-6
_INTEGERS: list[Quantity] = ["steps", *(("stream", word) for word in range(4))]


class Stepper:
    """Its routine returns the lanes that can go on, a bit each, and counts the job's steps."""

    def __init__(self, routine: Routine, lane_state: LaneState, circuit: Circuit) -> None:
        self.cell, self.circuit, self.lanes = routine, circuit, LaneView(routine, lane_state)
        self.traits = Prover(set(circuit.positive))
        propensities = [rule.propensity for rule in circuit.rules]
        self.inverted = common_divisors(propensities, self.traits)
        self.drifts = any(self.traits(node).drifts for node in propensities)
        # It is free for a lone cell, and would cost 6% in full lanes. Both have the same formulas,
        # and the last cells of a job step alone.
        self.checks_bounds = self.drifts and routine.is_alone
        self.columns = circuit.species + len(circuit.delays)
        parts = routine, self.lanes, circuit, self.drifts
        self.window = (
            FeedbackWindow(*parts, circuit.feedback) if circuit.feedback else Window(*parts)
        )
        self.queues = Queues(routine, self.lanes, circuit, list(map(self._leaf, circuit.delays)))
        self.state: list[Quantity] = [
            *_INTEGERS,
            "clock",
            *(("counts", column) for column in range(self.columns)),
            *self.window.state,
            *self.queues.state,
            *["has_changed"] * bool(circuit.monitored),
            *["ending"] * any(rule.ending for rule in circuit.rules),
        ]

    def write(self) -> None:
        cell, lanes = self.cell, self.lanes
        for name in self.state:
            cell[name] = lanes.read(name)
        if cell.is_alone:
            # As plain integers these use other parts of the processor than the vectors do.
            for name in _INTEGERS:
                cell[name] = cell.pop(name)[0]
            cell["hazard_left"] = self._log_uniform()
        cell["taken"], cell["idle"] = cell.number(0), cell.number(0)
        if self.checks_bounds:
            cell["margin"] = cell.number(0.0).spread(cell.width)
        with cell.loop() as go_on_while:
            cell["going"] = cell.number(0)
            has_room = self._propose()
            stop = lesser(lanes.read("removal_time"), lanes.of_job("until"))
            can_step = self.is_ready & (self.time <= stop)
            if self.circuit.watched:
                can_step &= ~self.may_cross
            go_on_while(has_room & can_step if cell.is_alone else has_room)
            with nullcontext() if cell.is_alone else cell.where(can_step):
                self._step()
            going = cell["going"] = (can_step & (cell["clock"] < self.window.horizon)).lanes()
            cell["taken"] += 1
            cell["idle"] += 0 if cell.is_alone else lanes.of_job("busy") - going.apply("ctpop")
            goes_on = (cell["taken"] < lanes.most_steps) & (cell["idle"] < _IDLE_STEPS)
            go_on_while(goes_on & (going > 0))
        if self.checks_bounds:
            # A negative width tells the kernel that a bound has failed.
            cell["width"] = select(cell["margin"] < -_MOST_EXCESS, -1, cell["width"])
        for name in self.state:
            lanes.write(name, cell[name])
        known = select(self.is_ready & has_room, self.time, -math.inf)
        lanes.write("next_time", select(self.is_sound, known, math.nan))
        if self.circuit.monitored:
            lanes.write("is_out_of_range", self.is_out_of_range)
        spent = cell["taken"] * (1 if cell.is_alone else cell.width)
        lanes.set_in_job("steps_left", lanes.of_job("steps_left") - spent)
        cell.finish(cell["going"].as_float())

    def _leaf(self, leaf: Any) -> Value:
        if isinstance(leaf, Number):
            return self.cell.number(float(leaf.value))
        if leaf == CLOCK_SPEED:
            return self.lanes.of_job("clock_speed")
        kind, number = leaf.name.split()
        if kind == SHARED:
            return self.cell.load(self.lanes.constants + WORD * int(number))
        if kind == OWN:
            return self.lanes.read(("constants", int(number)))
        return self.cell["counts", int(number)]

    def _rate(self, rule: Rule, value: Value) -> Value:
        """Nothing fires without its reactants."""
        value = value.spread(self.cell.width)
        for column, least in rule.needs:
            value = (self.cell["counts", column] >= least).keeping(value)
        return value

    def _propose(self) -> Value:
        """Find the time of each lane's next step, and say if the samples before it found room."""
        cell, rules = self.cell, self.circuit.rules
        hazard_left = cell["hazard_left"] if cell.is_alone else self._log_uniform()
        self.formulas = Formulas(self._leaf, self.traits, self.inverted)
        end = self.window.end(self.formulas)
        ends = self.formulas.over(self.window.ranges(end))
        self.bounds = [self._rate(rule, ends(rule.propensity)[1]) for rule in rules]
        self.sums = running_sums(self.bounds, operator.add)
        # Dropping the sign turns -0 into 0. Else the wait would be minus infinity.
        total, self.next_due = self.sums[-1].apply("fabs"), self.queues.next_due()
        is_whole = cell.number(-1)
        if self.next_due is not None and self.queues.has_bursts:
            # A burst arrives over several steps, and the rates between them mean nothing.
            is_whole = self.next_due > cell["clock"]
            total = is_whole.keeping(total)
        self.wait = 1 / total
        self.proposal = cell["clock"] - (
            hazard_left * self.wait if self.drifts else hazard_left / total
        )
        self.boundary = end if self.next_due is None else lesser(self.next_due, end)
        self.time = lesser(self.proposal, self.boundary)

        self.is_sound = (total < math.inf) & self.window.is_sound
        for rule in rules:
            if not self.traits(rule.propensity).is_positive:
                self.is_sound &= (self._rate(rule, ends(rule.propensity)[0]) >= 0) | ~is_whole
        self.is_ready = (
            self.is_sound & (cell["clock"] < self.window.horizon) & self.queues.have_room()
        )
        if "ending" in self.state:
            self.is_ready &= cell["ending"].equals(0)
        if self.circuit.monitored:
            self.is_out_of_range = self._is_out_of_range()
            self.is_ready &= ~self.is_out_of_range
        if self.circuit.watched:
            self.may_cross = self._may_cross(self.window.ranges(end))
        last = lesser(self.lanes.read("removal_time"), self.lanes.of_job("frame_limit"))
        limit = lesser(last, self.time)
        return sample(cell, self.lanes, self.window, limit, self.is_ready, self.columns)

    def _is_out_of_range(self) -> Value:
        """Whether the last change may matter to a detector or an event."""
        is_out_of_range = self.cell["has_changed"]
        if self.next_due is not None:
            is_out_of_range &= self.next_due > self.cell["clock"]
        if not all(self.traits(node).is_exact for node in self.circuit.monitored):
            return is_out_of_range
        values = map(
            Formulas(self._leaf, self.traits).at(self.window.now()), self.circuit.monitored
        )
        quiet = [self.lanes.read(("quiet", end)) for end in range(2 * len(self.circuit.monitored))]
        limits = zip(values, quiet[::2], quiet[1::2], strict=True)
        return is_out_of_range & ~reduce(
            operator.and_, ((x > low) & (x < high) for x, low, high in limits)
        )

    def _may_cross(self, window: dict[str, Range]) -> Value:
        """Whether growth or the clock may take a detector over a level before the next step."""
        is_unseen = (self.time > self.cell["clock"]) & (self.time > self.lanes.read("watched"))
        is_unseen &= self.time < math.inf
        ends, stays = self.formulas.over(window or self.window.until(self.time)), is_unseen
        for place, node in enumerate(self.circuit.monitored[: self.circuit.watched]):
            if not self.traits(node).drifts:
                continue
            if not self.traits(node).is_bounded:
                return is_unseen
            least, most = (self.lanes.read(("quiet", 2 * place + end)) for end in range(2))
            stays &= (ends(node)[0] > least) & (ends(node)[1] < most)
        return is_unseen & ~stays

    def _step(self) -> None:
        cell = self.cell
        stream: Any = [cell["stream", word] for word in range(4)]
        next_word(stream)
        target = fraction(next_word(stream)) * self.sums[-1]
        if any(rule.burst for rule in self.circuit.rules):
            self.burst_draw = log_of_normal(fraction(next_word(stream)))
        for word, value in enumerate(stream):
            cell["stream", word] = value
        if cell.is_alone and self.drifts:
            # Ahead of a rejection's branch, so that a wrong guess does not throw it away.
            cell["hazard_left"] = self._log_uniform()
        cell.add("steps", cell.number(1))
        instant = self.window.move_to(self.time, self.wait)
        elapsed, cell["clock"] = self.time - cell["clock"], self.time
        are_below = [target < running for running in self.sums[:-1]]
        has_changed = is_proposal = self.proposal < self.boundary
        if self.drifts:
            value = self.formulas.at(instant)
            rates = [self._rate(rule, value(rule.propensity)) for rule in self.circuit.rules]
            if self.checks_bounds:
                self._check_bounds(rates, elapsed)
            level = self._level(rates, are_below)
            has_changed &= target < level
        if self.next_due is not None:
            has_changed |= (self.next_due <= self.time) & (self.time < self.window.horizon)
        with cell.where(has_changed):
            if self.next_due is None:
                self._fire(are_below)
            else:
                with cell.where(is_proposal, is_toss_up=True):
                    self._fire(are_below)
                self.queues.deliver(self.time)
        if self.drifts:
            with cell.where(~has_changed):
                # A true propensity of NaN leaves a window of NaN, for the kernel to report.
                cell.add("width", level - level)
        elif cell.is_alone:
            cell["hazard_left"] = self._log_uniform()
        if self.circuit.monitored:
            cell["has_changed"] = has_changed

    def _log_uniform(self) -> Value:
        """Minus an exponential variate, from the next word. Only a step takes that word."""
        stream: Any = [self.cell["stream", word] for word in range(4)]
        return log_of_normal(fraction(next_word(stream)))

    def _check_bounds(self, rates: list[Value], elapsed: Value) -> None:
        """Keep the least margin of a bound over its true propensity, in firings a step."""
        margins = [
            bound - rate
            for rule, bound, rate in zip(self.circuit.rules, self.bounds, rates, strict=True)
            if self.traits(rule.propensity).drifts
        ]
        self.cell["margin"] = lesser(reduce(lesser, margins) * elapsed, self.cell["margin"])

    def _level(self, rates: list[Value], are_below: list[Value]) -> Value:
        """The top of the true propensity, within the bound on which the target fell."""
        levels = [rates[0], *map(operator.add, self.sums, rates[1:])]
        return _selected(levels, are_below)

    def _chosen(self, amounts: Sequence[float], are_below: list[Value]) -> Value:
        """As `_selected`, for plain numbers, many of which are equal."""
        terms = [
            is_below.keeping(self.cell.number(amount - following))
            for is_below, (amount, following) in zip(are_below, pairwise(amounts), strict=True)
            if amount != following
        ]
        if amounts[-1] or not terms:
            terms.append(self.cell.number(amounts[-1]).spread(self.cell.width))
        return pairwise_sum(terms[::-1], operator.add)

    def _fire(self, are_below: list[Value]) -> None:
        cell, rules = self.cell, self.circuit.rules
        chosen = partial(self._chosen, are_below=are_below)
        sizes = None
        if any(rule.burst for rule in rules):
            scales = [self._leaf(rule.burst or Number(0.0)) for rule in rules]
            sizes = (_selected(scales, are_below) * self.burst_draw).apply("floor")
        for column in range(self.circuit.species):
            changes = [float(dict(rule.changes).get(column, 0)) for rule in rules]
            gains = [max(n, 0.0) * bool(rule.burst) for n, rule in zip(changes, rules, strict=True)]
            if changes != gains:
                cell.add(("counts", column), chosen(list(map(operator.sub, changes, gains))))
            if sizes is not None and any(gains):
                cell.add(("counts", column), chosen(gains) * sizes)
        for queue in range(len(self.circuit.delays)):
            self.queues.push(queue, self.time, chosen([dict(r.late).get(queue, 0) for r in rules]))
        if "ending" in self.state:
            cell["ending"] = chosen([rule.ending for rule in rules])


def _selected(values: list[Value], are_below: list[Value]) -> Value:
    """Of a value for each reaction, that of the one on which the target fell."""
    *earlier, found = values
    for is_below, value in zip(are_below[::-1], earlier[::-1], strict=True):
        found = select(is_below, value, found)
    return found
