"""A population's growth rate Λ: the root of E[2 exp(-Λ T)] = 1 over its newborns.

T is the cycle time. A cell that dies, or never divides, counts 0. The cycles and deaths that were
seen whole are weighted as in any other statistic. The share of cells that outlast them all is the
estimate of Kaplan and Meier.
"""

import math

import numpy as np

from cellkin.lineage.model.conditions import cycles_change_in_time
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree
from cellkin.lineage.tree.links import link_counts

from .assumptions.daughters import follows_one_kind, uneven_share
from .assumptions.steady_growth import pace_of
from .corrections.bundle import corrections_of
from .corrections.weights import Weights
from .inference.confidence import FEWEST_PAIRS, TOLERATED_BIAS, Estimate, nothing, of_means
from .inference.sample import Caveat, Sample, joined
from .memory import Memory
from .survey import UNSTEADY, Survey

_MOST_ROUNDS = 30
# One or two cells may just be the tail of the usual cycles.
_FEWEST_ARRESTED = 3
_MANY_LOST = 0.05


def growth_rate(survey: Survey) -> Estimate:
    data, corrections = survey.data, corrections_of(survey.tree)
    is_whole = data.is_complete & data.is_selected
    if is_whole.sum() < FEWEST_PAIRS:
        return nothing(int(is_whole.sum()), "too few complete cycles")
    fates = _Fates(survey)
    found = fates.root(math.log(2) / data.lifetimes[is_whole].mean())
    if math.isnan(found.value):
        return found
    weights, error = corrections.weights.in_population(found.value), found.normal.error
    cycle = corrections.weights.follow_up.cycle
    newborns = survey.of_population(weights).cells()
    memory = Memory(survey, np.where(data.is_complete, data.lifetimes, np.nan))
    missed = memory.missed(found.value, weights.depth, newborns)
    if fates.has_undivided:
        found = _with_undivided(found, fates, weights)
    notes = [
        found.note,
        _unsteady(survey.tree),
        _one_daughter(survey.tree),
        memory.of_population(-found.value / cycle * missed, error, "the rate"),
        _lost_or_dead(survey),
        corrections.frames.scarcity.note,
    ]
    return found._replace(note=joined(*notes))


class _Fates:
    """The newborns, by what became of them up to the age of the longest cycle."""

    def __init__(self, survey: Survey) -> None:
        self._survey, data = survey, survey.data
        self._weights = corrections_of(survey.tree).weights
        interval, fate = corrections_of(survey.tree).frames.interval, data.cells["fate"]
        self._cells = cells = data.selected(np.flatnonzero(data.is_born))
        self._lives, self._divides = data.lifetimes[cells], data.is_complete[cells]
        self.longest = float(self._lives[self._divides].max())
        # A cell that is seen in the frame in which the slowest had divided has outlasted it.
        outlasts = self._lives > self.longest * (1 + 1e-9) - interval / 2
        outlasts &= ~self._divides
        self._has_ended = self._divides | ((fate[cells] == Fate.DIED) & ~outlasts)
        self.has_undivided = outlasts.any() and (
            outlasts.sum() >= _FEWEST_ARRESTED or bool(self._weights.undivided.note)
        )
        is_brief = ~self._divides & (self._lives < interval / 2)
        self._unseen = self._unseen_per_brief_track(is_brief) * (self._has_ended & is_brief)

    def _unseen_per_brief_track(self, is_brief: Column) -> float:
        """How many cells end before their first frame, for each that is seen in one frame only.

        Each shows as a division with one daughter. At a constant hazard they are half as many.
        """
        if corrections_of(self._survey.tree).is_lineage_sample:
            return 0.5
        cells = self._survey.data.cells
        missing = np.sum((link_counts(cells["parent"]) == 1) & (cells["fate"] == Fate.DIVIDED))
        brief = np.sum(is_brief & (cells["fate"][self._cells] != Fate.ALIVE))
        return float(min(missing / max(brief, 1), 1))

    def root(self, rate: float, late_division: float = math.inf) -> Estimate:
        """By Newton's method. Cells that outlast all cycles divide at the age `late_division`."""
        for _ in range(_MOST_ROUNDS):
            found = self._step(rate, late_division)
            if not abs(found.value - rate) > 1e-4 / self.longest:
                break
            rate = found.value
        return found._replace(n=int(self._has_ended.sum()))

    def _step(self, rate: float, late_division: float) -> Estimate:
        weights, ended = self._weights.in_population(rate), self._cells[self._has_ended]
        weight, caveat = weights.of(ended, weights.follow_up.end[ended], weights.kept[ended])
        # The rounding of a birth to a frame cancels between its life and its ancestors' weight.
        lives, divides = self._lives[self._has_ended], self._divides[self._has_ended]
        worth = 2 * divides * np.exp(-rate * lives)
        columns = [worth - self._unseen[self._has_ended], worth * lives]
        if not self.has_undivided:
            sample = Sample(ended, self._survey.clusters, weight, caveat)
            return of_means(columns, lambda m: rate + np.log(m[0]) * m[0] / m[1], sample)

        weighted = np.zeros((3, len(self._cells)))
        weighted[:, self._has_ended] = weight / weight.mean() * [*columns, np.ones(len(ended))]
        newborn = weights.newborn[self._cells] / weights.newborn[self._cells].mean()
        late = 2 * math.exp(-rate * late_division) if late_division < math.inf else 0.0

        def step(m: Column) -> Column:
            undivided = m[3] / m[4]
            total = (1 - undivided) * m[0] / m[2] + undivided * late
            slope = (1 - undivided) * m[1] / m[2] + (
                undivided * late * late_division if late else 0
            )
            return np.asarray(rate + np.log(total) * total / slope)

        # A movie that is short for the cycles that it shows is covered by the range of late ones.
        sample = Sample(self._cells, self._survey.clusters, None, Caveat(caveat.note))
        return of_means([*weighted, newborn * self.undivided(weights), newborn], step, sample)

    def undivided(self, weights: Weights) -> Column:
        """Pseudo-values, whose weighted mean is the share of cells that outlast all cycles."""
        ages, weight = weights.follow_up.age[self._cells], weights.newborn[self._cells]
        at_risk = np.cumsum(np.bincount(ages, weight)[::-1])[::-1]
        hazard = np.bincount(ages, weight * self._has_ended) / at_risk
        per_survivor = weight.sum() / np.maximum(at_risk * (1 - hazard), weight.min())
        influence = np.cumsum(hazard * per_survivor)[ages] - self._has_ended * per_survivor[ages]
        return np.asarray(np.prod(1 - hazard) * (1 + influence))

    def share_undivided(self, weights: Weights) -> float:
        return float(np.average(self.undivided(weights), weights=weights.newborn[self._cells]))


