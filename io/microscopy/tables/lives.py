"""The columns of a table with a row for each cell."""

import numpy as np

from ....lineage import FileError
from ....lineage.measured.tracks import UNSTATED
from ....lineage.model.fate import Fate
from ....lineage.support.columns import Column, Table, taken
from .. import names, units
from .fates import fates_of_rows
from .ids import Ids, stated_fates
from .sheet import ROW, Sheet


def read_lives(sheet: Sheet, ids: Ids, birth: Column) -> tuple[Table, Column]:
    """Each cell's values at both its ends, and its fate."""
    if sheet.options.size or sheet.options.channels:
        raise FileError(
            f"{sheet.findings.name} has a row for each cell, so size and channels do not apply. "
            "Call the columns birth_size, end_size, NAME_birth and NAME_end."
        )
    end = _ends(sheet)
    lines = (f"line {line}" for line in sheet.table.index[end < birth])
    sheet.findings.problem("end before the birth, read as missing", lines)
    lives = {"birth_time": birth, "end_time": np.where(end >= birth, end, birth)}
    lives[ROW] = np.arange(len(birth), dtype=float)
    lives |= {f"{end}_volume": sheet.sizes(f"{end}_size") for end in ("birth", "end")}
    for name in (column[:-6] for column in sheet.columns if column.endswith("_birth")):
        if f"{name}_end" in sheet.columns and f"{name}_birth" != sheet.find("birth_size"):
            sheet.add_channel(name)
            for timepoint in ("birth", "end"):
                lives[f"{timepoint}_amount/{name}"] = sheet.numbers(
                    "channel", f"{name}_{timepoint}"
                )

    fates = np.full(len(ids.first_row), UNSTATED)
    if stated := stated_fates(fates_of_rows(sheet), ids):
        fates = np.where((end >= birth)[ids.first_row], stated["fate"], Fate.LOST)
    return taken(lives, ids.first_row), fates


def _ends(sheet: Sheet) -> Column:
    """A column of divisions is blank for other cells, whose last time may stand beside it."""
    end, unit = sheet.times("end"), units.time_unit(sheet.required("end"))
    for name in [] if sheet.options.end else names.candidates(sheet.columns, "end"):
        if np.isnan(end).any() and units.time_unit(name) == unit:
            more = sheet.numbers("end", name) * (sheet.frame_interval or 1)
            end = np.where(np.isnan(end), more, end)
    if missing := np.isnan(end).sum():
        sheet.findings.notes.append(
            f"{missing:,} cells have no end, and count as unseen after their birth. That biases "
            "the corrected statistics if they are the undivided ones, so give their last time."
        )
    return end
