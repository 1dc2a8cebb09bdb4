"""One figure that shows a tree and its correlations."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...lineage import LineageTree, OptionError, analysis
from ...lineage.checks import choice
from ..files import PathLike, replacing
from .common import literal
from .correlations import plot_correlation
from .traces import plot_traces
from .tree import plot_tree


def overview(tree: LineageTree, species: str | None = None) -> Figure:
    name = species or (*tree.species, "volume")[0]
    counts = bool(np.all(np.isnan(tree._cells["end_volume"])))
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    axes = figure.subplot_mosaic([["tree", "traces"], ["sisters", "ancestors"]])
    if tree.model is not None:
        figure.suptitle(literal(tree.model.name))
    plot_tree(tree, name, counts=counts, max_cells=255, ax=axes["tree"])
    plot_traces(tree, counts=counts, ax=axes["traces"])
    curves = [
        analysis.sister_correlation(tree, name, counts=counts),
        analysis.cousin_correlation(tree, name, counts=counts),
    ]
    if not counts:
        curves.append(analysis.sister_correlation(tree, name, relative_to_mother=True))
    for curve in curves:
        plot_correlation(curve, ax=axes["sisters"])
    for shown in (name, *(other for other in tree.species[:3] if other != name)):
        curve = analysis.ancestor_correlation(tree, shown, counts=counts)
        plot_correlation(curve, ax=axes["ancestors"])
    return figure


def save_figure(figure: Figure, path: PathLike) -> None:
    kinds = figure.canvas.get_supported_filetypes()
    kind = choice(Path(path).suffix[1:].lower(), "kind of picture", kinds, error=OptionError)
    with replacing(path) as draft:
        figure.savefig(draft, format=kind, dpi=110)
