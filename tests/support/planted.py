"""Errors of tracking, planted in generated movies. Each gives the cells that are then unsound."""

import movies
import numpy as np
import pandas as pd


def _halves(table, cell, rng):
    rows = table.index[table["cell"] == cell]
    return rows, rows[rng.integers(len(rows) // 3, 2 * len(rows) // 3 + 1) :]


def _daughters(table, cell):
    return table.loc[table["parent"] == cell, "cell"].unique()


def _continued(table, cell, rng):
    """The later part of its life becomes a daughter of the earlier."""
    later, new = _halves(table, cell, rng)[1], table["cell"].max() + 1
    table.loc[table["parent"] == cell, "parent"] = new
    table.loc[later, ["cell", "parent"]] = new, cell
    return later, new


def _with_brief_track(table, rows, factor):
    brief = table.loc[rows].assign(cell=table["cell"].max() + 1)
    brief[["size", "gfp", "rfp"]] *= factor
    return pd.concat([table, brief], ignore_index=True), brief["cell"].iloc[0]


def missed_division(table, cell, rng):
    kept, other = _daughters(table, cell)
    table.loc[table["cell"] == kept, ["cell", "parent"]] = (
        cell,
        table.loc[table["cell"] == cell, "parent"].iloc[0],
    )
    table.loc[table["parent"] == kept, "parent"] = cell
    table.loc[table["cell"] == other, "parent"] = -1
    return table, [cell]


def false_division(table, cell, rng):
    """A neighbour is taken for a second daughter."""
    later, new = _continued(table, cell, rng)
    table, other = _with_brief_track(table, later[:5], rng.uniform(0.5, 0.9))
    return table, [cell, new, other]


def split_outline(table, cell, rng):
    later, new = _continued(table, cell, rng)
    table.loc[later[:2], ["size", "gfp", "rfp"]] /= 2
    table, other = _with_brief_track(table, later[:2], 1)
    return table, [cell, new, other]


def speck(table, cell, rng):
    later, new = _continued(table, cell, rng)
    table, other = _with_brief_track(table, later[:1], 0.03)
    return table, [other, cell, new]


def size_jump(table, cell, rng):
    table.loc[_halves(table, cell, rng)[1][:1], "size"] *= rng.choice([0.6, 1.6])
    return table, [cell]


def signal_jump(table, cell, rng):
    table.loc[_halves(table, cell, rng)[1][:1], "gfp"] *= rng.choice([0.5, 2])
    return table, [cell]


def _shrinking(column):
    def plant(table, cell, rng):
        """A part of it is lost to both daughters. They make it up as they grow."""
        for daughter in _daughters(table, cell):
            rows = table.index[table["cell"] == daughter]
            table.loc[rows, column] *= np.geomspace(0.6, 1, len(rows))
        return table, [cell, *_daughters(table, cell)]

    return plant


def filament(table, cell, rng):
    rows = _halves(table, cell, rng)[0]
    table.loc[rows, ["size", "gfp", "rfp"]] *= np.geomspace(1, 3, len(rows))[:, None]
    return table, [cell]


def short_cycle(table, cell, rng):
    """It seems to divide after two frames, into halves of which one is soon lost."""
    rows, new = _halves(table, cell, rng)[0], table["cell"].max() + 1
    table.loc[table["parent"] == cell, "parent"] = new
    table.loc[rows[2:], ["cell", "parent"]] = new, cell
    table.loc[rows[2:], ["size", "gfp", "rfp"]] *= np.geomspace(0.5, 1, len(rows) - 2)[:, None]
    table, other = _with_brief_track(table, rows[2:8], 1)
    return table, [cell, new, other]


# How each is planted, and the kind that it is to be called.
ERRORS = {
    "missed division": (missed_division, "missed division"),
    "false division": (false_division, "false division"),
    "split outline": (split_outline, "false division"),
    "speck": (speck, "speck"),
    "size jump": (size_jump, "size jump"),
    "signal jump": (signal_jump, "signal jump"),
    "sizes do not add up": (_shrinking("size"), "sizes do not add up"),
    "signals do not add up": (_shrinking("gfp"), "signals do not add up"),
    "filament": (filament, "filament"),
    "short cycle": (short_cycle, "short cycle"),
}


def with_errors(rng, errors, each, founders=60, length=5, **options):
    """A movie, the error in each cell that is to be named, and all cells that errors touch."""
    kind = movies.Culture(movies.Adder())
    table = movies.movie(rng, kind, founders, length, **{"size_noise": 0.03} | options)
    # The generator's own reporters are not conserved at division.
    for channel in "gfp", "rfp":
        table[channel] = 100 * table["size"] * rng.normal(1, 0.03, len(table))
    frames, parents = table.groupby("cell").size(), table.groupby("cell")["parent"].first()
    pairs = parents[frames >= 6].value_counts()
    mothers = [c for c in pairs.index[pairs == 2] if c >= 0 and parents[c] >= 0 and frames[c] >= 6]
    wanted, named, touched = list(errors) * each, {}, set()
    for cell in rng.permutation(mothers):
        near = {cell, parents[cell], *_daughters(table, cell)}
        if wanted and touched.isdisjoint(near):
            table, cells = ERRORS[wanted[-1]][0](table, cell, rng)
            named[cells[0]] = wanted.pop()
            touched |= {*cells, *near}
    return table, named, touched
