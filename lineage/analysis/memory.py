"""Is memory short? A population's cells are selected through all their ancestors' cycles.

A tree shows only some of those, since it starts from founders that were not selected, and weights
leave out distant ancestors. To first order, each ancestor that is left out would move the mean of a
value v by -rate Cov(v, T), where T is that ancestor's cycle time.
"""

from itertools import islice

import numpy as np

from cellkin.lineage.support.columns import Column

from .inference.confidence import TOLERATED_BIAS
from .inference.estimators import unchecked_correlation
from .inference.sample import Caveat, Sample
from .inference.values import Values
from .survey import Survey

_FEWEST_PAIRS, _ANCESTORS = 50, 4
_SURE, _LIKELY = 2.5, 1.5  # standard errors, at their largest
_MOST_KEPT, _USUALLY_KEPT = 0.95, 0.5  # of a covariance, over one generation
_GENERATIONS = 200


class Memory:
    """Of one value, which a cell has."""

    def __init__(self, survey: Survey, values: Column) -> None:
        self._survey = survey
        covariances = _covariances(survey, values)
        self._beyond = np.cumsum(covariances[::-1])[::-1]

    def missed(self, rate: float, depth: int, sample: Sample) -> float:
        """The true mean less that of this sample, whose weights allow for `depth` ancestors."""
        # A movie meets its founders in mid-life.
        known = self._survey.data.cells["generation"][sample.cells]
        known = np.minimum(known - 0.5 * (self._survey.tree.source is not None), depth)
        missed = np.interp(known, np.arange(len(self._beyond)), self._beyond)
        return -rate * float(np.average(missed, weights=sample.weight))


def long_memory(missed: float, error: float, what: str) -> str:
    """The note, if so much is missed by an estimate with this standard error."""
    if not abs(missed) > TOLERATED_BIAS * error:
        return ""
    return (
        "the memory of inherited traits is longer than the ancestry that this tree allows for, so "
        f"selection is understated, and {what} is too {'low' if missed > 0 else 'high'}"
    )


def _covariances(survey: Survey, of_cells: Column) -> Column:
    """With the cycle of the mother, the grandmother and so on. All are 0 if no memory shows."""
    found, scores, spread = [], [], 0.0
    for ancestors, cells, sample in islice(survey.ancestors(), _ANCESTORS):
        cycles, values = survey.data.lifetimes[ancestors], of_cells[cells]
        if np.isfinite(values).sum() < _FEWEST_PAIRS:
            break
        x, y = (Values(column, sample.cells) for column in (cycles, values))
        r = unchecked_correlation(x, y, sample._replace(caveat=Caveat()), symmetric=False).value
        if np.isnan(r):
            break
        spread = spread or cycles.std() * np.nanstd(values)
        found.append(r * spread)
        # Without memory, pairs are independent but for sisters, so no jackknife is needed.
        scores.append(abs(r) * np.sqrt(sample.effective_weight().sum() / 2))
    if max(scores, default=0) < _SURE:
        return np.zeros(1)
    covariances, kept = np.array(found), _USUALLY_KEPT
    if len(found) > 1 and scores[-1] > _LIKELY:
        back = min(len(found) - 1, 2)
        ratio = covariances[-1] / covariances[-1 - back]
        kept = min(ratio ** (1 / back), _MOST_KEPT) if ratio > 0 else kept
    return np.append(covariances, covariances[-1] * kept ** np.arange(1, _GENERATIONS))
