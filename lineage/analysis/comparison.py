"""Compare two trees, statistic by statistic."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .compared import Statistic, statistics
from .inference.clusters import FROM_SUBTREES, Clusters, effective_number
from .inference.confidence import Estimate
from .inference.sample import reasons
from .quantities import has_sizes
from .results import PER_CELL_CAVEAT, units_of
from .survey import Survey

UNITS = ("time", "size", "amount")
FALSE_ALARMS = 0.05
UNDECIDED = "undecided: one family cannot decide"
_FAMILIES_TO_DECIDE = 1.5
_GENERATIONS_TO_DECIDE = 300
_ONE_FAMILY = (
    "One family cannot decide that two conditions differ: it has one history of each inherited "
    "trait, so its intervals and p may be too small. Compare several families of each."
)


def compare(
    first: LineageTree,
    second: LineageTree,
    *,
    pairs: Mapping[str, str] | None = None,
    same_units: Collection[str] | None = None,
    uncensored: bool = True,
) -> pd.DataFrame:
    """The same statistics of two trees, with intervals, and which of them differ.

    Args:
        pairs: Pairs each species or channel of `first` with one of `second`. By default, those
            of one name are paired.
        same_units: Which of `"time"`, `"size"` and `"amount"` are measured alike in both. By
            default all are between two simulations, and otherwise those that both trees state
            alike. A statistic in any other unit is shown and not compared.
        uncensored: Compare the corrected statistics, as in `sister_correlation`.

    Returns:
        A row a statistic: `first` and `second` with their `_low` and `_high`, the `p` of Welch's
        test, and a `verdict`. Holm's method keeps the chance of any false "differs" at 5%.
        Where a tree is a single family, "undecided" takes its place.
        `attrs["notes"]` says what was assumed.
    """
    for tree in (first, second):
        if not isinstance(tree, LineageTree):
            raise OptionError(
                f"compare takes two trees, not a {type(tree).__name__}. Load it first."
            )
    paired = _paired(first, second, pairs)
    alike = _alike(first, second, same_units)
    if has_sizes(first) != has_sizes(second):
        paired = {}
    per_size = has_sizes(first) and has_sizes(second)
    surveys = [Survey(tree, uncensored, _clusters(tree)) for tree in (first, second)]
    sides = [
        list(statistics(survey, {label: both[side] for label, both in paired.items()}, per_size))
        for side, survey in enumerate(surveys)
    ]
    table = pd.DataFrame([_row(one, other, alike) for one, other in zip(*sides, strict=True)])
    tested = table["p"].dropna().sort_values()
    adjusted = (tested * np.arange(len(tested), 0, -1)).cummax()
    can_decide = _can_decide(first) and _can_decide(second)
    table.loc[tested.index, "verdict"] = np.where(
        adjusted < FALSE_ALARMS, "differs" if can_decide else UNDECIDED, "consistent"
    )
    table.attrs["notes"] = _notes(surveys, paired, alike) + [_ONE_FAMILY] * (not can_decide)
    for which, side in zip(("first", "second"), sides, strict=True):
        given = (each.estimate.note for each in side if not math.isnan(each.estimate.low))
        caveats = (reason for reason in reasons(given) if reason != FROM_SUBTREES)
        table.attrs["notes"] += [f"In the {which} tree, {reason}." for reason in caveats]
    table.attrs["units"] = {"first": units_of(first), "second": units_of(second)}
    return table.set_index("statistic")


def _paired(
    first: LineageTree, second: LineageTree, channels: Mapping[str, str] | None
) -> dict[str, tuple[str, str]]:
    if channels is None:
        channels = {name: name for name in first.species if name in second.species}
    if not isinstance(channels, Mapping):
        raise OptionError('pairs maps names to names, as in {"gfp": "X"}.')
    for one, other in channels.items():
        choice(one, "channel of the first tree", first.species, error=OptionError)
        choice(other, "channel of the second tree", second.species, error=OptionError)
    return {a if a == b else f"{a} / {b}": (a, b) for a, b in channels.items()}


def _alike(first: LineageTree, second: LineageTree, given: Collection[str] | None) -> set[str]:
    if given is not None:
        units = [given] if isinstance(given, str) else given
        return {choice(unit, "unit", UNITS, error=OptionError) for unit in units}
    alike = set(UNITS) if first.source is None and second.source is None else set()
    for unit in ("time", "size"):
        one, other = (units_of(tree)[f"{unit}_unit"] for tree in (first, second))
        if one and other and one != other:
            alike.discard(unit)
        elif one and other and not re.search("frame|pixel", one):
            alike.add(unit)
    return alike


def _clusters(tree: LineageTree) -> Clusters:
    """Subtrees share a history, so whole families are left out wherever there are two."""
    is_deep = np.ptp(data_of(tree).cells["generation"]) >= _GENERATIONS_TO_DECIDE
    return Clusters(tree) if is_deep else Clusters(tree, _FAMILIES_TO_DECIDE)


def _can_decide(tree: LineageTree) -> bool:
    """One family has one history of an inherited trait, unless it is far deeper than any memory."""
    data = data_of(tree)
    sizes = np.bincount(data.cells["founder"][data.is_complete])
    is_deep = np.ptp(data.cells["generation"]) >= _GENERATIONS_TO_DECIDE
    return not len(sizes) or is_deep or effective_number(sizes) >= _FAMILIES_TO_DECIDE


def _row(one: Statistic, other: Statistic, alike: set[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"statistic": one.name}
    for side, found in (("first", one.estimate), ("second", other.estimate)):
        row |= {side: found.value, f"{side}_low": found.low, f"{side}_high": found.high}
    lacking = [found.note for found in (one.estimate, other.estimate) if math.isnan(found.low)]
    if not alike.issuperset(one.units):
        return row | {"p": math.nan, "verdict": "not compared: units differ"}
    if lacking:
        return row | {"p": math.nan, "verdict": f"not compared: {lacking[0]}"}
    return row | {"p": _welch(one.estimate, other.estimate), "verdict": ""}


def _welch(a: Estimate, b: Estimate) -> float:
    gap, variance = abs(a.normal.centre - b.normal.centre), a.normal.error**2 + b.normal.error**2
    if gap <= 1e-9 * max(abs(a.normal.centre), 1e-3):
        return 1.0
    if variance < 1e-100:
        return 0.0
    freedom = variance**2 / sum(side.normal.error**4 / side.normal.freedom for side in (a, b))
    return float(2 * special.stdtr(freedom, -gap / math.sqrt(variance)))


def _notes(surveys: Sequence[Survey], pairs: Mapping[str, Any], alike: set[str]) -> list[str]:
    (first, second), notes = (survey.tree for survey in surveys), []
    if differing := [unit for unit in UNITS if unit not in alike]:
        notes.append(
            f"Units of {', '.join(differing)} may differ, so only statistics without them are "
            "compared. Declare those that agree with same_units (--same-units)."
        )
    if has_sizes(first) != has_sizes(second):
        notes.append("Only one tree has sizes, so neither sizes nor channels are compared.")
    elif not pairs and first.species and second.species:
        notes.append("No channels share a name. Pair them with pairs (--pair).")
    if (first.source is None) != (second.source is None):
        notes.append(
            "One tree is exact, and the other has frames and measurement noise, which are not "
            "allowed for in every statistic. Pass the simulation through a Microscope first."
        )
    if any(tree.source and not data_of(tree).has_samples for tree in (first, second)):
        notes.append(PER_CELL_CAVEAT)
    models = [tree.model for tree in (first, second) if tree.model]
    if "amount" in alike and len(models) == 1 and models[0].system_size != 1:
        notes.append(
            f"The simulated concentrations are divided by the system size, "
            f"{models[0].system_size:g}, and the measured ones are not. Use a Microscope on it."
        )
    if surveys[0].average != surveys[1].average:
        notes.append("One tree gives lineage averages and the other population averages.")
    return notes
