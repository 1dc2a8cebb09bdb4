"""What the plots share: colours, labels and axes."""

from typing import TYPE_CHECKING

from ...lineage import LineageTree
from ...lineage.tree import data_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# For what is no species.
INK, WINE, MIST = "#555555", "#882255", "#BBBBBB"


def species_colours(tree: LineageTree) -> dict[str, str]:
    """A species keeps its colour from plot to plot."""
    names = *data_of(tree).signals[:-1], *data_of(tree).numeric_columns("cells")
    return {"volume": INK} | {n: PALETTE[place % len(PALETTE)] for place, n in enumerate(names)}


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(filter(str.isprintable, text)).replace("\\", "∖").replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def time_unit(tree: LineageTree) -> str:
    if tree.source is not None:
        return tree.source.time_unit or "units of the data"
    if tree.model is not None and tree.model.time_unit:
        return tree.model.time_unit
    is_in_cycles = tree.model is not None and abs(tree.model.doubling_time - 1) < 1e-9
    return "doubling times" if is_in_cycles else "model units"


def time_label(tree: LineageTree) -> str:
    return with_unit("time", time_unit(tree))


def kind_of(tree: LineageTree, species: str, counts: bool) -> str:
    if species not in (*tree.species, "volume"):
        return ""
    if species in data_of(tree).unscaled:
        return "derived"
    kinds = ("molecules", "concentration") if tree.source is None else ("total", "per size")
    return kinds[not counts and data_of(tree).has_concentration(species)]


def label_of(tree: LineageTree, species: str, counts: bool) -> str:
    if species == "volume":
        return with_unit("size", tree.source.size_unit) if tree.source else "volume"
    return with_unit(species, kind_of(tree, species, counts))
