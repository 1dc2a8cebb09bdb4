"""Each cell's growth rate and production rate at each frame, with no model of its circuit."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.likelihood import fluctuating_rates
from cellkin.lineage.likelihood.fluctuating_rates import GROWTH, PARAMETERS, PRODUCTION, STATES
from cellkin.lineage.likelihood.maximum import Maximum, maximum
from cellkin.lineage.likelihood.nodes import nodes_of
from cellkin.lineage.likelihood.passes import Dynamics, Results
from cellkin.lineage.likelihood.residuals import faults_of
from cellkin.lineage.likelihood.tree_filter import TreeFilter
from cellkin.lineage.support.checks import choice, number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded

from .corrections.size_noise import power_in_total
from .inference.sample import joined
from .results import units_of

_Z = NormalDist().inv_cdf(0.975)
_FEWEST_STEPS = 100  # from one frame of a cell to its next
_OF_GROWTH = PARAMETERS.index("production_rate")  # how many parameters need no channel
# These may be 0 or negative. All others are fitted by their logarithms.
_LINEAR = ("growth_rate", "production_rate", "bleaching")
_LEAST_SIZE_NOISE = 3e-4  # exact sizes would have no peak of the likelihood
_PRIOR_SD = 3.0
_UNIDENTIFIED = 30  # the ratio of the ends of an interval
_SHOWN = (*PARAMETERS[:4], *PARAMETERS[_OF_GROWTH : _OF_GROWTH + 4])


def rates(
    tree: LineageTree, channel: str | None = None, *, bleaching: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Estimate each cell's growth rate and production rate at each of its frames.

    The growth rate is d ln(size) / dt. The production rate is what a unit of size adds to the
    channel's total in a unit of time. Each is taken to be an Ornstein-Uhlenbeck process that runs
    on through division, whose mean, spread and memory are fitted by the whole tree's likelihood.
    A Kalman smoother then gives the rates from all frames of a cell and its relatives.

    Args:
        tree: A tree with sizes at its frames.
        channel: By default its only one. A tree without any gives growth alone.
        bleaching: The rate at which the total bleaches or decays. By default it is fitted.

    Returns:
        Two tables. The first has a row for each sample, with its `cell`, `label` and `time`, and
        `growth_rate` and `production_rate`, each with the ends of its 95% interval in `_low` and
        `_high`. The second has the `value`, `low`, `high`, `unit` and `note` of the mean, the
        standard deviation (`_sd`) and the `_memory` of each, of `size_noise` and of `bleaching`.

    Example:
        >>> noise = lineage.Fluctuation(cv=0.2, memory=0.5)
        >>> model = models.constitutive(alpha=7000).with_fluctuations(alpha=noise, gamma=noise)
        >>> tree = lineage.simulate(model, until=4, founders=10, burn_in=8, seed=1)
        >>> movie = lineage.Microscope(noise=50, size_noise=0.01).observe(tree, seed=1)
        >>> frames, estimates = analysis.rates(movie, bleaching=0)
        >>> round(float(estimates.loc["growth_rate", "value"]), 1)
        0.7
    """
    if bleaching is not None:
        bleaching = number(bleaching, "bleaching", least=0, error=OptionError)
    movie = _Movie(tree, _chosen(tree, channel), bleaching)
    peak = maximum(movie.terms, np.full(len(movie.free), _PRIOR_SD), np.zeros(len(movie.free)))
    found = movie.filter.smoothed(movie.dynamics(peak.point))
    return _frames(tree, movie, peak, found), _estimates(tree, movie, peak, found)


def _chosen(tree: LineageTree, channel: str | None) -> str | None:
    if data_of(tree).has_selection:
        raise OptionError("rates need whole families. Select whole ones, or cut the other cells.")
    if channel is None and len(tree.species) > 1:
        raise OptionError(f"say which channel is produced (--channel): {', '.join(tree.species)}.")
    if channel is None:
        return next(iter(tree.species), None)
    return choice(channel, "channel", tree.species, error=OptionError)


