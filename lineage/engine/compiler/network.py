"""A model's processes as one framework runs them, before any method lays them out."""

from collections.abc import Iterable, Sequence

from cellkin.lineage.model.changing import varying_parameters
from cellkin.lineage.model.cycle_names import fixed_at_birth
from cellkin.lineage.model.distributions import Distribution, Fixed
from cellkin.lineage.model.expressions.nodes import (
    ONE,
    VOLUME,
    evaluate,
    names,
    pending_name,
    pending_species,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.medium import exchange_counter
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.bursts import reads_state
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE

from .functions import Law
from .growth_plan import feedback_law
from .processes import Process, processes
from .regroup import regroup
from .slots import Slots


class Network:
    """It has the `laws` of its `processes`, the `delays` of each species that has a queue, and in
    `reacting` the species whose pending molecules a reaction reads or takes. Its `species` end with
    the exchange counters of the medium and any `firing_counters`, and its `growth`
    is the rate if that has feedback.
    """

    def __init__(self, model: Model, framework: str, memories: Sequence[float] = ()) -> None:
        self.model, self.framework = model, framework
        values = {**model.parameters, **model._in_medium, SYSTEM_SIZE.name: model.system_size}
        if framework != "division":
            values[VOLUME.name] = 1.0
        varying = varying_parameters(model, framework)
        values |= {name: 0.0 for name in varying if name not in values} | fixed_at_birth(model)
        exchange_counters = [
            exchange_counter(name, sign) for sign in (1, -1) for name in model._in_medium
        ]
        found = processes(model, framework)
        self.firing_counters = [
            f"fired/{n}" for n in range(len(found)) if model._needs.counts_firings
        ]
        self.species = [*model.species, *exchange_counters, *self.firing_counters]
        self.growth = feedback_law(model, framework)
        self.slots = Slots(self.species, values, varying, memories, fixed_at_birth(model))
        self.processes = list(map(self._with_fixed_burst, found))
        # They count down, since a burst multiplies gains and a delay puts them off.
        for index, counter in enumerate(self.firing_counters):
            process = self.processes[index]
            self.processes[index] = process._replace(changes={**process.changes, counter: -1})
        self.laws = list(map(self._law, self.processes))
        self.delays: dict[str, set[Distribution]] = {}
        for process in filter(self.is_delayed, self.processes):
            for name, amount in process.changes.items():
                if amount > 0 and process.delay is not None:
                    self.delays.setdefault(name, set()).add(process.delay)
        read = (
            name
            for law in self.laws
            for name in (*sorted(names(law.propensity)), *law.changes, *law.needs)
        )
        self.reacting = dict.fromkeys(filter(None, map(pending_species, read)))
        for species in self.reacting:
            self.delays.setdefault(species, set())
        self._queues = {name: queue for queue, name in enumerate(self.delays)}
        if self.reacting:
            columns = enumerate(map(pending_name, self.delays), start=len(self.species))
            self.slots.species |= {name: column for column, name in columns}

    def _with_fixed_burst(self, process: Process) -> Process:
        """A size that is the same for all cells is only another equation."""
        if not isinstance(process.burst, Fixed) or self.burst_reads_state(process):
            return process
        if self.slots.varies(parse(process.burst.value)):
            return process
        size = int(evaluate(parse(process.burst.value), self.slots.values))
        changes = {name: n * size if n > 0 else n for name, n in process.changes.items()}
        return process._replace(changes={k: n for k, n in changes.items() if n}, burst=None)

    def burst_reads_state(self, process: Process) -> bool:
        return reads_state(process.burst, self.slots.values)

    def _law(self, process: Process) -> Law:
        compensates = self.framework == "division" and self.model.compensate_delay
        return Law(
            propensity=regroup(process.propensity, self.model.species),
            needs=process.needs,
            changes=process.changes,
            is_safe=process.is_mass_action and not self.slots.varies(process.propensity),
            factor_slot=self.slots.run([ONE]) if compensates and process.delay else -1,
        )

    def is_delayed(self, process: Process) -> bool:
        if not isinstance(process.delay, Fixed):
            return process.delay is not None
        delay = parse(process.delay.value)
        return self.slots.varies(delay) or bool(evaluate(delay, self.slots.values) > 0)

    def prompt(self, process: Process) -> list[tuple[int, int]]:
        """What a firing adds to each column of the counts at once."""
        is_delayed = self.is_delayed(process)
        changes = ((name, n) for name, n in process.changes.items() if not pending_species(name))
        return [(self.slots.species[name], n) for name, n in changes if n < 0 or not is_delayed]

    def late(self, process: Process) -> list[tuple[int, int]]:
        """What it adds to each queue."""
        changes = process.changes.items() if self.is_delayed(process) else ()
        return [(self._queues[name], amount) for name, amount in changes if amount > 0]

    def taken(self, process: Process) -> list[tuple[int, int]]:
        """What it takes from each queue."""
        changes = ((pending_species(name), n) for name, n in process.changes.items())
        return [(self._queues[species], -amount) for species, amount in changes if species]

    def affects_growth(self, species: Iterable[str]) -> bool:
        """Whether a change in these counts changes the growth rate."""
        return self.growth is not None and not names(self.growth).isdisjoint(species)

    def is_plain(self, process: Process) -> bool:
        """Whether it only ever adds the same numbers to the mature counts."""
        is_special = process.burst or self.is_delayed(process) or self.taken(process)
        return process.fate == Fate.ALIVE and not is_special

    def fixed_delay(self, species: str) -> Fixed | None:
        """If a species has just one, and no reaction looks into its queue, a ring holds that."""
        if species in self.reacting:
            return None
        first, *others = self.delays[species]
        return first if not others and isinstance(first, Fixed) else None
