"""The statistics on which two movies are compared. Both get the same, with no correction."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from cellkin.lineage.support.columns import Column

from .observations import Kin, Observations

Statistics: TypeAlias = Iterator[tuple[str, float]]

_PHASES, _PERIODS = 4, 3
_SHORTEST_LAG, _LONGEST_LAG = 1 / 12, 3  # in cycles


def summaries(observations: Observations, cycle: float, length: int) -> dict[str, float]:
    """`cycle` and `length` are those of the real movie, in frames. What cannot be had is NaN."""
    with np.errstate(all="ignore"):
        everyone, is_sized = Kin(observations, slice(None)), np.isfinite(observations.size)
        size = (
            observations.size / _mean(observations.size[is_sized])
            if is_sized.any()
            else np.ones(len(is_sized))
        )
        found = dict(_cycles(everyone))
        if is_sized.any():
            found |= _sizes(
                everyone if is_sized.all() else Kin(observations, is_sized), size[is_sized]
            )
        first = None
        for name, totals in observations.channels.items():
            level = totals / size
            rows = np.isfinite(level)
            kin = everyone if rows.all() else Kin(observations, rows)
            periods = np.minimum(observations.frame[rows] * _PERIODS // length, _PERIODS - 1)
            statistics = [
                *_moments(totals[rows], level[rows], periods),
                *_steps(kin, totals[rows], level[rows]),
                *_profiles(kin, totals[rows], level[rows]),
                *_memory(kin, level[rows], cycle),
                *_relatives(kin, totals[rows], level[rows]),
            ]
            first = level if first is None else first
            statistics += _beside(everyone, first, level) if first is not level else ()
            found |= {f"{name}: {key}": value for key, value in statistics}
    return found


def _mean(values: Column) -> float:
    return values.sum() / np.float64(values.size)  # type: ignore[no-any-return]


def _dot(x: Column, y: Column) -> float:
    """BLAS would start threads of its own, which also change the last bit."""
    return np.einsum("i,i", x, y)  # type: ignore[no-any-return]


def _r(x: Column, y: Column) -> float:
    x, y, rounding = x - _mean(x), y - _mean(y), 1e-20 * _dot(x, x) * _dot(y, y)
    spread = _dot(x, x) * _dot(y, y)
    return _dot(x, y) / np.sqrt(spread) if len(x) > 2 and spread > rounding else math.nan


def _sd(values: Column) -> float:
    return math.sqrt(_mean((values - _mean(values)) ** 2))


def _cycles(kin: Kin) -> Statistics:
    frames = kin.frames.astype(float)
    yield "cycle: mean frames", _mean(frames[kin.is_complete])
    yield "cycle: SD of frames", _sd(frames[kin.is_complete])
    yield "cycle: r of sisters", _r(*frames[kin.complete(kin.sisters)])
    yield "cycle: r of mother and daughter", _r(*frames[kin.complete(kin.mother_daughter)])


def _sizes(kin: Kin, size: Column) -> Statistics:
    """In units of their mean."""
    born, last = size[kin.first[kin.is_complete]], size[kin.last[kin.is_complete]]
    one, other = size[kin.first[kin.sisters]]
    yield "size: SD at birth", _sd(born)
    yield "size: SD at division", _sd(last)
    yield "size: r of birth and division", _r(born, last)
    yield "size: asymmetry of sisters", math.sqrt(_mean(((one - other) / (one + other)) ** 2))


def _moments(totals: Column, level: Column, periods: Column) -> Statistics:
    """A level is a total over the size."""
    mean, sd = _mean(level), _sd(level)
    deviations = (level - mean) / np.float64(sd)
    yield "mean", _mean(totals)
    yield "SD of level", sd
    yield "skewness of level", _mean(deviations * deviations * deviations)
    means = np.bincount(periods, deviations, _PERIODS) / np.bincount(periods, minlength=_PERIODS)
    for period, value in enumerate(means[:-1], start=1):
        yield f"level in third {period} of the movie", value


def _steps(kin: Kin, totals: Column, level: Column) -> Statistics:
    """From frame to frame within a life."""
    is_within = kin.cell[1:] == kin.cell[:-1]
    changes = np.diff(totals)
    steps, is_pair = changes[is_within], is_within[1:] & is_within[:-1]
    deviations = (steps - _mean(steps)) / np.float64(_sd(steps))
    yield "mean step", _mean(steps)
    yield "SD of steps", _sd(steps)
    yield "mean size of a step's deviation", _mean(np.abs(deviations))
    yield "skewness of steps", _mean(deviations * deviations * deviations)
    yield "share of steps down", _mean(steps < 0)
    yield "r of a step and the next", _r(changes[1:][is_pair], changes[:-1][is_pair])
    yield "r of a step and the level", _r(steps, level[:-1][is_within])
    yield "r of a step's size and the level", _r(np.abs(deviations), level[:-1][is_within])


def _profiles(kin: Kin, totals: Column, level: Column) -> Statistics:
    rows = np.flatnonzero(kin.is_complete[kin.cell])
    cell = kin.cell[rows]
    bins = ((rows - kin.first[cell] + 0.5) * _PHASES / kin.frames[cell]).astype(int)
    counts, deviations = np.bincount(bins, minlength=_PHASES), level[rows] - _mean(level)
    means = np.bincount(bins, totals[rows], _PHASES) / counts / _mean(totals)
    spreads = np.sqrt(np.bincount(bins, deviations**2, _PHASES) / counts) / _sd(level)
    for phase, mean, spread in zip(
        (np.arange(_PHASES) + 0.5) / _PHASES, means, spreads, strict=True
    ):
        yield f"relative total at phase {phase:g}", mean
        yield f"relative SD of level at phase {phase:g}", spread


def _memory(kin: Kin, level: Column, cycle: float) -> Statistics:
    """Along lineages, at lags of 1, 2, 3, 4, 6, 8, 12, … frames."""
    values, lag, back = np.append(level / np.float64(_sd(level)), 0), 1, kin.earlier
    while lag <= _LONGEST_LAG * cycle:
        twice = back[back]
        for frames, rows in (lag, back), (3 * lag, None):
            if frames == 1 or _SHORTEST_LAG <= frames / cycle <= _LONGEST_LAG:
                rows = twice[back] if rows is None else rows
                changes = (values - values[rows]) * (rows >= 0)
                yield (
                    f"autocorrelation at frames {frames}",
                    1 - _dot(changes, changes) / np.sum(rows >= 0) / 2,
                )
        lag, back = 2 * lag, twice


def _relatives(kin: Kin, totals: Column, level: Column) -> Statistics:
    newborns, sd = kin.first[kin.sisters], np.float64(_sd(level))
    gap, (one, other) = np.diff(level[newborns], axis=0), totals[newborns]
    yield "partition error", math.sqrt(_mean(gap**2)) / sd
    yield "mean size of the partition error", _mean(np.abs(gap)) / sd
    yield "difference of newborn sisters", math.sqrt(_mean((one - other) ** 2)) / sd
    yield "r of newborn sisters", _r(*level[newborns])
    yield "r of dividing sisters", _r(*level[kin.last[kin.complete(kin.sisters)]])
    mother, daughter = kin.mother_daughter
    yield "jump at division", _sd(level[kin.first[daughter]] - level[kin.last[mother]]) / sd
    means = np.bincount(kin.cell, level, len(kin.frames)) / kin.frames
    for relation in "sisters", "mother_daughter", "cousins":
        pairs = kin.complete(getattr(kin, relation))
        yield f"r of mean level, {relation.replace('_', ' and ')}", _r(*means[pairs])
    yield "r of level and cycle", _r(means[kin.is_complete], kin.frames[kin.is_complete] * 1.0)


def _beside(kin: Kin, first: Column, level: Column) -> Statistics:
    """With the first channel, of which either may lead."""
    now = np.flatnonzero(kin.earlier[kin.earlier[:-1]] >= 0)
    then = kin.earlier[kin.earlier[now]]
    for name, x, y in ("", now, now), (", which leads", then, now), (", which follows", now, then):
        is_known = np.isfinite(first[x] + level[y])
        yield f"r with the first channel{name}", _r(first[x][is_known], level[y][is_known])
