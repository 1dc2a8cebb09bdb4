"""The newborns on which assumptions are tested. No censoring decides which of them are seen."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree, data_of

from ..corrections.bundle import corrections_of
from ..corrections.design import has_whole_generations
from ..inference.clusters import Clusters
from ..inference.sample import Sample

PERIODS = 4
_MOST_CELLS = 50_000

Result = TypeVar("Result")


class _Tests(dict[Hashable, Any]):
    """What has been found of one tree."""


def once(tree: LineageTree, key: Hashable, test: Callable[[], Result]) -> Result:
    known = data_of(tree).derived.setdefault(_Tests, _Tests())
    if key not in known:
        known[key] = test()
    found: Result = known[key]
    return found


def newborns(tree: LineageTree) -> tuple[Sample, Column]:
    """Weighted as along a lineage, and how late each was born.

    In whole generations late cells are those of slow families, so the generation is their clock.
    """
    data, corrections = data_of(tree), corrections_of(tree)
    cells = data.selected(np.flatnonzero(data.is_born))
    if len(cells) > _MOST_CELLS:
        cells = np.sort(np.random.default_rng(0).choice(cells, _MOST_CELLS, replace=False))
    weight = corrections.weights.newborn[cells] if corrections.needs_weights else None
    is_by_generation = has_whole_generations(data) and not corrections.is_lineage_sample
    clock = data.cells["generation" if is_by_generation else "birth_time"][cells]
    return Sample(cells, Clusters(tree), weight), clock.astype(float)


def periods_of(clock: Column) -> Column:
    """Equal spans of it, numbered from 0."""
    return np.digitize(clock, np.linspace(clock.min(), clock.max(), PERIODS + 1)[1:-1])
