"""A population's growth by the Euler-Lotka equation, and its averages against a lineage's."""

import math
from itertools import islice

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .assumptions.daughters import ONE_DAUGHTER, follows_one_kind
from .assumptions.trends import Curve
from .corrections.bundle import corrections_of
from .euler_lotka import growth_rate
from .grouping import By, by_groups
from .inference.confidence import Estimate, of_means, ratio
from .inference.sample import Sample, joined
from .lines import samples_per_cycle
from .memory import Memory
from .quantities import is_species
from .readings import SpeciesReader
from .survey import Pairs, Survey
from .whole_lineages import has_whole_lineages, over_whole_lineages

_MOST_DESCENDANTS = 4
_PHASES = 8
_FEWEST_SAMPLES = 4
_SPARSE = (
    f"with under {_FEWEST_SAMPLES} samples a cycle, what happens between them is missed, "
    "and this may be far off"
)
_AVERAGES = "forward", "backward", "population"
_ONLY_DIVIDING = "cells that die are left out, so a snapshot that holds them may differ"


@by_groups
def population_growth(tree: LineageTree, *, by: By = None, replicate: By = None) -> pd.DataFrame:
    """Estimate the exponential rate at which a population of these cells would grow.

    It is the root Λ of the Euler-Lotka equation, E[2 exp(-Λ T)] = 1, where T is a newborn's cycle
    time. A cell that dies or never divides counts 0, and a lost track is censored. It needs no
    count of cells, so it also serves a mother machine whose daughters are alike.

    Args:
        tree: A simulated or measured tree.
        by, replicate: Columns of cells, as in `sister_correlation`.

    Returns:
        One row: the `rate` with its 95% interval from `low` to `high`, the number of `cells`, the
        `doubling_time`, and a `note` that names any assumption that fails.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=6, founders=20, seed=1)
        >>> round(float(analysis.population_growth(tree)["rate"].iloc[0]), 2)
        0.69
    """
    found = growth_rate(Survey(tree, corrected=True))
    doubling = math.log(2) / found.value if found.value > 0 else math.nan
    rows = [results.row("rate", found) | {"doubling_time": doubling}]
    return results.table(tree, rows, [found.note], "growth of the population", "population")


@by_groups
def lineage_averages(
    tree: LineageTree, quantity: str, *, counts: bool = False, by: By = None, replicate: By = None
) -> pd.DataFrame:
    """The mean of a quantity under three ways of choosing cells, from a tree of any of them.

    A quantity with one value a cell is averaged over the newborns that divide. A species is
    averaged over time, so its population average is that of a snapshot. If the quantity drifts
    through the movie, the three are compared at equal times, and the note says how.

    Args:
        quantity, counts: As in `sister_correlation`.
        by, replicate: Columns of cells, as in `sister_correlation`.

    Returns:
        The `mean`, `low`, `high`, `cells` and `note`, in a row for each of:

        - `forward`: follow a daughter at random, as a mother machine does.
        - `backward`: go back through the ancestors of a cell of the final population.
        - `population`: take all cells of a growing population alike.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=6, founders=20, seed=1)
        >>> analysis.lineage_averages(tree, "cycle_time")["mean"].round(2).tolist()
        [1.0, 1.0, 1.0]
    """
    survey = Survey(tree, corrected=True, counts=counts)
    species = SpeciesReader(tree, quantity, counts, True) if is_species(tree, quantity) else None
    is_sparse = species is not None and samples_per_cycle(tree) < _FEWEST_SAMPLES
    trend = species.trend if species else survey.trend(quantity)
    if species and trend and has_whole_lineages(tree):
        found = over_whole_lineages(tree, species)
        how = "so these are averages over the whole movie, with every frame counted alike"
    else:
        found = _in_steady_growth(survey, quantity, species, bool(trend))
        how = "so that trend is removed, and these are at the movie's mean level"
    rows = [results.row("mean", each) for each in found]
    notes = [
        joined(_SPARSE if is_sparse else "", each.note, trend and f"{trend}, {how}")
        for each in found
    ]
    table = results.table(tree, rows, notes, quantity, "").drop(columns="average")
    return table.set_axis(pd.Index(_AVERAGES, name="average"))


