"""A model that is ready to run, as `planner.py` makes it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import NormalDist

import attrs
import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.records import Floats, Ints, Records
from cellkin.lineage.model.changing import traced_parameters
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.columns import Column, stable_order

from .compiler.arguments import Check
from .compiler.memories import Memories
from .compiler.processes import Process
from .kernel.layout import Founding, InputRow, Intervention, Layout, Memory
from .kernel.newborns import Newborns, new_births
from .kernel.streams import founder_keys
from .kernel.timeline import fluctuating_value
from .methods import Method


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
    memories: Memories
    checks: Sequence[Check]  # of the arguments that read a cell's state

    @property
    def columns(self) -> int:
        """How many counts a cell has, mature and pending."""
        return self.layout.columns

    @property
    def carried(self) -> int:
        """How many of a cell's constants pass to its daughters: parameters, then memories."""
        return len(self.layout.inherited)

    @cached_property
    def traced(self) -> list[str]:
        """The parameters that samples record."""
        return traced_parameters(self.model) if self.revision > 2 else []

    def founders(self, seed: int, which: range) -> Newborns:
        """Some of a run's founders, at time 0 and volume 1, with stationary fluctuations."""
        count, species = len(which), self.model.species
        births = new_births(count)
        births["parent"], births["volume"] = -1, 1.0
        births["founder"] = np.arange(which.start, which.stop)
        births["key_0"], births["key_1"] = founder_keys(seed, which.stop, which.start).T
        counts = np.array([*species.values(), *[0] * (self.columns - len(species))], np.int64)
        carried = np.tile(self.constants[: self.carried], (count, 1))
        for number, row in enumerate(self.layout.fluctuations, start=1):
            words = founder_keys([seed, number], which.stop, which.start)
            ranks, delays = ((words >> np.uint64(12)) + 0.5).T * 2.0**-52
            deviates = list(map(NormalDist().inv_cdf, ranks.tolist()))
            law = float(row.nominal), float(row.spread), bool(row.is_lognormal)
            carried[:, row.slot] = [fluctuating_value(*law, deviate) for deviate in deviates]
            # Steps at a random offset keep the process stationary.
            carried[:, row.memory], carried[:, row.memory + 1] = deviates, delays * row.step
        return Newborns(births, np.tile(counts, (count, 1)), carried, np.empty(0))

    def origins(self, cells: Newborns) -> tuple[Floats, Floats]:
        """The times and volumes of their births, which for a given founder lie before its start."""
        times, volumes, slot = cells.births["time"], cells.births["volume"], self.memories.founding
        if slot < 0:
            return times, volumes
        ages, born = (cells.carried[:, slot + at] for at in (Founding.AGE, Founding.BIRTH_VOLUME))
        return times - np.nan_to_num(ages), np.where(np.isnan(ages), volumes, born)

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
        return self.with_table("inputs", inputs)

    def with_interventions(self, acts: Mapping[str, Column] | None) -> "Plan":
        """In place of any earlier ones. They are as `Settings` holds them."""
        if acts is None:
            return self.with_table("interventions", np.empty(0, Intervention.dtype))
        order, species = _by_id_and_time(acts["id"], acts["time"]), len(self.species)
        rows = np.empty(len(order), Intervention.dtype)
        rows["cell"], rows["time"], rows["value"] = (
            acts[n][order] for n in ("id", "time", "value")
        )
        slots = {name: species + slot for slot, name in enumerate(self.varying)}
        targets = [
            *range(len(self.model.species)),
            *(slots.get(n, -1) for n in self.model.parameters),
        ]
        rows["target"] = np.array([*targets, -1])[acts["target"][order]]
        return self.with_table("interventions", rows)

    def with_table(self, name: str, rows: Records) -> "Plan":
        return attrs.evolve(self, layout=self.layout._replace(**{name: rows}))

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


def _by_id_and_time(ids: Ints, times: Floats) -> Ints:
    if np.any(times[1:] < times[:-1]):
        return np.lexsort((times, ids))
    # Two quick sorts take a fraction of the time of a stable one.
    order, ranks = np.argsort(ids), np.empty(len(ids), np.int64)
    ranks[order] = np.cumsum(np.diff(ids[order], prepend=0) != 0)
    return stable_order(ranks)


def _merged(first: Records, second: Records) -> Records:
    inputs = np.concatenate([first, second], dtype=InputRow.dtype)
    return inputs[np.argsort(inputs["time"], kind="stable")]
