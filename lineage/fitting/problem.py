"""All that a worker needs to turn a proposal into summaries."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from cellkin.lineage.measured.assembly import from_samples
from cellkin.lineage.measured.findings import Findings
from cellkin.lineage.measured.noise import log_sd_of
from cellkin.lineage.measured.tracks import Tracks
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import (
    FileError,
    ModelError,
    OptionError,
    SimulationError,
    excerpt,
)
from cellkin.lineage.tree import LineageTree

from .acquisition import Acquisition
from .observations import Observations
from .simulator import Channel, Simulator
from .summaries import summaries
from .unknowns import OPTICS, Unknown, settable, with_values

OwnSummaries: TypeAlias = Callable[[LineageTree], Mapping[str, float]]
# The summaries, or why there are none.
Outcome: TypeAlias = Column | str


class Proposal(NamedTuple):
    """`ranks` has one for every unknown: NaN where the model lacks it. `number` keys its draws."""

    model: int
    ranks: tuple[float, ...]
    number: int


class Movie(NamedTuple):
    name: str
    acquisition: Acquisition
    channels: Mapping[str, Channel]
    mean_size: float
    models: Sequence[Model]  # under this movie's conditions


@attrs.frozen(kw_only=True, eq=False)
class Problem:
    movies: Sequence[Movie]
    model_names: Sequence[str]
    unknowns: Sequence[Unknown]
    own: OwnSummaries | None
    burn_in: int
    is_size_noise_a_cv: bool = True  # as in a Microscope, or else the SD of the logarithm
    statistics: Sequence[str] = ()
    _settable: list[set[str]] = attrs.field(init=False)

    @_settable.default
    def _settable_of_each(self) -> list[set[str]]:
        return [set(settable(model)) for model in self.movies[0].models]

    def places(self, model: int) -> list[int]:
        """Of the unknowns that this model has."""
        known = self._settable[model] | set(optical_names(self.movies[0].channels))
        return [place for place, unknown in enumerate(self.unknowns) if unknown.target in known]

    def setting(
        self, movie: Movie, model: int, ranks: Sequence[float] | Column
    ) -> tuple[Model, Movie]:
        chosen = sorted(self.places(model), key=lambda place: "@" in self.unknowns[place].name)
        values = {
            unknown.target: float(unknown.value(ranks[place]))
            for place in chosen
            if (unknown := self.unknowns[place]).is_for(movie.name)
        }
        own = {name: values.pop(name) for name in list(values) if name in self._settable[model]}
        channels = {}
        for name, channel in movie.channels.items():
            given: dict[str, Any] = {
                n: values.get(f"{n}.{name}", values.get(n, getattr(channel, n))) for n in OPTICS
            }
            channels[name] = channel._replace(**given)
        acquisition = movie.acquisition
        if (noise := values.get("size_noise")) is not None:
            log_sd = log_sd_of(noise) if self.is_size_noise_a_cv else noise
            acquisition = acquisition._replace(log_size_sd=log_sd)
        return with_values(movie.models[model], own), movie._replace(
            channels=channels, acquisition=acquisition
        )

    def summarised(self, movie: Movie, observations: Observations) -> dict[str, float]:
        found = summaries(observations, movie.acquisition.cycle, movie.acquisition.length)
        if self.own:
            found |= _checked(self.own(as_tree(movie, observations)))
        return {f"{movie.name}, " * (len(self.movies) > 1) + name: x for name, x in found.items()}

    def outcome(self, proposal: Proposal, seed: int) -> Outcome:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(proposal.number,)))
        found: dict[str, float] = {}
        for movie in self.movies:
            try:
                model, movie = self.setting(movie, proposal.model, proposal.ranks)
                observations = Simulator(
                    model, movie.acquisition, movie.channels, rng
                ).observations(self.burn_in)
                found |= self.summarised(movie, observations)
            except (ModelError, SimulationError, FileError) as error:
                return str(error).rstrip(".")
        return np.array([found.get(name, np.nan) for name in self.statistics], float)

    def could_give(self, proposal: Proposal, outcome: Outcome) -> bool:
        """Whether a stored pair has the form of this problem's."""
        if proposal.model >= len(self.model_names) or len(proposal.ranks) != len(self.unknowns):
            return False
        has_ranks = all(0 <= proposal.ranks[place] <= 1 for place in self.places(proposal.model))
        return has_ranks and (isinstance(outcome, str) or len(outcome) == len(self.statistics))

    def outcomes(
        self, proposals: Sequence[Proposal], seed: int, deadline: float, stop: threading.Event
    ) -> list[Outcome]:
        """Of the first proposals only, if it is stopped."""
        found: list[Outcome] = []
        while len(found) < len(proposals) and not stop.is_set() and time.time() < deadline:
            found.append(self.outcome(proposals[len(found)], seed))
        return found


def optical_names(channels: Mapping[str, Channel]) -> list[str]:
    return [
        *OPTICS,
        "size_noise",
        *(f"{name}.{channel}" for name in OPTICS for channel in channels),
    ]


def _checked(own: Mapping[str, float]) -> dict[str, float]:
    try:
        return {str(name): float(value) for name, value in own.items()}
    except (AttributeError, TypeError, ValueError):
        raise OptionError(f"summaries gave {excerpt(own)}. Return a dict of numbers.") from None


def as_tree(movie: Movie, observations: Observations) -> LineageTree:
    seen, cells = np.unique(observations.cell, return_inverse=True)
    place, is_sized = np.full(len(observations.mothers) + 1, -1), np.isfinite(observations.size)
    place[seen] = np.arange(len(seen))
    scale = movie.mean_size / observations.size[is_sized].mean() if is_sized.any() else 1
    samples = {
        "cell": cells,
        "time": observations.frame * movie.acquisition.interval,
        "volume": observations.size * scale,
    }
    samples |= {f"amount/{name}": values for name, values in observations.channels.items()}
    tracks = Tracks(seen, place[observations.mothers[seen]], np.zeros(len(seen), int))
    return from_samples(tracks, samples, Findings(movie.name))
