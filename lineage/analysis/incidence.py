"""The cumulative incidence of division and of death with age: the Aalen-Johansen estimator."""

from functools import partial

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column

from .corrections.bundle import corrections_of
from .inference.confidence import FEWEST_PAIRS, Estimate, as_share, estimate, jackknife, nothing
from .inference.sample import joined
from .survey import Survey

_MOST_STEPS, _MOST_CLUSTERS = 400, 200
_FEWEST_AT_RISK = 10
_MANY_LOST = 0.05
FATES = ("divided", "died", "neither")


class Incidence:
    """Of the newborns of a tree. A lost track, and the end of the movie, censor a life.

    Attributes:
        step: Ages are rounded to its multiples. Events up to step k are those up to age k + ½.
        last: The last step at which enough cells were in view, or at which the last of them ended.
    """

    def __init__(self, survey: Survey, cells: Column | None = None) -> None:
        data, corrections = survey.data, corrections_of(survey.tree)
        self.cells = cells = data.selected(np.flatnonzero(data.is_born)) if cells is None else cells
        lives, fates = data.lifetimes[cells], data.cells["fate"][cells]
        interval = corrections.frames.interval
        self.step = (
            interval * max(np.ceil(lives.max(initial=0) / _MOST_STEPS / interval), 1)
            if interval
            else lives.max(initial=0) / _MOST_STEPS or 1.0
        )
        # A cell that is last seen in one frame dies before the next.
        ages = np.rint((lives + interval * 0.51 * (fates == Fate.DIED)) / self.step).astype(
            np.int64
        )
        self._length = length = int(ages.max(initial=0)) + 1
        weight = np.ones(len(cells))
        if survey.corrected and corrections.needs_weights:
            weight = corrections.weights.newborn[cells]
        members, self._note = survey.clusters.of(cells)
        members = np.unique(members, return_inverse=True)[1] % _MOST_CLUSTERS
        places, size = members * length + ages, (int(members.max(initial=0)) + 1) * length
        ends = [fates == Fate.DIVIDED, fates == Fate.DIED, np.ones(len(cells))]
        counts = [np.bincount(places, weight * each, size).reshape(-1, length) for each in ends]
        self._sums = np.column_stack([counts[2].sum(axis=1), *counts])
        at_risk = np.cumsum(np.bincount(ages, minlength=length)[::-1])[::-1]
        self.last = int(np.flatnonzero(at_risk >= _FEWEST_AT_RISK).max(initial=0))
        self.last = max(self.last, int(ages[fates <= Fate.DIED].max(initial=0)))
        lost = np.sum(fates == Fate.LOST)
        if (
            not np.any(data.cells["fate"] == Fate.DIED)
            and lost > _MANY_LOST * len(cells)
            and not corrections.is_lineage_sample
        ):
            doubt = (
                "no fates say why tracks end early: if those cells died, too many seem to divide"
            )
            self._note = joined(self._note, doubt)

    def at(self, step: int, fate: str) -> Estimate:
        if len(self.cells) < FEWEST_PAIRS:
            return nothing(len(self.cells), "too few cells")
        if step > self.last and self._share(self.last, "neither", self._sums.sum(axis=0)) > 1e-9:
            return nothing(len(self.cells), "too few cells were seen at this age")
        normal = jackknife(self._sums, partial(self._share, step, fate))
        return as_share(estimate(normal, len(self.cells), self._note))

    def final_shares(self) -> dict[str, Estimate]:
        return {fate: self.at(self.last, fate) for fate in FATES}

    def _share(self, step: int, fate: str, sums: Column) -> Column:
        divided, died, gone = np.split(sums[1:], 3)
        at_risk = np.cumsum(gone[::-1], axis=0)[::-1]
        is_seen = at_risk > 1e-9 * sums[0]
        hazards = [
            np.where(is_seen, each / np.where(is_seen, at_risk, 1), 0)[: step + 1]
            for each in (divided, died)
        ]
        left = np.cumprod(1 - hazards[0] - hazards[1], axis=0)
        if fate == "neither":
            return np.asarray(left[-1])
        before = np.concatenate([np.ones_like(left[:1]), left[:-1]])
        return np.asarray(np.sum(before * hazards[FATES.index(fate)], axis=0))
