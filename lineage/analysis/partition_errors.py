"""Brightness per molecule from the differences of sisters: Rosenfeld et al., Science (2005)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice, number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import results
from .corrections.bundle import corrections_of
from .corrections.size_noise import power_in_total
from .grouping import By, by_groups
from .inference.confidence import nothing, ratio, unchecked_means
from .inference.sample import Caveat, Sample, joined
from .survey import Survey

NOT_BINOMIAL = "are not binomial partition"
_FALSE_ALARMS = 0.005
_MOST_SHARED = 0.5
_MOST_CHANNELS = 8


class PartitionErrors(NamedTuple):
    """For each pair of newborn sisters. With even halves, these are f1 + f2 and (f1 - f2)²."""

    total: Column
    squared: Column
    measurement: Column  # the part of `squared` that noise explains
    sample: Sample
    deviation: Column  # the root of `squared`, with its sign
    of_sizes: Column  # the standard deviation that the noise in sizes gives it


@by_groups
def brightness(
    tree: LineageTree,
    channel: str,
    *,
    noise: float | None = None,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The fluorescence of one molecule, as one row, if sisters share molecules binomially.

    Subtract any background first. `noise` is the standard deviation of the error in a cell's
    total, and by default is estimated from the first four frames of each newborn.

    Where another channel shares its partition errors, they come from something else, such as the
    cells' outlines. The note then says so, and if over half is shared there is no value.

    `by` and `replicate` are as in `sister_correlation`.
    """
    errors = partition_errors(tree, channel, noise)
    found = ratio(errors.squared - errors.measurement, errors.total, errors.sample)
    note = joined("noise can explain all that sisters differ by" * (found.low <= 0), found.note)
    if found.value > 0 and (shared := _most_shared(tree, channel, errors, found.value)):
        other, r, part = shared
        cause = f"sisters' deviations in {channel} and {other} correlate at {r:.2f}, so they"
        if part > _MOST_SHARED:
            note = (
                f"{cause} {NOT_BINOMIAL}, and tell only that brightness is below {found.high:.4g}"
            )
            found = nothing(found.n, "")
        else:
            note = joined(f"{cause} are in part no binomial partition, and this is too high", note)
    row = results.row("brightness", found, "pairs")
    return results.table(tree, [row], [note], channel, "").drop(columns="average")


def _most_shared(
    tree: LineageTree, channel: str, errors: PartitionErrors, brightness: float
) -> tuple[str, float, float] | None:
    """The channel that shares most of its partition errors, if any: its r, and the part shared.

    Molecules of two kinds are shared out independently, while a cell's outline moves both alike.
    """
    own = [n for n in tree.species if not (tree.model and n in tree.model.derived)]
    found = []
    for name in [name for name in own if name != channel][:_MOST_CHANNELS]:
        other = partition_errors(tree, name, 0.0)
        product = errors.deviation * other.deviation - errors.of_sizes * other.of_sizes
        columns = [product, errors.deviation**2, other.deviation**2, errors.total, other.total]
        r = unchecked_means(columns, lambda m: m[0] / np.sqrt(m[1] * m[2]), errors.sample)
        if r.value > 0 and r.normal.p < _FALSE_ALARMS:
            # In this channel's units, at the ratio of the two in each pair.
            with np.errstate(all="ignore"):
                columns = [product * errors.total / other.total, errors.total]
            part = unchecked_means(columns, lambda m: m[0] / m[1] / brightness, errors.sample)
            found.append((name, r.value, max(part.value, r.value**2)))
    return max(found, key=lambda each: each[2], default=None)


def partition_errors(tree: LineageTree, channel: str, noise: float | None) -> PartitionErrors:
    survey = Survey(tree, corrected=True)
    choice(channel, "channel", tree.species, error=OptionError)
    cells, (one, other, sample) = survey.data.cells, survey.relatives("sisters", 0.0)
    a, b = (cells[f"birth_amount/{channel}"][sister].astype(float) for sister in (one, other))
    share = cells["birth_volume"][one] / (cells["birth_volume"][one] + cells["birth_volume"][other])
    is_sized = np.isfinite(share)
    share = np.where(is_sized, share, 0.5)
    caveat = Caveat("without sizes, uneven divisions pass for brightness" * (not is_sized.any()))
    variance, from_sizes = np.zeros(len(one)), 0.0
    if sizes := corrections_of(tree).sizes:
        power = power_in_total(survey.data, channel)
        from_sizes = 2 * sizes.noise * ((1 - power) * (a + b) * share * (1 - share)) ** 2 * is_sized
        if noise is None:
            variance = (
                _noise_variance(tree, channel, one, power)
                + _noise_variance(tree, channel, other, power)
            ) / 2
    if noise is not None:
        variance += number(noise, "noise", least=0, error=OptionError) ** 2
    elif tree.source and (not sizes or np.isnan(variance).all()):
        variance[:] = 0
        caveat = caveat.and_also(
            Caveat("with under four frames a cell, noise passes for brightness: give noise")
        )
    elif np.isnan(variance).any():
        variance[np.isnan(variance)] = np.nanmean(variance)
    is_together = cells["birth_time"][one] == cells["birth_time"][other]
    return PartitionErrors(
        np.where(is_together, 4 * (a + b) * share * (1 - share), np.nan),
        4 * (a - share * (a + b)) ** 2,
        4 * (variance * (share**2 + (1 - share) ** 2) + from_sizes),
        # An outlier is named by one of the sisters. How the cycles go does not matter here.
        sample._replace(cells=one, caveat=caveat.and_also(corrections_of(tree).frames.scarcity)),
        2 * (a - share * (a + b)),
        2 * np.sqrt(from_sizes + np.zeros(len(one))),
    )


def _noise_variance(tree: LineageTree, channel: str, cells: Column, power: float) -> Column:
    """From each cell's first four totals, or NaN.

    Production wanders and noise does not. With noise σ² and a wander of q a frame, a second
    difference has the variance 6σ² + 2q, and two in a row have the covariance -4σ² - q.
    """
    data, variance = data_of(tree), np.full(len(cells), np.nan)
    is_long = data.sample_counts(cells) >= 4
    rows = data.sample_starts[cells[is_long], None] + np.arange(4)
    total = data.traces[f"amount/{channel}"][rows].astype(float)
    level, bends = total.mean(axis=1, keepdims=True), np.diff(total, 2)
    if power:
        bends -= power * level * np.diff(np.log(data.traces["volume"][rows]), 2)
    if scale := np.nansum(level**2):
        bends -= level * np.nansum(bends * level) / (2 * scale)
    variance[is_long] = -np.sum(bends**2, axis=1) / 4 - bends.prod(axis=1)
    return variance
