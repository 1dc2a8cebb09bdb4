"""Turn Cell-ACDC's mothers and buds into cell cycles.

A bud is part of its mother until they separate, so a cycle runs from one cytokinesis to the next.
"""

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.support.columns import Column
from .codes import combined, numbered
from .sheet import Sheet


def as_cycles(sheet: Sheet, within: list[str]) -> pd.DataFrame:
    """The table without its buds, and with the columns `cycle`, `mother` and `old`."""
    rows = _annotated(sheet, within)
    cell, is_bud = rows["cell"].to_numpy(), rows["is_bud"].to_numpy()
    place = pd.Series(np.arange(len(rows)), pd.MultiIndex.from_frame(rows[["cell", "frame"]]))
    place = place[~place.index.duplicated()]

    def row_of(cells: Column, frames: Column) -> Column:
        wanted = pd.MultiIndex.from_arrays([cells, frames])
        return np.asarray(place.reindex(wanted, fill_value=-1))

    before, frame, relative = rows.shift(), rows["frame"].to_numpy(), rows["relative"].to_numpy()
    goes_on = cell == before["cell"].to_numpy()
    was_bud = goes_on & np.roll(is_bud, 1)
    newborns = np.flatnonzero(was_bud & ~is_bud)
    carrier = np.where(is_bud, row_of(relative, frame), -1)
    has_divided = ((before["is_s"] == 1) & ~rows["is_s"]) | (rows["age"] > before["age"])
    is_cut = goes_on & ~was_bud & has_divided.to_numpy()
    is_cut[carrier[was_bud & (carrier >= 0)]] = False
    parted = row_of(relative[newborns - 1], frame[newborns])
    is_cut[parted[parted >= 0]] = (goes_on & ~was_bud)[parted[parted >= 0]]

    cycle = np.cumsum(~goes_on | is_cut)
    mother = np.where(is_cut, cycle - 1, -1)
    mother[newborns] = np.where(carrier < 0, -1, cycle[carrier])[newborns - 1]
    table = sheet.table.iloc[rows["row"]].assign(cycle=cycle, mother=mother, old=is_cut)
    table = table.assign(**_with_buds(sheet, rows["row"].to_numpy(), carrier))
    sheet.findings.notes.append(
        f"Buds count as part of their mothers, in {is_bud.sum():,} rows. A cycle ends when they "
        "separate, and the mother goes on as the old daughter."
    )
    table.attrs["decimal"] = sheet.decimal
    return table[~is_bud]


def _annotated(sheet: Sheet, within: list[str]) -> pd.DataFrame:
    """What each row says of its cycle, by cell and frame, as far as each movie is annotated."""

    def words(name: str) -> "pd.Series[str]":
        values = sheet.table[name] if name in sheet.columns else pd.Series("", sheet.table.index)
        return values.fillna("").astype(str).str.strip().str.lower()

    movie, count = numbered(sheet.table, within), len(sheet.table)
    own, relative = (sheet.numbers("cell", name) for name in ("Cell_ID", "relative_ID"))
    ids = combined(np.tile(movie, 2), np.nan_to_num(np.append(own, relative), nan=-1))
    stage, has_age = words("cell_cycle_stage"), "generation_num" in sheet.columns
    rows = pd.DataFrame(
        {
            "row": np.arange(count),
            "cell": ids[:count],
            "relative": ids[count:],
            "frame": sheet.numbers("frame", "frame_i"),
            "age": sheet.numbers("age", "generation_num") if has_age else 0,
            "is_s": stage.str.startswith("s").to_numpy(),
            "is_bud": ((words("relationship") == "bud") & (stage != "g1")).to_numpy(),
        }
    )
    is_annotated = (words("relationship") != "").to_numpy()
    last = rows["frame"].where(is_annotated).groupby(movie).transform("max")
    if (is_later := ~(rows["frame"] <= last)).any():
        sheet.findings.notes.append(f"Left out {is_later.sum():,} rows after the annotations end.")
    if not np.any(is_annotated & ~rows["is_bud"]):
        raise FileError(f"{sheet.findings.name} has only buds. Check its annotations.")
    # A bud separates once, whatever a stray row before its last says.
    budding_ends = rows["frame"].where(rows["is_bud"]).groupby(rows["cell"]).transform("max")
    rows["is_bud"] = rows["frame"] <= budding_ends
    return rows[~is_later].sort_values(["cell", "frame"], kind="stable", ignore_index=True)


def _with_buds(sheet: Sheet, rows: Column, carrier: Column) -> dict[str, Column]:
    """The size and the channels of each mother together with its bud."""
    buds = np.flatnonzero(carrier >= 0)

    def summed(values: Column) -> Column:
        return np.asarray(values + np.bincount(carrier[buds], values[buds], len(values)))

    column = sheet.find("size")
    size = sheet.numbers("size")[rows] if column else np.ones(len(rows))
    found = {column: summed(size)} if column else {}
    for name in sheet.channels():
        sheet.add_channel(name)
        values = sheet.numbers("channel", name)[rows]
        with np.errstate(all="ignore"):
            is_mean = sheet.kinds[name] == "mean"
            found[name] = summed(values * size) / summed(size) if is_mean else summed(values)
    return found
