"""Fit growth and division to a measured tree."""

import math
from collections.abc import Iterable, Mapping
from typing import overload

import numpy as np
import pandas as pd

from cellkin.lineage.model.distributions import Normal
from cellkin.lineage.model.division.inheritance.correlated import CorrelatedParameters
from cellkin.lineage.model.division.policy import DivisionPolicy
from cellkin.lineage.model.division.triggers.size_control import SizeControl
from cellkin.lineage.model.growth import ExponentialGrowth
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree, data_of

from .corrections.bundle import corrections_of
from .grouping import By, groups, of_each, replicates, stacked, with_replicate
from .growth_estimates import growth_estimates
from .inference.clusters import FROM_SUBTREES
from .inference.confidence import Estimate
from .inference.replicates import over_replicates
from .inference.sample import joined, reasons
from .quantities import has_sizes
from .results import PER_CELL_CAVEAT, units_of
from .survey import Survey

FEWEST_CYCLES = 20
_MOST_MEMORY = 0.95
_WANDERS = "Growth changes its rate within a cycle. The model's cells keep their mean rate."
_CORRELATIONS = {
    "growth_rate_mother_r": "the growth rates of mother and daughter",
    "growth_rate_sister_r": "the growth rates of sisters",
    "size_control_sister_r": "the noise in sisters' division sizes",
}


@overload
def calibrate(
    tree: LineageTree, *, uncensored: bool = True, by: None = None, replicate: By = None
) -> tuple[Model, pd.DataFrame]: ...
@overload
def calibrate(
    tree: LineageTree, *, uncensored: bool = True, by: str, replicate: By = None
) -> tuple[dict[str, Model], pd.DataFrame]: ...
def calibrate(
    tree: LineageTree, *, uncensored: bool = True, by: By = None, replicate: By = None
) -> tuple[Model | dict[str, Model], pd.DataFrame]:
    """Estimate growth and division, corrected for measurement noise and the gaps between frames.

    Returns a model with no species, whose times are the tree's and whose unit of volume is the
    mean birth size, and a table of each estimate with its interval. Its `size_noise` is that of
    the measurement, as `Microscope` takes it. The model's notes, also in `attrs["notes"]`, say
    what was assumed and not measured.

    `uncensored=False` weighs all complete cycles alike, as if the movie had cut none. `by` and
    `replicate` are as in `sister_correlation`. With `by` there is a model for each group, in a
    dict.
    """
    data, replicate = data_of(tree), replicate or tree._replicate
    if by is not None:
        each = dict(groups(with_replicate(tree, replicate), by))
        fitted = of_each(each, lambda group: calibrate(group, uncensored=uncensored))
        table = stacked(by, {name: table for name, (_, table) in fitted.items()})
        table.attrs["notes"] = [f"{n}: {note}" for n, (m, _) in fitted.items() for note in m.notes]
        return {name: model for name, (model, _) in fitted.items()}, table
    survey = Survey(tree, corrected=True, weighted=uncensored)
    if not has_sizes(tree):
        raise OptionError("this tree has no cell sizes. Name their column with size (--size).")
    if tree.settings and tree.settings.framework != "division":
        raise OptionError("cells grow only in the division framework. Simulate with that.")
    if tree.source and not data.has_samples:
        warn(PER_CELL_CAVEAT)
    if replicate is None:
        found, cycle = growth_estimates(survey)
    else:
        found, cycle = _over_replicates(replicates(tree, replicate).values(), uncensored)
    found = {n: e._replace(note=joined(tree._bias, e.note)) for n, e in found.items()}
    _check(tree, found)
    model, units = _model(tree, found, cycle), units_of(tree)
    rows = {name: (e.value, e.low, e.high, e.n, e.note) for name, e in found.items()}
    table = pd.DataFrame(rows.values(), list(rows), ["value", "low", "high", "cells", "note"])
    table["unit"] = ""
    table.loc["growth_rate", "unit"] = units["time_unit"] and f"1/{units['time_unit']}"
    table.loc["birth_size", "unit"] = units["size_unit"]
    table.attrs.update(notes=list(model.notes), average=survey.average, **units)
    return model, table


def _over_replicates(
    trees: Iterable[LineageTree], uncensored: bool
) -> tuple[dict[str, Estimate], float]:
    each = [growth_estimates(Survey(tree, corrected=True, weighted=uncensored)) for tree in trees]
    found = {n: over_replicates([x[n] for x, _ in each], n.endswith("_r")) for n in each[0][0]}
    return found, float(pd.Series([cycle for _, cycle in each]).mean())


