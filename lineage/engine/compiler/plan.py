"""Lay a model out as tables and generated code for the kernel."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np

from cellkin.lineage.jit.decorators import require_compiler
from cellkin.lineage.jit.records import Floats, Records
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.distributions import Fixed
from cellkin.lineage.model.expressions.nodes import Expression
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.replication import replicating_genes
from cellkin.lineage.model.settings import REVISION, Settings

from ..kernel import layout
from ..kernel.layout import InputRow, Layout
from ..kernel.timeline import compensate
from . import cycle_plan, functions, growth_plan, monitor_plan, network_code
from .functions import address_of, quiet_source
from .network import Network
from .processes import Process
from .simd.circuit import circuit_of
from .simd.code import lane_rules


@attrs.frozen(eq=False)
class Plan:
    """A model, ready to run in one framework."""

    model: Model
    framework: str
    detectors: tuple[Detector, ...]
    processes: Sequence[Process]
    layout: Layout
    constants: Floats
    species: tuple[str, ...]  # the model's, and then the exchange counters
    delayed: tuple[str, ...]  # the species that have a queue
    varying: tuple[str, ...]  # the parameters that may differ between cells
    revision: int
    method: str
    own_inputs: Records  # the layout's, without those of a medium

    @property
    def columns(self) -> int:
        """How many counts a cell has, mature and pending."""
        return len(self.species) + len(self.delayed)

    @property
    def carried(self) -> int:
        """How many of a cell's constants pass to its daughters: parameters, then memories."""
        return len(self.layout.inherited)

    @property
    def quiet_limits(self) -> int:
        return 2 * (len(self.detectors) + len(self.model.events))


def make_plan(
    model: Model,
    framework: str,
    max_events: int,
    detectors: Sequence[Detector] = (),
    revision: int = REVISION,
    method: str = "thinning",
) -> Plan:
    """The method is one that `methods.py` has allowed for this model."""
    require_compiler()
    return _Planner(model, framework, tuple(detectors), method).plan(max_events, revision)


def plan_of(model: Model, settings: Settings) -> Plan:
    options = settings.framework, settings.max_events, settings.detect, settings.revision
    return make_plan(model, *options, settings.method)


