"""Compare two trees, or the groups of one, statistic by statistic."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .compared import Statistic, statistics
from .grouping import By, groups, replicates
from .inference.clusters import FROM_SUBTREES, Clusters, effective_number
from .inference.confidence import Estimate
from .inference.replicates import fisher, over_replicates
from .inference.sample import kinds_of_reasons, named_cells, reasons
from .quantities import added_columns, has_sizes
from .results import PER_CELL_CAVEAT, units_of
from .survey import Survey

UNITS = ("time", "size", "amount")
FALSE_ALARMS = 0.05
UNDECIDED = "undecided: one family cannot decide"
_FAMILIES_TO_DECIDE = 1.5
_GENERATIONS_TO_DECIDE = 300
_MOST_GROUPS = 20
_NO_REPLICATES = (
    "Each family counts as independent. If days or dishes differ, p is far too small: name their "
    "column as replicate (--replicate)."
)
_ONE_FAMILY = (
    "One family cannot decide that two conditions differ: it has one history of each inherited "
    "trait, so its intervals and p may be too small. Compare several families of each."
)


def compare(
    first: LineageTree,
    second: LineageTree | None = None,
    *,
    pairs: Mapping[str, str] | None = None,
    same_units: Collection[str] | None = None,
    uncensored: bool = True,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """The same statistics of two trees, or of the groups of one, and which of them differ.

    Args:
        pairs: Pairs each species or channel of `first` with one of `second`. By default, those
            of one name are paired.
        same_units: Which of `"time"`, `"size"` and `"amount"` are measured alike in both. By
            default all are between two simulations, and otherwise those that both trees state
            alike. A statistic in any other unit is shown and not compared.
        uncensored: Compare the corrected statistics, as in `sister_correlation`.
        by: In place of `second`: a column of cells, each pair of whose groups is compared.
        replicate: A column of cells, such as the day. Intervals and tests are then over its values,
            which are paired where both sides have the same ones.

    Returns:
        A row a statistic: `first` and `second` with their `_low` and `_high`, the `p` of Welch's
        test, and a `verdict`. Holm's method keeps the chance of any false "differs" at 5%.
        Where a tree is a single family, "undecided" takes its place.
        With `by`, `first_group` and `second_group` name the two sides of each row.
        `attrs["notes"]` says what was assumed.
    """
    for tree in (first,) if second is None else (first, second):
        if not isinstance(tree, LineageTree):
            raise OptionError(
                f"compare takes two trees, not a {type(tree).__name__}. Load it first."
            )
    if (second is None) == (by is None):
        raise OptionError("give a second tree, or a column as by. To do both, pool the trees.")
    trees = (
        {"first": first, "second": second} if second is not None else dict(groups(first, str(by)))
    )
    if not 2 <= len(trees) <= _MOST_GROUPS:
        raise OptionError(f"{by} has {len(trees):,} values. Give one with 2 to {_MOST_GROUPS}.")
    first, second = list(trees.values())[:2]
    replicate, paired = replicate or first._replicate, _paired(first, second, pairs)
    alike = set(UNITS) if by and same_units is None else _alike(first, second, same_units)
    per_size = all(map(has_sizes, trees.values()))
    paired = paired if per_size or not any(map(has_sizes, trees.values())) else {}
    sides = {}
    for place, (name, tree) in enumerate(trees.items()):
        channels = {label: both[min(place, 1)] for label, both in paired.items()}
        sides[name] = _Side(tree, replicate, uncensored, channels, per_size)
    table = _tested(sides, alike, by is not None)
    notes = _notes([side.survey for side in sides.values()][:2], paired, alike)
    notes += [_ONE_FAMILY] if not all(side.can_decide for side in sides.values()) else []
    notes += _of_replicates(list(sides.values()), replicate)
    notes += _caveats({name if by else f"the {name} tree": side for name, side in sides.items()})
    table.attrs = {"notes": notes, "units": {"first": units_of(first), "second": units_of(second)}}
    return table.set_index("statistic")


class _Side:
    """The statistics of one tree, and those of each of its replicates."""

    def __init__(
        self,
        tree: LineageTree,
        replicate: By,
        uncensored: bool,
        channels: Mapping[str, str],
        per_size: bool,
    ) -> None:
        def of(tree: LineageTree) -> list[Statistic]:
            return list(statistics(Survey(tree, uncensored, _clusters(tree)), channels, per_size))

        self.survey, self.can_decide = (
            Survey(tree, uncensored),
            bool(replicate) or _can_decide(tree),
        )
        each = replicates(tree, replicate) if replicate else {}
        self.replicates = {name: of(own) for name, own in each.items()}
        self.statistics = [
            same[0]._replace(estimate=over_replicates([x.estimate for x in same], same[0].is_r))
            for same in zip(*self.replicates.values(), strict=True)
        ] or of(tree)

    def is_paired_with(self, other: "_Side") -> bool:
        return len(self.replicates) > 1 and self.replicates.keys() == other.replicates.keys()


def _tested(sides: Mapping[str, _Side], alike: set[str], has_groups: bool) -> pd.DataFrame:
    rows, can_decide = [], []
    for (name, one), (other_name, other) in combinations(sides.items(), 2):
        theirs = {each.name: (place, each) for place, each in enumerate(other.statistics)}
        for place, mine in enumerate(one.statistics):
            if mine.name not in theirs:
                continue
            row = _row(mine, theirs[mine.name][1], alike)
            if one.is_paired_with(other) and not math.isnan(row["p"]):
                both = (
                    (x[place], other.replicates[n][theirs[mine.name][0]])
                    for n, x in one.replicates.items()
                )
                row["p"] = _paired_test(list(both), row["p"])
            rows.append(
                ({"first_group": name, "second_group": other_name} if has_groups else {}) | row
            )
            can_decide.append(one.can_decide and other.can_decide)
    table = pd.DataFrame(rows)
    tested = table["p"].dropna().sort_values()
    adjusted = (tested * np.arange(len(tested), 0, -1)).cummax()
    verdicts = np.where(np.array(can_decide)[tested.index], "differs", UNDECIDED)
    table.loc[tested.index, "verdict"] = np.where(adjusted < FALSE_ALARMS, verdicts, "consistent")
    return table


def _caveats(sides: Mapping[str, _Side]) -> list[str]:
    """Each reason once, after the sides that have it."""
    where: dict[str, list[str]] = {}
    for name, side in sides.items():
        given = [x.estimate.note for x in side.statistics if not math.isnan(x.estimate.low)]
        found = kinds_of_reasons([side.survey.tree._bias, *given])
        if cells := list(
            dict.fromkeys(cell for reason in reasons(given) for cell in named_cells(reason))
        ):
            found.append(f"single cells dominate some statistics: {', '.join(cells[:8])}")
        for reason in found:
            if reason != FROM_SUBTREES and not named_cells(reason):
                where.setdefault(reason, []).append(name)
    return [f"In {' and '.join(names)}, {reason}." for reason, names in where.items()]


def _paired_test(pairs: list[tuple[Statistic, Statistic]], unpaired: float) -> float:
    values = np.array([[side.estimate.value for side in pair] for pair in pairs])
    gaps = np.diff(fisher(values) if pairs[0][0].is_r else values).ravel()
    if np.isnan(gaps).any():
        return unpaired
    halves = np.hypot(*np.array([[side.estimate.normal.half_width for side in x] for x in pairs]).T)
    mean = over_replicates(
        [Estimate(x, -half, half, 0) for x, half in zip(gaps, halves, strict=True)]
    )
    return mean.normal.p if abs(mean.value) > 1e-9 * np.abs(values).max() else 1.0


def _of_replicates(sides: list[_Side], replicate: By) -> list[str]:
    if not replicate:
        is_measured = all(side.survey.tree.source for side in sides)
        return [_NO_REPLICATES] if is_measured and all(s.can_decide for s in sides) else []
    counts = ", ".join(str(len(side.replicates)) for side in sides)
    is_paired = any(one.is_paired_with(other) for one, other in combinations(sides, 2))
    return [
        f"Intervals and tests are over the values of {replicate}: {counts}."
        + (" Where two sides have the same ones, the test is paired." if is_paired else "")
        + " Few replicates show only large differences, so “consistent” does not mean equal."
    ]


def _paired(
    first: LineageTree, second: LineageTree, channels: Mapping[str, str] | None
) -> dict[str, tuple[str, str]]:
    if channels is None:
        channels = {name: name for name in _channels(first) if name in _channels(second)}
    if not isinstance(channels, Mapping):
        raise OptionError('pairs maps names to names, as in {"gfp": "X"}.')
    for one, other in channels.items():
        choice(one, "channel of the first tree", data_of(first).signals, error=OptionError)
        choice(other, "channel of the second tree", data_of(second).signals, error=OptionError)
    return {a if a == b else f"{a} / {b}": (a, b) for a, b in channels.items()}


def _channels(tree: LineageTree) -> list[str]:
    return [*tree.species, *added_columns(tree, "traces")]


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
    return row | {"p": welch(one.estimate, other.estimate), "verdict": ""}


def welch(a: Estimate, b: Estimate) -> float:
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