def _check(tree: LineageTree, found: Mapping[str, Estimate]) -> None:
    rate, slope = found["growth_rate"], _slope_with_halving(found)
    if rate.n < FEWEST_CYCLES:
        raise OptionError(
            f"there are {rate.n} complete cycles with sizes, and calibration needs "
            f"{FEWEST_CYCLES}. Add more cells."
        )
    if not rate.value > 0:
        raise OptionError("these cells do not grow on average. Check the column of sizes (--size).")
    if np.isnan(slope):
        raise OptionError(
            "birth sizes vary no more than their noise and the gaps between frames explain, so "
            "size control cannot be estimated. Use more frames a cycle, or more precise sizes."
        )
    if abs(slope) < 2:
        return
    remedy = "Remove tracking errors, or use a part of the experiment in steady growth."
    if (sizes := corrections_of(tree).sizes) and sizes.birth_reliability() < 0.5:
        remedy = (
            "The gaps between frames and the noise in sizes hide most of the spread of birth "
            "sizes. Use more frames a cycle, or more cells."
        )
    raise OptionError(
        f"the size-control slope is {slope:.2f}, with which sizes would drift without bound. "
        + remedy
    )


def _slope_with_halving(found: Mapping[str, Estimate]) -> float:
    """The slope at which cells that halve remember their birth size as well as these do."""
    return 2 * found["size_control_slope"].value / found["division_over_birth_size"].value


def _model(tree: LineageTree, found: Mapping[str, Estimate], cycle: float) -> Model:
    cv, fold = found["growth_rate_cv"].value, found["division_over_birth_size"].value
    share = float(np.nan_to_num(found["volume_share_sd"].value))
    # A cycle lasts -ln(share) / rate, and this rate makes its mean that of the data.
    gamma = (math.log(2) + 2 * share**2) * (1 + cv**2) / cycle
    units, sizes = units_of(tree), corrections_of(tree).sizes
    return Model(
        name=f"growth of {tree.source.name if tree.source else 'a simulation'}",
        parameters={"gamma": gamma},
        growth=ExponentialGrowth("gamma"),
        division=DivisionPolicy(
            trigger=SizeControl(
                _slope_with_halving(found),
                noise=2 * found["size_control_noise"].value / fold,
                shared=_within(found["size_control_sister_r"].value, 1),
            ),
            volume_share=Normal(0.5, share) if share > 0 else 0.5,
            inheritance=_heredity(found, cv) if cv > 0 else None,
        ),
        notes=[*_assumptions(found, gamma), *([_WANDERS] if sizes and sizes.wanders else [])],
        time_unit=units["time_unit"],
        size_unit=units["size_unit"] and f"{found['birth_size'].value:.4g} {units['size_unit']}",
    )


def _within(correlation: float, most: float) -> float:
    """What a policy can hold of it. One that was not measured is taken as 0."""
    return float(np.clip(np.nan_to_num(correlation), 0, most))


def _heredity(found: Mapping[str, Estimate], cv: float) -> CorrelatedParameters:
    mother = _within(found["growth_rate_mother_r"].value, _MOST_MEMORY)
    sisters = _within(found["growth_rate_sister_r"].value, 1)
    memory, alike = (math.log1p(r * cv**2) / math.log1p(cv**2) for r in (mother, sisters))
    shared = _within((alike - memory**2) / (1 - memory**2), 1)
    return CorrelatedParameters(["gamma"], cv=cv, correlation=mother, shared=shared)


def _assumptions(found: Mapping[str, Estimate], gamma: float) -> list[str]:
    rate, share, notes = found["growth_rate"], found["volume_share_sd"], []
    if not min(rate.low, 0.98 * rate.value) <= gamma <= max(rate.high, 1.02 * rate.value):
        notes.append(
            f"The measured sizes grow at {rate.value:.4g}, and "
            f"{found['division_over_birth_size'].value:.3g}-fold in a cycle. The model's cells "
            "double, so gamma is set to give them the measured mean cycle time."
        )
    if math.isnan(share.value):
        notes.append("The volume share was not measured. An even share is assumed.")
    elif "sister" in share.note:
        notes.append(f"The volume share is not measured from sisters: {share.note.split('; ')[0]}.")
    for name, what in _CORRELATIONS.items():
        if math.isnan(found[name].value):
            notes.append(f"The correlation of {what} was not measured. None is added.")
        elif found[name].high < 0:
            notes.append(f"The correlation of {what} is negative, and the model cannot hold that.")
    caveats = [
        reason
        for reason in reasons([rate.note, found["birth_size"].note])
        if reason != FROM_SUBTREES
    ]
    notes += [f"These estimates are uncertain: {reason}." for reason in caveats]
    return notes
