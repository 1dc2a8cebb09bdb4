"""Choose an export format."""

from pathlib import Path
from typing import Literal, TypeAlias

from ...lineage import LineageTree, OptionError
from ...lineage.support.checks import choice
from ...lineage.tree import require_tree
from ..files import PathLike
from ..signals import honouring_signals
from . import ctc, geff, graphml, newick, tables, tracks

Format: TypeAlias = Literal["csv", "ctc", "geff", "napari", "newick", "graphml"]
TableName: TypeAlias = Literal["traces", "cells", "transitions", "medium"]

_WRITERS = {
    "ctc": ctc.write_ctc,
    "geff": geff.write_geff,
    "napari": tracks.write_napari,
    "newick": newick.write_newick,
    "graphml": graphml.write_graphml,
}
_SUFFIXES = {".csv": "csv", ".txt": "ctc", ".geff": "geff", ".zarr": "geff", ".graphml": "graphml"}
_SUFFIXES |= dict.fromkeys((".nwk", ".newick", ".tree"), "newick")


@honouring_signals()
def export(
    tree: LineageTree,
    path: PathLike,
    *,
    format: Format | None = None,
    table: TableName | None = None,
) -> None:
    """Write a tree for another tool, replacing any file of that name.

    Args:
        format: `"csv"`, `"ctc"`, `"geff"`, `"napari"`, `"newick"` or `"graphml"`. By default the
            suffix decides.
        table: For CSV: `"traces"` (the default), `"cells"`, `"transitions"` or `"medium"`.
    """
    require_tree(tree)
    chosen = format_of(path, format)
    if chosen == "csv":
        tables.write_table(tree, path, table or "traces")
    elif table is not None:
        raise OptionError(f"only CSV has a choice of table, and this is {chosen}. Drop --table.")
    else:
        _WRITERS[chosen](tree, path)


def format_of(path: PathLike, format: str | None) -> str:
    known = ["csv", *_WRITERS]
    if (format := format or _SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise OptionError(
            f"the suffix of {path} names no format. Give --format: {', '.join(known)}."
        )
    return choice(format, "format", known, error=OptionError)