def _in_steady_growth(
    survey: Survey, quantity: str, species: SpeciesReader | None, has_trend: bool
) -> list[Estimate]:
    data, growth = survey.data, growth_rate(survey)
    if math.isnan(rate := growth.value):
        raise OptionError(f"the population's growth cannot be estimated: {growth.note}.")
    weights = corrections_of(survey.tree).weights.in_population(rate)
    population, forward = survey.of_population(weights), survey.cells()
    backward, descendants = _with_descendants(population, rate)
    samples = forward, backward, population.cells()
    values, own = np.full(len(survey.tree), np.nan), None
    if species:
        discounts = 0.0, 0.0, rate
        level = forward if has_trend else None
        found = [_over_time(species, *each, level) for each in zip(samples, discounts, strict=True)]
        values[forward.cells] = species.at_phase(forward.cells, 0.5).values.value
    else:
        own = survey.values(quantity)
        if has_trend:
            own = survey.curve(quantity).removed(own, data.cells["birth_time"])
        values = own.value
        found = [of_means([values[sample.cells]], lambda m: m[0], sample) for sample in samples]

    memory = Memory(survey, values)
    notes = [memory.of_lineage(found[0], forward)]
    added, rest = memory.missed_later(rate, descendants, own)
    value, low, high = (number + added for number in found[1][:3])
    found[1] = found[1]._replace(value=value, low=low, high=high)
    for sample, each, beyond in zip(samples[1:], found[1:], (rest, 0.0), strict=True):
        missed = memory.missed(rate, weights.depth, sample)
        notes.append(memory.of_population(missed, each.normal.error, "this", beyond))
    if species and np.any(data.cells["fate"] == Fate.DIED):
        notes[2] = joined(notes[2], _ONLY_DIVIDING)
    if follows_one_kind(survey.tree):
        notes[1:] = (joined(note, ONE_DAUGHTER) for note in notes[1:])
    return [e._replace(note=joined(e.note, note)) for e, note in zip(found, notes, strict=True)]


def _with_descendants(population: Survey, rate: float) -> tuple[Sample, int]:
    """Cells with a line of descendants, weighted by how fast it multiplies, and its length."""
    cells = population.cells()
    chain, length = Pairs(cells.cells, cells.cells, cells), 0
    for longer in islice(population.ancestors(), _MOST_DESCENDANTS):
        if longer.sample.caveat != cells.caveat or len(longer.one) < len(cells.cells) / 4:
            break
        chain, length = longer, length + 1
    times = population.data.cells
    span = times["end_time"][chain.other] - times["birth_time"][chain.one]
    weight = chain.sample.effective_weight() * np.exp(-rate * (span - span.mean()))
    return Sample(chain.one, population.clusters, weight, chain.sample.caveat), length


def _over_time(
    species: SpeciesReader, sample: Sample, discount: float, level: Sample | None
) -> Estimate:
    """In a snapshot, the cells of each age are fewer by exp(-rate × age).

    The trend in the cells of `level` is removed.
    """
    cells = sample.cells
    total, time = np.zeros(len(cells)), np.zeros(len(cells))
    nodes, widths = np.polynomial.legendre.leggauss(_PHASES)
    for phase, width in zip(((nodes + 1) / 2).tolist(), widths, strict=True):
        values, _, life, when, _ = species.at_phase(cells, phase)
        if level:
            usual = species.at_phase(level.cells, phase)
            values = Curve.fitted(usual.values.value, usual.time, level.weight).removed(
                values, when
            )
        weight = width * life * np.exp(-discount * phase * life)
        is_known = np.isfinite(values.value)
        total += np.where(is_known, weight * values.value, 0)
        time += weight * is_known
    return ratio(total, time, sample)
