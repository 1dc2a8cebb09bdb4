"""Read a species off a tree at one timepoint of each life."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, rows
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import Timepoint

from .assumptions.newborns import once
from .assumptions.shared_changes import shared_changes
from .assumptions.trends import Curve, TimedPairs, trend_at_birth, trend_in
from .corrections.bundle import corrections_of
from .corrections.size_noise import power_in_total
from .inference.clusters import ClustersOfSamples
from .inference.sample import Sample
from .inference.values import Errors, Values
from .lines import sample_interval
from .nearest import nearest_sample
from .quantities import has_sizes, time_between_sizes

# With fewer, a trend is sought in the samples, where it must be told from the cell cycle.
_FEWEST_BIRTHS, _MOST_SAMPLES = 20, 50_000


class Reading(NamedTuple):
    values: Values
    age: Column  # at which each was taken
    life: Column
    time: Column
    note: str = ""


class SpeciesReader:
    """One species, or the volume, as each cell's birth, samples and end record it.

    A reading is the nearest record, and never an interpolation: averaging two records would
    smooth the noise away and inflate every correlation. With `corrected`, a measured cell's age
    counts from midway between two frames, and readings carry their errors.
    """

    def __init__(self, tree: LineageTree, name: str, counts: bool, corrected: bool = False) -> None:
        self._tree, self._data, self._name, self._counts = tree, data_of(tree), name, counts
        if not counts and self._data.has_concentration(name) and not has_sizes(tree):
            raise OptionError("this tree has no cell sizes, so no concentrations. Use counts=True.")
        self._grows = name == "volume" or (counts and self._data.has_concentration(name))
        self._has_frames = tree.source is not None and self._data.has_samples
        self._corrections = corrections_of(tree) if corrected and self._has_frames else None
        self._levels: Curve | None = None

    def _values(self, timepoint: Timepoint, index: Column) -> Column:
        data = self._data
        values = data.values(self._name, timepoint, index, counts=self._counts)
        if self._levels is None:
            return values
        time = data.times(timepoint, index)
        if timepoint == "end_" and self._has_frames:
            time = data.traces["time"][data.sample_starts[index + 1] - 1]
        return self._levels.removed(Values(values, index), time).value

    def levelled(self) -> "SpeciesReader":
        """Whose readings are without the changes that all cells share from frame to frame."""
        reader = copy.copy(self)
        reader._levels = self._shared_changes
        return reader

    @property
    def _shared_changes(self) -> Curve | None:
        """A simulation has no lamp, so there they are sought only beside a trend."""
        is_uneven = self._tree.settings and self._tree.settings.sample_at
        if is_uneven or not self._data.has_samples or not (self._tree.source or self.trend):
            return None
        return once(
            self._tree,
            (shared_changes, self._name, self._counts),
            lambda: shared_changes(self._data, self.samples(), sample_interval(self._tree)),
        )

    @property
    def changes(self) -> str:
        """Words for its trend, or for quicker changes that all cells share, or none."""
        if self.trend or self._shared_changes is None:
            return self.trend
        return f"{self._name} changes in all cells at once"

    def samples(self) -> Column:
        return self._values("", np.arange(rows(self._data.traces)))

    @property
    def trend(self) -> str:
        """Words for its drift through the movie, or none."""
        return once(self._tree, ("trend", self._name, self._counts), self._trend)

    def _trend(self) -> str:
        data = self._data
        if (data.is_born & data.is_selected).sum() >= _FEWEST_BIRTHS or not data.has_samples:
            return trend_at_birth(self._tree, self._name, self.at_birth)
        if data.is_born.any() and self._grows:
            return ""
        rows = np.arange(0, count := len(data.traces["time"]), 1 + count // _MOST_SAMPLES)
        rows = rows[data.is_selected[data.traces["cell"][rows]]]
        sample = Sample(rows, ClustersOfSamples(self._tree))
        return trend_in(self._name, self._values("", rows), data.traces["time"][rows], sample)

    def at_rows(self, samples: Column) -> Values:
        value = self._values("", samples) / self._inflation
        errors = Errors((), (value * self.size_error,), ()) if self.size_error else None
        return Values(value, samples, errors)

    def at_birth(self, cells: Column) -> Column:
        return self._values("birth_", cells)

    def at_end(self, cells: Column) -> Column:
        return self._values("end_", cells)

    def after_birth(self, cells: Column) -> Values:
        return self._with_errors(self.at_birth(cells), cells, 0)

    def before_division(self, cells: Column) -> Values:
        return self._with_errors(self.at_end(cells), cells, 1)

    def at_phase(self, cells: Column, phase: float) -> Reading:
        """For cells with a complete cycle."""
        birth, end = self._life(cells)
        age = phase * (end - birth)
        if phase in (0, 1):
            value, note = self.at_end(cells) if phase else self.at_birth(cells), ""
            # Its first frame lies as far after its birth as its last lies before its division.
            seen = self._data.times("end_" if phase else "birth_", cells)
            age = age - (seen - end) if phase else seen - birth
        else:
            value, time, note = self._nearest(cells, birth + age, np.inf)
            age = time - birth
        return Reading(self._with_errors(value, cells, phase), age, end - birth, birth + age, note)

    def at_age(self, cells: Column, age: float) -> Reading:
        """NaN for cells that were not seen at that age."""
        birth, end = self._life(cells)
        interval = corrections_of(self._tree).frames.interval if self._has_frames else 0
        # Counted from between two frames, a multiple of their interval is a tie: take the later.
        nudge = 1e-3 * interval * bool(self._corrections)
        value, time, note = self._nearest(cells, birth + age + nudge, 0.51 * interval or np.inf)
        return Reading(self._with_errors(value, cells, 0), time - birth, end - birth, time, note)

    def _life(self, cells: Column) -> tuple[Column, Column]:
        if self._corrections:
            return self._corrections.frames.birth[cells], self._corrections.frames.end[cells]
        return self._data.times("birth_", cells), self._data.times("end_", cells)

    def _nearest(self, cells: Column, wanted: Column, reach: float) -> tuple[Column, Column, str]:
        data = self._data
        birth, end = data.times("birth_", cells), data.times("end_", cells)
        rounding = 1e-9 * (end - birth)
        if data.has_samples:
            nearest = nearest_sample(data.traces["time"], data.sample_starts, cells, wanted)
            value, time = self._values("", nearest), data.times("", nearest)
            time[nearest < 0] = np.inf
        else:
            value, time = np.empty(len(cells)), np.full(len(cells), np.inf)
        # A measured cell's birth and end only repeat its first and last frame.
        if not self._has_frames:
            for read, edge in ((self.at_birth, birth), (self.at_end, end)):
                nearer = np.flatnonzero(np.abs(edge - wanted) < np.abs(time - wanted) - rounding)
                value[nearer], time[nearer] = read(cells[nearer]), edge[nearer]
        value[(wanted > end + rounding) | (wanted > time + reach) | np.isinf(time)] = np.nan
        if not data.has_samples:
            value[np.abs(time - wanted) > rounding] = np.nan
            return value, time, "no traces, so only births and ends are known"
        return value, time, self._align(cells, value, time - wanted)

    def _align(self, cells: Column, value: Column, offset: Column) -> str:
        """Take out the growth between records that lie at different ages, and note what is left.

        Sisters share their offset from the wanted age, so any trend would pass for kinship.
        """
        table, is_known = self._data.cells, np.isfinite(value)
        if is_known.sum() < 2 or np.ptp(offset[is_known]) <= 1e-9 * np.abs(table["end_time"][-1]):
            return ""
        offset -= offset[is_known].mean()
        if self._grows:
            with np.errstate(all="ignore"):
                growth = np.log(table["end_volume"][cells] / table["birth_volume"][cells])
                rate = growth / time_between_sizes(self._tree)[cells]
                value *= np.exp(-np.where(np.isfinite(rate), rate, 0) * offset)
        with np.errstate(all="ignore"):
            explained = np.corrcoef(value[is_known], offset[is_known])[0, 1] ** 2
        if explained > max(0.02, 15 / is_known.sum()):
            return "values vary with where their samples fell: sample more often"
        return ""

    def _with_errors(self, value: Column, cells: Column, phase: float) -> Values:
        if not self._corrections or not self._corrections.sizes:
            return Values(value, cells)
        frames = self._corrections.frames
        value = value / self._inflation
        growth = value * self._rates[cells] * self._grows
        timing = (1 - phase) * frames.birth_error[cells], phase * frames.end_error[cells]
        noise = value * self.size_error
        return Values(value, cells, frames.errors(*(growth * part for part in timing), noise))

    @cached_property
    def _rates(self) -> Column:
        """Without sizes, a total is taken to double in a cycle."""
        sizes = corrections_of(self._tree).sizes
        rates, complete = sizes.rate if sizes else np.nan, self._data.is_complete
        usual = np.log(2) / self._data.lifetimes[complete].mean() if complete.any() else 0.0
        return np.where(np.isfinite(rates), rates, usual)

    @cached_property
    def _power(self) -> float:
        """Of a size's error in a reading."""
        if self._name not in self._data.species:
            return float(self._name == "volume")
        return power_in_total(self._data, self._name) - (not self._counts)

    @cached_property
    def _size_noise(self) -> float:
        sizes = self._corrections and self._corrections.sizes
        return sizes.noise if sizes else 0.0

    @property
    def size_error(self) -> float:
        """The relative error that one standard deviation of a size's noise gives a reading."""
        return self._size_noise and self._power * math.sqrt(self._size_noise)

    @property
    def _inflation(self) -> float:
        """The factor by which dividing by a noisy size raises the mean."""
        return math.exp(self._size_noise and self._power * (self._power - 1) * self._size_noise / 2)


