"""How a real movie was acquired, so that a simulated one can be acquired the same way.

That is its frames, its families, its noise, and a Kaplan-Meier estimate of the loss of its tracks.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cellkin.lineage.analysis.corrections.bundle import corrections_of
from cellkin.lineage.analysis.corrections.size_noise import power_in_total
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import TreeData

from .observations import Kin, Observations

# A place counts the generations since a branch left the line that is followed. In a colony it is 0.
_PLACES = 4
NEVER = 2**40


class Losses(NamedTuple):
    """`lost[place, n]` is the chance that a track is gone after n frames, if the cell lasts."""

    lost: Column
    has_trunk: bool

    def places(self, mothers: Column, is_first: Column) -> Column:
        """Of daughters, from the places of their mothers."""
        is_aside = self.has_trunk & ((mothers > 0) | ~is_first)
        return np.asarray(np.minimum(mothers + is_aside, _PLACES - 1))

    def draw(self, places: Column, rng: np.random.Generator) -> Column:
        """For how many frames each could be seen."""
        frames = np.sum(self.lost[places] < rng.random((len(places), 1)), axis=1)
        return np.where(frames == self.lost.shape[1], NEVER, frames)


def losses_of(tree: LineageTree, kin: Kin, lives: Column, is_cut: Column) -> Losses:
    """A life table, in which division and the end of the family's movie censor."""
    empty = Losses(np.empty(0), corrections_of(tree).is_lineage_sample)
    (mothers, daughters), fates = kin.mother_daughter, data_of(tree).cells["fate"]
    places, is_first = np.zeros(len(lives), np.int64), _leads_furthest(tree, mothers, daughters)
    while np.any(places[daughters] != (further := empty.places(places[mothers], is_first))):
        places[daughters] = further
    alone = np.flatnonzero(np.bincount(mothers, minlength=len(lives)) == 1)
    unseen = empty.places(places[alone], np.zeros(len(alone), bool))
    ended, lost = np.zeros((2, _PLACES, lives[daughters].max() + 1))
    where = places[daughters], lives[daughters]
    np.add.at(ended, where, 1)
    np.add.at(lost, where, (fates[daughters] >= Fate.LOST) & ~is_cut[daughters])
    for table in ended, lost:
        table[:, 0] += np.bincount(unseen, minlength=_PLACES)
    at_risk = np.cumsum(ended[:, ::-1], axis=1)[:, ::-1]
    np.subtract.at(at_risk, where, is_cut[daughters])
    return empty._replace(lost=1 - np.cumprod(1 - lost / np.maximum(at_risk, 1), axis=1))


def _leads_furthest(tree: LineageTree, mothers: Column, daughters: Column) -> Column:
    """Whether each daughter is the one of its mother's whose descendants are seen the longest."""
    reach = np.array(data_of(tree).cells["end_time"])
    for mother, daughter in sorted(zip(mothers.tolist(), daughters.tolist(), strict=True))[::-1]:
        reach[mother] = max(reach[mother], reach[daughter])
    order = np.lexsort((-reach[daughters], mothers))
    is_first = np.empty(len(order), bool)
    is_first[order] = np.diff(mothers[order], prepend=-1) != 0
    return is_first


_FEWEST_CYCLES = 10
_NEWBORN = 0.85  # of a cycle, left to founders on average


class Acquisition(NamedTuple):
    """Times are in frames. `starts`, `stops` and `ages` have an entry for each family."""

    interval: float
    cycle: float
    starts: Column
    stops: Column
    ages: Column  # of its founder at its first frame
    is_synchronous: bool
    last_generation: int  # -1 unless the movie is of whole generations
    losses: Losses
    rows: int
    is_taken: Column  # for each frame, whether any cell is in it
    measured: Mapping[str, Column]  # by channel, and "" for sizes: the frames that have values
    log_size_sd: float  # of the error in the logarithm of a size
    size_powers: Mapping[str, float]
    uneven: float  # the share of steps that are no whole number of frames

    @property
    def length(self) -> int:
        return len(self.is_taken)


