"""List the cells whose tracks look like errors."""

import numpy as np
import pandas as pd

from cellkin.lineage.measured.suspects import suspects
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded

from .corrections.bundle import corrections_of
from .grouping import By, groups

_NUMBER = "number in the whole tree"
KINDS = [
    *("speck", "missed division", "false division", "filament", "short cycle"),
    *("size jump", "sizes do not add up", "signal jump", "signals do not add up"),
]


def check(tree: LineageTree, *, by: By = None) -> pd.DataFrame:
    """List suspect cells. Nothing is changed: `tree.cut` takes the result.

    Args:
        tree: A measured tree. In a simulated one only filaments can be suspect.
        by: A column of cells. Each of its groups is judged by its own usual sizes and noise.

    Returns:
        A row for each: its number as `cell`, its id in the file as `label`, the `time` of the
        fault, a `reason`, and the likeliest `kind`. That is one of `speck`, `missed division`,
        `false division`, `filament`, `short cycle`, `size jump`, `sizes do not add up`, `signal
        jump` and `signals do not add up`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), until=5, founders=10, seed=1)
        >>> movie = lineage.Microscope(size_noise=0.02).observe(tree, seed=1)
        >>> clean = movie.cut(analysis.check(movie))
    """
    if by is not None:
        numbered = tree.with_column(_NUMBER, "cell")
        each = [
            (check(group), data_of(group).cells[f"user/{_NUMBER}"])
            for _, group in groups(numbered, by)
        ]
        tables = (table.assign(cell=numbers[table["cell"].to_numpy()]) for table, numbers in each)
        return pd.concat(tables).sort_values("cell", ignore_index=True)
    data, interval = data_of(tree), corrections_of(tree).frames.interval
    is_new, parts = data.is_selected.copy(), list[tuple[int, str, str, float]]()
    for found in suspects(data, interval, tree.source is not None):
        cells, first = np.unique(found.cells, return_index=True)
        cells, first = cells[is_new[cells]], first[is_new[cells]]
        is_new[cells] = False
        reasons = [found.reason.format(figure) for figure in found.figures[first]]
        parts += zip(
            cells.tolist(), [found.kind] * len(cells), reasons, found.times[first], strict=True
        )
    table = pd.DataFrame(sorted(parts), columns=["cell", "kind", "reason", "time"])
    cells = table["cell"].to_numpy(np.int64)
    labels = decoded(data.cells["label"][cells]) if "label" in data.cells else cells
    return table.assign(cell=cells, label=labels)[["cell", "label", "kind", "reason", "time"]]
