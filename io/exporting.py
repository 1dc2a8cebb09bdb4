"""Export a tree for other tools."""

import pandas as pd

from ..lineage import LineageTree, OptionError
from ..lineage.checks import choice
from .files import PathLike, replacing


def export(tree: LineageTree, path: PathLike, *, table: str = "traces") -> None:
    """Write the `"traces"` or the `"cells"` of a tree as CSV, with every digit of each number."""
    choice(table, "table", ("cells", "traces"), error=OptionError)
    frame: pd.DataFrame = tree.cells if table == "cells" else tree.traces
    if frame.empty and table == "traces":
        raise OptionError("this tree has no traces. Export the table of cells (--table cells).")
    with replacing(path) as draft:
        frame.to_csv(draft, index=False, lineterminator="\n")