def _with_undivided(found: Estimate, fates: _Fates, weights: Weights) -> Estimate:
    """They count as arrested. At most, they divide as soon as the movie no longer shows them."""
    follow_up = weights.follow_up
    most = fates.root(found.value, max(fates.longest, follow_up.well_seen_age * follow_up.step))
    if not most.value - found.value > TOLERATED_BIAS * found.normal.error:
        return found
    share = f"about {100 * fates.share_undivided(weights):.2g}% of cells"
    limits = f"from {found.value:.4g} if they never divide to {most.value:.4g}"
    if follow_up.has_levelled_off:
        note = (
            f"{share} count as arrested, though the movie cannot tell arrest from a very long "
            f"cycle: the rate lies {limits} if all do later"
        )
        return found._replace(note=joined(found.note, note))
    note = (
        f"{share} outlast the longest cycle seen, and the movie cannot tell arrest from a long "
        f"cycle: the rate lies {limits} if they soon do, and this is midway"
    )
    middle, high = (found.value + most.value) / 2, float(np.fmax(found.high, most.high))
    return found._replace(value=middle, high=high, note=joined(found.note, note))


def _unsteady(tree: LineageTree) -> str:
    division, death = pace_of(tree)
    if not (division or death):
        return UNSTEADY if tree.model and cycles_change_in_time(tree.model) else ""
    cause = f"cycles {'shorten' if division > 0 else 'lengthen'}"
    cause = cause if division else f"deaths become {'more common' if death > 0 else 'rarer'}"
    way = "low" if (division or -death) > 0 else "high"
    return (
        f"growth is not steady, as {cause} through the movie, so the rate is too {way} for its end"
    )


def _one_daughter(tree: LineageTree) -> str:
    if not follows_one_kind(tree):
        return ""
    if (share := uneven_share(tree)) is None:
        return (
            "only one daughter of each division is followed, so this holds only if both are alike, "
            "and is too low if old poles divide more slowly"
        )
    return (
        f"the daughters are not alike, as the only one that is followed gets {share:.2f} of its "
        f"mother's size, so this is not the population's rate, and is probably too "
        f"{'high' if share > 0.5 else 'low'}"
    )


def _lost_or_dead(survey: Survey) -> str:
    data, fate = survey.data, survey.data.cells["fate"]
    if survey.tree.source is None or corrections_of(survey.tree).is_lineage_sample:
        return ""
    lost = corrections_of(survey.tree).weights.follow_up.lost
    if np.any(fate == Fate.DIED) or lost < _MANY_LOST * (lost + data.is_complete.sum()):
        return ""
    return "no fates say why tracks end early: if those cells died, the rate is too high"
