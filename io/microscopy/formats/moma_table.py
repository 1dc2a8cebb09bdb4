"""MoMA's statistics as a table, with a row for each cell and frame."""

from ....lineage import LineageTree
from .. import channels, names
from ..containers.tracker_file import TrackerFile
from ..tables.dialect import Dialect
from ..tables.reading import read_table
from ..tables.sheet import Sheet

NAME = "MoMA's table"
_FATES = {"exit": "lost", "pruned": "lost", "lysis": "died", "eod": "alive"}


def recognises(file: TrackerFile) -> bool:
    return file.has("cell_ID", "parent_ID", "frame", "type_of_end") and not file.options.names_ids


def read(file: TrackerFile) -> LineageTree:
    table = file.table.assign(fate=file.table[file.column("type_of_end")].map(_FATES))
    poles = {}
    if file.has("genealogy", "cell_rank"):
        sides = table[file.column("genealogy")].astype(str).str.extract("([BT]*)$")[0]
        cells = table[
            [c for c in table.columns if names.is_group(c, "movie")] + [file.column("cell_ID")]
        ]
        rank = table[file.column("cell_rank")].groupby([cells[c] for c in cells]).transform("first")
        # A cell's old pole is on the side on which it was born, or at the closed end for the
        # mother.
        is_old = (sides.str[-1] == sides.str[-2]) | ((sides == "B") & (rank == 0))
        table, poles = table.assign(old=is_old), {"old_daughter": "old"}
    found = [c for c in channels.likely_channels(table.columns) if not c.startswith("phc_")]
    # The fitted amplitude is without the background, which the sum over the mask holds.
    found = [c for c in found if "cellmask" not in c or c.replace("cellmask", "ampl") not in found]
    dialect = Dialect(
        columns={
            "cell": file.column("cell_ID"),
            "parent": file.column("parent_ID"),
            "fate": "fate",
            **poles,
        },
        channels=dict.fromkeys(found, "total"),
        only_child="division",
    )
    return read_table(Sheet(table, file.options, file.findings, dialect))
