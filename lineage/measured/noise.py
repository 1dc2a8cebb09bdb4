"""The errors of a measurement, for the virtual microscope and for the movies of a fit."""

import numpy as np

from cellkin.lineage.support.columns import Column


def log_sd_of(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal variable with this CV."""
    return float(np.sqrt(np.log1p(cv**2)))


def size_errors(log_sd: float, count: int, rng: np.random.Generator) -> Column:
    """Lognormal factors with mean 1."""
    return rng.lognormal(-(log_sd**2) / 2, log_sd, count)


def fluorescence(molecules: Column, volume: Column, brightness: float, background: float) -> Column:
    """A cell's total, before the error of reading it."""
    return brightness * molecules + background * volume
