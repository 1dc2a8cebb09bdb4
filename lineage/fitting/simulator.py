"""Simulate the families of a real movie from a model, and observe them as that movie was.

It goes a generation at a time, since the tracks that are lost decide which daughters to simulate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cellkin.lineage.cell import Cell
from cellkin.lineage.engine import METHODS, Engine, JobOptions, Newborns, make_plan, method_for
from cellkin.lineage.measured.noise import fluorescence, size_errors
from cellkin.lineage.model.conditions import drivers
from cellkin.lineage.model.cycle_names import BIRTH_VOLUME
from cellkin.lineage.model.expressions.nodes import TIME, evaluate
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import FollowChoice
from cellkin.lineage.support.columns import Column, Table, rows, stacked, taken
from cellkin.lineage.support.errors import SimulationError

from .acquisition import NEVER, Acquisition
from .observations import Observations

_MOST_STEPS = 10**6  # in one cell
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
    bleaching: float = 0.0
    noise_factor: float = 0.0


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
        most_events = _MOST_STEPS * METHODS[method].firings_per_step
        self._plan = make_plan(model, "division", most_events, method=method)
        self._engine = Engine(self._plan, Cell)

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
            cells, places, limits = daughters.taken(kept), born[kept], limits[kept]
            if max(seen, count) > _MOST_ROWS * acquisition.rows:
                raise OutOfReach(f"it grows over {_MOST_ROWS} times as many cells as the movie has")
        return self._observed(np.concatenate(mothers), stacked(parts))

    def _founders(self, burn_in: int) -> Newborns:
        acquisition, plan = self._acquisition, self._plan
        cells = plan.founders(int(self._rng.integers(2**62)), range(len(acquisition.starts)))
        follow: FollowChoice = "mother" if acquisition.losses.has_trunk else "one"
        options = JobOptions(follow=follow, is_burn_in=True)
        has_settled = False
        while burn_in:
            # While counts soar it goes a generation at a time, to see an explosion early.
            generations, before = burn_in if has_settled else 1, cells.counts.sum()
            cells = self._engine.grow(cells, options, generations).unborn
            cells = cells.taken(np.argsort(cells.births["founder"]))
            self._require_dim(cells)
            burn_in, has_settled = burn_in - generations, cells.counts.sum() <= _SOARING * before
        plan.end_burn_in(cells, np.ones(len(cells.births), bool))
        ages = acquisition.ages
        if not acquisition.is_synchronous:
            ages = np.maximum(ages + self._rng.uniform(-0.5, 0.5, len(ages)), 0)
        births = (acquisition.starts - ages) * acquisition.interval
        # Before time 0, a rate that reads the time need not be defined.
        births = births.clip(min=0 if TIME.name in drivers(plan.model) else -math.inf)
        is_driven = bool(len(plan.inputs)) or TIME.name in drivers(plan.model)
        if is_driven:
            cycle = acquisition.cycle * acquisition.interval
            births = np.minimum(
                births, births % cycle - cycle * (TIME.name not in drivers(plan.model))
            )
        cells.births["time"] = births
        cells.due[:] += np.repeat(births, cells.pending)
        return self._up_to_their_starts(cells, follow) if is_driven else cells

    def _up_to_their_starts(self, cells: Newborns, follow: FollowChoice) -> Newborns:
        """A family that is met late has lived through the inputs before that."""
        acquisition, met = self._acquisition, []
        for _ in range(_MOST_ROWS * acquisition.length):
            cells.births["removal_time"] = (
                acquisition.starts[cells.births["founder"]] * acquisition.interval
            )
            descendants = self._engine.grow(cells, JobOptions(follow=follow)).unborn
            is_met = ~np.isin(cells.births["founder"], descendants.births["founder"])
            met.append(cells.taken(np.flatnonzero(is_met)))
            if not len((cells := descendants).births):
                founders = Newborns.joined(met)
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

    def _generation(self, cells: Newborns) -> tuple[Table, Newborns]:
        acquisition, plan, family = self._acquisition, self._plan, cells.births["founder"]
        cells.births["removal_time"] = (acquisition.stops[family] + 0.25) * acquisition.interval
        options = JobOptions(
            last_generation=acquisition.last_generation, sample_every=acquisition.interval
        )
        log = (lives := self._engine.grow(cells, options)).log
        cell, time = log.sample_cells, log.sample_times
        known = dict(zip(plan.species, log.sample_counts.T, strict=False))
        known |= {"volume": log.sample_volumes, "time": time}
        samples = {"cell": cell, "frame": np.rint(time / acquisition.interval).astype(np.int64)}
        samples["volume"] = known["volume"]
        for name, (species, *_) in self._channels.items():
            if species not in known:
                values = {**plan.model.parameters, "age": time - cells.births["time"][cell]}
                values.setdefault(BIRTH_VOLUME, cells.births["volume"][cell])
                values |= dict(zip(plan.varying, log.sample_parameters.T, strict=False))
                known[species] = evaluate(plan.model._expanded[species], values | known) + 0 * time
            samples[f"amount/{name}"] = known[species]
        return taken(samples, samples["frame"] >= acquisition.starts[family[cell]]), lives.unborn

    def _observed(self, mothers: Column, samples: Table) -> Observations:
        acquisition, rng, volume = self._acquisition, self._rng, samples["volume"]
        frames = np.minimum(samples["frame"], acquisition.length - 1)
        log_sd, channels = acquisition.log_size_sd, {}
        error = size_errors(log_sd, len(volume), rng) if log_sd > 1e-6 else 1.0
        for name, channel in self._channels.items():
            molecules = samples[f"amount/{name}"]
            if channel.bleaching:
                molecules = molecules * np.exp(
                    -channel.bleaching * samples["frame"] * acquisition.interval
                )
            total = fluorescence(molecules, volume, channel.brightness, channel.background)
            noise = np.sqrt(channel.noise**2 + channel.noise_factor * np.maximum(total, 0))
            if channel.noise or channel.noise_factor:
                total = rng.normal(total, noise if channel.noise_factor else channel.noise)
            total = total * error ** acquisition.size_powers[name]
            channels[name] = np.where(acquisition.measured[name][frames], total, np.nan)
        size = np.where(acquisition.measured[""][frames], volume * error, np.nan)
        observations = Observations(mothers, samples["cell"], samples["frame"], size, channels)
        return observations.where(acquisition.is_taken[frames])
