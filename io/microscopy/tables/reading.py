"""Trees from tables with a row for each cell and frame, each cell, or each linked observation."""

import numpy as np

from ....lineage import LineageTree, OptionError
from ....lineage.measured.assembly import from_links, from_lives, from_samples, until_death
from ....lineage.measured.cycles import cycles_of_lives, cycles_of_samples
from ....lineage.measured.padding import without_padding
from ....lineage.measured.tracks import Tracks
from ....lineage.support.columns import Column, taken
from .. import names
from ..numbers import identifiers
from .blanks import FOOTERS
from .fates import fates_of_rows
from .finishing import finished
from .ids import Ids, labels_of_rows, read_ids, shown, stated_fates
from .links import Link, likeliest_link
from .lives import read_lives
from .sheet import FORMS, ROW_NUMBER, Sheet


def read_table(sheet: Sheet) -> LineageTree:
    options = sheet.options
    role = "previous" if not options.parent and sheet.find("previous") else "parent"
    is_per_cell = bool(options.birth) or not sheet.find("time")
    if role == "previous" and not options.cell and "cell" not in sheet.dialect.columns:
        sheet.add_row_numbers()
    cell = (
        ROW_NUMBER
        if ROW_NUMBER in sheet.table and not sheet.find("cell")
        else sheet.required("cell")
    )
    if is_per_cell and not sheet.find("birth"):
        time = np.zeros(len(sheet.table))
        _require_one_row_each(sheet, cell, role)
    else:
        time = sheet.times("birth" if is_per_cell else "time", strict=False)
        time = _with_founders_births(sheet, time) if is_per_cell else time
    link = named = Link(cell, sheet.required(role))
    if link.cell == link.parent:
        raise OptionError(
            f"{sheet.findings.name}: {cell} is given as the cell and as its {role}. {FORMS}"
        )
    if "cell" not in sheet.dialect.columns and np.ptp(np.nan_to_num(time)):
        link = likeliest_link(sheet, named, role, time)
    time = _usable_times(sheet, link.cell, time)
    sheet.take("cell", link.cell)
    sheet.take(role, link.parent)

    # A dialect's tracks may all happen to last one frame.
    is_stated = role == "parent" and sheet.dialect.columns.get("parent") is not None
    is_linked = role == "previous" and "previous" in sheet.dialect.columns
    ids = read_ids(sheet, link, time, is_one_row_each=is_per_cell or is_linked)
    if is_per_cell:
        return finished(sheet, _of_cells(sheet, ids, time))
    if is_linked or link.is_by_frame or (not is_stated and _has_one_time_each(ids, time)):
        return finished(sheet, _of_observations(sheet, ids, time, named.cell))
    return finished(sheet, _of_tracks(sheet, ids, time))


def _with_founders_births(sheet: Sheet, birth: Column) -> Column:
    """A mother that was not seen born has no birth time, and is there from the start."""
    cell, parent = sheet.find("cell"), sheet.find("parent")
    if not (cell and parent and np.isnan(birth).any() and np.isfinite(birth).any()):
        return birth
    (own, parents), _ = identifiers(sheet.table[cell], sheet.table[parent])
    is_first = np.isnan(birth) & (own >= 0) & np.isin(own, parents) & ~np.isin(parents, own)
    return np.where(is_first, min(np.nanmin(birth), 0), birth)


def _require_one_row_each(sheet: Sheet, cell: str, role: str) -> None:
    """A table of frames whose column of times has an unusual name must not pass for one without."""
    groups = [
        c for c in sheet.columns if names.is_group(c, "movie") or names.is_group(c, "seldom_movie")
    ]
    given = [names.named(sheet.columns, c, sheet.findings.name) for c in sheet.options.within or ()]
    keys = list(dict.fromkeys([cell, *groups, *given, *(sheet.dialect.within or ())]))
    if role == "previous" or sheet.table.duplicated(keys).mean() > 0.1:
        sheet.required("time")


