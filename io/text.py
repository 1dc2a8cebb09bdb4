"""Results as text, for a terminal or the table of a report."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..lineage import LineageTree, analysis
from ..lineage.analysis.inference.sample import reasons
from ..lineage.analysis.quantities import has_sizes, is_species, species_to_show
from ..lineage.analysis.survey import CENSORED, LOST
from ..lineage.fitting.result import Fit
from ..lineage.rare.result import RarePassages
from ..lineage.tree import data_of, describe
from ..lineage.tree.description import counted

_COLUMN = 38
_OF_CELLS: dict[str, Callable[..., pd.DataFrame]] = {
    "sisters": analysis.sister_correlation,
    "mothers": analysis.ancestor_correlation,
    "cousins": analysis.cousin_correlation,
}


def as_text(
    tree: LineageTree,
    summary: Mapping[str, Any],
    species: str | None,
    uncensored: bool,
    detrend: bool = False,
) -> str:
    """From a summary whose top level is plain. `uncensored` chooses the kind of the curves."""
    lines = [
        describe(tree),
        f"{counted(summary['divisions'], 'division')}, "
        f"{counted(summary['complete_cycles'], 'complete cycle')}",
    ]
    lines += (
        [f"Each of {', '.join(summary['replicates'])} counts once."]
        if "replicates" in summary
        else []
    )
    if not summary["divisions"]:
        return "\n".join([*lines, "No cell divided, so there are no kin to compare."])
    notes: set[str] = set()
    sides = [summary, summary["corrected"]] if has_corrections(summary) else [summary]
    if len(sides) == 2:
        lines += [
            "",
            _row("", ["plain: the cells as they were seen", "corrected: an uncut lineage"]),
        ]
    if summary["mean_cycle_time"] is not None:
        unit = f", {summary['time_unit']}" if summary["time_unit"] else ""
        lines.append(_row(f"mean cycle time{unit}", [mean_cycle(side) for side in sides]))
        notes.update(sides[-1].get("note", "").split("; "))
    averages = " and ".join(dict.fromkeys(side["average"] for side in sides))
    lines += ["", f"Pearson's r [95% interval] (pairs), as {averages} averages"]
    if detrend:
        lines[-1] += ", without trends"
    for quantity, relatives in summary["correlations"].items():
        lines.append(
            f"{quantity} just before division" if quantity in data_of(tree).signals else quantity
        )
        for who in relatives:
            entries = [_entry(side["correlations"][quantity][who], notes) for side in sides]
            lines.append(_row(f"  {who.replace('_', '-')}", entries))
    if species and not is_species(tree, species):
        for who, statistic in _OF_CELLS.items():
            found = statistic(tree, species, uncensored=uncensored, detrend=detrend).iloc[0]
            lines.append(_row(f"{species} in {who}", [_entry(found.to_dict(), notes)]))
    elif name := species or next(iter(species_to_show(tree)), None):
        options: dict[str, Any] = {"counts": not has_sizes(tree), "uncensored": uncensored}
        options["detrend"] = detrend
        kind = ", corrected" * (len(sides) == 2)
        sisters = analysis.sister_correlation(tree, name, **options)
        lines += [f"{name} in sisters, by time since division{kind}", *_curve(sisters, notes)]
        ancestors = analysis.ancestor_correlation(tree, name, **options)
        lines += [f"{name} in cells and ancestors, by generations back{kind}"]
        lines += _curve(ancestors, notes)
    if notes & {CENSORED, LOST}:
        notes = notes - {CENSORED, LOST} | {"plain values over-represent short cycles"}
    return "\n".join([*lines, *(f"Note: {note}." for note in sorted(notes - {""}))])


def has_corrections(summary: Mapping[str, Any]) -> bool:
    corrected = summary.get("corrected", summary)
    return any(corrected[key] != summary[key] for key in ("mean_cycle_time", "correlations"))


def mean_cycle(side: Mapping[str, Any]) -> str:
    if (value := side["mean_cycle_time"]) is None:
        return "none"
    if side.get("mean_cycle_time_low") is None:
        return f"{value:.6g}"
    return interval(value, side["mean_cycle_time_low"], side["mean_cycle_time_high"])


def _row(label: str, entries: list[str]) -> str:
    return (f"{label:<23} " + " ".join(entry.ljust(_COLUMN) for entry in entries)).rstrip()


def _curve(table: pd.DataFrame, notes: set[str]) -> list[str]:
    rows = table.to_dict("records")
    return [_row(f"  {row[table.columns[0]]:.4g}", [_entry(row, notes)]) for row in rows]


def _entry(found: Mapping[Any, Any], notes: set[str]) -> str:
    if pd.isna(found["r"]):
        reason = found["note"].split("; ")[0]
        notes.update([reason] * (len(reason) > _COLUMN))
        return "none: see the notes" if len(reason) > _COLUMN else f"none: {reason}"
    notes.update(reasons([found["note"]]))
    interval = "" if pd.isna(found["low"]) else f" [{found['low']:6.3f}, {found['high']:6.3f}]"
    return f"{found['r']:6.3f}{interval} ({found['pairs']:,})"


def interval(value: float, low: float | None, high: float | None) -> str:
    if np.isnan(value):
        return "none"
    if low is None or high is None or np.isnan(low):
        return f"{value:.4g}"
    scale = max(high - low, 1e-3 * abs(value), 1e-6)
    digits = int(np.clip(1 - np.floor(np.log10(scale)), 0, 6))
    return f"{value:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def comparison_rows(table: pd.DataFrame) -> list[list[str]]:
    return [
        [
            str(name),
            *(interval(row[s], row[f"{s}_low"], row[f"{s}_high"]) for s in ("first", "second")),
            "" if np.isnan(row["p"]) else f"{row['p']:.2g}",
            row["verdict"],
        ]
        for name, row in table.iterrows()
    ]


def group_rows(table: pd.DataFrame) -> list[list[str]]:
    """A comparison of groups, under its header: a row a statistic, and a column a group."""
    values = values_of_groups(table)
    rows = [["statistic", *values, "differs between"]]
    for name, tests in table.groupby(level=0, sort=False):
        own = [group.get(str(name), {"value": np.nan}) for group in values.values()]
        apart = tests[tests["verdict"] == "differs"].itertuples()
        pairs = ", ".join(f"{x.first_group} and {x.second_group} (p = {x.p:.1g})" for x in apart)
        untested = "" if tests["p"].notna().any() else tests["verdict"].iloc[0]
        undecided = next((v for v in tests["verdict"] if v.startswith("undecided")), "")
        if any(np.isfinite(each["value"]) for each in own):
            shown = (interval(each["value"], each.get("low"), each.get("high")) for each in own)
            rows.append([str(name), *shown, pairs or undecided or untested])
    return rows


def values_of_groups(table: pd.DataFrame) -> dict[str, dict[str, dict[str, float]]]:
    """From a comparison of groups: each group's statistics, with their intervals."""
    found: dict[str, dict[str, dict[str, float]]] = {}
    for name, row in table.iterrows():
        for side in ("first", "second"):
            own = {"value": row[side], "low": row[f"{side}_low"], "high": row[f"{side}_high"]}
            found.setdefault(row[f"{side}_group"], {})[str(name)] = own
    return found


