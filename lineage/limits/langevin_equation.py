"""The delay chemical Langevin equation, by the Euler-Maruyama method."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from cellkin.lineage.model.model import Model
from cellkin.lineage.support.checks import checked_seed, choice, number, whole
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.support.memory import require_memory

from .kinetics import DelayKernel, Kinetics, sample_times

_STEPS_PER_DELAY = 5


def langevin(
    model: Model,
    *,
    until: float,
    step: float,
    paths: int = 1,
    start: Mapping[str, float] | None = None,
    framework: Literal["dilution", "fixed"] = "dilution",
    sample_every: float | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Sample paths of the concentrations at the model's system size, by Euler-Maruyama.

    The error is of the order of `step`, which is shortened to fit the samples. The other arguments
    are as in `rate_equation`.

    Returns:
        The columns `path`, `time` and one for each species, and the seed in `attrs`.
    """
    choice(framework, "framework of a Langevin equation", ("dilution", "fixed"), error=OptionError)
    kinetics, times = Kinetics(model, framework), sample_times(until, sample_every)
    paths, seed = whole(paths, "paths", least=1, error=OptionError), checked_seed(seed)
    step = number(step, "step", least=until / 1e9, error=OptionError)
    _require_fine(kinetics, step)
    interval = times[1] if len(times) > 1 else step
    steps_per_sample = int(np.ceil(interval / step - 1e-9))
    stepper = _Stepper(kinetics, interval / steps_per_sample, paths, len(times), seed)
    x = np.tile(kinetics.start(start)[:, None], paths)
    values = [x]
    for _ in times[1:]:
        for _ in range(steps_per_sample):
            x = stepper.advanced(x)
        values.append(x)
    samples = np.transpose(values, (1, 2, 0)).reshape(len(x), paths * len(times))
    if np.any(samples < 0) and np.mean(samples < 0, axis=1).max() > 0.01:
        warn(
            "over 1% of a species' values are negative, so the Langevin equation is a poor guide "
            "here. Use a smaller step, a larger system_size, or simulate."
        )
    table = pd.DataFrame(samples.T, columns=kinetics.species)
    table.insert(0, "time", np.tile(times, paths))
    table.insert(0, "path_" if "path" in table else "path", np.repeat(range(paths), len(times)))
    table.attrs["seed"] = seed
    return table


def _require_fine(kinetics: Kinetics, step: float) -> None:
    for kernel in kinetics.kernels:
        if step > kernel.mean_lag / _STEPS_PER_DELAY * (1 + 1e-9):
            raise OptionError(
                f"the step {step:g} is too coarse for the delay of reaction {kernel.reaction + 1}, "
                f"{kernel.mean_lag:g}. Use {kernel.mean_lag / _STEPS_PER_DELAY:g} or less."
            )


class _Stepper:
    """The firings that will complete at each lag are independent, so each has its own noise.

    One draw thus takes a reactant now and delivers its product later, which conserves mass.
    """

    def __init__(
        self, kinetics: Kinetics, step: float, paths: int, samples: int, seed: int
    ) -> None:
        self._kinetics, self._step, self._taken = kinetics, step, 0
        self._rng = np.random.default_rng(seed)
        self._grids = [self._on_grid(kernel) for kernel in kinetics.kernels]
        length = max((int(grid.lags[-1]) for grid in self._grids), default=0) + 1
        values = length * kinetics.late.shape[1] + 3 * samples * len(kinetics.species)
        require_memory(8 * paths * values, "these paths", "Use fewer paths, or a larger step.")
        self._due = np.zeros((length, kinetics.late.shape[1], paths))
        self._is_immediate = np.ones(kinetics.late.shape[1], bool)
        self._is_immediate[[grid.reaction for grid in self._grids]] = False

    def _on_grid(self, kernel: DelayKernel) -> DelayKernel:
        """Share each lag between the whole steps beside it, which keeps the mean."""
        below, part = np.divmod(np.round(kernel.lags / self._step, 9), 1)
        steps = np.concatenate([below, below + 1]).astype(int)
        weights = np.bincount(steps, np.concatenate([1 - part, part]) * np.tile(kernel.weights, 2))
        return DelayKernel(kernel.reaction, np.flatnonzero(weights), weights[weights > 0])

    def _noisy(self, mean: Column) -> Column:
        spread = np.sqrt(mean / self._kinetics.model.system_size)
        return np.asarray(mean + spread * self._rng.standard_normal(mean.shape))

    def _of_bursts(self, mean: Column, noise: Column) -> Column | float:
        """What the spread of burst sizes adds to the products of so many firings."""
        return self._noisy(mean * noise) - mean * noise if noise.any() else 0.0

    def advanced(self, x: Column) -> Column:
        kinetics, now = self._kinetics, self._taken % len(self._due)
        fired = self._step * kinetics.checked_flux(x, self._taken * self._step)
        noise = kinetics.burst_noise[:, None]
        surplus = np.zeros_like(fired) + self._of_bursts(fired, noise * self._is_immediate[:, None])
        fired[self._is_immediate] = self._noisy(fired[self._is_immediate])
        for reaction, lags, weights in self._grids:
            expected = weights[:, None] * fired[reaction]
            by_lag = self._noisy(expected)
            made = by_lag + self._of_bursts(expected, noise[reaction])
            self._due[(now + lags) % len(self._due), reaction] += made
            fired[reaction] = by_lag.sum(axis=0)
        diluted = self._noisy(self._step * kinetics.dilution[:, None] * np.maximum(x, 0))
        x = x + kinetics.immediate @ fired + kinetics.late @ self._due[now] - diluted
        x += kinetics.immediate.clip(0) @ surplus
        self._due[now] = 0
        self._taken += 1
        return np.asarray(x)