class _Movie:
    """Its sizes and totals are in units of their means. A `point` is an offset from guesses."""

    def __init__(self, tree: LineageTree, channel: str | None, bleaching: float | None) -> None:
        data, self.channel = data_of(tree), channel
        cell, time, sizes = (data.traces[key] for key in ("cell", "time", "volume"))
        sizes = np.where(sizes > 0, sizes, np.nan)
        self._is_step = (np.diff(cell) == 0) & np.isfinite(sizes[1:] * sizes[:-1])
        if self._is_step.sum() < _FEWEST_STEPS or not np.ptp(sizes[1:][self._is_step]):
            raise OptionError(f"rates need sizes that change, at {_FEWEST_STEPS} frames or more.")
        totals = data.traces[f"amount/{channel}"] if channel else np.full(len(time), np.nan)
        if channel and np.sum(np.abs(np.diff(totals)[self._is_step]) > 0) < _FEWEST_STEPS:
            raise OptionError(f"{channel} changes at under {_FEWEST_STEPS} frames. Name another.")
        size, total = np.nanmean(sizes), np.nanmean(np.abs(totals)) if channel else 1.0
        self.production_unit, sizes, totals = float(total / size), sizes / size, totals / total
        self._power = float(power_in_total(data, channel)) if channel else 0.0
        nodes = nodes_of(data, tree.source is not None)
        signals = map(nodes.of_samples, (np.log(sizes), totals / sizes**self._power))
        self.filter = TreeFilter(nodes, np.column_stack(list(signals)), STATES)
        first = nodes.rows[nodes.starts[nodes.families[:-1]]]
        self._firsts = np.column_stack([np.log(sizes[first]), totals[first] - 1])
        self._firsts = np.nan_to_num(self._firsts) + np.array([0, 1])
        self.interval = float(np.median(np.diff(time)[self._is_step]))
        self._guesses, self._scales = self._first_guesses(time, sizes, totals, bleaching)
        fitted = PARAMETERS if channel else PARAMETERS[:_OF_GROWTH]
        self.free = [name for name in fitted if name != "bleaching" or bleaching is None]

    def _first_guesses(
        self, time: Column, sizes: Column, totals: Column, bleaching: float | None
    ) -> tuple[dict[str, float], dict[str, float]]:
        """With the scale of each that is not fitted by its logarithm."""
        spans, grown = (np.diff(x)[self._is_step] for x in (time, np.log(sizes)))
        made, present = np.diff(totals)[self._is_step], sizes[1:][self._is_step]
        is_seen, growth = np.isfinite(made), grown.sum() / spans.sum()
        pace = max(abs(growth), 1 / np.ptp(time))
        production = made[is_seen].sum() / (spans * present)[is_seen].sum() if is_seen.any() else 0
        scatter = max(np.std(made[is_seen]) / 2 if is_seen.any() else 0, 1e-4)
        guesses = {
            "growth_rate": growth,
            "production_rate": production + (bleaching or 0),
            "bleaching": bleaching or 0.0,
            "size_noise": max(np.std(grown) / 2, _LEAST_SIZE_NOISE),
            "noise": scatter,
            "noise_factor": scatter**2,
            "brightness": 1e-3,
        }
        guesses |= dict.fromkeys(["growth_sd", "production_sd"], 0.3 * pace)
        guesses |= dict.fromkeys(["growth_memory", "production_memory"], 0.3 / pace)
        guesses |= dict.fromkeys(["volume_share_sd", "size_jump", "total_jump"], 0.01)
        return guesses, dict.fromkeys(_LINEAR, pace) | {"production_rate": pace + abs(production)}

    def values(self, point: Column) -> dict[str, float]:
        values = dict(self._guesses)
        for name, offset in zip(self.free, np.clip(point, -50, 50).tolist(), strict=True):
            if name in _LINEAR:
                values[name] += offset * self._scales[name]
            else:
                values[name] *= math.exp(offset)
        values["size_noise"] = math.hypot(values["size_noise"], _LEAST_SIZE_NOISE)
        # A shorter memory cannot be told from white noise.
        return values | {
            n: x + self.interval / 2 for n, x in values.items() if n.endswith("memory")
        }

    def dynamics(self, point: Column) -> Dynamics:
        values = self.values(point)
        listed = np.array([values[name] for name in PARAMETERS])
        return fluctuating_rates.dynamics(listed, self._power, self._firsts)

    def terms(self, point: Column) -> Column:
        return self.filter.filtered(self.dynamics(point)).terms


def _frames(tree: LineageTree, movie: _Movie, peak: Maximum, found: Results) -> pd.DataFrame:
    """The intervals hold the doubt in the parameters too, to first order."""
    data, rows = data_of(tree), movie.filter.nodes.rows
    variances = found.variances.clip(0)
    values, vectors = np.linalg.eigh(peak.covariance)
    for step in (vectors * np.sqrt(values.clip(0))).T:
        variances += (
            movie.filter.smoothed(movie.dynamics(peak.point + step)).means - found.means
        ) ** 2
    cell, order = data.traces["cell"].astype(np.int64), np.argsort(rows)[np.sum(rows < 0) :]
    labels = decoded(data.cells.get("label", np.arange(len(tree))))
    columns = {"cell": cell, "label": labels[cell], "time": data.traces["time"]}
    states = {"growth_rate": (GROWTH, 1.0), "production_rate": (PRODUCTION, movie.production_unit)}
    for name, (state, unit) in list(states.items())[: 2 if movie.channel else 1]:
        mean, margin = (
            unit * found.means[order, state],
            unit * _Z * np.sqrt(variances[order, state]),
        )
        columns |= {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
    return pd.DataFrame(columns)


def _estimates(tree: LineageTree, movie: _Movie, peak: Maximum, found: Results) -> pd.DataFrame:
    margins = _Z * np.sqrt(np.diag(peak.covariance))
    ends = [movie.values(peak.point + side * margins) for side in (0, -1, 1)]
    faults = list(faults_of(movie.filter.nodes, found.residuals, filter(None, [movie.channel])))
    misfit = "the model does not fit, so intervals may mislead: " + ", and ".join(faults)
    shared = joined(tree._bias, misfit if faults else "", "" if peak.is_sound else _NO_PEAK)
    units, rows = units_of(tree), dict[str, Any]()
    per_time = f"/{units['time_unit']}" if units["time_unit"] else ""
    for name in _SHOWN if movie.channel else _SHOWN[:4]:
        is_amount = name in ("production_rate", "production_sd")
        value, low, high = (
            each[name] * (movie.production_unit if is_amount else 1) for each in ends
        )
        unit = (
            units["time_unit"] if name.endswith("memory") else "" if "noise" in name else per_time
        )
        unit = f"{movie.channel}/{units['size_unit'] or 'size'}{unit}" if is_amount else unit
        note = "" if name in movie.free else "as given"
        if name not in _LINEAR and high > _UNIDENTIFIED * low:
            note = "not identified: the data hardly tell it, and it may be 0"
        if name.endswith("memory") and low < movie.interval:
            note = "the memory may be shorter than a frame, and then the spread is too low"
        if name == "bleaching" and high < 0:
            note = "a rate below 0 is no bleaching, and distorts production. Give the rate, or 0"
        rows[name] = value, low, high, unit, joined(note, shared)
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "low", "high", "unit", "note"])
    table.attrs.update(units)
    return table.rename_axis("estimate")


_NO_PEAK = "the search found no clear peak of the likelihood, so intervals may mislead"
