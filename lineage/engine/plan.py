"""Lay a model out as tables and generated code for the kernel."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.decorators import require_compiler
from cellkin.lineage.jit.records import Floats, Ints, Records
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.expressions.nodes import Expression
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.replication import replicating_genes
from cellkin.lineage.model.settings import REVISION, Settings

from .compiler import cycle_plan, functions, growth_plan, monitor_plan
from .compiler.functions import address_of, quiet_source
from .compiler.network import Network
from .compiler.processes import Process
from .kernel import layout
from .kernel.layout import InputRow, Layout, Memory
from .kernel.newborns import Newborns, new_births
from .kernel.streams import founder_keys
from .kernel.timeline import compensate
from .methods import METHODS, Method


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
    max_events: int
    revision: int
    method: type[Method]
    own_inputs: Records  # the layout's, without those of a medium

    @property
    def columns(self) -> int:
        """How many counts a cell has, mature and pending."""
        return self.layout.columns

    @property
    def carried(self) -> int:
        """How many of a cell's constants pass to its daughters: parameters, then memories."""
        return len(self.layout.inherited)

    def founders(self, seed: int, which: range) -> Newborns:
        """Some of a run's founders, at time 0 and volume 1."""
        count, species = len(which), self.model.species
        births = new_births(count)
        births["parent"], births["volume"] = -1, 1.0
        births["founder"] = np.arange(which.start, which.stop)
        births["key_0"], births["key_1"] = founder_keys(seed, which.stop, which.start).T
        counts = np.array([*species.values(), *[0] * (self.columns - len(species))], np.int64)
        carried = np.tile(self.constants[: self.carried], (count, 1))
        return Newborns(births, np.tile(counts, (count, 1)), carried, np.empty(0))

    def end_burn_in(self, cells: Newborns, is_done: NDArray[np.bool_]) -> None:
        """Make founders of these cells. Those whose burn-in is done are then born at time 0."""
        births, elapsed = cells.births, np.where(is_done, cells.births["time"], 0)
        cells.due[:] -= np.repeat(elapsed, cells.pending)
        for slot in self.layout.detectors["memory"]:
            cells.carried[:, [slot + Memory.EXIT, slot + Memory.CROSSING]] -= elapsed[:, None]
        births["time"] -= elapsed
        births["generation"], births["parent"] = 0, -1

    def basins(self, cells: Newborns, detector: int) -> Ints:
        """Each cell's basin: -1, 1, or 0 if its lineage has been in neither."""
        slot = self.layout.detectors["memory"][detector] + Memory.BASIN
        return cells.carried[:, slot].astype(np.int64)

    def put_in_basin(self, cells: Newborns, detector: int, basin: int) -> None:
        memory = cells.carried[:, self.layout.detectors["memory"][detector] :]
        memory[:, Memory.BASIN], memory[:, [Memory.EXIT, Memory.CROSSING]] = basin, np.nan

    def carried_at(self, time: float) -> Floats:
        """What a founder carries if it is born at this time: each input has its latest value."""
        carried, inputs = self.constants[: self.carried].copy(), self.own_inputs
        if not len(inputs):
            return carried
        earlier = inputs[: np.searchsorted(inputs["time"], time)]
        for slot in range(self.carried):
            for value in earlier["value"][earlier["slot"] == slot][-1:]:
                carried[slot] = value
        return carried

    @property
    def inputs(self) -> Records:
        """The scheduled changes of parameters, in order of time."""
        return self.layout.inputs

    def with_inputs(self, inputs: Records) -> "Plan":
        return attrs.evolve(self, layout=self.layout._replace(inputs=inputs))

    def with_medium(self, path: MediumPath | None) -> "Plan":
        """For the time from the path's first row to its last, in place of any earlier path."""
        if path is None:
            return self
        slots = [self.varying.index(name) for name in self.model._in_medium]
        rows = np.empty(path.counts.shape, InputRow.dtype)
        rows["time"], rows["slot"], rows["value"] = path.times[:, None], slots, path.counts
        own, inputs = self.own_inputs, rows.ravel()
        first = np.searchsorted(own["time"], path.times[0])
        stop = np.searchsorted(own["time"], path.times[-1], "right")
        return self.with_inputs(_merged(own[first:stop], inputs) if stop > first else inputs)

    def with_stop(self, time: float) -> "Plan":
        """With an input that sets nothing, since cells are suspended only at a scheduled event."""
        if len(self.inputs) and self.inputs["time"][-1] == time:
            return self
        stop = np.array([(time, -1, 0)], InputRow.dtype)
        return self.with_inputs(_merged(self.inputs, stop) if len(self.inputs) else stop)


def _merged(first: Records, second: Records) -> Records:
    inputs = np.concatenate([first, second], dtype=InputRow.dtype)
    return inputs[np.argsort(inputs["time"], kind="stable")]


def make_plan(
    model: Model,
    framework: str,
    max_events: int,
    detectors: Sequence[Detector] = (),
    revision: int = REVISION,
    method: str = "thinning",
) -> Plan:
    """The method is one that `method_for` has allowed for this model."""
    require_compiler()
    return _Planner(model, framework, tuple(detectors), METHODS[method]).plan(max_events, revision)


def plan_of(model: Model, settings: Settings) -> Plan:
    options = settings.framework, settings.max_events, settings.detect, settings.revision
    return make_plan(model, *options, settings.method)


class _Planner:
    def __init__(
        self, model: Model, framework: str, detectors: tuple[Detector, ...], method: type[Method]
    ) -> None:
        self.model, self.framework = model, framework
        self.detectors, self.method = detectors, method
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
        code = self.method.reaction_code(self.network)
        observed, monitor_tables = monitor_plan.monitored(model, self.detectors, slots)
        addresses = self._monitoring(observed, monitor_tables["events"], revision)
        follows_growth = revision > 1 and growth_plan.is_timed_by_growth(model, framework, slots)
        reactions = list(map(self._reaction_row, self.processes, laws, code.reactions))
        growth = self.network.growth
        burst = max((amount for _, amount in self.late), default=0)
        rules = layout.Rules.new(
            species=len(self.network.species),
            exchange_counters=2 * len(model._in_medium),
            max_events=max_events,
            observations=len(observed),
            **code.rules | addresses,
            largest_burst=self.method.queue_margin(burst),
            seeks_negatives=revision > 1,
            **growth_plan.growth_rules(
                model, framework, slots, any(c["drifts"] for c in reactions), follows_growth
            )
            | (self.method.growth_code(self.network, growth) if growth is not None else {})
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
            max_events,
            revision,
            self.method,
            laid_out.inputs,
        )

    def _monitoring(
        self, observed: list[Expression], events: Records, revision: int
    ) -> dict[str, int]:
        """The addresses of the code that depends on the detectors and events."""
        slots, detectors = self.slots, observed[: len(self.detectors)]
        conditions = [observed[place] for place in events["condition"]]
        is_watched = revision > 2 and any(map(slots.drifts, detectors))
        monitored = monitor_plan.Monitored(detectors, conditions, is_watched)
        found = dict(self.method.monitoring_code(self.network, monitored))
        if is_watched:
            found["detectors_stay"] = address_of("is_quiet", quiet_source(detectors, 0, slots))
        if observed:
            found["observe"] = address_of("observe", functions.observe_source(observed, slots))
        if revision > 1 and (turning := monitor_plan.drifting(self.model, events, slots)):
            found["may_turn"] = address_of("may_turn", functions.may_turn_source(turning, slots))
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
