"""The times of a table with a row for each cell: both ends, births or lifetimes alone, or none."""

import re

import numpy as np
import pandas as pd

from ....lineage.measured.tracks import UNSTATED
from ....lineage.model.fate import Fate
from ....lineage.support.columns import Column
from ....lineage.tree.links import climb, in_loops, link_counts
from ....lineage.tree.source import GENERATIONS
from .. import names, units
from .ids import Ids
from .sheet import Sheet

_MAY_BE_CUT = ("life", "duration", "branch")
_TIMES_OF_FATES = {
    Fate.LOST: "(?:cell|timeof)?(?:lost|loss)(?:time|frame)?",
    Fate.DIED: "(?:cell|timeof)?(?:death|died|lysis)(?:time|frame)?",
}


def times_of_lives(sheet: Sheet, ids: Ids, birth: Column) -> tuple[Column, Column, Column]:
    """Of each row, and any fate that follows from the kind of times that the table has."""
    fates, parents = np.full(len(birth), UNSTATED), _without_loops(ids.tracks.parents)
    is_leaf, notes = (link_counts(parents) == 0)[ids.of_row], sheet.findings.notes
    role = duration_role(sheet, birth)
    if role is None and sheet.find("birth") and sheet.find("end"):
        return birth, *_with_deaths(sheet, _ends(sheet))
    if role is None and sheet.find("birth"):
        notes.append(
            "It has only birth times. Cells without daughters are taken to live to the last birth."
        )
        return birth, _until_last_birth(ids, birth, is_leaf), fates
    if role is None:
        notes.append("It has no times, so they count generations, and only values can be compared.")
        sheet.findings.time_unit, birth = GENERATIONS, climb(parents)[1][ids.of_row] * 1.0
        return birth, birth + 1, fates
    lives = sheet.times(role, strict=False)
    if not sheet.find("birth"):
        notes.append("Each family starts at time 0, and each cell when its mother's life ends.")
        birth = _births(parents, lives[ids.first_row])[ids.of_row]
    end = birth + lives
    depth, leaves = climb(parents)[1][ids.of_row], is_leaf & np.isfinite(lives)
    is_by_generations = leaves.any() and not np.ptp(depth[is_leaf]) and depth[leaves][0] > 0
    if is_by_generations:
        ends = pd.Series(end[leaves]).groupby(climb(parents)[0][ids.of_row][leaves])
        is_by_generations = np.mean(end[leaves] < ends.transform("max") * (1 - 1e-9)) > 0.3
    if is_by_generations or not names.plain(sheet.required(role)).startswith(_MAY_BE_CUT):
        notes.append("The last cells are taken to have divided at the ends of their cycles.")
        fates[leaves] = Fate.DIVIDED
    return birth, end, fates


def duration_role(sheet: Sheet, birth: Column) -> str | None:
    """That of the column of lifetimes. A "division time" may be one too."""
    if sheet.options.duration or not sheet.find("end"):
        return "duration" if sheet.find("duration") else None
    if not sheet.find("birth"):
        is_length = names.plain(sheet.required("end")).startswith(
            ("division", "celldivision", "tdiv")
        )
        return "duration" if sheet.find("duration") else "end" if is_length else None
    end = sheet.numbers("end", strict=False) * (sheet.frame_interval or 1)
    return "end" if np.sum(end < birth) > 0.3 * np.sum(np.isfinite(end)) > 1 else None


def _without_loops(parents: Column) -> Column:
    return np.where(np.isin(np.arange(len(parents)), in_loops(parents)), -1, parents)


def _births(parents: Column, lives: Column) -> Column:
    """Each pass doubles the number of ancestors whose lives are summed."""
    known = np.where(lives > 0, lives, np.nanmedian(np.append(lives[lives > 0], 1)))
    total, above = np.append(np.where(parents < 0, 0, known[parents]), 0), np.append(parents, -1)
    while np.any(above >= 0):
        total, above = total + total[above], above[above]
    return np.asarray(total[:-1])


def _until_last_birth(ids: Ids, birth: Column, is_leaf: Column) -> Column:
    """A cell that would then outlast every cycle was lost, at some time that is not known."""
    own, parents = birth[ids.first_row], ids.tracks.parents
    longest = np.max((own - own[parents])[parents >= 0], initial=0)
    last = pd.Series(birth).groupby(ids.tracks.movies[ids.of_row]).transform("max").to_numpy()
    broods = (
        pd.Series(own).groupby(parents).agg(["size", "nunique", "max"]).drop(-1, errors="ignore")
    )
    several = broods[broods["size"] > 1]
    if len(several) and (several["nunique"] > 1).mean() > 0.5:
        # Mothers bud, and keep their ids. Each is followed at least until its last bud.
        latest = (
            broods["max"].reindex(range(len(own))).fillna(pd.Series(own)).to_numpy()[ids.of_row]
        )
        return np.where(last - latest <= longest, last, latest)
    return np.where(is_leaf & (last - birth <= longest), last, birth)


def _ends(sheet: Sheet) -> Column:
    """A column of divisions is blank for other cells, whose last time may stand beside it."""
    end, unit = sheet.times("end"), units.time_unit(sheet.required("end"))
    for name in [] if sheet.options.end else names.candidates(sheet.columns, "end"):
        if np.isnan(end).any() and units.time_unit(name) == unit:
            more = sheet.numbers("end", name) * (sheet.frame_interval or 1)
            end = np.where(np.isnan(end), more, end)
    return end


def _with_deaths(sheet: Sheet, end: Column) -> tuple[Column, Column]:
    """Times of death or of loss may have columns of their own, blank for cells that divide."""
    fates = np.full(len(end), UNSTATED)
    is_division = "div" in names.plain(sheet.required("end"))
    divides = np.isfinite(sheet.numbers("end", strict=False))
    for fate, form in _TIMES_OF_FATES.items() if is_division else ():
        for name in (c for c in sheet.columns if re.fullmatch(form, names.plain(c))):
            times = pd.to_numeric(sheet.table[name], errors="coerce").to_numpy(float)
            is_set = np.isfinite(times)
            if np.any(times > 1) and divides[is_set].mean() < 0.1:
                sheet.take("end", name)
                sheet.findings.notes.append(
                    f"A time in {name} is a cell's end, with the fate {fate.name.lower()}."
                )
                is_set &= ~divides
                end = np.where(is_set, times * (sheet.frame_interval or 1), end)
                fates[is_set] = fate
    if missing := np.isnan(end).sum():
        sheet.findings.notes.append(
            f"{missing:,} cells have no end, and count as unseen after their birth. That biases "
            "the corrected statistics if they are the undivided ones, so give their last time."
        )
    return end, fates
