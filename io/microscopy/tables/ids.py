"""From a table's ids and parents to its tracks."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....lineage import FileError, OptionError
from ....lineage.measured.findings import as_text
from ....lineage.measured.tracks import Tracks, encoded, fates_of_tracks, under
from ....lineage.support.columns import Column, Table
from ..numbers import identifier, identifiers
from .codes import combined, first_rows, numbered
from .links import NO_PARENT, Link, are, coded, rows_before
from .movies import Grouping, movie_columns
from .sheet import Sheet


class Ids(NamedTuple):
    """`tracks` have the labels of the file, without their lanes."""

    of_row: Column
    first_row: Column
    tracks: Tracks


def read_ids(sheet: Sheet, link: Link, time: Column, is_one_row_each: bool) -> Ids:
    (own, linked), labels = coded(sheet, sheet.table, link)
    grouping = Grouping(sheet.table, own, linked, None if is_one_row_each else time)
    movie = numbered(sheet.table, columns := _movie_columns(sheet, grouping))
    has_lanes = movie.any()
    own_keys = movie * len(labels) + own if has_lanes else own
    if link.is_by_frame:
        first_row = first_rows(of_row := combined(own_keys, time))
        linked_keys = np.where(linked < 0, -1, movie * len(labels) + linked)
        parents = rows_before(own_keys[first_row], linked_keys[first_row], time[first_row])
        mothers, merges = linked[first_row], first_row[:0]
    else:
        _require_clear_zero(sheet, own, linked, labels, time)
        linked[linked == own] = -1
        of_row = combined(own_keys) if has_lanes else own
        first_row = first_rows(of_row)
        mothers, merges = _mothers(of_row, first_row, linked)
        merges = merges[linked[merges] <= own.max()]
        if has_lanes:
            wanted = pd.Index(movie[first_row] * len(labels) + mothers)
            parents = np.where(mothers < 0, -1, pd.Index(own_keys[first_row]).get_indexer(wanted))
        else:
            parents = np.where(mothers < len(first_row), mothers, -1)

    tracks = Tracks(labels[own[first_row]], parents, movie[first_row])
    ids = Ids(of_row, first_row, tracks._replace(stated=_stated(sheet, columns, movie, first_row)))
    loose = np.flatnonzero((mothers >= 0) & (parents < 0))
    loose = loose[~are(labels[mothers[loose]], NO_PARENT)]
    _report(sheet, ids.tracks, np.unique(of_row[merges]), loose, mothers)
    return ids


def shown(tracks: Tracks, rows: Column | slice = slice(None)) -> Column:
    """Labels that are unique in the file."""
    if not tracks.movies.any():
        return tracks.labels[rows]
    return under(tracks.stated["lane"][rows], tracks.labels[rows])


def _movie_columns(sheet: Sheet, grouping: Grouping) -> list[str]:
    columns = movie_columns(sheet, grouping)
    for column in columns:
        if (role := sheet.taken.get(column)) in ("cell", "parent", "previous", "time", "birth"):
            raise OptionError(
                f"{sheet.findings.name}: {column} is the column of the {role}, so ids cannot be "
                "unique within it. Give a lane or a position as within."
            )
    if not sheet.options.keep_faults:
        grouping.require_unique(columns, sheet.findings.name)
    for column in columns:
        sheet.take("within", column)
    return columns


def _mothers(of_row: Column, first_row: Column, linked: Column) -> tuple[Column, Column]:
    """Each track's mother, and the rows that name another."""
    mothers = linked[first_row]
    if len(first_row) == len(of_row):
        return mothers, first_row[:0]
    others = np.flatnonzero((linked != mothers[of_row]) & (linked >= 0))
    # Some trackers name the mother in only one of a cell's rows.
    unnamed = others[mothers[of_row[others]] < 0][::-1]
    mothers[of_row[unnamed]] = linked[unnamed]
    return mothers, others[linked[others] != mothers[of_row[others]]]


def _stated(sheet: Sheet, columns: list[str], movie: Column, first_row: Column) -> Table:
    stated = {}
    if columns:
        rows = first_row[first_rows(movie[first_row])]
        parts = (sheet.table[column].iloc[rows].map(identifier) for column in columns)
        lanes = np.array(["/".join(map(str, row)) for row in zip(*parts, strict=True)])
        stated["lane"] = encoded(lanes)[movie[first_row]]
    elif sheet.find("lane"):
        codes, given = pd.factorize(sheet.take("lane").iloc[first_row].fillna(""))
        texts = [re.sub("^'(?=[-=+@])", "", str(text)) for text in given]
        stated["lane"] = encoded(np.array(texts))[codes]
    if sheet.find("old_daughter"):
        flags = sheet.take("old_daughter").iloc[first_row].astype(str).str.lower()
        stated["old_daughter"] = flags.isin(["1", "1.0", "true"]).to_numpy(np.int8)
    return stated


def stated_fates(fates: Column | None, ids: Ids) -> Table:
    """The `fate` of each track, if its rows have any."""
    return {} if fates is None else {"fate": fates_of_tracks(fates, ids.of_row, len(ids.first_row))}


def labels_of_rows(sheet: Sheet, column: str) -> Column:
    (codes,), labels = identifiers(sheet.take("label", column))
    return encoded(labels if codes.min() >= 0 else np.append(labels.astype(object), ""))[codes]


def _report(sheet: Sheet, tracks: Tracks, merged: Column, loose: Column, mothers: Column) -> None:
    findings = sheet.findings
    findings.problem("merge of several mothers, the first kept", shown(tracks, merged))
    findings.links, findings.cut_links = int(np.sum(tracks.parents >= 0)), len(merged)
    if len(loose):
        # One value for all of them is only a mark for founders.
        findings.loose_links = len(loose) * bool(np.ptp(mothers[loose]))
        findings.notes.append(
            f"Founders whose mother is not in the file ({len(loose):,}): "
            f"{', '.join(map(as_text, shown(tracks, loose[:8])))}{', ...' * (len(loose) > 8)}"
        )


def _require_clear_zero(
    sheet: Sheet, own: Column, linked: Column, labels: Column, time: Column
) -> None:
    for zero in np.flatnonzero(are(labels, ["0"])):
        is_zero = own == zero
        if (
            np.any(linked[is_zero] == zero)
            and np.any((linked == zero) & ~is_zero & (time <= time[is_zero].max()))
            and not np.any((linked == own) & ~is_zero)
        ):
            raise FileError(
                f"{sheet.findings.name}: 0 is a cell, but also seems to mean no parent. Give "
                "founders the parent -1, or use --no-parent 0 if cell 0 has no daughters."
            )