def parameter_rows(fit: Fit) -> list[list[str]]:
    return [[str(name), interval(*row.iloc[:3])] for name, row in fit.parameters.iterrows()]


def probability_rows(fit: Fit) -> list[list[str]]:
    rows = [[str(name), f"{p:.2f}"] for name, p in fit.probabilities.items()]
    return rows if len(rows) > 1 else []


def passage_rows(passages: RarePassages) -> list[list[str]]:
    """Under their header."""
    unit = f" ({passages.model.time_unit})" * bool(passages.model.time_unit)
    rows = [["direction", f"mean first-passage time{unit}", "share at phase 0.1 or less"]]
    for direction in ["both"] * (len(passages._directions) > 1) + passages._directions:
        found = passages._headlines(direction).values()
        rows.append([direction, *(interval(*x) if x.mean >= 0 else "none" for x in found)])
    return rows


def passages_effort(passages: RarePassages) -> str:
    return (
        f"The paths descend from {passages.ancestors:,.0f} ancestors, and took a simulated time "
        f"of {passages.time_simulated:.2g}; seed {passages.seed}."
    )


def sweep_rows(results: pd.DataFrame) -> list[list[str]]:
    """Under their header."""
    named = list(results.columns[: list(results).index("mean")])
    rows = [[*named, "mean [95% interval]", ""]]
    points = results[named].itertuples(index=False)
    values = results[["mean", "low", "high", "note"]].fillna({"note": ""}).itertuples(index=False)
    for point, (*estimate, note) in zip(points, values, strict=True):
        shown = (f"{value:g}" if isinstance(value, float) else str(value) for value in point)
        rows.append([*shown, interval(*estimate), note])
    return rows


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