class _Planner:
    def __init__(
        self, model: Model, framework: str, detectors: tuple[Detector, ...], method: str
    ) -> None:
        self.model, self.framework, self.detectors, self.method = (
            model,
            framework,
            detectors,
            method,
        )
        self.network = Network(
            model,
            framework,
            monitor_plan.memories(model, detectors) + cycle_plan.sisters_memories(model, framework),
        )
        self.processes, self.slots = self.network.processes, self.network.slots
        self.late: list[tuple[int, int]] = []
        self.taken: list[tuple[int, int]] = []

    def plan(self, max_events: int, revision: int) -> Plan:
        model, framework, slots, laws = self.model, self.framework, self.slots, self.network.laws
        # The code takes its slots first, so that no policy or delay can change it.
        may_be_plain = all(map(_may_be_plain, self.processes)) and not self.network.reacting
        may_be_plain &= self.network.growth is None
        code = network_code.compiled(laws, slots, may_be_plain, self.method)
        observed, monitor_tables = monitor_plan.monitored(model, self.detectors, slots)
        addresses = self._monitoring(observed, monitor_tables["events"], revision)
        follows_growth = revision > 1 and growth_plan.is_timed_by_growth(model, framework, slots)
        reactions = list(map(self._reaction_row, self.processes, laws, code.reactions))
        burst = max((amount for _, amount in self.late), default=0)
        rules = layout.Rules.new(
            species=len(self.network.species),
            exchange_counters=2 * len(model._in_medium),
            max_events=max_events,
            observations=len(observed),
            **code.rules | addresses,
            # A lane that stands still goes on writing beyond the end of its queue.
            largest_burst=2 * burst + 1 if self.method == "lanes" else burst,
            seeks_negatives=revision > 1,
            **growth_plan.growth_rules(
                model, framework, slots, any(c["drifts"] for c in reactions), follows_growth
            )
            | growth_plan.feedback_rules(model, framework, slots, self.method)
            | cycle_plan.division_rules(model, framework, slots),
        )
        if self.late:
            rules.direct = 0
        triggers = cycle_plan.triggers(model, framework, slots, follows_growth)
        if slots.varying:
            rules.derive = functions.address_of("derive", functions.derive_source(slots))
        inherited = [
            cycle_plan.inheritance_rule(model, framework, name, slots) for name in slots.varying
        ]
        laid_out = Layout(
            rules=rules,
            triggers=triggers,
            reactions=layout.ReactionRow.table(reactions),
            changes=self._changes(),
            late=np.array(self.late, layout.Change.dtype),
            taken=np.array(self.taken, layout.Change.dtype),
            queues=layout.Queue.table(list(map(self._queue, self.network.delays))),
            draws=layout.Draw.table(slots.draws),
            species=self._species(code.species),
            inherited=layout.Inherited.table(inherited + [{}] * slots.memories),
            operands=code.operands,
            readers=code.readers,
            **monitor_tables,
            genes=self._genes(),
        )
        constants = slots.nominal()
        compensate(laid_out, constants)
        return Plan(
            model,
            framework,
            self.detectors,
            self.processes,
            laid_out,
            constants,
            tuple(self.network.species),
            tuple(self.network.delays),
            slots.varying,
            revision,
            self.method,
            laid_out.inputs,
        )

    def _monitoring(
        self, observed: list[Expression], events: Records, revision: int
    ) -> dict[str, int]:
        """The addresses of all code that depends on what is monitored, which in lanes is all."""
        slots, detectors = self.slots, observed[: len(self.detectors)]
        found: dict[str, int] = {}
        conditions = [observed[place] for place in events["condition"]]
        if self.method == "lanes":
            found |= lane_rules(circuit_of(self.network, detectors + conditions))
        if observed:
            found["observe"] = address_of("observe", functions.observe_source(observed, slots))
        if revision > 1 and (turning := monitor_plan.drifting(self.model, events, slots)):
            found["may_turn"] = address_of("may_turn", functions.may_turn_source(turning, slots))
        if self.method == "bulk" and detectors:
            found["detectors_quiet"] = address_of("is_quiet", quiet_source(detectors, 0, slots))
        if self.method == "bulk" and conditions:
            source = quiet_source(conditions, len(detectors), slots)
            found["events_quiet"] = address_of("is_quiet", source)
        return found

    def _genes(self) -> Records:
        phases = replicating_genes(self.model) if self.framework == "division" else {}
        genes = [(self.slots.species[name], phase) for name, phase in phases.items()]
        return np.array(genes, layout.Gene.dtype)

    def _reaction_row(
        self, process: Process, law: functions.Law, code: dict[str, Any]
    ) -> dict[str, Any]:
        drifts, first_late = self.slots.drifts(law.propensity), len(self.late)
        row = code | {"drifts": drifts, "fate": process.fate, "compensation_slot": -1}
        row |= {"is_plain": self.network.is_plain(process), "first_taken": len(self.taken)}
        self.taken += self.network.taken(process)
        row["last_taken"] = len(self.taken)
        row["burst_draw"] = self.slots.draw(process.burst) if process.burst else -1
        is_delayed = self.network.is_delayed(process)
        affects_growth = self.network.affects_growth(
            s for s, n in process.changes.items() if n < 0 or not is_delayed
        )
        is_unusual = bool(affects_growth or process.burst or self.network.taken(process))
        row |= {"affects_growth": affects_growth, "is_unusual": is_unusual}
        if process.delay is None or not is_delayed:
            return row
        self.late += self.network.late(process)
        return row | {
            "delay_draw": self.slots.draw(process.delay),
            "compensation_slot": law.factor_slot,
            "first_late": first_late,
            "last_late": len(self.late),
        }

    def _changes(self) -> Records:
        rows = list(map(self.network.prompt, self.processes))
        spare = len(self.network.species) + len(self.network.delays)
        width = max(map(len, rows), default=0)
        padded = [row + [(spare, 0)] * (width - len(row)) for row in rows]
        return np.array(padded, layout.Change.dtype).reshape(len(rows), width)

    def _species(self, readers: Sequence[dict[str, Any]]) -> Records:
        falling = {name for p in self.processes for name, n in p.changes.items() if n < 0}
        mature = [
            {"falls": name in falling}
            | cycle_plan.partition_rule(self.model, self.framework, name, self.slots)
            for name in self.model.species
        ]
        rows = zip_longest(readers, mature, fillvalue={"falls": True})
        return layout.SpeciesRow.table([read | rule for read, rule in rows])

    def _queue(self, species: str) -> dict[str, Any]:
        is_ring = self.network.fixed_delay(species) is not None
        affects_growth = self.network.affects_growth([species])
        return {
            "species": self.slots.species[species],
            "is_ring": is_ring,
            "affects_growth": affects_growth,
        }


def _may_be_plain(process: Process) -> bool:
    """Whether it has no fate and no delay, for some parameters: changing one must not compile."""
    delay = process.delay or Fixed(0.0)
    may_be_zero = isinstance(delay, Fixed) and (isinstance(delay.value, str) or not delay.value)
    return process.fate == Fate.ALIVE and may_be_zero and not process.burst


def with_path(plan: Plan, path: MediumPath | None) -> Plan:
    """A plan for the time from the path's first row to its last, in place of any earlier path."""
    if path is None:
        return plan
    slots = [plan.varying.index(name) for name in plan.model._in_medium]
    rows = np.empty(path.counts.shape, InputRow.dtype)
    rows["time"], rows["slot"], rows["value"] = path.times[:, None], slots, path.counts
    own = plan.own_inputs
    first, stop = (
        np.searchsorted(own["time"], path.times[0]),
        np.searchsorted(own["time"], path.times[-1], "right"),
    )
    inputs = rows.ravel()
    if stop > first:
        inputs = np.concatenate([own[first:stop], inputs], dtype=InputRow.dtype)
        inputs = inputs[np.argsort(inputs["time"], kind="stable")]
    return attrs.evolve(plan, layout=plan.layout._replace(inputs=inputs))
