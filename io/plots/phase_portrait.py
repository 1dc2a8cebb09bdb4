"""Draw the phase portrait of a two-species model."""

import numpy as np
from matplotlib.axes import Axes

from ...lineage import Model, limits
from ...lineage.limits.phase_plane import Ranges, autonomous, plane
from ...lineage.model.settings import FrameworkChoice
from .common import PALETTE, axes_or_new

_FILLS = {"stable": "black", "saddle": "0.6", "unstable": "white", "marginal": PALETTE[4]}


def plot_phase_portrait(
    model: Model,
    *,
    ranges: Ranges | None = None,
    framework: FrameworkChoice = "dilution",
    ax: Axes | None = None,
) -> Axes:
    """The flow, nullclines, separatrix and fixed points of the rate equation at zero delay.

    `ranges` gives each species its lowest and highest concentration.
    """
    kinetics = autonomous(model, framework)
    box, ax = plane(kinetics, ranges), axes_or_new(ax)
    first, second = kinetics.species
    ranges = {first: tuple(box[0]), second: tuple(box[1])}
    x, y = (np.linspace(low, high, 60) for low, high in box)
    flow = kinetics.velocity(np.array(np.meshgrid(x, y)))
    ax.streamplot(x, y, flow[0], flow[1], color="0.85", linewidth=0.6, density=0.8, arrowsize=0.7)
    steady = limits.nullclines(model, ranges=ranges, framework=framework)
    curves = {f"d{name}/dt = 0": lines for name, lines in steady.items()}
    curves["separatrix"] = limits.separatrix(model, ranges=ranges, framework=framework)
    for (label, lines), colour in zip(curves.items(), (*PALETTE[:2], PALETTE[3]), strict=True):
        for index, line in enumerate(lines):
            ax.plot(*line.T, color=colour, label=None if index else label)
    for kind, points in limits.fixed_points(model, framework=framework).groupby("stability"):
        style = {"c": _FILLS[str(kind)], "edgecolors": "black", "zorder": 3}
        ax.scatter(points.iloc[:, 0], points.iloc[:, 1], label=str(kind), **style)  # type: ignore[arg-type]
    ax.set(xlim=box[0], ylim=box[1])
    ax.set(xlabel=f"{first} (concentration)", ylabel=f"{second} (concentration)")
    ax.legend(fontsize="small")
    return ax
