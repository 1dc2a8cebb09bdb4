"""The main figures of a tree, as plain data."""

import math
from typing import Any

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.tree import LineageTree, data_of

from .corrections.design import is_cut_in_time
from .correlations import at_phase
from .inference.confidence import Estimate
from .quantities import has_sizes
from .readings import SpeciesReader
from .results import units_of
from .survey import RELATIONS, Survey


def summary(
    tree: LineageTree, *, uncensored: bool | None = None, detrend: bool = False
) -> dict[str, Any]:
    """Counts and kin correlations, ready for JSON: a figure that does not exist is None.

    Species are compared just before division, as concentrations where the tree has sizes.

    The top level is the plain description of the tree, and `corrected` holds the estimates for a
    lineage. `uncensored=True` puts those at the top level too, and False leaves them out.
    `detrend` is as in `sister_correlation`.
    """
    corrected = None if uncensored is False else _figures(Survey(tree, True, detrend=detrend))
    shown = (
        corrected if uncensored and corrected else _figures(Survey(tree, False, detrend=detrend))
    )
    problems = tree.source.problems if tree.source else {}
    return {
        "cells": len(tree),
        "founders": len(tree.founders),
        "divisions": int(np.sum(data_of(tree).cells["fate"] == Fate.DIVIDED)),
        "complete_cycles": int(data_of(tree).is_complete.sum()),
        "mean_cycle_time": shown["mean_cycle_time"],
        "average": shown["average"],
        "censored": is_cut_in_time(tree) and not uncensored,
        "seed": tree.settings.seed if tree.settings else None,
        **{name: unit or None for name, unit in units_of(tree).items()},
        "problems": {kind: list(ids) for kind, ids in problems.items()},
        "correlations": shown["correlations"],
    } | ({"corrected": corrected} if corrected else {})


def _figures(survey: Survey) -> dict[str, Any]:
    tree, cycle, is_sized = survey.tree, survey.mean_and_cv("cycle_time")[0], has_sizes(survey.tree)
    relatives = {who: survey.relatives(who) for who in RELATIONS}
    correlations = {
        name: {
            who: _entry(survey.correlation(name, pairs, who != "mother_daughter"))
            for who, pairs in relatives.items()
        }
        for name in ("cycle_time", *("birth_volume", "division_volume") * is_sized)
        if name not in tree.species
    }
    for name in tree.species:
        species = SpeciesReader(tree, name, not is_sized, survey.corrected)
        correlations[name] = {
            who: _entry(at_phase(survey, species, pairs, 1, who != "mother_daughter"))
            for who, pairs in relatives.items()
        }
    return {
        "mean_cycle_time": _number(cycle.value),
        "mean_cycle_time_low": _number(cycle.low),
        "mean_cycle_time_high": _number(cycle.high),
        "note": cycle.note,
        "average": survey.average,
        "correlations": correlations,
    }


def _entry(found: Estimate) -> dict[str, Any]:
    r, low, high = map(_number, found[:3])
    return {"r": r, "pairs": found.n, "low": low, "high": high, "note": found.note}


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