def acquisition_of(tree: LineageTree, channels: Iterable[str]) -> tuple[Observations, Acquisition]:
    data = data_of(tree)
    cells, traces = data.cells, data.traces
    interval, uneven = _interval(data)
    first = traces["time"].min()
    observations = Observations(
        mothers=np.where(data.is_born, cells["parent"], -1),
        cell=traces["cell"].astype(np.int64),
        frame=np.rint((traces["time"] - first) / interval).astype(np.int64),
        size=np.where(traces["volume"] > 0, traces["volume"], np.nan),
        channels={name: traces[f"amount/{name}"].astype(float) for name in channels},
    )
    kin = Kin(observations, slice(None))
    if (complete := int(kin.is_complete.sum())) < _FEWEST_CYCLES:
        raise OptionError(
            f"the movie has {complete} complete cycles, and a fit needs {_FEWEST_CYCLES}."
        )
    seen = np.flatnonzero(kin.frames)
    lives = np.zeros(len(tree), np.int64)
    lives[seen] = observations.frame[kin.last[seen]] - observations.frame[kin.first[seen]] + 1
    roots = _roots(observations.mothers, kin.frames > 0)
    founders, family = np.unique(roots[observations.cell], return_inverse=True)
    stops, cycle = np.zeros(len(founders), np.int64), float(lives[kin.is_complete].mean())
    np.maximum.at(stops, family, observations.frame)
    is_cut = np.zeros(len(tree), bool)
    is_cut[seen] = observations.frame[kin.last[seen]] == stops[family[kin.last[seen]]]
    divides = cells["fate"][founders] == Fate.DIVIDED
    is_synchronous = not divides.any() or lives[founders[divides]].mean() > _NEWBORN * cycle
    # Founders born together are taken to be born on a whole frame of the movie's own clock.
    ages = np.full(len(founders), round(first / interval, 6) % 1)
    last_generation = _last_generation(data, lives, is_cut, cycle)
    sizes = corrections_of(tree).sizes
    named = {"": observations.size, **observations.channels}
    return observations, Acquisition(
        interval=interval,
        cycle=cycle,
        starts=observations.frame[kin.first[founders]],
        stops=stops if last_generation < 0 else 4 * stops,
        ages=ages if is_synchronous else np.maximum(cycle - lives[founders] + 0.5, 0) * divides,
        is_synchronous=bool(is_synchronous),
        last_generation=last_generation,
        losses=losses_of(tree, kin, lives, is_cut | (cells["generation"] == last_generation)),
        rows=len(observations.cell),
        is_taken=np.bincount(observations.frame) > 0,
        measured={name: _measured(observations.frame, values) for name, values in named.items()},
        log_size_sd=float(np.sqrt(np.nan_to_num(sizes.noise))) if sizes else 0.0,
        size_powers={name: power_in_total(data, name) for name in observations.channels},
        uneven=uneven,
    )


def _interval(data: TreeData) -> tuple[float, float]:
    steps = np.diff(data.traces["time"])[np.diff(data.traces["cell"]) == 0]
    if not len(steps):
        raise OptionError("a fit needs a row for each cell and frame, and this tree has no traces.")
    interval = float(
        steps[np.abs(steps / np.quantile(steps, 0.5, method="lower") - 1) < 0.5].mean()
    )
    simple = float(Fraction(interval).limit_denominator(1000))
    interval = simple if abs(simple / interval - 1) < 1e-6 else interval
    return interval, float(np.mean(np.abs(steps / interval - np.rint(steps / interval)) > 0.2))


def _roots(mothers: Column, is_seen: Column) -> Column:
    roots = np.where((mothers >= 0) & is_seen[mothers], mothers, np.arange(len(mothers)))
    while np.any(roots != roots[roots]):
        roots = roots[roots]
    return roots


def _last_generation(data: TreeData, lives: Column, is_cut: Column, cycle: float) -> int:
    """A movie of whole generations ends each lineage with a whole life, whatever the time."""
    generation = data.cells["generation"]
    is_leaf = data.cells["fate"] != Fate.DIVIDED
    is_leaf |= generation == generation.max()
    is_whole = np.all(generation[is_leaf] == generation.max()) and not is_cut[is_leaf].all()
    return int(generation.max()) if is_whole and lives[is_leaf].mean() > _NEWBORN * cycle else -1


def _measured(frames: Column, values: Column) -> Column:
    return np.bincount(frames, np.isfinite(values)) > 0
