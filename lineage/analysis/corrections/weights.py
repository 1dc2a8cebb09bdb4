"""Inverse probability weights, which make a movie's cells stand for uncensored newborns."""

import copy
import math
from functools import cached_property

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.links import link_counts

from ..inference.sample import Caveat
from .ancestry import over_ancestors
from .follow_up import FollowUp

_MOST_DOUBLINGS = 4
_MOST_LOG_VARIANCE = 1.5
_MOST_LOG_VARIANCE_OF_TILT = 2.0
# A cycle is an outlier if it lies so many standard deviations out, and is among the few longest.
_FENCE, _FEW = 5, 5
_KIN = 3  # pairs that one cell is part of
_ROOM_TO_TRUST, _ROOM_TO_TELL = 4.0, 2.0  # in standard deviations of the span
_MOST_UNDIVIDED = 0.25
TOO_SHORT = "the movie is too short to tell"


class Weights:
    """Each cell or group of relatives counts by the inverse of its chance to be seen.

    Attributes:
        newborn: For each cell, the weight that undoes the excess of fast families.
        kept: The inverse of the chance that a track lasts as long as this cell's did.
        share: The chance that a lineage goes on through a given one of its daughters.
        growth: The rate at which the weight of a lineage grows with time.
        depth: How many of a cell's ancestors its weight allows for.
    """

    def __init__(self, data: TreeData, follow_up: FollowUp, is_lineage_sample: bool) -> None:
        self._data, self.follow_up = data, follow_up
        self._counts = data.is_born & data.is_selected
        self.kept = np.exp(follow_up.loss_to_end)[follow_up.age]
        daughters = link_counts(data.cells["parent"])
        self.share, self._is_mother = (
            1 / np.maximum(daughters, 1),
            data.is_complete & (daughters > 0),
        )
        self._founders = np.flatnonzero((data.cells["parent"] < 0) & (daughters > 0))
        # The daughters of a cell that was cut out were not met in mid-life, as founders are.
        is_first = data.cells["generation"][self._founders] == 0
        self._founders = self._founders[is_first] if is_first.any() else self._founders
        self._is_colony = follow_up.is_windowed and not is_lineage_sample
        # A filament would pass on a weight that grows exponentially with its cycle.
        cycles = follow_up.age[data.is_complete]
        longest = _longest_usual(np.bincount(cycles))
        self._shortest_outlier = cycles[cycles > longest].min(initial=follow_up.length)
        self._lives = np.minimum(data.lifetimes, (longest + 0.5) * follow_up.step)
        self.growth, step = 0.0, np.zeros(len(self.kept))
        if is_lineage_sample:
            self.share = np.ones(len(step))
        else:
            step = self._against_selection()
        if follow_up.is_windowed:
            self._meet_founders_at_random(step)
        self._step, self.depth = step, _depth(self._variance(step), _MOST_LOG_VARIANCE)
        self.newborn = self._over_ancestors(step)
        self._late, self._exposure = self._window()

    def _against_selection(self) -> Column:
        """The logarithm of the factor that each cell passes on to its descendants.

        A lineage reaches a cell with the chance 2^-generation, or less where tracks are lost. Any
        factor that depends on its birth time alone keeps the average, so one that grows as the
        population does is put in, and late cells count as much as early ones.
        """
        step = np.log(self.kept * self.share)
        usual = float(step.mean(where=self._is_mother)) if self._is_mother.any() else 0.0
        if not self.follow_up.is_windowed:
            return np.asarray(step - usual)
        self.growth = -usual / self.follow_up.cycle
        step += self.growth * self._lives
        step[self._founders] -= step[self._founders].mean()
        return np.asarray(step)

    def _meet_founders_at_random(self, step: Column) -> None:
        """A movie meets a cell with a chance that grows with its cycle. Newborn founders, as a
        simulation has them, lack that, and their lives are twice as long as those of cells met."""
        lives = self._data.lifetimes[self._founders]
        if len(lives) > 1 and 0.8 * self.follow_up.cycle < lives.mean() > 1.5 * lives.std():
            step[self._founders] += np.log(np.maximum(lives / lives.mean(), 1e-3))

    def _variance(self, step: Column) -> float:
        return float(step.var(where=self._is_mother)) if self._is_mother.any() else 0.0

    def _over_ancestors(self, step: Column) -> Column:
        parents = self._data.cells["parent"]
        total = over_ancestors(parents, step)
        ancestor = np.where(parents < 0, np.arange(len(step)), parents)
        for _ in range(self.depth.bit_length() - 1):
            ancestor = ancestor[ancestor]
        return np.asarray(np.exp(np.clip(total - total[ancestor], -30, 30)))

    def in_population(self, rate: float) -> "Weights":
        """For newborns of a population that grows at this rate, where fast families abound.

        Each ancestor with the cycle T gives the factor 2 exp(-rate T). A colony has applied those
        itself, and is only corrected for the tracks that it lost.
        """
        tilted, is_mother = copy.copy(self), self._is_mother
        if self._is_colony:
            loss = self.growth - math.log(2) / self.follow_up.cycle
            step = np.log(2 * self.kept * self.share) + loss * self._lives
            step[self._founders] = 0
            self._meet_founders_at_random(step)
            tilted.growth = rate + loss
        else:
            step = self._step + math.log(2) - rate * self._data.lifetimes
        # A lognormal with this variance costs as much precision. Long cycles cost less than it.
        factor = np.exp(step[is_mother] - step[is_mother].max(initial=0))
        variance = math.log(np.mean(factor**2) / factor.mean() ** 2) if len(factor) else 0.0
        tilted.depth = _depth(variance, _MOST_LOG_VARIANCE_OF_TILT)
        tilted.newborn = tilted._over_ancestors(step)
        tilted._late, tilted._exposure = tilted._window()
        return tilted

    def at_times(self, cells: Column, age: Column) -> Column:
        """For samples of these cells, so that they average over time along a lineage."""
        follow_up = self.follow_up
        steps = np.clip(follow_up.steps(age), 0, follow_up.age[cells])
        onward = np.exp(self.growth * age + follow_up.loss[steps])
        return np.asarray(self.newborn[cells] * onward * self._late[follow_up.birth[cells] + steps])

    def _window(self) -> tuple[Column, Column]:
        """The weight of an end at each time, and the total that a span of each length can get.

        Ends in the last cycle of a movie fade out. A lineage's total weight then does not depend
        on where in its cycle the cut finds it, which matters where founders start together.
        """
        follow_up, length = self.follow_up, self.follow_up.length
        if not follow_up.is_windowed:
            return np.ones(length), np.ones(length)
        left = np.minimum((np.arange(length) + 0.5) * follow_up.step / follow_up.cycle, 1)
        growth = self.growth * follow_up.cycle
        fade = np.expm1(growth * left) / math.expm1(growth) if abs(growth) > 1e-6 else left
        uncut = follow_up.uncut[:-1]
        late = _lagged_products(fade, -np.diff(follow_up.uncut)) + follow_up.uncut[-1]
        births = np.bincount(follow_up.birth, self.newborn * self._counts, length)
        return late / np.maximum(uncut, 1e-12), _lagged_products(
            births / np.maximum(uncut, 1e-12), late
        )

    def of(self, first: Column, end: Column, factor: Column | float) -> tuple[Column, Caveat]:
        """For groups that begin with the birth of `first` and are seen whole at the step `end`."""
        end = np.minimum(end, self.follow_up.length - 1)
        span = end - self.follow_up.birth[first]
        # A span that may hold a filament counts as a usual one, or it would stand for hundreds.
        if span.max(initial=0) >= self._shortest_outlier:
            least = max(self._shortest_outlier, _few_longest(np.bincount(span), _FEW * _KIN))
            span = np.where(span >= least, int(np.median(span)), span)
        weight = self.newborn[first] * factor * self._late[end] / self._exposure[span]
        return weight, self._shortness(np.bincount(span, weight))

    def _shortness(self, spans: Column) -> Caveat:
        if not self.follow_up.is_windowed or np.count_nonzero(spans) < 2:
            return Caveat()
        mean = np.average(steps := np.arange(len(spans)), weights=spans)
        spread = np.sqrt(np.average((steps - mean) ** 2, weights=spans))
        room = (self._longest_span - mean) / spread
        if room < _ROOM_TO_TELL:
            return Caveat(TOO_SHORT, is_fatal=True)
        return Caveat(
            "the movie is short, so long cycles may be missing" * bool(room < _ROOM_TO_TRUST)
        )

    @cached_property
    def _longest_span(self) -> int:
        births = self.follow_up.birth
        return self.follow_up.length - 1 - int(births.min(where=self._counts, initial=2**62))

    @cached_property
    def undivided(self) -> Caveat:
        """Cells that outlast every cycle seen are in no average. Say so where that matters."""
        share, oldest = self.follow_up.undivided()
        cycles = self._data.lifetimes[self._data.is_complete & self._counts]
        if not len(cycles) or (
            share * (oldest - self.follow_up.cycle)
            <= cycles.std() / math.sqrt(len(cycles)) + self.follow_up.step * share
        ):
            return Caveat()
        note = f"about {100 * share:.2g}% of cells outlast the longest cycle seen"
        if self.follow_up.has_levelled_off:
            return Caveat(f"{note}, seem arrested, and are left out")
        if share > _MOST_UNDIVIDED:
            return Caveat(f"{TOO_SHORT}, as {note}", is_fatal=True)
        return Caveat(f"{note}, and are left out, so cycles are too short if they divide")


