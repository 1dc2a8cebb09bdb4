"""The statistics by which two trees are compared."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .correlations import at_phase
from .euler_lotka import growth_rate
from .incidence import Incidence
from .inference.confidence import Estimate, of_means
from .inference.estimators import correlation, mean_and_cv, slope
from .quantities import added_columns
from .readings import SpeciesReader
from .survey import RELATIONS, Survey


class Statistic(NamedTuple):
    name: str
    estimate: Estimate
    units: tuple[str, ...] = ()

    @property
    def is_r(self) -> bool:
        return ": r of " in self.name


def statistics(survey: Survey, channels: Mapping[str, str], per_size: bool) -> Iterator[Statistic]:
    units = {"cycle_time": "time"}
    if per_size:
        units |= {"birth_volume": "size", "division_volume": "size", "growth_rate": "time"}
    for name, unit in units.items():
        mean, cv = survey.mean_and_cv(name)
        yield Statistic(f"{_spoken(name)}: mean", mean, (unit,))
        yield Statistic(f"{_spoken(name)}: CV", cv)
    if per_size:
        sample = survey.cells()
        b, d = (survey.values(f"{end}_volume").take(sample.cells) for end in ("birth", "division"))
        yield Statistic("size-control slope", slope(b, d, sample))
    for who in RELATIONS:
        pairs = survey.relatives(who)
        for name in [name for name in ("cycle_time", "division_volume") if name in units]:
            found = survey.correlation(name, pairs, symmetric=who != "mother_daughter")
            yield Statistic(f"{_spoken(name)}: r of {who.replace('_', '-')}", found)
    for label, name in channels.items():
        for statistic in _of_channel(survey, name, per_size):
            yield statistic._replace(name=f"{label}: {statistic.name}")
    for name in added_columns(survey.tree, "cells"):
        yield Statistic(f"{name}: mean", survey.mean_and_cv(name)[0], ("amount",))
    yield Statistic(
        "growth rate of the population",
        growth_rate(Survey(survey.tree, True, survey.clusters)),
        ("time",),
    )
    shares = Incidence(survey).final_shares()
    yield from (
        Statistic(f"share of cells that {fate}", shares[fate]) for fate in ("divided", "died")
    )


def _of_channel(survey: Survey, name: str, per_size: bool) -> Iterator[Statistic]:
    species, cycles = (
        SpeciesReader(survey.tree, name, not per_size, survey.corrected),
        survey.cells(),
    )
    for phase in (0, 0.5, 1):
        mean, cv = mean_and_cv(species.at_phase(cycles.cells, phase).values, cycles)
        yield Statistic(f"mean at phase {phase}", mean, ("amount", *["size"] * per_size))
        yield Statistic(f"CV at phase {phase}", cv)
    one, other, newborns = survey.relatives("sisters", 0.0)
    x, y = species.after_birth(one), species.after_birth(other)
    yield Statistic("r of sisters at birth", correlation(x, y, newborns, symmetric=True))
    later = at_phase(survey, species, survey.relatives("sisters"), 0.5, symmetric=True)
    yield Statistic("r of sisters at phase 0.5", later)
    with np.errstate(all="ignore"):
        squares = ((x.value - y.value) / (x.value + y.value)) ** 2
        squares -= species.size_error**2 / 2 * (1 - squares) ** 2
    found = of_means([squares], lambda m: np.sqrt(np.maximum(m[0], 0)), newborns)
    yield Statistic("partition error", found)


def _spoken(name: str) -> str:
    return name.replace("_", " ").replace("volume", "size")
