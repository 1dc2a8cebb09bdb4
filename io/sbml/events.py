"""Give SBML's delays, priorities and persistence to events that have none of them.

An event here acts the moment that its condition comes true. So one of SBML's that must wait becomes
several: one notes when it is due, in a parameter; one forgets that, if it is not persistent; and
one acts when the time has come, and no event is ahead of it.
"""

from collections.abc import Iterator

import attrs

from ...lineage.model.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    call,
    names,
    substitute,
)
from ...lineage.model.network.event import set_time, uses_of_time
from .mathml import filled
from .source import Source, Trigger

MOST_PENDING = 16
_NEVER = Number(1e300)
_WAITS = "The event {} has a delay or an order to keep, so it does not act during a burn-in."
_LIMITED = f"The event {{}} can be pending {MOST_PENDING} times at once. One more stops the run."
_TIED = "Of events with one priority, as {} may have, the first in the file acts first."


def plain_events(source: Source, doubling_time: float) -> list[Trigger]:
    """Events that need only a condition, values and whether it held before."""
    constants = source.parameters.keys() - source.varying()
    triggers = [
        attrs.evolve(each, when=_findable(each.when, source, constants, 1e-7 * doubling_time))
        for each in source.triggers
    ]
    ordered = {id(each) for each in triggers if _needs_order(each, triggers, source)}
    waiting = [
        _Waiting(each, source, id(each) in ordered)
        for each in triggers
        if each.delay or id(each) in ordered
    ]
    found = [each for each in triggers if not each.delay and id(each) not in ordered]
    found += (event for each in waiting for event in each.noting())
    return found + [event for each in waiting for event in each.acting(waiting)]


def _findable(when: Expression, source: Source, constants: set[str], width: float) -> Expression:
    """An instant that is not known in advance is widened, since no search would hit it."""
    full = substitute(when, source.written_out)
    instants = [
        use
        for use in uses_of_time(full)
        if use.operator in ("==", "!=") and set_time(use, constants) is None
    ]

    def widened(node: Expression) -> Expression:
        if not isinstance(node, Call):
            return node
        if node not in instants:
            return Call(node.operator, tuple(map(widened, node.arguments)))
        a, b = sorted(node.arguments, key=lambda side: TIME.name not in names(side))
        inside = filled("min(a >= b, a < b + width)", a=a, b=b, width=Number(width))
        return inside if node.operator == "==" else call("==", inside, ZERO)

    # A ruled species reads the volume, which a condition may not do alone.
    is_ruled = any(name in source.rules for name in names(when) & source.species.keys())
    return (
        widened(full) if instants or (is_ruled and names(full).isdisjoint(source.counted)) else when
    )


def _needs_order(event: Trigger, events: list[Trigger], source: Source) -> bool:
    """Whether its outcome depends on others that act at the same instant."""
    others = [other for other in events if other is not event]
    if event.priority and any(other.priority for other in others):
        return True
    late = [event.when] * (not event.is_persistent)
    late += [] if event.has_early_values else event.values.values()
    read = {name for node in late for name in names(substitute(node, source.written_out))}
    return any(not read.isdisjoint(other.values) for other in others)


class _Waiting:
    def __init__(self, event: Trigger, source: Source, is_ordered: bool) -> None:
        self.event, self._source, self._is_ordered = event, source, is_ordered
        source.assume(_WAITS, event.name)
        places = self._places()
        self._dues = [self._parameter(f"due{i}", _NEVER.value) for i in range(places)]
        self._turn = self._parameter("turn", 0) if places > 1 else ZERO
        self._seen = self._parameter("seen", float(event.already_true))
        varying = source.varying() | source.rules.keys()
        kept = [n for n, x in event.values.items() if event.has_early_values and names(x) & varying]
        self._kept = [{n: self._parameter(f"{n}{i}", 0) for n in kept} for i in range(places)]
        self._holds = call("!=", event.when, ZERO)

    def _places(self) -> int:
        """How many times it can be pending at once."""
        event, constants = self.event, self._source.parameters.keys() - self._source.varying()
        is_once = isinstance(event.when, Call) and set_time(event.when, constants) is not None
        if is_once or not event.is_persistent:
            return 1
        if event.delay:
            self._source.assume(_LIMITED, event.name)
        return MOST_PENDING if event.delay else 3

    def _parameter(self, suffix: str, value: float) -> Name:
        return self._source.add_parameter(f"{self.event.name}_{suffix}", value)

    def noting(self) -> Iterator[Trigger]:
        event, values = self.event, {self._seen.name: ONE}
        noted: dict[str, Expression] = dict(values)
        due = call("+", TIME, event.delay) if event.delay else TIME
        for place, (slot, kept) in enumerate(zip(self._dues, self._kept, strict=True)):
            is_next = call("==", self._turn, Number(float(place)))
            checked = filled("if(slot < never, 0 / 0, due)", slot=slot, never=_NEVER, due=due)
            noted[slot.name] = call("if", is_next, checked, slot)
            noted |= {k.name: call("if", is_next, event.values[n], k) for n, k in kept.items()}
        if isinstance(self._turn, Name):
            last = Number(len(self._dues) - 1.0)
            noted[self._turn.name] = filled("if(n < last, n + 1, 0)", n=self._turn, last=last)
        # What reads the time waits for the end of a burn-in.
        yield Trigger(event.name, _from_0(self._holds), noted, event.already_true)
        forgotten = {} if event.is_persistent else {self._dues[0].name: _NEVER}
        ended = _from_0(call("==", event.when, ZERO))
        yield Trigger(event.name, ended, {self._seen.name: ZERO, **forgotten})

    def acting(self, events: list["_Waiting"]) -> Iterator[Trigger]:
        ahead = [node for other in events if (node := self._is_ahead(other, events)) is not None]
        for place, (slot, kept) in enumerate(zip(self._dues, self._kept, strict=True)):
            own = [self._is_due(self._dues[:place])] if place else []
            is_first = [call("==", call("+", *ahead, *own, ZERO), ZERO)] if ahead or own else []
            when = (
                call("min", self._is_due([slot]), *is_first) if is_first else self._is_due([slot])
            )
            yield Trigger(self.event.name, when, {**self.event.values, **kept, slot.name: _NEVER})

    def _is_due(self, slots: list[Name]) -> Expression:
        has_come = call(">=", TIME, call("min", *slots) if slots[1:] else slots[0])
        return has_come if self.event.is_persistent else call("*", has_come, self._holds)

    def _is_ahead(self, other: "_Waiting", events: list["_Waiting"]) -> Expression | None:
        """Not 0 while the other event has to act first, or is about to be noted."""
        if other is self or not (self._is_ordered or other._is_ordered):
            return None
        is_earlier = events.index(other) < events.index(self)
        mine, theirs = (each.event.priority or Number(-1e300) for each in (self, other))
        if self.event.priority and mine == theirs:
            self._source.assume(_TIED, self.event.name)
        is_new = filled("holds * (seen == 0)", holds=other._holds, seen=other._seen)
        waits = call("+", other._is_due(other._dues), is_new)
        precedes = call(">=" if is_earlier else ">", theirs, mine)
        if names(precedes):
            return call("*", precedes, waits)
        return waits if self._source.at_start(precedes) else None


def _from_0(condition: Expression) -> Expression:
    return call("*", condition, call(">=", TIME, ZERO))
