"""Choose the cells and pairs that a statistic averages over, plain or corrected."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.conditions import cycles_change_in_time
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import kin
from .assumptions.cycle_trends import trend_of_cycles, trend_of_values
from .assumptions.daughters import uneven_daughters
from .assumptions.newborns import once
from .assumptions.steady_growth import pace_of, unsteady_cycles
from .assumptions.trends import Curve, TimedPairs, blended, trend_at_birth, with_trend
from .corrections.bundle import corrections_of
from .corrections.design import has_no_times, is_censored, is_cut_in_time, plain_average
from .corrections.weights import Weights
from .inference.clusters import Clusters
from .inference.confidence import Estimate
from .inference.estimators import correlation, mean_and_cv, unchecked_correlation
from .inference.sample import Caveat, Sample, joined
from .inference.values import Values
from .lives import of_lives, reader_of
from .quantities import CYCLE_QUANTITIES, is_parameter, parts_of, per_cell

CENSORED = "a tree cut in time over-represents short cycles: see uncensored"
LOST = "lost tracks over-represent short cycles: see uncensored"
PUSHED_OUT = "cells that leave a channel are not lost at random, which may bias side branches"
UNSTEADY = "the correction assumes steady growth, and this model's conditions change with time"
_FEW_MISSING = 0.02
_OF_PACE = ("cycle_time", "growth_rate")
RELATIONS = ("sisters", "mother_daughter", "cousins")


class Pairs(NamedTuple):
    one: Column
    other: Column
    sample: Sample


class Survey:
    """A tree as a sample of cells.

    Methods that take an `age` choose cells that are read at that age. Without one, they choose
    complete cycles.
    """

    def __init__(
        self,
        tree: LineageTree,
        corrected: bool,
        clusters: Clusters | None = None,
        weighted: bool = True,
        detrend: bool = False,
        counts: bool = False,
    ) -> None:
        self.detrend = bool(detrend)
        self.tree, self.data, self.corrected = tree, data_of(tree), bool(corrected)
        self.clusters = clusters or Clusters(tree)
        self._is_plain = not (corrected and weighted)
        self._weights: Weights | None = None
        self._has_no_times = has_no_times(tree)
        self._is_newborn = (self.data.cells["parent"] >= 0) | self.data.is_born | self._has_no_times
        if not (self._is_plain or self._has_no_times) and corrections_of(tree).needs_weights:
            self._weights = corrections_of(tree).weights
        self._values: dict[str, Values] = {}
        self._is_chosen, self.counts = self.data.is_selected, counts

    @property
    def average(self) -> str:
        return "lineage" if self._weights else plain_average(self.tree)

    def of_population(self, weights: Weights) -> "Survey":
        """With the weights of the newborns of a growing population."""
        tilted = copy.copy(self)
        tilted._weights = weights
        return tilted

    def among(self, daughters: str) -> "Survey":
        """Whose `cells` are all, or only the old or the new daughters."""
        if choice(daughters, "value of among", ("all", "old", "new"), error=OptionError) == "all":
            return self
        if "old_daughter" not in self.data.cells:
            raise OptionError(
                "this tree does not say which daughter is the old one. Simulate it with "
                "old_daughter=Daughter() in the policy, or import a file that tells."
            )
        chosen = copy.copy(self)
        is_among = (self.data.cells["old_daughter"] > 0) == (daughters == "old")
        chosen._is_chosen = self._is_chosen & is_among
        return chosen

    def values(self, quantity: str) -> Values:
        if quantity not in self._values:
            self._values[quantity] = of_lives(self.tree, quantity, self.corrected, self.counts)
        return self._values[quantity]

    def age_of(self, quantity: str) -> float | None:
        """A parameter is known from birth, and everything else needs the whole cycle."""
        is_timeless = self._has_no_times and quantity not in CYCLE_QUANTITIES
        return 0.0 if is_timeless or is_parameter(self.tree, quantity) else None

    def mean_and_cv(self, quantity: str) -> tuple[Estimate, Estimate]:
        sample = self.cells(self.age_of(quantity))
        mean, cv = mean_and_cv(self.values(quantity).take(sample.cells), sample)
        note = "" if quantity in _OF_PACE else blended(self.trend(quantity))
        mean, cv = (each._replace(note=joined(each.note, note)) for each in (mean, cv))
        return mean, self.with_frames(cv, quantity)

    def trend(self, quantity: str) -> str:
        """Words for the drift of a quantity with one value a cell, or none."""
        if quantity in _OF_PACE:
            return "the pace of division changes" if pace_of(self.tree).division else ""
        if parts := parts_of(self.tree, quantity):
            is_signal = parts[0] in self.data.signals
            return reader_of(self.tree, parts[0], self.counts, True).trend if is_signal else ""
        is_own = is_parameter(self.tree, quantity) or quantity not in CYCLE_QUANTITIES
        name = quantity if is_own else "birth_volume"
        shown = quantity if is_own else "cell size"

        if name in self.data.numeric_columns("cells"):
            return (
                ""  # It may be an outcome, which would seem to drift as late lives are cut short.
            )

        def at_birth(cells: Column) -> Column:
            return per_cell(self.tree, name, False).value[cells]

        return once(self.tree, ("trend", name), lambda: trend_at_birth(self.tree, shown, at_birth))

    def timed(self, quantity: str, pairs: Pairs, symmetric: bool) -> TimedPairs:
        """Of a quantity with one value a cell."""
        x, y = (self.values(quantity).take(cells) for cells in pairs[:2])
        births = self.data.cells["birth_time"]
        times = births[pairs.one], births[pairs.other]
        return TimedPairs(x, y, times, pairs.sample, symmetric, trend=partial(self.curve, quantity))

    def curve(self, quantity: str) -> Curve:
        """The trend of such a quantity, against the time of birth."""
        if quantity == "cycle_time":
            return trend_of_cycles(self.tree)
        values = self.values(quantity).value
        if is_parameter(self.tree, quantity):
            return Curve.fitted(values, self.data.cells["birth_time"], None)
        return trend_of_values(self.tree, values)

    def correlated(self, pairs: TimedPairs, trend: str) -> Estimate:
        """Without any trend if this survey detrends, and else with a note of what one does."""

        def of(pairs: TimedPairs, estimator: Callable[..., Estimate] = correlation) -> Estimate:
            return estimator(pairs.x, pairs.y, pairs.sample, symmetric=pairs.symmetric)

        if self.detrend:
            found = of(pairs.detrended())
        else:
            found = with_trend(
                of(pairs), trend, lambda: of(pairs.detrended(), unchecked_correlation)
            )
        return found._replace(note=joined(found.note, pairs.note))

    def correlation(self, quantity: str, pairs: Pairs, symmetric: bool) -> Estimate:
        found = self.correlated(self.timed(quantity, pairs, symmetric), self.trend(quantity))
        return self.with_frames(found, quantity)

    def with_frames(self, found: Estimate, quantity: str) -> Estimate:
        if quantity in self.data.numeric_columns("cells"):
            return found._replace(note=joined(found.note, *self._of_own_column(quantity)))
        if not self.corrected or quantity != "cycle_time":
            return found
        return found._replace(
            note=joined(found.note, corrections_of(self.tree).frames.coarseness.note)
        )

    def _of_own_column(self, name: str) -> Iterator[str]:
        if self.tree.source and self.data.has_samples and name in self.tree._edits.uncorrected:
            yield (
                f"{name} is worked out from first and last frames, and is not corrected for their "
                "gaps and noise, as added_volume or gfp@birth are"
            )
        is_missing = np.isnan(self.values(name).value[self.data.is_complete & self._is_chosen])
        if is_missing.size and is_missing.mean() > _FEW_MISSING:
            yield f"{is_missing.mean():.0%} of cycles have no {name}, and are left out"

    def cells(self, age: float | None = None) -> Sample:
        counts = self.data.is_complete if age is None else self._is_newborn
        cells = np.flatnonzero(counts & self._is_chosen)
        if not (weights := self._weights):
            return self._unweighted(cells, age)
        return self._weighted(cells, weights.of(cells, *self._seen(cells, age)), age)

    def relatives(self, relation: str, age: float | None = None) -> Pairs:
        if relation == "mother_daughter":
            return next(self.ancestors(age))
        one, other = self._sisters if relation == "sisters" else self._cousins
        counts = self.data.is_selected & (self.data.is_complete if age is None else True)
        both = counts[one] & counts[other]
        one, other = one[both], other[both]
        parents = self.data.cells["parent"]
        # A pair is placed at the ancestor that both share, whichever of the two comes first.
        shared = parents[parents[one]] if relation == "cousins" else parents[one]
        if not (weights := self._weights):
            return Pairs(one, other, self._unweighted(shared, age))
        (end, kept), (other_end, other_kept) = self._seen(one, age), self._seen(other, age)
        first, factor = one, kept * other_kept
        if relation == "cousins":
            onward = weights.kept * weights.share
            first, factor = parents[one], factor * onward[parents[one]] * onward[parents[other]]
        sample = self._weighted(shared, weights.of(first, np.maximum(end, other_end), factor), age)
        if corrections_of(self.tree).is_lineage_sample and age != 0 and self._has_lost:
            sample = sample._replace(caveat=sample.caveat.and_also(Caveat(PUSHED_OUT)))
        return Pairs(one, other, sample)

    def ancestors(self, age: float | None = None) -> Iterator[Pairs]:
        """Mothers and their daughters, then grandmothers, and so on without end."""
        data, weights, parents = self.data, self._weights, self.data.cells["parent"]
        counts = data.is_selected & (data.is_complete if age is None else self._is_newborn)
        cells = line = np.flatnonzero(counts)
        end, factor = self._seen(cells, age) if weights else (cells, cells)
        while True:
            has_mother = parents[line] >= 0
            cells, end, factor, line = (x[has_mother] for x in (cells, end, factor, parents[line]))
            both = counts[line]
            if weights:
                factor = factor * weights.kept[line] * weights.share[line]
                sample = self._weighted(
                    cells[both], weights.of(line[both], end[both], factor[both]), age
                )
            else:
                sample = self._unweighted(cells[both], age)
            yield Pairs(line[both], sample.cells, sample)

    @cached_property
    def _sisters(self) -> tuple[Column, Column]:
        return kin.sisters(self.tree)

    @cached_property
    def _cousins(self) -> tuple[Column, Column]:
        return kin.cousins(self.tree)

    @cached_property
    def _has_lost(self) -> bool:
        return bool(np.any(self.data.is_born & (self.data.cells["fate"] == Fate.LOST)))

    @cached_property
    def _assumptions(self) -> Caveat:
        """What fails of those that every corrected average makes."""
        model, unsteady = self.tree.model, unsteady_cycles(self.tree)
        if not unsteady and self._weights and model and cycles_change_in_time(model):
            unsteady = UNSTEADY
        scarcity = corrections_of(self.tree).frames.scarcity.note
        return Caveat(joined(scarcity, unsteady, uneven_daughters(self.tree)))

    def _seen(self, cells: Column, age: float | None) -> tuple[Column, Column]:
        """The step at which each is read, and the inverse of the chance that its track lasts."""
        assert self._weights is not None
        follow_up = self._weights.follow_up
        if age is None:
            return follow_up.end[cells], self._weights.kept[cells]
        steps = round(min(age / follow_up.step, follow_up.length))
        return follow_up.birth[cells] + steps, np.ones(len(cells))

    def _unweighted(self, cells: Column, age: float | None) -> Sample:
        caveat = self._assumptions if self.corrected else Caveat()
        if self._is_plain and age is None and is_censored(self.data):
            caveat = caveat.and_also(Caveat(CENSORED if is_cut_in_time(self.tree) else LOST))
        return Sample(cells, self.clusters, None, caveat)

    def _weighted(self, cells: Column, weighed: tuple[Column, Caveat], age: float | None) -> Sample:
        assert self._weights is not None
        weight, caveat = weighed
        if age is None:
            caveat = caveat.and_also(self._weights.undivided)
        return Sample(cells, self.clusters, weight, caveat.and_also(self._assumptions))