def _usable_times(sheet: Sheet, cell: str, time: Column) -> Column:
    own = sheet.table[cell]
    if own.dtype.kind in "iuf":
        has_id, is_false = own.notna().to_numpy(), (own == -1).to_numpy(bool, na_value=False)
        is_false = is_false & (is_false.any() and not (own < -1).any())
    else:
        (codes,), labels = identifiers(own)
        is_footer = [names.plain(str(label)) in FOOTERS for label in labels]
        has_id = ~np.append(is_footer, True).astype(bool)[codes]
        is_false = np.append(labels.astype(str) == "-1", False)[codes]
    if is_false.any():
        sheet.findings.notes.append(f"Left out {is_false.sum():,} untracked rows, whose id is -1.")
        sheet.table, time, has_id = sheet.table[~is_false], time[~is_false], has_id[~is_false]
    sheet.keep(is_usable := np.isfinite(time) & has_id, "row without an id or a time, left out")
    return time if is_usable.all() else time[is_usable]


def _has_one_time_each(ids: Ids, time: Column) -> bool:
    """A few ids that are used twice do not make tracks of observations."""
    stride = len(time) // 100_000 + 1
    return bool(np.mean(time[ids.first_row[ids.of_row[::stride]]] != time[::stride]) < 0.02)


def _of_tracks(sheet: Sheet, ids: Ids, time: Column) -> LineageTree:
    tracks, samples = _labelled(sheet, ids), {"cell": ids.of_row, "time": time}
    fates = fates_of_rows(sheet)
    tracks = tracks._replace(stated={**tracks.stated, **stated_fates(fates, ids)})
    samples |= sheet.measurements()
    if column := sheet.find("label"):
        labels = labels_of_rows(sheet, column)
        samples |= {"label": labels} if np.any(labels != labels[ids.first_row][ids.of_row]) else {}
    if fates is not None:
        samples = until_death(tracks, samples, fates, sheet.findings)
    if "cell" not in sheet.dialect.columns:
        samples = without_padding(tracks, samples, sheet.findings)
    tracks, samples = cycles_of_samples(tracks, samples, sheet.conventions, sheet.findings)
    return from_samples(tracks, samples, sheet.findings)


def _of_cells(sheet: Sheet, ids: Ids, birth: Column) -> LineageTree:
    _report_repeats(sheet, ids)
    sheet.findings.notes.append("Each row is a cell.")
    tracks, (lives, fates) = _labelled(sheet, ids), read_lives(sheet, ids, birth)
    tracks = tracks._replace(stated={**tracks.stated, "fate": fates})
    return from_lives(
        *cycles_of_lives(tracks, lives, sheet.conventions, sheet.findings), sheet.findings
    )


def _of_observations(sheet: Sheet, ids: Ids, time: Column, named: str) -> LineageTree:
    """Where a column was passed over as the ids, it holds the tracker's own names for cells."""
    _report_repeats(sheet, ids)
    sheet.findings.notes.append(
        "Each row is an observation, and a cell is an unbranched run of them."
    )
    observations = _labelled(
        sheet, ids, None if named in sheet.taken or not _has_names(sheet, named) else named
    )
    stated = stated_fates(fates_of_rows(sheet), ids)
    observations = observations._replace(stated={**observations.stated, **stated})
    samples = {"time": time, **sheet.measurements()}
    if not np.array_equal(ids.first_row, np.arange(len(time))):
        samples = taken(samples, ids.first_row)
    return from_links(observations, samples, sheet.findings)


def _has_names(sheet: Sheet, column: str) -> bool:
    """ImageJ's `Label` names the image of an observation, and not its cell."""
    return sheet.taken.get(ROW_NUMBER) != "cell" or names.plain(column) != "label"


def _labelled(sheet: Sheet, ids: Ids, column: str | None = None) -> Tracks:
    tracks = ids.tracks
    if column := column or sheet.find("label"):
        tracks = tracks._replace(labels=labels_of_rows(sheet, column)[ids.first_row])
    return tracks._replace(labels=shown(tracks))


def _report_repeats(sheet: Sheet, ids: Ids) -> None:
    if len(ids.first_row) < len(ids.of_row):
        repeated = np.delete(ids.of_row, ids.first_row)
        sheet.findings.problem("duplicate row, the first kept", shown(ids.tracks, repeated))
