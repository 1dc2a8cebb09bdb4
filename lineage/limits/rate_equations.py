"""The delay reaction rate equation, by scipy's LSODA with an interpolated history."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import integrate

from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import FrameworkChoice
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import SimulationError

from .jumps import Jumps
from .kinetics import Kinetics, sample_times

Curve: TypeAlias = Callable[[Any], Column]

_MOST_STEPS = 1_000_000
_MANY_SPECIES = 12
# In molecules. One that is almost gone may grow back, and when it does depends on how far it fell.
_RAREST = 1e-4
_STEPS_PER_DELAY = 20
_POINTS_PER_STEP = 8


def rate_equation(
    model: Model,
    *,
    until: float,
    start: Mapping[str, float] | None = None,
    framework: FrameworkChoice = "dilution",
    sample_every: float | None = None,
) -> pd.DataFrame:
    """Solve for the concentrations at infinite system size, with adaptive steps.

    Delay queues start empty, as a founder's do. Events make the solution jump.

    Args:
        start: Concentrations at time 0, in place of the founders'.
        framework: Under `"division"`, pending molecules are diluted too.
        sample_every: By default 200 intervals span the run.

    Returns:
        The column `time`, and one for each species.
    """
    times = sample_times(until, sample_every)
    kinetics = Kinetics(model, framework, with_events=True)
    values, done = np.empty((len(times), len(kinetics.species))), 0
    for _, stop, curve in islice(solution(kinetics, kinetics.start(start), until), _MOST_STEPS):
        reached = len(times) if stop >= until else max(done, int(np.searchsorted(times, stop)))
        values[done:reached], done = curve(times[done:reached]).T.clip(0), reached
        if done == len(times):
            return pd.DataFrame(
                {"time": times, **dict(zip(kinetics.species, values.T, strict=True))}
            )
    raise _unsolved(stop)


def solution(
    kinetics: Kinetics, x: Column, until: float, tolerance: float = 1e-8
) -> Iterator[tuple[float, float, Curve]]:
    """The start, the end and the curve of each step of the solver."""
    history, jumps, time = _History(kinetics), Jumps(kinetics), 0.0

    def velocity(time: float, x: Column) -> Column:
        flux = kinetics.eased_flux(x, time)
        arriving = kinetics.late @ history.delayed(time, flux) if kinetics.kernels else 0
        return np.asarray(kinetics.immediate @ flux + arriving - kinetics.dilution * x)

    # A rare species may matter as much as the commonest.
    molecule, most = 1 / kinetics.model.system_size, float(x.max(initial=0))
    scale = _RAREST * max(molecule, 1e-6 * most)
    options: Any = {"rtol": tolerance, "atol": tolerance / 100 * scale}
    options["max_step"] = _longest_step(kinetics, until)
    if len(x) >= _MANY_SPECIES and not kinetics.kernels:
        options["jac"] = partial(_jacobian, kinetics, options["atol"] / tolerance)
    while time < until:
        x = jumps.fired(x, time)
        history.add(np.array([time]), x[:, None])
        if not len(x) or until - time < 1e-12 * until:
            yield time, until, _standing(x)
            return
        solver, turn = integrate.LSODA(velocity, time, x, until, **options), None
        while turn is None and time < until:
            with warnings.catch_warnings(action="ignore"):  # the error below says it better
                failure = solver.step()
            if failure or solver.status == "failed":
                raise _unsolved(solver.t)
            curve = _from(time, x, solver.dense_output())
            turn = jumps.first_turn(curve, time, solver.t)
            start, time = time, solver.t if turn is None else turn
            inside = (
                np.linspace(start, time, _POINTS_PER_STEP + 1)[1:] if kinetics.kernels else time
            )
            history.add(inside, curve(inside))
            yield start, time, curve
            x = curve(time)


def _jacobian(kinetics: Kinetics, scale: float, time: float, x: Column) -> Column:
    """By differences, for all species in one pass. The solver would take a pass for each."""
    steps = 1e-8 * np.maximum(np.abs(x), scale)
    flux = kinetics.eased_flux(np.maximum(x, 0)[:, None] + np.diag(steps, 1)[:-1], time)
    slopes = np.nan_to_num((flux[:, 1:] - flux[:, :1]) / steps, posinf=0, neginf=0)
    return np.asarray(kinetics.immediate @ slopes - np.diag(kinetics.dilution))


def _standing(x: Column) -> Curve:
    return lambda times: np.multiply.outer(x, np.ones_like(times))


def _from(start: float, x: Column, curve: Curve) -> Curve:
    """A step's curve misses its own start by a little, which could hide a crossing."""
    return lambda t: np.where(np.equal(t, start), x.reshape(-1, *[1] * np.ndim(t)), curve(t))


def _longest_step(kinetics: Kinetics, until: float) -> float:
    shortest = min((kernel.mean_lag for kernel in kinetics.kernels), default=np.inf)
    gaps = [np.diff(times).min(initial=np.inf) for times, _ in kinetics.inputs.values()]
    step = float(min(shortest / _STEPS_PER_DELAY, until / 200, *(gap / 4 for gap in gaps)))
    if until / step > _MOST_STEPS:
        raise SimulationError(
            f"the shortest delay or input needs more than {_MOST_STEPS:,} steps to reach time "
            f"{until:g}. Drop it, or lower until."
        )
    return step


def _unsolved(time: float) -> SimulationError:
    return SimulationError(
        f"the rate equation cannot be solved beyond time {time:.6g}. A concentration may "
        "explode there, or a rate jump as a species runs out. Check the rates, or lower until."
    )


class _History:
    """The fluxes so far, finely enough sampled to be read by straight lines."""

    def __init__(self, kinetics: Kinetics) -> None:
        self._kinetics, self._size = kinetics, 0
        self._table = np.empty((1 + kinetics.late.shape[1], 1024))

    def add(self, times: Any, x: Column) -> None:
        self._kinetics.checked_flux(x, times)
        if not self._kinetics.kernels:
            return
        flux = self._kinetics.eased_flux(x, times)
        if self._size + len(times) >= self._table.shape[1]:
            self._table = np.concatenate([self._table, np.empty_like(self._table)], axis=1)
        self._table[:, self._size : self._size + len(times)] = np.vstack([times, flux])
        self._size += len(times)

    def delayed(self, time: float, flux_now: Column) -> Column:
        # A lag shorter than the solver's step reads between the last point and the present.
        self._table[0, self._size], self._table[1:, self._size] = time, flux_now
        known = self._table[:, : self._size + (time > self._table[0, self._size - 1])]
        result = np.zeros(len(flux_now))
        for reaction, lags, weights in self._kinetics.kernels:
            result[reaction] = weights @ np.interp(
                time - lags, known[0], known[1 + reaction], left=0
            )
        return result
