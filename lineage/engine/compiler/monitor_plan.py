"""Lay out what the kernel monitors: detectors, events and the times of inputs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.changing import constant_parameters
from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.expressions.nodes import (
    TIME,
    VOLUME,
    Expression,
    evaluate,
    names,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.event import Event, set_time, uses_of_time
from cellkin.lineage.model.validation.readable import check_names, readable_names
from cellkin.lineage.support.errors import located

from ..kernel import layout
from ..kernel.layout import Memory
from .slots import Slots


class Monitored(NamedTuple):
    detectors: Sequence[Expression]
    conditions: Sequence[Expression]  # of events
    is_watched: bool  # whether the detectors' crossings between two changes of counts are sought


def memories(model: Model, detectors: Sequence[Detector]) -> list[float]:
    """A founder's `Memory` of each detector, then whether each event's condition held."""
    return [0.0] * (len(Memory) * len(detectors)) + [float(e.already_true) for e in model.events]


def monitored(
    model: Model, detectors: Sequence[Detector], slots: Slots
) -> tuple[list[Expression], dict[str, Records]]:
    """The expressions to observe after each change, and the tables that refer to them."""
    nodes, rows, events = [], [], []
    assignments: list[dict[str, Any]] = []
    memory = len(slots.varying)
    for detector in detectors:
        with located(f"detector {detector.name!r}"):
            check_names(parse(detector.expression), readable_names(model), "its expression")
        nodes.append(of_state(detector.expression, model, detector.counts))
        levels = {"low": detector.low, "high": detector.high, "crossing": detector.crossing}
        rows.append(levels | {"memory": memory})
        memory += len(Memory)
    for index, event in enumerate(model.events):
        row: dict[str, Any] = {"condition": len(nodes), "memory": memory + index}
        row["first_assignment"] = len(assignments)
        nodes.append(of_state(event.when, model, counts=True))
        row["reads_time"] = TIME.name in names(nodes[-1])
        for name, formula in event.set.items():
            is_count = name in model.species
            target = slots.species[name] if is_count else slots.varying.index(name)
            assignments.append({"is_count": is_count, "target": target, "value": len(nodes)})
            nodes.append(of_state(formula, model, counts=True))
        events.append(row | {"last_assignment": len(assignments)})
    return nodes, {
        "detectors": layout.DetectorRow.table(rows),
        "events": layout.EventRow.table(events),
        "assignments": layout.Assignment.table(assignments),
        "inputs": _inputs(model, slots),
    }


def drifting(model: Model, events: Records, slots: Slots) -> dict[int, Expression]:
    """The conditions that the kernel must look ahead for, by the slots of their memories."""
    return {
        int(memory): of_state(event.when, model, counts=True)
        for memory, event in zip(events["memory"], model.events, strict=True)
        if drifts(event, model, slots)
    }


def drifts(event: Event, model: Model, slots: Slots) -> bool:
    """Whether growth or the clock can turn its condition, at a time that is not set."""
    condition = of_state(event.when, model, counts=True)
    grows = VOLUME.name in names(condition) and VOLUME.name not in slots.values
    return grows or condition == TIME or None in _set_times(event, model)


def _set_times(event: Event, model: Model) -> list[Expression | None]:
    uses = uses_of_time(of_state(event.when, model, counts=True))
    return [set_time(use, constant_parameters(model)) for use in uses]


def _inputs(model: Model, slots: Slots) -> Records:
    changes = [
        (time, slots.varying.index(name), value)
        for name, schedule in model.inputs.items()
        for time, value in schedule._changes(model.parameters[name])
    ]
    # A condition on time turns at its threshold, or just after it. Neither sets a parameter.
    for event in model.events:
        for threshold in filter(None, _set_times(event, model)):
            if math.isfinite(time := float(evaluate(threshold, model.parameters))):
                changes += [(time, -1, 0.0), (math.nextafter(time, math.inf), -1, 0.0)]
    return np.array(sorted(changes, key=lambda change: change[0]), layout.InputRow.dtype)
