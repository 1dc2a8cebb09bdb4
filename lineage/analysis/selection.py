"""Fitness landscapes and the strength of selection, after Nozoe et al., PLoS Genetics (2017)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import whole
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from . import results
from .assumptions.daughters import ONE_DAUGHTER, follows_one_kind
from .assumptions.steady_growth import pace_of
from .assumptions.trends import Curve
from .corrections.bundle import corrections_of
from .grouping import By, by_groups
from .histories import Histories, divides_unrecorded, histories, mean_along
from .inference.clusters import Clusters
from .inference.confidence import Estimate, of_means
from .inference.sample import Caveat, Sample, joined
from .inference.values import Values
from .lines import sample_interval
from .quantities import is_species
from .readings import SpeciesReader
from .survey import Survey

NEAR_ZERO = "selection cannot be below 0, so an interval that reaches 0 is wider than it need be"


class _Classes(NamedTuple):
    """Lineages, with their forward weights, sorted into classes of a trait."""

    sample: Sample
    trait: Column
    member: Column
    offspring: Column  # 2 to the number of divisions
    duration: float


@by_groups
def fitness_landscape(
    tree: LineageTree,
    trait: str,
    *,
    duration: float | None = None,
    bins: int = 8,
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The rate at which lineages with each value of a trait multiply.

    Args:
        trait: `"divisions"`, or what is averaged over time along each lineage: a species,
            `"volume"`, `"growth_rate"`, `"birth_volume"` or a parameter that varies.
        duration: The length of the lineages. A longer tree is cut into several windows. By
            default it is the movie's length, up to four mean cycles.
        bins: The number of classes, which hold equal shares of the forward lineages. Each number
            of divisions is a class of its own.
        by, replicate: Columns of cells, as in `sister_correlation`.

    Returns:
        For each class its mean `trait`, its `fitness` with `low` and `high`, its shares of the
        `forward` and `backward` lineages, and the number of `lineages`.
    """
    classes = _classes(tree, trait, duration, bins, counts)
    forward, rows, notes = classes.sample.effective_weight(), [], []
    for each in range(int(classes.member.max()) + 1):
        inside = classes.member == each
        columns = [classes.offspring[inside]]
        found = of_means(
            columns, lambda m: np.log(m[0]) / classes.duration, classes.sample.where(inside)
        )
        rows.append(
            {"trait": np.average(classes.trait[inside], weights=forward[inside])}
            | results.row("fitness", found, "lineages")
            | {
                "forward": np.average(inside, weights=forward),
                "backward": np.average(inside, weights=forward * classes.offspring),
            }
        )
        notes.append(found.note)
    table = results.table(tree, rows, notes, trait, "", duration=classes.duration).drop(
        columns="average"
    )
    table.attrs |= {"duration": classes.duration} | (
        {"key": "trait"} if trait == "divisions" else {}
    )
    return table


