"""Identifiability of the parameters, and posterior predictive checks of the model."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.columns import Column

from .modes import Modes
from .unknowns import Unknown

_BARELY_NARROWED = 0.7  # of the prior, within the 95% interval
_RIDGE, _LONG_RIDGE = 0.95, 0.25
_FALSE_ALARMS, _SUSPECT = 0.01, 3
_FEWEST_PREDICTIONS = 20
_MOST_NAMED = 4


def remarks(ranks: Mapping[str, Column]) -> dict[str, str]:
    """For each unknown. Most have none."""
    ends = {name: np.quantile(values, [0.025, 0.975]) for name, values in ranks.items()}
    found = {name: list(_alone(*ends[name])) for name in ranks}
    for pair in combinations(ranks, 2):
        is_long = min(np.ptp(ends[name]) for name in pair) > _LONG_RIDGE
        if is_long and abs(np.corrcoef([ranks[name] for name in pair])[0, 1]) > _RIDGE:
            found[pair[0]].append(f"is not identified apart from {pair[1]}")
            found[pair[1]].append(f"is not identified apart from {pair[0]}")
    return {name: ", and ".join(parts) for name, parts in found.items()}


def of_modes(unknown: Unknown, modes: Modes) -> str:
    first, second = (
        "{:.4g} [{:.4g}, {:.4g}]".format(
            *np.quantile(unknown.value(draws[:, modes.place]), [0.5, 0.025, 0.975])
        )
        for draws in modes.draws
    )
    return (
        f"has two modes, {first} and {second}, and the data cannot choose: the estimates and the "
        f"fitted model are those of the first, which holds about {modes.share:.0%} of the posterior"
    )


def _alone(low: float, high: float) -> Iterator[str]:
    if high - low > _BARELY_NARROWED:
        yield "is not identified: the data hardly narrow its prior"
    elif min(low, 1 - high) < 0.1 * (high - low):
        yield f"presses on the {'lower' if low < 1 - high else 'upper'} bound of its prior"


def checked(
    statistics: Sequence[str], observed: Column, predicted: Sequence[Column]
) -> pd.DataFrame:
    """Each statistic beside its values in movies from the posterior."""
    rows, scores = {}, []
    for name, value, values in zip(statistics, observed, np.transpose(predicted), strict=False):
        if np.isfinite(values).sum() >= max(_FEWEST_PREDICTIONS, len(values) / 2):
            scores.append(_scores(np.append(value, values)))
            rows[name] = value, *np.nanquantile(_or_nan(values), [0.5, 0.025, 0.975]), scores[-1][0]
    columns = ["observed", "predicted", "low", "high", "z"]
    table = pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="statistic"), columns, float
    )
    # Tails are heavier than normal. Many small misses are a misfit too, if no movie has as many.
    bound = -float(special.stdtrit(len(predicted) // 8, _FALSE_ALARMS / 2 / len(statistics)))
    if len(predicted) >= 1 / _FALSE_ALARMS and np.argmax(np.nansum(np.square(scores), axis=0)) == 0:
        bound = min(bound, _SUSPECT, float(np.nextafter(table["z"].abs().max(), 0)))
    return table.assign(verdict=np.where(table["z"].abs() > bound, "differs", "consistent"))


def _or_nan(values: Column) -> Column:
    return np.where(np.isfinite(values), values, np.nan)


def _scores(values: Column) -> Column:
    """In standard deviations of all but the first. Each side has its own, since many are skewed."""
    known = values[1:][np.isfinite(values[1:])]
    middle = np.median(known)
    least = max(known.std(), 1e-6 * (1 + abs(middle)))
    below, above = (
        np.sqrt(np.mean((known[side] - middle) ** 2)) for side in (known <= middle, known >= middle)
    )
    return np.asarray(
        (_or_nan(values) - middle) / np.where(values < middle, max(below, least), max(above, least))
    )


def misfit(checks: pd.DataFrame) -> Iterator[str]:
    missed = checks[checks["verdict"] == "differs"]["z"].abs().sort_values(ascending=False)
    if checks.empty:
        yield "too few simulations were left to check whether the model fits"
    elif len(missed):
        worst = ", ".join(map(repr, missed.index[:_MOST_NAMED]))
        yield (
            f"the best model does not fit, so its intervals may mislead. It misses {len(missed)} "
            f"of {len(checks)} statistics, most of all {worst}"
        )
