"""Where one daughter of each division is followed, does it stand for both?"""

import numpy as np

from cellkin.lineage.tree import LineageTree, data_of

from ..corrections.bundle import corrections_of
from ..inference.confidence import unchecked_means
from ..quantities import has_sizes, per_cell
from .newborns import newborns, once

ONE_DAUGHTER = "only one daughter of each division is followed, so this needs both to be alike"
# Lengths need not add up at division to better than this.
_LEAST_DEVIATION = 0.005
_FALSE_ALARMS = 0.001


def follows_one_kind(tree: LineageTree) -> bool:
    """Whether the followed daughters may all be the old ones, and differ from their sisters."""
    if tree.settings is None or tree.model is None:
        return corrections_of(tree).is_lineage_sample
    has_poles = "old_daughter" in data_of(tree).cells
    return tree.settings.follow == "mother" and (has_poles or uneven_share(tree) is not None)


def uneven_share(tree: LineageTree) -> float | None:
    """The part of its mother's size that a followed daughter gets, if that is not a half."""
    return once(tree, "share", lambda: _uneven_share(tree))


def uneven_daughters(tree: LineageTree) -> str:
    """The note for an average along a lineage, or none."""
    cells = data_of(tree).cells
    if "born" in cells and np.all(cells["parent"] < 0):
        return (
            "the cycles are unrelated, and are taken as those along lineages, so if they are "
            "from a growing colony then short ones count too much"
        )
    if (share := uneven_share(tree)) is None:
        return ""
    size, cycle = ("high", "short") if share > 0.5 else ("low", "long")
    return (
        f"daughters may not be alike, as the followed one gets {share:.2f} of its mother's size, "
        f"so against random daughters sizes are too {size}, and cycles may be too {cycle}"
    )


def _uneven_share(tree: LineageTree) -> float | None:
    settings, data = tree.settings, data_of(tree)
    if settings and (settings.follow != "mother" or settings.framework != "division"):
        return None
    if not corrections_of(tree).is_lineage_sample or not has_sizes(tree) or tree._bias:
        return None
    sample, _ = newborns(tree)
    # Side branches soon end, so most cells that have granddaughters are of the followed line.
    parents = data.cells["parent"]
    sample = sample.where(
        data.is_daughter[sample.cells] & np.isin(sample.cells, parents[parents[data.is_daughter]])
    )
    birth, division = (per_cell(tree, f"{end}_volume", True).value for end in ("birth", "division"))
    sizes = [birth[sample.cells], division[data.cells["parent"][sample.cells]]]
    found = unchecked_means(sizes, lambda means: means[0] / means[1] - 0.5, sample)
    is_uneven = abs(found.value) > _LEAST_DEVIATION and not found.normal.p > _FALSE_ALARMS
    return 0.5 + found.value if is_uneven else None