def paired(read: Callable[..., TimedPairs], *readers: SpeciesReader) -> TimedPairs:
    """The pairs that `read` takes from these readers, which it reads again to detrend them."""
    return read(*readers)._replace(levelled=lambda: read(*(each.levelled() for each in readers)))


def pairs_at_phase(
    species: SpeciesReader,
    cells: tuple[Column, Column],
    sample: Sample,
    phase: float,
    symmetric: bool,
) -> TimedPairs:
    def read(reader: SpeciesReader) -> TimedPairs:
        x, y = (reader.at_phase(each, phase) for each in cells)
        return TimedPairs(x.values, y.values, (x.time, y.time), sample, symmetric, x.note or y.note)

    return paired(read, species)


def default_timepoints(tree: LineageTree, by_phase: bool) -> list[float]:
    """Tenths of a cycle, or fewer points where neighbours would repeat one record."""
    data = data_of(tree)
    lives = data.lifetimes[data.cells["fate"] == Fate.DIVIDED]
    cycle = float(np.median(lives)) if len(lives) else 1.0
    steps = 10 if data.has_samples else 1
    if tree.source and data.has_samples and (interval := corrections_of(tree).frames.interval):
        frames = max(round(cycle / interval), 1)
        if not by_phase:
            return [interval * k for k in range(0, frames, max(round(frames / 10), 1))]
        steps = int(np.clip(frames - 1, 1, 10))
    elif tree.settings and 8 * (every := tree.settings.sample_every or 0) > cycle:
        steps = max(round(cycle / every), 1)
    return [(1 if by_phase else cycle) * (step / steps) for step in range(steps + 1)]
