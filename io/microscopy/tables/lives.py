"""The columns of a table with a row for each cell."""

import re

import numpy as np

from ....lineage import FileError
from ....lineage.measured.tracks import UNSTATED
from ....lineage.model.fate import Fate
from ....lineage.support.columns import Column, Table, taken
from ....lineage.tree.links import link_counts
from .. import names
from ..numbers import identifiers
from .fates import fates_of_rows
from .ids import Ids, stated_fates
from .life_times import times_of_lives
from .links import NO_PARENT, are
from .sheet import ROW, Sheet


def read_lives(sheet: Sheet, ids: Ids, birth: Column) -> tuple[Table, Column]:
    """Each cell's values at both its ends, and its fate."""
    if sheet.options.size or sheet.options.channels:
        raise FileError(
            f"{sheet.findings.name} has a row for each cell, so size and channels do not apply. "
            "Give --birth-size and --end-size, and call channels NAME_birth and NAME_end."
        )
    birth, end, stated = times_of_lives(sheet, ids, birth)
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

    fates = stated[ids.first_row]
    if given := stated_fates(fates_of_rows(sheet), ids):
        fates = np.where((end >= birth)[ids.first_row], given["fate"], Fate.LOST)
        fates = np.where(fates == UNSTATED, stated[ids.first_row], fates)
    lives = taken(lives, ids.first_row)
    return lives, _with_unlisted_daughters(sheet, ids, lives, fates)


def _with_unlisted_daughters(sheet: Sheet, ids: Ids, lives: Table, fates: Column) -> Column:
    """A cell that names two daughters has divided, also where their rows were filtered out."""
    columns = [c for c in sheet.columns if re.fullmatch(names.DAUGHTERS, names.plain(c))]
    if len(columns) != 2 or len(set(columns)) != 2:
        return fates
    (one, other), labels = identifiers(*(sheet.table[c].iloc[ids.first_row] for c in columns))
    is_cell = np.append(~are(labels, [*NO_PARENT, "0"]), False)
    parents = ids.tracks.parents
    is_new = is_cell[one] & is_cell[other] & (one != other) & (fates == UNSTATED)
    if not np.any(is_new := is_new & (link_counts(parents) == 0)):
        return fates
    sheet.findings.notes.append(
        f"{is_new.sum():,} cells name daughters that have no rows, and count as divided."
    )
    if np.any(is_child := parents >= 0):
        gaps = lives["birth_time"][is_child] - lives["end_time"][parents[is_child]]
        lives["end_time"] = lives["end_time"] + is_new * max(np.median(gaps), 0)
    return np.where(is_new, Fate.DIVIDED, fates)