@by_groups
def selection_strength(
    tree: LineageTree,
    trait: str,
    *,
    duration: float | None = None,
    bins: int = 8,
    counts: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The mean fitness of backward lineages less that of forward ones, as one row.

    It is 0 for a trait that has nothing to do with division. Arguments are as in
    `fitness_landscape`.
    """
    classes = _classes(tree, trait, duration, bins, counts)
    inside = [classes.member == each for each in range(int(classes.member.max()) + 1)]

    def strength(means: Column) -> Column:
        forward, grown = means[: len(inside)], means[len(inside) :]
        fitness = np.where(forward > 1e-12, np.log(grown / forward), 0) / classes.duration
        return np.asarray(np.sum((grown / grown.sum(axis=0) - forward) * fitness, axis=0))

    columns = [*inside, *(each * classes.offspring for each in inside)]
    # Chance differences between classes always add to it, so the jackknife's bias is taken off.
    found = of_means(columns, strength, classes.sample, less_bias=True, then=_not_negative)
    note = joined(found.note, NEAR_ZERO * (found.low <= 0))
    row = results.row("strength", found, "lineages")
    table = results.table(tree, [row], [note], trait, "", duration=classes.duration).drop(
        columns="average"
    )
    table.attrs["duration"] = classes.duration
    return table


def _not_negative(found: Estimate) -> Estimate:
    value, low = map(float, np.maximum([found.value, found.low], 0))
    return found._replace(value=value, low=low, high=value + found.normal.half_width)


def _classes(
    tree: LineageTree, trait: str, duration: float | None, bins: int, counts: bool
) -> _Classes:
    bins = whole(bins, "bins", least=2, most=100, error=OptionError)
    lines, generation = histories(tree, duration), data_of(tree).cells["generation"]
    forks = (generation[lines.last] - generation[lines.first]).astype(float)
    divisions = forks + divides_unrecorded(data_of(tree), lines)
    if divisions.max(initial=0) > 500:
        raise OptionError("lineages divide over 500 times in this duration. Give a shorter one.")
    is_count = trait == "divisions" and trait not in tree.species
    values = divisions if is_count else _mean_trait(tree, trait, lines, counts)
    is_known = np.isfinite(values)
    if not is_known.any():
        raise OptionError(
            f"no lineage has values of {trait} over {lines.duration:g}. Choose another."
        )
    values, offspring = values[is_known], 2 ** divisions[is_known]
    weight = (
        np.ones(len(values)) if corrections_of(tree).is_lineage_sample else 0.5 ** forks[is_known]
    )
    values, notes = _at_equal_times(tree, trait, counts, values, lines.stop[is_known], weight)
    classed = values if is_count else np.searchsorted(_edges(values, weight, bins), values)
    sample = Sample(
        lines.last[is_known], Clusters(tree), weight, Caveat(joined(*notes, *_assumptions(tree)))
    )
    return _Classes(
        sample, values, np.unique(classed, return_inverse=True)[1], offspring, lines.duration
    )


def _at_equal_times(
    tree: LineageTree, trait: str, counts: bool, values: Column, stops: Column, weight: Column
) -> tuple[Column, list[str]]:
    """Else the classes of a trait that drifts would be the early and the late windows."""
    if (trait == "divisions" and trait not in tree.species) or not np.ptp(stops):
        return values, []
    is_timed = is_species(tree, trait)
    trend = (
        SpeciesReader(tree, trait, counts).trend if is_timed else Survey(tree, True).trend(trait)
    )
    if not trend:
        return values, []
    level = Curve.fitted(values, stops, weight).removed(Values(values, stops), stops)
    return level.value, [f"{trend}, so that trend is removed from the trait"]


def _assumptions(tree: LineageTree) -> Iterator[str]:
    if pace_of(tree).division:
        yield (
            "growth is not steady, so fitness blends early and late conditions, and selection on "
            "divisions is too high"
        )
    if np.any(data_of(tree).cells["fate"] == Fate.DIED):
        yield "lineages that die are left out, so fitness is too high, and misses their selection"
    if follows_one_kind(tree):
        yield ONE_DAUGHTER


def _edges(values: Column, weight: Column, bins: int) -> Column:
    order = np.argsort(values)
    below = np.searchsorted(np.cumsum(weight[order]), weight.sum() * np.arange(1, bins) / bins)
    # Values that differ only by rounding stay together.
    return np.asarray(values[order[below]] + 1e-9 * np.abs(values).max())


def _mean_trait(tree: LineageTree, trait: str, lines: Histories, counts: bool) -> Column:
    data, is_timed = data_of(tree), is_species(tree, trait)
    sample_interval(tree)
    if is_timed:
        return mean_along(data, lines, SpeciesReader(tree, trait, counts).samples())
    if trait in ("cycle_time", "division_volume", "added_volume"):
        raise OptionError(f'a lineage ends in a cell whose {trait} is unknown. Try "divisions".')
    return mean_along(
        data, lines, Survey(tree, True, counts=counts).values(trait).value[data.traces["cell"]]
    )
