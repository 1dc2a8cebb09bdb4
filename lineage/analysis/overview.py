"""The main figures of a tree, as plain data."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.tree import LineageTree, data_of

from .corrections.design import is_cut_in_time
from .correlations import at_phase
from .grouping import By, groups, replicates, with_replicate
from .inference.confidence import Estimate
from .inference.replicates import over_replicates
from .inference.sample import joined
from .quantities import added_columns, has_sizes
from .readings import SpeciesReader
from .results import units_of
from .survey import RELATIONS, Survey


def summary(
    tree: LineageTree,
    *,
    uncensored: bool | None = None,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> dict[str, Any]:
    """Counts and kin correlations, ready for JSON: a figure that does not exist is None.

    Species are compared just before division, as concentrations where the tree has sizes.

    The top level is the plain description of the tree, and `corrected` holds the estimates for a
    lineage. `uncensored=True` puts those at the top level too, and False leaves them out.
    `detrend`, `by` and `replicate` are as in `sister_correlation`. With `by`, the result is
    `{"groups": {name: summary}}`.
    """
    data, replicate = data_of(tree), replicate or tree._replicate
    if by is not None:
        options: dict[str, Any] = {"uncensored": uncensored, "detrend": detrend}
        each = groups(with_replicate(tree, replicate), by)
        return {"groups": {name: summary(group, **options) for name, group in each}}
    trees = [tree] if replicate is None else list(replicates(tree, replicate).values())

    def figures(is_corrected: bool) -> dict[str, Any]:
        surveys = [Survey(each, is_corrected, detrend=detrend) for each in trees]
        return _figures(surveys, replicate is not None)

    corrected = None if uncensored is False else figures(True)
    shown = corrected if uncensored and corrected else figures(False)
    problems = tree.source.problems if tree.source else {}
    return {
        "cells": int(data.is_selected.sum()),
        "founders": len(tree.founders),
        "divisions": int(np.sum((data.cells["fate"] == Fate.DIVIDED) & data.is_selected)),
        "complete_cycles": int(np.sum(data.is_complete & data.is_selected)),
        "mean_cycle_time": shown["mean_cycle_time"],
        "average": shown["average"],
        "censored": is_cut_in_time(tree) and not uncensored,
        "seed": tree.settings.seed if tree.settings else None,
        **{name: unit or None for name, unit in units_of(tree).items()},
        "problems": {kind: list(ids) for kind, ids in problems.items()},
        "correlations": shown["correlations"],
        **({"corrected": corrected} if corrected else {}),
        **({"replicates": list(replicates(tree, replicate))} if replicate else {}),
        **({"edits": list(tree.edits)} if tree.edits else {}),
        **({"note": tree._bias} if tree._bias else {}),
    }


def _figures(surveys: list[Survey], are_replicates: bool) -> dict[str, Any]:
    bias = surveys[0].tree._bias

    def combined(found: list[Estimate], is_correlation: bool) -> Estimate:
        one = over_replicates(found, is_correlation) if are_replicates else found[0]
        return one._replace(note=joined(bias, one.note))

    cycle = combined([survey.mean_and_cv("cycle_time")[0] for survey in surveys], False)
    tables = [dict(_correlations(survey)) for survey in surveys]
    correlations: dict[str, dict[str, Any]] = {}
    for name, who in tables[0]:
        found = combined([table[name, who] for table in tables if (name, who) in table], True)
        correlations.setdefault(name, {})[who] = _entry(found)
    return {
        "mean_cycle_time": _number(cycle.value),
        "mean_cycle_time_low": _number(cycle.low),
        "mean_cycle_time_high": _number(cycle.high),
        "note": cycle.note,
        "average": surveys[0].average,
        "correlations": correlations,
    }


def _correlations(survey: Survey) -> Iterator[tuple[tuple[str, str], Estimate]]:
    tree, is_sized = survey.tree, has_sizes(survey.tree)
    relatives = {who: survey.relatives(who) for who in RELATIONS}
    sizes = ("birth_volume", "division_volume") if is_sized else ()
    for name in ("cycle_time", *sizes, *added_columns(tree, "cells")):
        for who, complete in relatives.items() if name not in tree.species else ():
            pairs = complete if (age := survey.age_of(name)) is None else survey.relatives(who, age)
            yield (name, who), survey.correlation(name, pairs, who != "mother_daughter")
    for name in (*tree.species, *added_columns(tree, "traces")):
        species = SpeciesReader(tree, name, not is_sized, survey.corrected)
        for who, pairs in relatives.items():
            yield (name, who), at_phase(survey, species, pairs, 1, who != "mother_daughter")


def _entry(found: Estimate) -> dict[str, Any]:
    r, low, high = map(_number, found[:3])
    return {"r": r, "pairs": found.n, "low": low, "high": high, "note": found.note}


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
