"""A population's growth by the Euler-Lotka equation, and its averages against a lineage's."""

import math
from itertools import islice

import numpy as np
import pandas as pd

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .inference.confidence import FEWEST_PAIRS, Estimate, nothing, of_means, ratio
from .inference.sample import Caveat, Sample
from .quantities import is_species
from .readings import SpeciesReader
from .survey import Pairs, Survey

_MOST_ROUNDS = 30
_MOST_DESCENDANTS = 4
_PHASES = 8
_LONG_MEMORY = (
    "cycle times are inherited for longer than this allows for, so selection is understated"
)


def population_growth(tree: LineageTree) -> pd.DataFrame:
    """The exponential `rate` at which a population of these cells would grow, as one row.

    It solves the Euler-Lotka equation, so it needs no count of cells, and holds for lost tracks
    and for a mother machine. Deaths lower it.
    """
    found = _growth(Survey(tree, corrected=True))
    doubling = math.log(2) / found.value if found.value > 0 else math.nan
    rows = [results.row("rate", found) | {"doubling_time": doubling}]
    return results.table(tree, rows, [found.note], "growth of the population", "population")


def _growth(survey: Survey) -> Estimate:
    data = survey.data
    if data.is_complete.sum() < FEWEST_PAIRS:
        return nothing(int(data.is_complete.sum()), "too few complete cycles")
    lives, offspring = data.lifetimes, 2.0 * (data.cells["fate"] == Fate.DIVIDED)
    rate = math.log(2) / lives[data.is_complete].mean()
    for _ in range(_MOST_ROUNDS):
        sample = survey.of_population(rate).cells(with_dead=True)
        # The rounding of a birth to a frame cancels between its life and its ancestors' weight.
        worth = offspring[sample.cells] * np.exp(-rate * lives[sample.cells])
        step = of_means(
            [worth, worth * lives[sample.cells]], lambda m: np.log(m[0]) * m[0] / m[1], sample
        )
        found = step._replace(value=rate + step.value, low=rate + step.low, high=rate + step.high)
        if not abs(step.value) > 1e-4 * abs(rate):
            break
        rate = found.value
    return found


def lineage_averages(tree: LineageTree, quantity: str, *, counts: bool = False) -> pd.DataFrame:
    """The mean of a quantity under three ways of choosing cells, from a tree of any of them.

    Returns a row for each:

    - `forward`: follow a daughter at random, as a mother machine does.
    - `backward`: go back through the ancestors of a cell of the final population.
    - `population`: take all cells of a growing population alike.

    A quantity with one value a cell is averaged over newborns. A species is averaged over time,
    so its population average is that of a snapshot.
    """
    survey = Survey(tree, corrected=True)
    is_timed, growth = is_species(tree, quantity), _growth(survey)
    if math.isnan(growth.value):
        raise OptionError(f"the population's growth cannot be estimated: {growth.note}.")
    population = survey.of_population(growth.value)
    choices = {
        "forward": (survey.cells(), 0.0),
        "backward": (_with_descendants(population, growth.value), 0.0),
        "population": (population.cells(), growth.value),
    }
    if is_timed:
        species = SpeciesReader(tree, quantity, counts, True)
        found = [_over_time(species, sample, discount) for sample, discount in choices.values()]
    else:
        values = survey.values(quantity).value
        found = [of_means([values[s.cells]], lambda m: m[0], s) for s, _ in choices.values()]
    rows, notes = [results.row("mean", each) for each in found], [each.note for each in found]
    table = results.table(tree, rows, notes, quantity, "").drop(columns="average")
    return table.set_axis(pd.Index(list(choices), name="average"))


def _with_descendants(population: Survey, rate: float) -> Sample:
    """Cells with a line of descendants, weighted by how fast the line multiplies."""
    cells = population.cells()
    chain, memory = Pairs(cells.cells, cells.cells, cells), None
    for longer in islice(population.ancestors(), _MOST_DESCENDANTS):
        memory = population.correlation("cycle_time", longer, symmetric=False)
        if longer.sample.caveat != cells.caveat or len(longer.one) < len(cells.cells) / 4:
            break
        chain = longer
    times = population.data.cells
    span = times["end_time"][chain.other] - times["birth_time"][chain.one]
    weight = chain.sample.effective_weight() * np.exp(-rate * (span - span.mean()))
    caveat = Caveat(_LONG_MEMORY * bool(memory and memory.low > 0.1))
    return Sample(chain.one, population.clusters, weight, chain.sample.caveat.and_also(caveat))


def _over_time(species: SpeciesReader, sample: Sample, discount: float) -> Estimate:
    """In a snapshot, the cells of each age are fewer by exp(-rate × age)."""
    cells = sample.cells
    total, time = np.zeros(len(cells)), np.zeros(len(cells))
    nodes, widths = np.polynomial.legendre.leggauss(_PHASES)
    for phase, width in zip((nodes + 1) / 2, widths, strict=True):
        reading = species.at_phase(cells, float(phase))
        weight = width * reading.life * np.exp(-discount * phase * reading.life)
        is_known = np.isfinite(reading.values.value)
        total += np.where(is_known, weight * reading.values.value, 0)
        time += weight * is_known
    return ratio(total, time, sample)
