"""Decide from the data what a table's parent column refers to."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....lineage.support.columns import Column
from ....lineage.tree.links import link_counts
from .. import names
from ..numbers import identifier, identifiers
from .codes import combined, numbered
from .movies import Grouping, movie_columns
from .sheet import ROW_NUMBER, Sheet

NO_PARENT = ("-1", "0", "root", "founder")
_SAMPLED_ROWS = 30_000


class Link(NamedTuple):
    """The values of the column `parent` are those of the column `cell`."""

    cell: str
    parent: str
    # Ids are given anew in each frame, and a parent is one of the frame before.
    is_by_frame: bool = False


def likeliest_link(sheet: Sheet, named: Link, role: str, time: Column) -> Link:
    """The link that the names suggest, unless the data fit it poorly and another well."""
    cells, parents = [named.cell], [named.parent]
    if not sheet.options.cell:
        cells += names.candidates(sheet.columns, "cell") + [ROW_NUMBER] * (
            ROW_NUMBER in sheet.table
        )
    if not getattr(sheet.options, role):
        parents += [c for r in ("parent", "previous") for c in names.candidates(sheet.columns, r)]
    links = [
        Link(cell, parent, is_by_frame)
        for is_by_frame in (False, True)[: 1 + (sheet.find("time") is not None)]
        for parent in dict.fromkeys(parents)
        for cell in dict.fromkeys(cells)
        if sheet.columns.count(cell) <= 1 == sheet.columns.count(parent) and cell != parent
    ]
    rows = _first_frames(sheet.table[named.parent], time)
    table, time = sheet.table.iloc[rows], time[rows]
    fit, by_frame = _fit(sheet, table, named, time), named._replace(is_by_frame=True)
    if not fit < 0.9:
        # Labels that are used again and again can pass for a few tracks with gaps.
        is_better = fit >= 0.9 and by_frame in links and _fit(sheet, table, by_frame, time) >= fit
        return by_frame if is_better else named
    fits = {link: _fit(sheet, table, link, time) for link in links if link != named}
    good = [link for link in fits if fits[link] >= max(0.8, fit + 0.1)]
    return max(good, key=fits.__getitem__, default=named)


def unnamed_ids(table: pd.DataFrame) -> str | None:
    """In a table with a row for each cell, the column of any name that holds the parents' ids."""
    columns = list(map(str, table.columns))
    found = names.candidates(columns, "parent")
    if not found or len(set(columns)) < len(columns):
        return None
    parents = table.iloc[:, columns.index(found[0])]
    broods = parents[~parents.astype(str).isin(NO_PARENT)].value_counts()
    if len(broods) < 3 or broods.median() != 2:
        return None
    holders = [
        name
        for name, (_, own) in zip(columns, table.items(), strict=True)
        if re.fullmatch("(?!child|daughter|bud).*(?:id|name|label|number)", names.plain(name))
        and own.nunique() > 0.9 * len(own)
        and broods.index.isin(own).mean() > 0.9
    ]
    return holders[0] if len(holders) == 1 else None


def _first_frames(parents: "pd.Series[float]", time: Column) -> Column:
    """The rows up to a time by which some parents are named. They hold every parent of theirs."""
    if not (stride := len(time) // _SAMPLED_ROWS):
        return np.arange(len(time))
    (codes,), labels = identifiers(parents.iloc[::stride])
    named = np.sort(time[::stride][~np.append(are(labels, NO_PARENT), True)[codes]])
    until = np.quantile(time[::stride], 1 / stride)
    return np.flatnonzero(time <= max([until, *named[: _SAMPLED_ROWS // stride // 2 + 1]]))


def _fit(sheet: Sheet, table: pd.DataFrame, link: Link, time: Column) -> float:
    """The share of the rows that name a parent, in which that makes sense. NaN if none does."""
    (own, linked), labels = coded(sheet, table, link)
    if not np.any(has_id := own >= 0):
        return 0.0
    table, own, linked, time = table[has_id], own[has_id], linked[has_id], time[has_id]
    linked[np.append(are(labels, NO_PARENT), True)[linked] & ~np.isin(linked, own)] = -1
    movie = numbered(table, movie_columns(sheet, Grouping(table, own, linked, time)))
    own, linked = (np.where(ids < 0, -1, movie * len(labels) + ids) for ids in (own, linked))
    if link.is_by_frame:
        if not _are_labels_of_frames(own, linked, earlier := rows_before(own, linked, time), time):
            return 0.0
        own, linked = np.arange(len(own)), np.where((earlier < 0) & (linked >= 0), -2, earlier)
    rows = pd.DataFrame({"own": own, "linked": linked, "time": time}).sort_values("time")
    birth = rows.groupby("own")["time"].first()
    mother = rows[(rows["linked"] != -1) & (rows["linked"] != rows["own"])].groupby("own")["linked"]
    rows = rows.assign(mother=rows["own"].map(mother.first()), birth=rows["own"].map(birth))
    if not len(rows := rows[(rows["linked"] != -1) & rows["mother"].notna()]):
        return np.nan
    # An observation has at most two successors, and a track at most two newborns at a time.
    brood = ["linked"] if len(birth) == len(own) else ["linked", "birth"]
    is_sound = (rows["linked"] == rows["mother"]) & (rows["linked"].map(birth) < rows["birth"])
    is_sound &= rows.groupby(brood)["own"].transform("nunique") <= 2
    return float(np.mean(is_sound & ~rows.duplicated(["own", "time"])))


def _are_labels_of_frames(own: Column, linked: Column, earlier: Column, time: Column) -> bool:
    """Then nearly every row has a parent, most go on undivided, and labels are used again.

    A track, by contrast, names the same mother in frame after frame.
    """
    if np.sum(is_linked := earlier >= 0) <= 0.8 * np.sum(time > time.min()):
        return False
    before, step = rows_before(own, own, time), np.diff(np.unique(time)).max(initial=0)
    repeats = (before >= 0) & (linked[before] == linked) & (time - time[before] <= step)
    return bool(
        np.mean(before >= 0) > 0.66
        and np.mean(link_counts(earlier)[earlier[is_linked]] == 1) > 0.55
        and np.mean((repeats & (linked != own))[is_linked]) <= 0.3
    )


def coded(sheet: Sheet, table: pd.DataFrame, link: Link) -> tuple[list[Column], Column]:
    """As `identifiers`, with -1 for the mark of a founder too."""
    (own, linked), labels = identifiers(table[link.cell], table[link.parent])
    is_mark = np.append(are(labels, [str(identifier(sheet.options.no_parent or -1))]), False)
    if is_mark.any():
        linked[is_mark[linked]] = -1
    return [own, linked], labels


def are(labels: Column, marks: Sequence[str]) -> Column:
    if labels.dtype.kind == "i":
        return np.isin(labels, [int(mark) for mark in marks if re.fullmatch("-?[0-9]{1,18}", mark)])
    return np.isin(labels, marks)


def rows_before(own: Column, linked: Column, time: Column) -> Column:
    """For each row, the latest earlier one with the id that it links to, or -1."""
    instants, frame = np.unique(time, return_inverse=True)
    ids = combined(np.append(own, linked)) * len(instants)
    keys, wanted = ids[: len(own)] + frame, ids[len(own) :]
    order = np.argsort(keys, kind="stable")
    place = np.searchsorted(keys[order], wanted + frame) - 1
    return np.where((place >= 0) & (keys[order[place]] >= wanted), order[place], -1)
