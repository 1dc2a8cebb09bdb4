"""Lay a model out as tables and generated code for the kernel."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from cellkin.lineage.jit.decorators import require_compiler
from cellkin.lineage.jit.records import Records
from cellkin.lineage.model.cycle_names import BIRTH_VOLUME, CYCLE_RATE
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.expressions.nodes import Expression
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.run_model import with_run_needs
from cellkin.lineage.model.settings import REVISION, Settings
from cellkin.lineage.support.errors import OptionError

from .compiler import functions, growth_plan, monitor_plan
from .compiler.arguments import Arguments
from .compiler.cycle_plan import CyclePlanner
from .compiler.functions import address_of, quiet_source
from .compiler.memories import Memories
from .compiler.network import Network
from .kernel import layout
from .kernel.layout import Layout, Occasion
from .kernel.timeline import compensate
from .methods import METHODS, Method
from .plan import Plan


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


def plan_of(model: Model, settings: Settings, counts_firings: bool = False) -> Plan:
    options = settings.framework, settings.max_events, settings.detect, settings.revision
    plan = make_plan(with_run_needs(model, settings, counts_firings), *options, settings.method)
    return plan.with_interventions(settings.interventions)


class _Planner:
    def __init__(
        self, model: Model, framework: str, detectors: tuple[Detector, ...], method: type[Method]
    ) -> None:
        self.model, self.framework = model, framework
        self.detectors, self.method = detectors, method
        self.memories = Memories(model, framework, len(detectors))
        self.network = Network(model, framework, self.memories.initial)
        self.processes, self.slots = self.network.processes, self.network.slots
        self.arguments = Arguments(model, self.slots)
        self.cycle = CyclePlanner(self.network, self.memories, self.arguments)
        self.late: list[tuple[int, int]] = []
        self.taken: list[tuple[int, int]] = []

    def plan(self, max_events: int, revision: int) -> Plan:
        model, framework, slots, laws = self.model, self.framework, self.slots, self.network.laws
        # The code takes its slots first, so that no policy or delay can change it.
        code = self.method.reaction_code(self.network)
        observed, monitor_tables = monitor_plan.monitored(
            model, framework, self.detectors, self.memories, slots
        )
        addresses = self._monitoring(observed, monitor_tables["events"], revision)
        follows_growth = revision > 1 and growth_plan.is_timed_by_growth(model, framework, slots)
        reactions = list(map(self._reaction_row, range(len(laws)), code.reactions))
        growth = self.network.growth
        burst = max((amount for _, amount in self.late), default=0)
        rules = layout.Rules.new(
            species=len(self.network.species),
            exchange_counters=len(self.network.species) - len(model.species),
            firing_counters=len(self.network.firing_counters),
            varying=len(slots.varying),
            founding_slot=self.memories.founding,
            max_events=max_events,
            observations=len(observed),
            **code.rules | addresses,
            largest_burst=self.method.queue_margin(burst),
            seeks_negatives=revision > 1,
            **growth_plan.growth_rules(
                model, framework, slots, any(c["drifts"] for c in reactions), follows_growth
            )
            | (self.method.growth_code(self.network, growth) if growth is not None else {})
            | self.cycle.rules(),
        )
        if self.late:
            rules.direct = 0
        inherited = list(map(self.cycle.inheritance, slots.varying))
        tables = {
            "triggers": self.cycle.triggers(follows_growth),
            "genes": self.cycle.genes(),
            "species": self._species(code.species),
        }
        rules.work_out = self.arguments.address()
        self._derive(rules)
        laid_out = Layout(
            rules=rules,
            reactions=layout.ReactionRow.table(reactions),
            changes=self._changes(),
            late=np.array(self.late, layout.Change.dtype),
            taken=np.array(self.taken, layout.Change.dtype),
            queues=layout.Queue.table(list(map(self._queue, self.network.delays))),
            draws=layout.Draw.table(slots.draws),
            inherited=layout.Inherited.table(inherited + [{}] * slots.memories),
            operands=code.operands,
            readers=code.readers,
            interventions=np.empty(0, layout.Intervention.dtype),
            **tables | monitor_tables,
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
            self.memories,
            self.arguments.checks,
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
        found["may_turn"] = monitor_plan.look_ahead_code(
            self.model, self.framework, self.memories, slots, revision
        )
        return found

    def _derive(self, rules: layout.Rules) -> None:
        """This comes last, when all constants have their slots."""
        slots = self.slots
        if slots.varying or any(map(slots.varies, slots.constants)):
            rules.derive = address_of("derive", functions.derive_source(slots))
        rules.birth_volume_slot = slots.slot_if_read(BIRTH_VOLUME)
        rules.cycle_rate_slot = slots.slot_if_read(CYCLE_RATE)
        is_unplanned = self.framework == "dilution" and self.network.growth is not None
        if rules.cycle_rate_slot >= 0 and (self.framework == "fixed" or is_unplanned):
            raise OptionError(
                f"phase needs a cycle that is planned at birth, which this model lacks in the "
                f"{self.framework} framework. Read age, or use the division framework."
            )

    def _reaction_row(self, number: int, code: dict[str, Any]) -> dict[str, Any]:
        process, law = self.processes[number], self.network.laws[number]
        drifts, first_late = self.slots.drifts(law.propensity), len(self.late)
        row = code | {"drifts": drifts, "fate": process.fate, "compensation_slot": -1}
        row |= {"is_plain": self.network.is_plain(process), "first_taken": len(self.taken)}
        self.taken += self.network.taken(process)
        row["last_taken"] = len(self.taken)
        row |= {"burst_draw": -1, "burst_reads_state": self.network.burst_reads_state(process)}
        if process.burst and row["burst_reads_state"]:
            row["burst_draw"] = self.arguments.draw(Occasion.BURST + number, process.burst)
        elif process.burst:
            row["burst_draw"] = self.slots.draw(process.burst)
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
            {"falls": name in falling} | self.cycle.partition(name) for name in self.model.species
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
