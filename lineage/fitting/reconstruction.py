"""A movie under one given model: its likelihood, and the states that the microscope did not see."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from cellkin.lineage.likelihood.circuit import Circuit
from cellkin.lineage.measured.noise import log_sd_of
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.support.checks import number, whole
from cellkin.lineage.support.columns import Column, Tables
from cellkin.lineage.support.errors import CellkinError, OptionError, warn
from cellkin.lineage.tree import LineageTree, data_of

from .acquisition import acquisition_of
from .likelihood import Likelihood, assumptions
from .problem import Movie, as_tree
from .simulator import Channel, Simulator
from .specification import channels_of, paired_channels

ByChannel: TypeAlias = float | Mapping[str, float] | None

_Z = NormalDist().inv_cdf(0.975)
_LEAST_COVERAGE, _ROWS_TO_CHECK, _MOST_CHECKS = 0.9, 20_000, 8
_SMOOTHED = (
    "these states are smoothed, so their spreads are too low, and their correlations in time and "
    "between relatives too high"
)


class _Filmed:
    """A model, a movie and a microscope, all checked."""

    def __init__(self, model: Model, tree: LineageTree, pairs: Any, **options: Any) -> None:
        self.circuit, self.tree = Circuit(checked_model(model)), tree
        self.burn_in = whole(options.pop("burn_in"), "burn_in", error=OptionError)
        cv, traces = options.pop("size_noise"), data_of(tree).traces
        self.size_noise = cv and log_sd_of(number(cv, "size_noise", least=0, error=OptionError))
        paired = paired_channels(pairs, tree, [model])
        signals = {name: traces[f"amount/{name}"].astype(float) for name in paired}
        self.channels = channels_of(signals, paired, options)
        self.likelihood = Likelihood(tree, self.channels, model)

    def smoothed(self, likelihood: Likelihood) -> tuple[Column, Column, list[str]]:
        """The means and margins of the species at each sample, and the faults of the residuals."""
        found = likelihood.evaluated(
            self.circuit, self.channels, self.size_noise, self.burn_in, True
        )
        if not np.isfinite(found.means).all():
            raise OptionError("this model's states run away on this movie. Check its values.")
        rows, species = likelihood.nodes.rows, slice(1, 1 + len(self.circuit.model.species))
        order = np.argsort(rows)[np.sum(rows < 0) :]
        margins = _Z * np.sqrt(found.variances[order, species].clip(0))
        return found.means[order, species], margins, list(likelihood.faults(found))


def log_likelihood(
    model: Model,
    tree: LineageTree,
    *,
    pairs: Mapping[str, str] | None = None,
    brightness: ByChannel = None,
    background: ByChannel = None,
    noise: ByChannel = None,
    bleaching: ByChannel = None,
    noise_factor: ByChannel = None,
    size_noise: float | None = None,
    burn_in: int = 12,
) -> float:
    """The logarithm of the density of a movie's sizes and channels, given the shape of its tree.

    It is that of a Kalman filter over the tree, in the linear noise approximation, and is given the
    first frame of each founder. It checks nothing of that approximation, as `fit` does.

    Args:
        model: With the values at which it is wanted.
        tree: The movie, with sizes.
        pairs: The species that each channel shows. By default, those of one name.
        brightness, background, noise: As for a `Microscope`, for all channels or by channel. By
            default a channel holds exact counts.
        bleaching: The brightness falls as exp(-bleaching × time).
        noise_factor: The variance of a total's error is noise² + noise_factor × total.
        size_noise: The CV of a size's error. By default it is measured.
        burn_in: Generations before the first frame. With 0, founders have the model's counts.

    Returns:
        The natural logarithm, or minus infinity where the model's states run away.

    Example:
        >>> movie = lineage.simulate(models.constitutive(), until=3, founders=9, burn_in=9, seed=1)
        >>> true, wrong = (models.constitutive(alpha=alpha) for alpha in (69.3, 80))
        >>> lineage.log_likelihood(true, movie) > lineage.log_likelihood(wrong, movie)
        True
    """
    optics = {"brightness": brightness, "background": background, "noise": noise}
    optics |= {"bleaching": bleaching, "noise_factor": noise_factor}
    filmed = _Filmed(model, tree, pairs, size_noise=size_noise, burn_in=burn_in, **optics)
    found = filmed.likelihood.evaluated(filmed.circuit, filmed.channels, filmed.size_noise, burn_in)
    return value if math.isfinite(value := float(found.terms.sum())) else -math.inf


def reconstruct(
    model: Model,
    tree: LineageTree,
    *,
    pairs: Mapping[str, str] | None = None,
    brightness: ByChannel = None,
    background: ByChannel = None,
    noise: ByChannel = None,
    bleaching: ByChannel = None,
    noise_factor: ByChannel = None,
    size_noise: float | None = None,
    burn_in: int = 12,
) -> LineageTree:
    """Estimate the count of every species at every frame, from all frames of a cell's family.

    It is the Kalman smoother of `log_likelihood`, whose arguments it takes. The model's values are
    taken as known. It warns if the model does not fit, or if the intervals miss too often in exact
    movies of the model that are filmed as this one was.

    Returns:
        A tree with the same cells and sizes. Its species are the model's, and its traces have the
        ends of their 95% intervals as `NAME_low` and `NAME_high`. Each of its statistics has a note
        on what smoothing does to it.

    Example:
        >>> tree = lineage.simulate(models.reporter(), until=3, founders=9, burn_in=9, seed=1)
        >>> states = lineage.reconstruct(models.reporter(), tree, pairs={"Y": "Y"}).traces
        >>> bool(tree.traces["X"].between(states["X_low"], states["X_high"]).mean() > 0.9)
        True
    """
    optics = {"brightness": brightness, "background": background, "noise": noise}
    optics |= {"bleaching": bleaching, "noise_factor": noise_factor}
    filmed = _Filmed(model, tree, pairs, size_noise=size_noise, burn_in=burn_in, **optics)
    means, margins, faults = filmed.smoothed(filmed.likelihood)
    caveats = (
        [f"the model does not fit, so its states may mislead: {', and '.join(faults)}"]
        if faults
        else []
    )
    caveats += _checked_on_exact_movies(filmed)
    for caveat in caveats:
        warn(f"{caveat}.")
    steps = [f"Reconstructed by the model {model.name}."]
    steps += [
        f"Note: {note}." for note in (*caveats, *assumptions(filmed.circuit, filmed.likelihood))
    ]
    edits = tree._edits._replace(steps=(*tree.edits, *steps), bias="; ".join([_SMOOTHED, *caveats]))
    return tree._edited(_with_states(tree, model, means, margins), edits)


def _with_states(tree: LineageTree, model: Model, means: Column, margins: Column) -> Tables:
    data, everyone = data_of(tree), np.arange(len(tree))
    cells, traces = (
        {key: x for key, x in table.items() if "amount/" not in key and "pending/" not in key}
        for table in (data.cells, data.traces)
    )
    for name, mean, margin in zip(model.species, means.T, margins.T, strict=True):
        traces[f"amount/{name}"] = mean.clip(0)
        traces[f"user/{name}_low"], traces[f"user/{name}_high"] = _interval(mean, margin)
        for end in ("birth_", "end_"):
            cells[f"{end}amount/{name}"] = data.at_ends(mean.clip(0), end, everyone)
    return {"cells": cells, "traces": traces}


def _interval(mean: Column, margin: Column) -> tuple[Column, Column]:
    return (mean - margin).clip(0), (mean + margin).clip(0)


def _checked_on_exact_movies(filmed: _Filmed) -> Iterator[str]:
    model, rng, held = filmed.circuit.model, np.random.default_rng(0), list[Column]()
    truths = {f"true {name}": Channel(name, math.inf) for name in model.species}
    try:
        _, acquisition = acquisition_of(filmed.tree, filmed.channels)
        some = slice(max(len(acquisition.starts) * _ROWS_TO_CHECK // acquisition.rows, 1))
        acquisition = acquisition._replace(
            **{name: getattr(acquisition, name)[some] for name in ("starts", "stops", "ages")},
            measured={**acquisition.measured, **dict.fromkeys(truths, acquisition.is_taken)},
            size_powers={**acquisition.size_powers, **dict.fromkeys(truths, 0.0)},
        )
        while len(held) < _MOST_CHECKS and sum(map(len, held)) < _ROWS_TO_CHECK / 2:
            seen = Simulator(model, acquisition, filmed.channels | truths, rng).observations(
                filmed.burn_in
            )
            movie = Movie(
                "an exact movie", acquisition, filmed.channels, float(np.nanmean(seen.size)), []
            )
            exact = as_tree(movie, seen)
            low, high = _interval(*filmed.smoothed(Likelihood(exact, filmed.channels, model))[:2])
            true = np.column_stack([data_of(exact).traces[f"amount/{name}"] for name in truths])
            held.append((low - 1e-6 <= true) & (true <= high + 1e-6))
    except CellkinError as error:
        yield f"the approximation was not checked on exact movies, as {str(error).rstrip('.')}"
        return
    for name, share in zip(model.species, np.concatenate(held).mean(axis=0), strict=True):
        if share < _LEAST_COVERAGE:
            yield (
                f"the Gaussian approximation fails for {name}: in exact movies of this model, its "
                f"95% intervals hold the truth at only {share:.0%} of the frames"
            )
