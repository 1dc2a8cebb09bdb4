"""Name the few cells that move an estimate by more than its error."""

from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeVar

import numpy as np

from cellkin.lineage.support.columns import Column

from .sample import Sample, joined

_FEWEST_ROWS, _MOST_NAMED = 20, 5
# An outlier deviates this many times as far as the tenth largest, or the largest hundredth.
# Long cycles have large weights, so those vary more by chance.
_OUTLYING, _OUTLYING_IF_WEIGHTED = 2.5, 3.0
# Of the estimate's variance. With less from each, a few cells cannot move it by its error.
_LEAST_SHARE = 0.02


class _Found(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...
    @property
    def note(self) -> str: ...
    def _replace(self, *, note: str) -> Self: ...


Found = TypeVar("Found", bound=_Found)


class Outliers:
    """The cells whose weighted deviation stands out in some column, the furthest first.

    `power` is that of the deviations in the statistic: 1 in a mean, and 2 in a variance.
    """

    def __init__(
        self, columns: Sequence[Column], cells: Sequence[Column], sample: Sample, power: int
    ) -> None:
        self._cells, self._sample = cells, sample
        self._ranked = _ranked(columns, cells, sample, power)

    def noted(self, found: Found, of_rows: Callable[[Column], Found], what: str = "this") -> Found:
        """With a note on the fewest of them that move the estimate, or double its interval."""
        for count in range(1, len(self._ranked) + 1 if np.isfinite(found.value) else 0):
            named = self._ranked[:count]
            other = of_rows(~np.any([np.isin(cells, named) for cells in self._cells], axis=0))
            width, rounding = other.high - other.low, 1e-9 * abs(other.value)
            if abs(found.value - other.value) > width / 4 + rounding:
                way = "high" if found.value > other.value else "low"
                effect = f"{what} too {way}, by more than its error"
            elif found.high - found.low > 2 * width + rounding:
                effect = f"{what} far less certain"
            else:
                continue
            labels = self._sample.clusters.labels(named)
            subject, them = (
                ("cell {} makes", "it") if len(labels) == 1 else ("cells {} make", "them")
            )
            note = (
                f"the {subject.format(', '.join(labels))} {effect} "
                f"(without {them}: {other.value:.4g} [{other.low:.4g}, {other.high:.4g}])"
            )
            return found._replace(note=joined(found.note, note))
        return found


def _ranked(
    columns: Sequence[Column], cells: Sequence[Column], sample: Sample, power: int
) -> list[int]:
    is_known = np.all(np.isfinite(columns), axis=0)
    found: list[tuple[float, int]] = []
    for column, owners in zip(columns, cells, strict=True):
        if (count := int(is_known.sum())) < _FEWEST_ROWS:
            break
        rows = slice(None) if count == len(column) else is_known
        values, weight = column[rows], 1.0 if sample.weight is None else sample.weight[rows]
        pull = weight * np.abs(values - values.mean()) ** power
        if pull.max() ** 2 <= _LEAST_SHARE * np.einsum("i,i", pull, pull):
            continue
        deviation = np.abs(values - np.median(values)) ** power
        for pull, least in (weight * deviation, _OUTLYING_IF_WEIGHTED), (deviation, _OUTLYING):
            if usual := np.partition(pull, -(rank := max(10, count // 100)))[-rank]:
                far = np.flatnonzero(pull > least**power * usual)
                found += zip((-pull[far] / usual).tolist(), owners[rows][far].tolist(), strict=True)
    return list(dict.fromkeys(cell for _, cell in sorted(found)))[:_MOST_NAMED]
