"""Draw traces that branch at each division."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...lineage import LineageTree
from .common import PALETTE, Family, axes_or_new, literal, time_label


def plot_traces(
    tree: LineageTree,
    *species: str,
    founder: int | None = None,
    counts: bool = False,
    max_cells: int = 255,
    ax: Axes | None = None,
) -> Axes:
    """Species against time in one founder's descendants: by default the first seven.

    The other arguments are as in `plot_tree`.
    """
    names, ax = species or tree.species[: len(PALETTE)] or ("volume",), axes_or_new(ax)
    for index, name in enumerate(names):
        family = Family(tree, name, founder, counts, max_cells)
        lives, mothers = family.lives(most_samples=200_000), family.mothers()
        branches = [
            np.vstack([lives[mother][-1], life]) if cell else life
            for cell, (life, mother) in enumerate(zip(lives, mothers, strict=True))
        ]
        colour = PALETTE[index % len(PALETTE)]
        leaves = len(lives) - len(np.unique(mothers[1:]))
        opacity = float(np.clip(4 / np.sqrt(leaves), 0.2, 1))
        ax.add_collection(LineCollection(branches, colors=colour, linewidths=0.8, alpha=opacity))
        ax.plot([], [], color=colour, label=f" {literal(name)}")
    ax.autoscale_view()
    label = family.label if len(names) == 1 else family.unit
    ax.set(xlabel=time_label(tree), ylabel=label)
    ax.set_title(family.caption, loc="left", fontsize="medium")
    ax.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return ax
