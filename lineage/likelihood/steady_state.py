"""The steady state of the linear noise approximation through a cycle, as founders' prior."""

import ctypes
import math
from typing import Any

import numpy as np

from cellkin.lineage.support.columns import Column

from . import linear_noise
from .circuit import LOG_VOLUME, Circuit
from .sizes import mean_birth_volume

_FOUNDERS_AGES = 8  # in a doubling


def through_a_cycle(
    circuit: Circuit, values: Column, burn_in: int, cycle: float
) -> tuple[Column, Column]:
    """The moments at some ages of a cell that is born at its usual size, after a burn-in."""
    step, _, divide = (function.ctypes for function in linear_noise.functions())
    model, n = circuit.model, len(circuit.states)
    mean = circuit.matrix([{LOG_VOLUME: math.log(mean_birth_volume(model)), **model.species}])[0]
    covariance, born = np.diag(circuit.matrix([circuit.variances])[0]), mean[0]
    span = model.doubling_time if 0.5 < model.doubling_time / cycle < 2 else cycle

    def pointer(array: Column) -> Any:
        return array.ctypes.data_as(ctypes.POINTER(ctypes.c_double))

    def grow(time: float) -> Column:
        move, noise = np.empty((2, n, n))
        step(pointer(values), pointer(mean), -2 * span, time, pointer(move), pointer(noise))
        later = move @ covariance @ move.T + noise
        # The trigger keeps the size in check, so its own spread counts for nothing here.
        return np.asarray(later - np.outer(later[0], later[0]) / (later[0, 0] + 1e-12))

    with np.errstate(all="ignore"):
        for _ in range(burn_in):
            covariance, (means, split, noise) = (
                grow(span),
                (np.empty(x) for x in (2 * n, (2 * n, n), (2 * n, 2 * n))),
            )
            divide(*map(pointer, (values, mean, means, split, noise)))
            mean[:], covariance = means[:n], split[:n] @ covariance @ split[:n].T + noise[:n, :n]
            mean[0] = born
        found = [(mean.copy(), covariance)]
        for _ in range(_FOUNDERS_AGES if burn_in else 0):
            covariance = grow(span / _FOUNDERS_AGES)
            found.append((mean.copy(), covariance))
    return np.array([each for each, _ in found]), np.array([each for _, each in found])