def _depth(variance: float, most: float) -> int:
    """Distant ancestors add more noise than they remove bias, and are left out."""
    return 1 << int(np.clip(math.log2(most / max(variance, 1e-9)), 1, _MOST_DOUBLINGS))


def _longest_usual(counts: Column) -> int:
    """The longest cycle that is no outlier, from the number of cycles of each length."""
    below = np.cumsum(counts)
    if not len(below):
        return 0
    low, middle, high = np.searchsorted(below, below[-1] * np.array([0.16, 0.5, 0.84]))
    # Cycles are skewed, so the deviation is that of the logarithm.
    fence = middle * math.exp(_FENCE * min(max(high - low, 1) / 2 / max(middle, 1), 1))
    return int(max(fence, _few_longest(counts, _FEW)))


def _few_longest(counts: Column, few: int) -> int:
    """The span that only so few reach."""
    return int(np.searchsorted(np.cumsum(counts), counts.sum() - few + 1))


def _lagged_products(one: Column, other: Column) -> Column:
    """For each lag, the sum over t of one[t] × other[t + lag]. Both are positive."""
    size = 1 << (2 * len(one)).bit_length()
    products = np.fft.irfft(np.conj(np.fft.rfft(one, size)) * np.fft.rfft(other, size), size)
    return np.asarray(np.maximum(products[: len(one)], 1e-12 * products.max(initial=1e-100)))
