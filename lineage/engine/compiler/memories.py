"""What a cell carries to its daughters beside its parameters, and in which slots."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cellkin.lineage.model.changing import varying_parameters
from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.model.division.triggers.when import When
from cellkin.lineage.model.expressions.nodes import Expression, Name, Number, call
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.replication import replicating_genes

from ..kernel.layout import EventKind, Founding, Memory


class Condition(NamedTuple):
    """One of the model's events, or the condition of a gene's replication or of division."""

    kind: EventKind
    place: str  # what an error calls it
    node: Expression
    assignments: Mapping[str, Expression]
    already_true: bool = False


def genes_of(model: Model, framework: str) -> dict[str, Duplicate]:
    """Those that replicate within the cycle, with numbers where all cells agree."""
    listed = replicating_genes(model) if framework == "division" else {}
    rules = {name: model._policy.partition_of(name) for name in listed}
    return {name: rule for name, rule in rules.items() if isinstance(rule, Duplicate)}


def conditions_of(model: Model, framework: str) -> list[Condition]:
    def read(formula: float | str) -> Expression:
        return of_state(formula, model, counts=True)

    found = []
    for number, event in enumerate(model.events, start=1):
        assignments = {name: read(formula) for name, formula in event.set.items()}
        parts = f"event {number}", read(event.when), assignments, event.already_true
        found.append(Condition(EventKind.SETS, *parts))
    genes = genes_of(model, framework)
    for when in dict.fromkeys(rule.when for rule in genes.values() if rule.when):
        states = [name for name, rule in genes.items() if rule.when == when]
        doubled = {name: call("*", Number(2.0), Name(name)) for name in states}
        place = f"the replication of {states[0]}"
        found.append(Condition(EventKind.REPLICATES, place, read(when), doubled))
    if framework == "division" and isinstance(trigger := model.division.trigger, When):
        found.append(Condition(EventKind.DIVIDES, "the trigger", read(trigger.condition), {}))
    return found


class Memories:
    """Saved trees hold these by their order, so a new kind must not move the older ones.

    Attributes:
        initial: Their values in a founder.
        detectors: The first slot of each one's `Memory`.
        conditions: For each, whether it held. That of division is followed by a count.
        phases: For each expression of a phase of replication, its value at birth.
        fluctuations: The first of the two that each has.
        founding: The first slot of `Founding`, or -1.
        shared: The part of its trigger's draw that a cell shares with its sister, or -1.
    """

    def __init__(self, model: Model, framework: str, detectors: int = 0) -> None:
        self.initial: list[float] = []
        self._first = len(varying_parameters(model, framework))
        self.detectors = [self._add(*[0.0] * len(Memory)) for _ in range(detectors)]
        first = self._add()
        self.conditions = [
            self._add(float(each.already_true), *[0.0] * (each.kind == EventKind.DIVIDES))
            for each in conditions_of(model, framework)
        ]
        phases = dict.fromkeys(rule.at for rule in genes_of(model, framework).values())
        self.phases = {at: self._add(0.5) for at in phases if isinstance(at, str)}
        self.fluctuations = [self._add(0.0, 0.0) for _ in model.fluctuations]
        # Those that a `Cell` brings along as a founder.
        self.of_life = range(first, self._add())
        is_given = model._needs.has_given_founders
        self.founding = self._add(*[math.nan] * len(Founding)) if is_given else -1
        shares = framework == "division" and bool(getattr(model._policy._triggers[0], "shared", 0))
        self.shared = self._add(math.nan) if shares else -1

    def _add(self, *values: float) -> int:
        self.initial += values
        return self._first + len(self.initial) - len(values)
