"""Estimates over replicates, such as days. Each counts once, whatever its number of cells."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .confidence import Estimate, Sampling, nothing
from .sample import joined, kinds_of_reasons, named_cells

ONE_REPLICATE = "one replicate gives no interval"
# These concern an interval within a replicate, which is not used.
_OF_INTERVALS = (
    "families are few",
    "too few families",
    "cells are few",
    "wider than",
)


def over_replicates(found: Sequence[Estimate], is_correlation: bool = False) -> Estimate:
    """Their mean, with Student's interval. That of correlations is found on Fisher's scale."""
    known, count = (
        [each for each in found if np.isfinite(each.value)],
        sum(each.n for each in found),
    )
    if not known:
        return nothing(count, joined(*(each.note for each in found)))
    values = np.array([each.value for each in known])
    scaled = fisher(values) if is_correlation else values
    notes = [
        reason
        for reason in kinds_of_reasons(each.note for each in known)
        if not named_cells(reason) and not any(words in reason for words in _OF_INTERVALS)
    ]
    if len(known) < len(found):
        notes.append(f"{len(found) - len(known)} of {len(found)} replicates give no value")
    if len(known) == 1:
        return Estimate(values[0], math.nan, math.nan, count, joined(ONE_REPLICATE, *notes))
    normal = Sampling(scaled.mean(), scaled.std(ddof=1) / math.sqrt(len(known)), len(known) - 1)
    # A few replicates may agree by chance, better than the sampling of their cells allows.
    limits = np.array([[each.low, each.high] for each in known])
    halves = np.diff(fisher(limits) if is_correlation else limits) / 2
    least = math.sqrt(np.nansum(halves**2)) / len(known) / normal._replace(error=1).half_width
    normal = normal._replace(error=max(normal.error, least))
    numbers = normal.centre, *normal.limits
    value, low, high = map(float, np.tanh(numbers) if is_correlation else numbers)
    return Estimate(value, low, high, count, joined(*notes), normal)


def fisher(r: Any) -> Any:
    return np.arctanh(np.clip(r, -0.999999, 0.999999))
