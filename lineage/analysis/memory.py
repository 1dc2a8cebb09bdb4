"""Is memory short? A population's cells are selected through all their ancestors' cycles.

A tree shows only some of those, and weights leave out distant ancestors. To first order, selection
through one ancestor moves the mean of a value v by -rate Cov(v, T), where T is its cycle time.
Founders from a lineage lack that selection, which biases a population's averages. Founders from a
growing culture have it, which biases a lineage's. A movie does not say which its founders are.
"""

import math
from itertools import islice

import numpy as np

from cellkin.lineage.support.columns import Column

from .corrections.bundle import corrections_of
from .inference.confidence import TOLERATED_BIAS, Estimate
from .inference.sample import Sample
from .inference.values import Values
from .quantities import has_sizes
from .survey import Pairs, Survey

_FEWEST_PAIRS = 50
_SURE = 3.0  # standard errors
_MOST_KEPT, _KEPT_BY_ADDERS = 0.95, 0.5  # of a covariance, over one generation
_LONG = "the memory of inherited traits is longer than this tree allows for"


class Memory:
    """Of one value, which a cell has. Its covariance with ancestors' cycles falls geometrically."""

    def __init__(self, survey: Survey, values: Column) -> None:
        self._survey, data = survey, survey.data
        # Size control makes cycles alternate, which can hide the memory of the growth rate.
        cycles = [data.lifetimes]
        if has_sizes(survey.tree) and data.is_complete.any():
            rates = survey.values("growth_rate").value
            usual = np.nanmedian(np.append(rates[data.is_complete], 0))
            if usual > 0:
                cycles.append(math.log(2) / np.maximum(rates, usual / 4))
        self._lines, self._cycles, self._values = (
            list(islice(survey.ancestors(), 2)),
            cycles,
            values,
        )
        self._decays = [_decay(each, values, *self._lines) for each in cycles]

    def missed(self, rate: float, depth: float, sample: Sample) -> float:
        """The selection that this sample lacks, whose weights allow for `depth` ancestors."""
        if not any(first for first, _ in self._decays):
            return 0.0
        # A movie meets its founders in mid-life.
        known = self._survey.data.cells["generation"][sample.cells]
        known = np.clip(known - 0.5 * (self._survey.tree.source is not None), 0, depth)
        beyond = (
            first / (1 - kept) * np.average(kept**known, weights=sample.weight)
            for first, kept in self._decays
        )
        return -rate * float(max(beyond, key=abs))

    def missed_later(self, rate: float, depth: int, own: Values | None) -> tuple[float, float]:
        """What a backward average lacks, whose weights allow for `depth` descendants.

        The first part is that of a covariance that halves in each generation. It is known well
        enough to be added, even if it is weak. The second is the rest, if memory is longer.
        `own` has the values with their errors, since frames round a division for both its cells.
        """
        mothers, cycles = self._lines[0], self._survey.values("cycle_time")
        weak = _related(self._values, self._cycles[0], mothers, sure=0)[0]
        if weak and own:
            weak -= np.nanmean(own.take(mothers.one).error_covariance(cycles.take(mothers.other)))
        usual = -rate * weak / (1 - _KEPT_BY_ADDERS) * _KEPT_BY_ADDERS**depth
        decays = (_decay(self._values, each, *self._lines) for each in self._cycles)
        beyond = max((first / (1 - kept) * kept**depth for first, kept in decays), key=abs)
        return usual, -rate * beyond - usual if beyond else 0.0

    def of_population(self, missed: float, error: float, what: str, later: float = 0.0) -> str:
        """The note for an estimate with this standard error, if so much is missed."""
        if not abs(missed + later) > TOLERATED_BIAS * error:
            return ""
        is_of_founders = self._is_colony and abs(later) < TOLERATED_BIAS * error
        unless = ", unless the founders came from a growing culture" if is_of_founders else ""
        way = "low" if missed + later > 0 else "high"
        return f"{_LONG}, so selection is understated, and {what} is too {way}{unless}"

    def of_lineage(self, found: Estimate, sample: Sample) -> str:
        """The note for a mean along a lineage."""
        if not self._is_colony:
            return ""
        rate = math.log(2) / corrections_of(self._survey.tree).weights.follow_up.cycle
        selected = self.missed(rate, math.inf, sample)
        if not abs(selected) > TOLERATED_BIAS * found.normal.error:
            return ""
        way = "high" if selected > 0 else "low"
        return f"{_LONG}, so the mean is too {way} if the founders came from a growing culture"

    @property
    def _is_colony(self) -> bool:
        """Whether it is a measured one."""
        tree = self._survey.tree
        return tree.source is not None and not corrections_of(tree).is_lineage_sample


def _decay(
    earlier: Column, later: Column, mothers: Pairs, grandmothers: Pairs
) -> tuple[float, float]:
    """The covariance of mother and daughter, or 0 if none shows, and what a generation keeps.

    Longer lines barely fit in a movie, which makes their cycles seem to alternate. So each measure
    of what is kept errs low, and the highest is taken.
    """
    covariance, r = _related(earlier, later, mothers)
    if r == 0:
        return 0.0, 0.0
    kept = [_related(each, each, mothers)[1] for each in (earlier, later)]
    least = abs(r) if min(kept) >= 0 else _KEPT_BY_ADDERS
    further = _related(earlier, later, grandmothers)[1] / r
    return covariance, min(max(*kept, further, least), _MOST_KEPT)


def _related(
    earlier: Column, later: Column, pairs: Pairs, sure: float = _SURE
) -> tuple[float, float]:
    """Their covariance and correlation, or 0 for both if within `sure` standard errors of it."""
    x, y = earlier[pairs.one], later[pairs.other]
    is_known = np.isfinite(x + y)
    if is_known.sum() < _FEWEST_PAIRS:
        return 0.0, 0.0
    x, y, weight = x[is_known], y[is_known], pairs.sample.where(is_known).effective_weight()
    moments = np.cov(x, y, aweights=weight)
    if np.any(np.diag(moments) <= (1e-9 * np.array([x.mean(), y.mean()])) ** 2):
        return 0.0, 0.0
    r = moments[0, 1] / math.sqrt(moments[0, 0] * moments[1, 1])
    # Without memory, pairs are independent but for sisters, so no jackknife is needed.
    is_sure = abs(r) * math.sqrt(weight.sum() / 2) >= sure
    return (float(moments[0, 1]), float(r)) if is_sure else (0.0, 0.0)
