"""Lay out what the kernel monitors: detectors, events, inputs and fluctuations."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.changing import constant_parameters
from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.expressions.nodes import (
    AGE,
    TIME,
    VOLUME,
    Expression,
    evaluate,
    names,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.event import set_time, uses_of_time
from cellkin.lineage.model.validation.readable import check_names, readable_names
from cellkin.lineage.support.errors import located

from ..kernel import layout
from ..kernel.layout import EventKind
from .functions import address_of, may_turn_source
from .memories import Condition, Memories, conditions_of
from .slots import Slots


class Monitored(NamedTuple):
    detectors: Sequence[Expression]
    conditions: Sequence[Expression]  # of events
    is_watched: bool  # whether the detectors' crossings between two changes of counts are sought


def monitored(
    model: Model, framework: str, detectors: Sequence[Detector], memories: Memories, slots: Slots
) -> tuple[list[Expression], dict[str, Records]]:
    """The expressions to observe after each change, and the tables that refer to them."""
    nodes, rows, events = [], [], []
    assignments: list[dict[str, Any]] = []
    for detector, memory in zip(detectors, memories.detectors, strict=True):
        with located(f"detector {detector.name!r}"):
            check_names(parse(detector.expression), readable_names(model), "its expression")
        nodes.append(of_state(detector.expression, model, detector.counts))
        levels = {"low": detector.low, "high": detector.high, "crossing": detector.crossing}
        rows.append(levels | {"memory": memory})
    conditions = conditions_of(model, framework)
    for condition, memory in zip(conditions, memories.conditions, strict=True):
        row: dict[str, Any] = {"kind": condition.kind, "condition": len(nodes), "memory": memory}
        row["first_assignment"] = len(assignments)
        nodes.append(condition.node)
        row["reads_time"] = TIME.name in names(condition.node)
        for name, value in condition.assignments.items():
            is_count = name in model.species
            target = slots.species[name] if is_count else slots.varying.index(name)
            assignments.append({"is_count": is_count, "target": target, "value": len(nodes)})
            nodes.append(value)
        events.append(row | {"last_assignment": len(assignments)})
    return nodes, {
        "detectors": layout.DetectorRow.table(rows),
        "events": layout.EventRow.table(events),
        "assignments": layout.Assignment.table(assignments),
        "inputs": _inputs(model, conditions, slots),
        "fluctuations": _fluctuations(model, memories, slots),
    }


def look_ahead_code(
    model: Model, framework: str, memories: Memories, slots: Slots, revision: int
) -> int:
    """The address of `may_turn`, for the conditions that the kernel must look ahead for, or 0."""
    turning, once = {}, set()
    for memory, each in zip(memories.conditions, conditions_of(model, framework), strict=True):
        # The first release tested its events only at changes of counts.
        is_of_first_release = each.kind == EventKind.SETS and AGE.name not in names(each.node)
        if drifts(each, model, slots) and (revision > 1 or not is_of_first_release):
            turning[memory] = each.node
            once |= {memory} if each.kind != EventKind.SETS else set()
    return address_of("may_turn", may_turn_source(turning, once, slots)) if turning else 0


def drifts(condition: Condition, model: Model, slots: Slots) -> bool:
    """Whether growth or the clock can turn it, at a time that is not set."""
    read = names(condition.node)
    grows = VOLUME.name in read and VOLUME.name not in slots.values
    if condition.kind != EventKind.SETS:
        return grows or not read.isdisjoint([AGE.name, TIME.name])
    is_timed = condition.node == TIME or None in _set_times(condition, model)
    return grows or is_timed or AGE.name in read


def _set_times(condition: Condition, model: Model) -> list[Expression | None]:
    uses = uses_of_time(condition.node) if condition.kind == EventKind.SETS else ()
    return [set_time(use, constant_parameters(model)) for use in uses]


def _inputs(model: Model, conditions: Sequence[Condition], slots: Slots) -> Records:
    changes = [
        (time, slots.varying.index(name), value)
        for name, schedule in model.inputs.items()
        for time, value in schedule._changes(model.parameters[name])
    ]
    # A condition on time turns at its threshold, or just after it. Neither sets a parameter.
    for condition in conditions:
        for threshold in filter(None, _set_times(condition, model)):
            if math.isfinite(time := float(evaluate(threshold, model.parameters))):
                changes += [(time, -1, 0.0), (math.nextafter(time, math.inf), -1, 0.0)]
    return np.array(sorted(changes, key=lambda change: change[0]), layout.InputRow.dtype)


def _fluctuations(model: Model, memories: Memories, slots: Slots) -> Records:
    rows = []
    for (name, each), memory in zip(model.fluctuations.items(), memories.fluctuations, strict=True):
        step = each._step(model.doubling_time)
        row = {"slot": slots.varying.index(name), "memory": memory, "step": step}
        row |= {"nominal": model.parameters[name], "spread": each._spread}
        row |= {"is_lognormal": each.kind == "lognormal", "kept": math.exp(-step / each.memory)}
        rows.append(row)
    return layout.FluctuationRow.table(rows)
