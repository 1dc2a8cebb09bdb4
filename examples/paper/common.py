"""What the figure scripts share: their size, their panels and their command line."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cellkin import lineage
from cellkin.lineage import analysis

BLUE, ORANGE, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
COLOURS = ("black", ORANGE, GREEN, BLUE, PINK)


class Run:
    """One run of the figures. Each simulation takes the next seed, counted from its figure."""

    def __init__(self, quick, figure):
        self.quick, self._seed = quick, 1000 * figure

    def size(self, full, quick):
        return quick if self.quick else full

    def seed(self):
        self._seed += 1
        return self._seed

    def simulate(self, model, **options):
        return lineage.simulate(model, seed=self.seed(), progress=False, **options)

    def lineages(self, model, cycles, **options):
        """Fifty independent lineages that hold this many cycles between them."""
        options = {"burn_in": 100, "sample_every": 0} | options
        return self.simulate(model, founders=50, generations=cycles // 50, follow="one", **options)


def panels(layout, height=3.6):
    rows = layout.split(";")
    figure = Figure(figsize=(4.3 * len(rows[0]), height * len(rows)), layout="constrained")
    axes = figure.subplot_mosaic(layout)
    for letter, ax in axes.items():
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_title(letter, loc="left", fontweight="bold")
    return figure, axes


def draw_band(ax, x, table, name, **style):
    prefix = f"{name}_" if f"{name}_low" in table else ""
    (line,) = ax.plot(x, table[name], **style)
    low, high = table[f"{prefix}low"], table[f"{prefix}high"]
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, lw=0)


def draw_densities(ax, trees, what, **options):
    for (label, tree), colour in zip(trees.items(), COLOURS, strict=False):
        table = analysis.phase_density(tree, **options)
        early = analysis.early_share(tree, **options)["share"][0]
        draw_band(
            ax, table["phase"], table, "density", color=colour, label=f"{label}: {early:.0%} early"
        )
    ax.axhline(1, color="0.6", ls=":")
    ax.set(xlabel="phase of the cell cycle", ylabel=f"density of {what}", ylim=(0, None))
    ax.legend(frameon=False)


def draw_values(ax, x, values, **style):
    middle, low, high = np.transpose(values)
    ax.errorbar(x, middle, [middle - low, high - middle], marker="o", **{"color": "black"} | style)


def main(figures):
    """Draw the figures, given as {number: function}, and write their claims."""
    parser = argparse.ArgumentParser(description="Reproduce figures of the paper.")
    parser.add_argument("folder", nargs="?", default="output/paper", type=Path)
    parser.add_argument("--quick", action="store_true", help="small runs, with wide intervals")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    lines = ["| Figure | The paper | Ours [95% interval] | Verdict |", "| --- | --- | --- | --- |"]
    print(*lines, sep="\n")
    for number, draw in figures.items():
        figure, claims = draw(Run(arguments.quick, number))
        figure.savefig(arguments.folder / f"figure{number}.png", dpi=85)
        for claim in claims:
            lines.append(f"| {number} | {' | '.join(claim)} |")
            print(lines[-1], flush=True)
    name = "claims.md" if len(figures) > 1 else f"claims{number}.md"
    (arguments.folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
