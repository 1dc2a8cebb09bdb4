"""Correlations between sisters, between cousins, and between cells and their ancestors."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .assumptions.trends import TimedPairs
from .grouping import By, by_groups
from .inference.confidence import Estimate
from .quantities import is_species
from .readings import Reading, SpeciesReader, default_timepoints, pairs_at_phase
from .survey import Pairs, Survey


@by_groups
def sister_correlation(
    tree: LineageTree,
    quantity: str,
    *,
    against: Literal["age", "phase"] = "age",
    at: Iterable[float] | float | None = None,
    relative_to_mother: bool = False,
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Pearson's r between sisters, with each pair entered in both orders.

    Args:
        quantity: A species, which gives a row for each age or phase. Or one of `"cycle_time"`,
            `"birth_volume"`, `"division_volume"`, `"added_volume"`, `"growth_rate"` or a
            parameter that varies, which gives one row.
        against: `"age"`, the time since division, or `"phase"`, age over cycle time.
        at: The ages or phases; by default tenths of a cycle, but no closer than the frames. The
            nearest record of each cell is used, and the result shows where these lay on average.
        relative_to_mother: First subtract the mother's concentration at its division.
        counts: Use counts in place of concentrations.
        uncensored: Correct for the end of the movie, lost tracks, frames and noise in sizes, and
            so estimate the value along a lineage. False gives the plain value of the tree's cells.
        detrend: First remove the quantity's trend through the movie, such as bleaching. Without
            this, the note says where a trend changes r.
        by: A column of cells, such as a treatment. Each of its values gets rows of its own, and
            the result starts with that column.
        replicate: A column of cells, such as the day. The result is then the mean of its values'
            results, each counted once, with Student's interval over them.

    Returns:
        The columns `age` or `phase` (for a species), `r`, `low`, `high`, `pairs`, `average` (over
        a lineage or a population) and `note`, which explains any NaN, and names any assumption
        that fails.

    Example:
        >>> tree = lineage.simulate(models.reporter(), generations=6, founders=30, burn_in=20)
        >>> list(analysis.sister_correlation(tree, "Y", at=[0, 0.5], detrend=True)["age"])
        [0.0, 0.5]
    """
    if not is_species(tree, quantity):
        if relative_to_mother or at is not None:
            raise OptionError(f"{quantity} has one value a cell. Drop at and relative_to_mother.")
        return _of_cells(
            Survey(tree, uncensored, detrend=detrend, counts=counts), "sisters", quantity
        )
    if relative_to_mother and counts:
        raise OptionError("a mother has twice its daughters' counts. Drop counts=True.")
    survey, species = (
        Survey(tree, uncensored, detrend=detrend),
        SpeciesReader(tree, quantity, counts, uncensored),
    )
    title = f"{quantity} in sisters" + ", relative to the mother" * relative_to_mother
    return _over_life(survey, "sisters", species, relative_to_mother, against, at, title)


@by_groups
def cousin_correlation(
    tree: LineageTree,
    quantity: str,
    *,
    against: Literal["age", "phase"] = "age",
    at: Iterable[float] | float | None = None,
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Pearson's r between first cousins. Arguments and result are as in `sister_correlation`."""
    if not is_species(tree, quantity):
        if at is not None:
            raise OptionError(f"{quantity} has one value a cell. Drop at.")
        return _of_cells(
            Survey(tree, uncensored, detrend=detrend, counts=counts), "cousins", quantity
        )
    survey, species = (
        Survey(tree, uncensored, detrend=detrend),
        SpeciesReader(tree, quantity, counts, uncensored),
    )
    return _over_life(survey, "cousins", species, False, against, at, f"{quantity} in cousins")


@by_groups
def ancestor_correlation(
    tree: LineageTree,
    quantity: str,
    *,
    generations: int = 5,
    phase: float = 1.0,
    counts: bool = False,
    uncensored: bool = True,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Pearson's r between each cell and its mother, its grandmother and so on.

    Both must have complete cycles. A species is compared at the same `phase` of each, by default
    just before division. The result has a row for each of `generations_back`, and is otherwise
    as in `sister_correlation`.
    """
    generations = whole(generations, "generations", least=1, most=10**6, error=OptionError)
    survey = Survey(tree, uncensored, detrend=detrend, counts=counts)
    if is_species(tree, quantity):
        (phase,) = results.timepoints(number(phase, "phase", error=OptionError), "phase", most=1)
        species = SpeciesReader(tree, quantity, counts, uncensored)
        lines = islice(survey.ancestors(), generations)
        found = [at_phase(survey, species, pairs, phase, symmetric=False) for pairs in lines]
    else:
        lines = islice(survey.ancestors(survey.age_of(quantity)), generations)
        found = [survey.correlation(quantity, pairs, symmetric=False) for pairs in lines]
    rows = [
        {"generations_back": back} | results.correlation_row(estimate)
        for back, estimate in enumerate(found, start=1)
    ]
    notes, title = (estimate.note for estimate in found), f"{quantity} in cells and ancestors"
    return results.table(tree, rows, notes, title, survey.average)


def at_phase(
    survey: Survey, species: SpeciesReader, pairs: Pairs, phase: float, symmetric: bool
) -> Estimate:
    timed = pairs_at_phase(species, pairs[:2], pairs.sample, phase, symmetric)
    return survey.correlated(timed, species.changes)


def _of_cells(survey: Survey, relation: str, quantity: str) -> pd.DataFrame:
    pairs = survey.relatives(relation, survey.age_of(quantity))
    found = survey.correlation(quantity, pairs, symmetric=True)
    rows, title = [results.correlation_row(found)], f"{quantity} in {relation}"
    return results.table(survey.tree, rows, [found.note], title, survey.average)


def _over_life(
    survey: Survey,
    relation: str,
    species: SpeciesReader,
    relative_to_mother: bool,
    against: Literal["age", "phase"],
    at: Iterable[float] | float | None,
    title: str,
) -> pd.DataFrame:
    by_phase = choice(against, "value of against", ("age", "phase"), error=OptionError) == "phase"
    at = default_timepoints(survey.tree, by_phase) if at is None else at
    cycles = survey.relatives(relation) if by_phase else None
    read: Callable[[SpeciesReader, Column, float], Reading]
    read = SpeciesReader.at_phase if by_phase else SpeciesReader.at_age

    def timed(pairs: Pairs, timepoint: float, reader: SpeciesReader) -> tuple[TimedPairs, Reading]:
        one, other = (read(reader, cells, timepoint) for cells in pairs[:2])
        x, y = one.values, other.values
        if relative_to_mother:
            mothers = reader.before_division(survey.data.cells["parent"][pairs.one])
            x, y = x.less(mothers), y.less(mothers)
        times, note = (one.time, other.time), one.note or other.note
        return TimedPairs(x, y, times, pairs.sample, True, note), one

    def row(timepoint: float) -> tuple[dict[str, float], str]:
        pairs = cycles or survey.relatives(relation, timepoint)
        both, one = timed(pairs, timepoint, species)
        both = both._replace(levelled=lambda: timed(pairs, timepoint, species.levelled())[0])
        found = survey.correlated(both, species.changes)
        with np.errstate(all="ignore"):
            where = one.age / one.life if by_phase else one.age
        where_used = results.used(where, np.isfinite(both.x.value + both.y.value), timepoint)
        return {against: where_used} | results.correlation_row(found), found.note

    at = results.timepoints(at, against, most=1 if by_phase else np.inf)
    found = [row(each) for each in at]
    rows, notes = [each for each, _ in found], [note for _, note in found]
    return results.table(survey.tree, rows, notes, title, survey.average, at=at)
