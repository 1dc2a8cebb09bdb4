"""Draw a comparison of two trees."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .common import PALETTE, axes_or_new, literal


def comparison_figure(table: pd.DataFrame) -> Figure:
    """The statistics without units, which can share an axis."""
    table = table[~table.index.str.contains(r": mean(?: at phase [\d.]+)?$")]
    figure = Figure(figsize=(9, 1.2 + 0.3 * len(table)), layout="constrained")
    ax, heights = axes_or_new(figure.subplots()), -np.arange(len(table))
    for side, shift, colour in (("first", 0.15, PALETTE[0]), ("second", -0.15, PALETTE[1])):
        ax.hlines(heights + shift, table[f"{side}_low"], table[f"{side}_high"], color=colour)
        ax.plot(table[side], heights + shift, "o", color=colour, markersize=4, label=side)
    marks = np.where(table["verdict"] == "differs", " *", "")
    ax.set_yticks(
        heights, [literal(name)[:60] + mark for name, mark in zip(table.index, marks, strict=True)]
    )
    ax.axvline(0, color="0.8", zorder=0)
    ax.set_xlabel("value without units, with its 95% interval (* differs)")
    ax.legend(frameon=False)
    return figure
