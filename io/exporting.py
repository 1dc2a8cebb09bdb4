"""Export a tree for other tools."""

import pandas as pd

from ..lineage import LineageTree, OptionError
from ..lineage.checks import choice
from .files import PathLike, replacing


def export(tree: LineageTree, path: PathLike, *, table: str = "traces") -> None:
    """Write the `"traces"`, `"cells"` or `"transitions"` of a tree as CSV, with every digit."""
    choice(table, "table", ("cells", "traces", "transitions"), error=OptionError)
    frame: pd.DataFrame = getattr(tree, table)
    if frame.empty and table == "traces":
        raise OptionError("this tree has no traces. Export the table of cells (--table cells).")
    with replacing(path) as draft:
        frame.to_csv(draft, index=False, lineterminator="\n")
