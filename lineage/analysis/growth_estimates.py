"""The estimates that calibration rests on: growth, size control, the share, and their heredity."""

import math

import numpy as np

from cellkin.lineage.support.columns import Column

from .corrections.bundle import corrections_of
from .inference.confidence import FEWEST_PAIRS, Estimate, of_means, root
from .inference.estimators import correlation
from .inference.sample import Caveat, joined
from .inference.values import Values
from .survey import Survey

FROM_MOTHERS = "sisters are not seen together, so each newborn is compared with its mother"


def growth_estimates(survey: Survey) -> tuple[dict[str, Estimate], float]:
    """The rows of the table of `calibrate`, and the mean cycle time."""
    sample = survey.cells()
    is_sure, cells = not sample.caveat.is_fatal, sample.cells
    sample = sample._replace(caveat=Caveat(sample.caveat.note))
    rate, b, d, cycle = (
        survey.values(name).take(cells)
        for name in ("growth_rate", "birth_volume", "division_volume", "cycle_time")
    )
    rates = [rate.value, _product(rate, rate)]
    sizes = [b.value, d.value, _product(b, b), _product(d, d), _product(b, d)]
    fitted = corrections_of(survey.tree).sizes
    size_noise = fitted.own_noise[cells] if fitted else np.zeros(len(cells))
    found = {
        "growth_rate": of_means(rates, lambda m: m[0], sample),
        "growth_rate_cv": of_means(rates, _squared_cv, sample, then=root),
        "birth_size": of_means(sizes, lambda m: m[0], sample),
        "division_over_birth_size": of_means(sizes, lambda m: m[1] / m[0], sample),
        "size_control_slope": of_means(sizes, _slope, sample),
        "size_control_noise": of_means(sizes, _noise, sample, then=root),
        "volume_share_sd": _share_sd(survey),
        "size_noise": of_means([size_noise], lambda m: np.expm1(m[0]), sample, then=root),
    }
    if trend := survey.trend("birth_volume"):
        sized = ("birth_size", "size_control_slope", "size_control_noise")
        trend = f"{trend}, so this blends early and late cells, and slope and noise are too high"
        found |= {n: found[n]._replace(note=joined(found[n].note, trend)) for n in sized}
    found |= _of_kin(survey, found["size_control_slope"].value)
    if not is_sure:
        found = {name: e._replace(low=math.nan, high=math.nan) for name, e in found.items()}
    return found, of_means([cycle.value], lambda m: m[0], sample).value


def _of_kin(survey: Survey, slope: float) -> dict[str, Estimate]:
    sisters, mothers = map(survey.relatives, ("sisters", "mother_daughter"))
    noise = survey.values("division_volume").minus(slope, survey.values("birth_volume"))
    one, other = noise.take(sisters.one), noise.take(sisters.other)
    return {
        "growth_rate_mother_r": survey.correlation("growth_rate", mothers, symmetric=False),
        "growth_rate_sister_r": survey.correlation("growth_rate", sisters, symmetric=True),
        "size_control_sister_r": correlation(one, other, sisters.sample, symmetric=True),
    }


def _product(x: Values, y: Values) -> Column:
    return np.asarray(x.value * y.value - x.error_covariance(y))


def _slope(m: Column) -> Column:
    variance = m[2] - m[0] ** 2
    return np.where(variance > 1e-12 * m[2], (m[4] - m[0] * m[1]) / variance, np.nan)


def _noise(m: Column) -> Column:
    return np.asarray((m[3] - m[1] ** 2 - _slope(m) ** 2 * (m[2] - m[0] ** 2)) / m[0] ** 2)


def _share_sd(survey: Survey) -> Estimate:
    """The error in the time of a division cancels from a ratio of sizes, and their noise adds."""
    births = survey.values("birth_volume")
    one, other, sample = survey.relatives("sisters", 0.0)
    a, b = births.take(one), births.take(other)
    share = a.value / (a.value + b.value)
    if np.isfinite(share).sum() >= FEWEST_PAIRS:
        noise = (share * (1 - share)) ** 2 * (_relative_noise(a) + _relative_noise(b))
        return of_means([(share - 0.5) ** 2 - noise], lambda m: m[0], sample, then=root)
    sample = survey.cells(0.0)
    sample = sample.where(survey.data.is_daughter[sample.cells])
    a = births.take(sample.cells)
    b = survey.values("division_volume").take(survey.data.cells["parent"][sample.cells])
    share = a.value / b.value
    squares = share**2 * np.exp(-_relative_noise(a) - _relative_noise(b))
    found = of_means([share, squares], lambda m: (m[1] / m[0] ** 2 - 1) / 4, sample, then=root)
    return found._replace(note=joined(FROM_MOTHERS, found.note))


def _relative_noise(size: Values) -> Column:
    noise = sum(part**2 for part in size.errors.noise) if size.errors else 0.0
    return np.asarray(noise / size.value**2)


def _squared_cv(means: Column) -> Column:
    """The root of mere rounding would pass for a CV of 10⁻⁸."""
    squared = means[1] / means[0] ** 2 - 1
    return np.where(np.abs(squared) < 1e-13, 0, squared)
