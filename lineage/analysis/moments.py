"""Means and coefficients of variation."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from . import results
from .assumptions.trends import blended
from .grouping import By, by_groups
from .inference.confidence import Estimate
from .inference.estimators import mean_and_cv
from .inference.sample import joined
from .memory import Memory
from .quantities import is_species
from .readings import SpeciesReader, default_timepoints
from .survey import Survey


@by_groups
def phase_profile(
    tree: LineageTree,
    species: str,
    *,
    at: Iterable[float] | float | None = None,
    counts: bool = False,
    among: Literal["all", "old", "new"] = "all",
    uncensored: bool = True,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The mean and CV of a species at each phase of the complete cycles.

    Returns the columns `phase`, `mean`, `cv`, the `_low` and `_high` of both, `cells`, `average`
    and `note`. Arguments are as in `sister_correlation`, and `among` as in `mean`.
    """
    if not is_species(tree, species, over_time=True):
        raise OptionError(f"{species} has one value a cell, and no phase. Use analysis.mean.")
    survey = Survey(tree, uncensored).among(among)
    records = SpeciesReader(tree, species, counts, uncensored)
    sample, rows, notes = survey.cells(), [], []
    at = results.timepoints(default_timepoints(tree, True) if at is None else at, "phase", 1)
    for phase in at:
        reading = records.at_phase(sample.cells, phase)
        average, cv = mean_and_cv(reading.values, sample)
        used = results.used(reading.age / reading.life, np.isfinite(reading.values.value), phase)
        rows.append({"phase": used} | results.moments_row(average, cv))
        values = np.full(len(tree), np.nan)
        values[sample.cells] = reading.values.value
        inherited = _founders(survey, values, average)
        notes.append(joined(cv.note, average.note, reading.note, blended(records.trend), inherited))
    return results.table(tree, rows, notes, species, survey.average, at=at)


@by_groups
def mean(
    tree: LineageTree,
    quantity: str,
    *,
    among: Literal["all", "old", "new"] = "all",
    uncensored: bool = True,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The mean and CV of a quantity with one value a cell, such as `"cycle_time"`, as one row.

    `among` is `"all"` cells, or only the `"old"` or the `"new"` daughters.

    `by` and `replicate` are as in `sister_correlation`.
    """
    if is_species(tree, quantity):
        raise OptionError(f"{quantity} changes over a cycle. Use analysis.phase_profile.")
    survey = Survey(tree, uncensored).among(among)
    average, cv = survey.mean_and_cv(quantity)
    note = joined(cv.note, average.note, _founders(survey, survey.values(quantity).value, average))
    rows = [results.moments_row(average, cv)]
    return results.table(tree, rows, [note], quantity, survey.average)


def _founders(survey: Survey, values: Column, average: Estimate) -> str:
    """The note, if the way in which a movie's founders were chosen can move this mean."""
    if survey.tree.source is None or not survey.corrected or np.isnan(average.value):
        return ""
    return Memory(survey, values).of_lineage(average, survey.cells())
