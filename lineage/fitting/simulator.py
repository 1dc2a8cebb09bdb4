"""Grow the families of a real movie from a model, a generation at a time, and film them alike."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.cell.cell import resume
from cellkin.lineage.engine.compiler.methods import method_for
from cellkin.lineage.engine.compiler.plan import make_plan
from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.state import Follow, Job, Newborns, Status
from cellkin.lineage.model.conditions import drivers
from cellkin.lineage.model.expressions.nodes import TIME, evaluate
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import frame_fraction
from cellkin.lineage.support.columns import Column, Table, rows, stacked, taken
from cellkin.lineage.support.errors import SimulationError

from .acquisition import NEVER, Acquisition
from .observations import Observations

# Bulk counts each firing, and does hundreds in the time of one.
_MOST_EVENTS = {"bulk": 10**8, "lanes": 10**6, "thinning": 10**6}
# Over the real movie's.
_MOST_ROWS, _MOST_BRIGHTNESS = 20, 100
_SOARING = 1.5  # fold in a generation


class Channel(NamedTuple):
    """`top` is the largest total in the real movie."""

    species: str
    top: float
    brightness: float = 1.0
    background: float = 0.0
    noise: float = 0.0


class OutOfReach(SimulationError):
    """It is clear already that this movie would be nothing like the real one."""


class Simulator:
    def __init__(
        self,
        model: Model,
        acquisition: Acquisition,
        channels: Mapping[str, Channel],
        rng: np.random.Generator,
    ) -> None:
        self._acquisition, self._channels, self._rng = acquisition, channels, rng
        method = method_for(model, "division", "auto")
        self._plan = make_plan(model, "division", _MOST_EVENTS[method], method=method)
        self._worker = Worker(
            self._plan, newborn_rows.founders(self._plan, 0, range(0)), Job.new(rounds=9)
        )

    def observations(self, burn_in: int) -> Observations:
        acquisition, cells = self._acquisition, self._founders(burn_in)
        places = np.zeros(len(cells.births), np.int64)
        limits, mothers, parts = np.full(len(places), NEVER), [places - 1], []
        count = seen = 0
        while len(places):
            samples, daughters = self._generation(cells)
            rank = np.arange(rows(samples)) - np.searchsorted(samples["cell"], samples["cell"])
            is_lost = np.bincount(samples["cell"], minlength=len(places)) >= limits
            samples = taken(samples, rank < limits[samples["cell"]])
            parts.append(samples | {"cell": samples["cell"] + count})
            parent = daughters.births["parent"]
            born = acquisition.losses.places(places[parent], np.arange(len(parent)) % 2 == 0)
            limits = acquisition.losses.draw(born, self._rng)
            kept = np.flatnonzero(~is_lost[parent] & (limits > 0))
            mothers.append(parent[kept] + count)
            count, seen = count + len(places), seen + rows(samples)
            cells, places, limits = newborn_rows.taken(daughters, kept), born[kept], limits[kept]
            if max(seen, count) > _MOST_ROWS * acquisition.rows:
                raise OutOfReach(f"it grows over {_MOST_ROWS} times as many cells as the movie has")
        return self._observed(np.concatenate(mothers), stacked(parts))

    def _founders(self, burn_in: int) -> Newborns:
        acquisition, plan = self._acquisition, self._plan
        cells = newborn_rows.founders(
            plan, int(self._rng.integers(2**62)), range(len(acquisition.starts))
        )
        follow = Follow.MOTHER if acquisition.losses.has_trunk else Follow.ONE
        has_settled = False
        while burn_in:
            # While counts soar it goes a generation at a time, to see an explosion early.
            generations, before = burn_in if has_settled else 1, cells.counts.sum()
            cells = self._lived(cells, rounds=generations, follow=follow, last_generation=-1)
            cells = newborn_rows.taken(cells, np.argsort(cells.births["founder"]))
            self._require_dim(cells)
            burn_in, has_settled = burn_in - generations, cells.counts.sum() <= _SOARING * before
        newborn_rows.restart_clock(plan, cells, np.ones(len(cells.births), bool))
        ages = acquisition.ages
        if not acquisition.is_synchronous:
            ages = np.maximum(ages + self._rng.uniform(-0.5, 0.5, len(ages)), 0)
        births = (acquisition.starts - ages) * acquisition.interval
        # Before time 0, a rate that reads the time need not be defined.
        births = births.clip(min=0 if TIME.name in drivers(plan.model) else -math.inf)
        is_driven = bool(len(plan.layout.inputs)) or TIME.name in drivers(plan.model)
        if is_driven:
            cycle = acquisition.cycle * acquisition.interval
            births = np.minimum(
                births, births % cycle - cycle * (TIME.name not in drivers(plan.model))
            )
        cells.births["time"] = births
        cells.due[:] += np.repeat(births, newborn_rows.pending(cells))
        return self._up_to_their_starts(cells, follow) if is_driven else cells

    def _up_to_their_starts(self, cells: Newborns, follow: Follow) -> Newborns:
        """A family that is met late has lived through the inputs before that."""
        acquisition, met = self._acquisition, []
        for _ in range(_MOST_ROWS * acquisition.length):
            cells.births["removal_time"] = (
                acquisition.starts[cells.births["founder"]] * acquisition.interval
            )
            descendants = self._lived(
                cells, rounds=1, follow=follow, last_generation=-1, clock_speed=1
            )
            is_met = ~np.isin(cells.births["founder"], descendants.births["founder"])
            met.append(newborn_rows.taken(cells, np.flatnonzero(is_met)))
            if not len((cells := descendants).births):
                founders = newborn_rows.joined(met)
                founders.births["generation"] = 0
                return founders
        raise OutOfReach(f"its cells divide over {_MOST_ROWS} times a frame")

    def _require_dim(self, cells: Newborns) -> None:
        for name, channel in self._channels.items():
            if channel.species in self._plan.species:
                count = cells.counts[:, self._plan.species.index(channel.species)].mean()
                if (count - 1) * channel.brightness > _MOST_BRIGHTNESS * channel.top:
                    raise OutOfReach(
                        f"its cells are over {_MOST_BRIGHTNESS} times as bright in {name}"
                    )

    def _lived(self, cells: Newborns, **options: Any) -> Newborns:
        """Returns the cells that are left unborn."""
        cells.births["depth"] = 0
        job = Job.new(cells=len(cells.births), dues=len(cells.due), until=math.inf, **options)
        (worker := self._worker).take(cells, job)
        lives = len(cells.births) * (options["rounds"] + 2)
        worker.reserve(
            lives, 0, int(job.clock_speed * len(cells.births) * 1.5 * self._acquisition.cycle)
        )
        while resume(worker) == Status.PAUSED:
            pass
        return newborn_rows.cut(worker.filled(), job.cell, job.cells)

    def _generation(self, cells: Newborns) -> tuple[Table, Newborns]:
        acquisition, plan, family = self._acquisition, self._plan, cells.births["founder"]
        cells.births["removal_time"] = (acquisition.stops[family] + 0.25) * acquisition.interval
        numerator, denominator = frame_fraction(acquisition.interval)
        options = {"frame_numerator": numerator, "frame_denominator": denominator, "clock_speed": 1}
        last = acquisition.last_generation
        daughters = self._lived(cells, rounds=1, follow=Follow.ALL, last_generation=last, **options)
        log, size = self._worker.log, self._worker.job.samples
        cell, time = log.sample_cells[:size], log.sample_times[:size]
        known = dict(zip(plan.species, log.sample_counts[:size].T, strict=False))
        known |= {"volume": log.sample_volumes[:size], "time": time}
        samples = {"cell": cell, "frame": np.rint(time / acquisition.interval).astype(np.int64)}
        samples["volume"] = known["volume"]
        for name, (species, *_) in self._channels.items():
            if species not in known:
                values = {**plan.model.parameters, "age": time - cells.births["time"][cell]}
                values |= dict(zip(plan.varying, log.sample_parameters[:size].T, strict=False))
                known[species] = evaluate(plan.model._expanded[species], values | known) + 0 * time
            samples[f"amount/{name}"] = known[species]
        return taken(samples, samples["frame"] >= acquisition.starts[family[cell]]), daughters

    def _observed(self, mothers: Column, samples: Table) -> Observations:
        acquisition, rng, volume = self._acquisition, self._rng, samples["volume"]
        frames = np.minimum(samples["frame"], acquisition.length - 1)
        sigma, channels = acquisition.size_noise, {}
        error = rng.lognormal(-(sigma**2) / 2, sigma, len(volume)) if sigma > 1e-6 else 1.0
        for name, channel in self._channels.items():
            total = channel.brightness * samples[f"amount/{name}"] + channel.background * volume
            total = rng.normal(total, channel.noise) if channel.noise else total
            total = total * error ** acquisition.size_powers[name]
            channels[name] = np.where(acquisition.measured[name][frames], total, np.nan)
        size = np.where(acquisition.measured[""][frames], volume * error, np.nan)
        observations = Observations(mothers, samples["cell"], samples["frame"], size, channels)
        return observations.where(acquisition.is_taken[frames])
