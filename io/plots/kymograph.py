"""Stack the cells of a mother machine's channel, as a kymograph shows them."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ...lineage import LineageTree
from ...lineage.analysis.corrections.design import is_lineage_sample
from ...lineage.analysis.quantities import has_sizes
from ...lineage.support.columns import Column
from ...lineage.tree import data_of
from .common import axes_or_new, label_of, literal, time_label
from .family import Family
from .tree import add_coloured

GENERATIONS_IN_VIEW = 30
_WIDEST = 20  # cells of one generation in a channel


def is_mother_machine(tree: LineageTree) -> bool:
    """A movie is of one if lines are followed, or its largest family is deep and stays narrow."""
    if tree.settings is not None:
        return tree.settings.follow == "mother"
    cells = data_of(tree).cells
    members = cells["founder"] == np.argmax(np.bincount(cells["founder"]))
    widths = np.bincount(cells["generation"][members])
    return bool(len(widths) >= 8 and widths.max() <= _WIDEST) or is_lineage_sample(tree)


def stack_label(tree: LineageTree) -> str:
    what = label_of(tree, "volume", True) if has_sizes(tree) else "cells"
    return f"{what}, stacked from the closed end"


def stacked(family: Family) -> tuple[Column, Column]:
    """The floor and the length of a cell at each point. A length that is unknown is typical."""
    lengths = family.values("volume", True)
    is_known = np.isfinite(lengths)
    lengths[~is_known] = np.median(lengths[is_known]) if is_known.any() else 1
    places, floors = _places(family)[family.owners].tolist(), np.zeros(len(lengths))
    ends, present = set((family.starts[1:] - 1).tolist()), dict[int, float]()
    times = np.round(family.times / (np.ptp(family.times) or 1), 9)
    for _, group in groupby(np.argsort(times, kind="stable").tolist(), times.__getitem__):
        points = list(group)
        for point in points:
            present[places[point]] = lengths[point]
            if point in ends:
                del present[places[point]]
        for point in points:
            floors[point] = sum(x for place, x in present.items() if place < places[point])
    return floors, lengths


def _places(family: Family) -> Column:
    """Of two sisters, the one whose line lasts longer is taken to lie nearer to the closed end."""
    last = family.times[family.starts[1:] - 1]
    daughters: list[list[int]] = [[] for _ in family.cells]
    for cell in range(len(last) - 1, 0, -1):
        mother = family.mothers[cell]
        last[mother] = max(last[mother], last[cell])
        daughters[mother].append(cell)
    order, waiting = [], [0]
    while waiting:
        order.append(waiting.pop())
        waiting += sorted(daughters[order[-1]], key=last.__getitem__)
    return np.argsort(order)


def view_end(family: Family) -> float:
    """When the generations in view have passed. More would be too narrow to see."""
    return float(family.times[family.generations[family.owners] < GENERATIONS_IN_VIEW].max())


def plot_kymograph(tree: LineageTree, species: str, counts: bool, ax: Axes) -> None:
    family = Family(tree, None, max_cells=1023, most_samples=50_000)
    (floors, lengths), pieces = stacked(family), family.pieces
    start, stop = family.times[pieces], family.times[pieces + 1]
    low, high = floors[pieces], (floors + 0.94 * lengths)[pieces]
    corners = np.column_stack([start, low, stop, low, stop, high, start, high]).reshape(-1, 4, 2)
    values = family.values(species, counts)[pieces]
    add_coloured(ax, PolyCollection(list(corners), lw=0), values, label_of(tree, species, counts))
    ax.set(xlabel=literal(time_label(tree)), ylabel=literal(stack_label(tree)), ylim=0)
    axes_or_new(ax).locator_params(axis="x", nbins=5)
    end = view_end(family)
    ax.set_xlim(family.times[0], end)
    is_cut = end < float(family.times.max())
    shown = f", {GENERATIONS_IN_VIEW} generations in view" * is_cut
    ax.set_title(family.caption + shown, loc="left", fontsize="medium")
