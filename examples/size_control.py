"""Compare a sizer, an adder, a timer and a divisor protein, by kin and by a toggle's flips."""

from math import log

import attrs
from matplotlib.figure import Figure

from cellkin import lineage, models
from cellkin.lineage import (
    Adder,
    DivisionPolicy,
    Reaction,
    Reset,
    SizeControl,
    Timer,
    When,
    analysis,
)

toggle = models.toggle_switch()
# The divisor is made in proportion to the volume, and 45 molecules divide the cell.
divisor = attrs.evolve(
    toggle,
    species={**toggle.species, "D": 0},
    reactions=[*toggle.reactions, Reaction("-> D", rate=45 * log(2))],
    division=DivisionPolicy(trigger=When("D >= 45"), per_species={"D": Reset()}),
)
# A pure timer lets sizes drift without bound, so this one corrects a tenth of each error.
timer = Timer("1 - 0.1 * ln(birth_volume) / ln(2)", cv=0.1)
# With each, the part of a deviation in birth size that a daughter inherits.
RULES = {
    "sizer": (toggle.with_division(SizeControl(slope=0, noise=0.15)), 0.0),
    "adder": (toggle.with_division(Adder(cv=0.15)), 0.5),
    "divisor": (divisor, 0.5),
    "timer": (toggle.with_division(timer), 0.9),
}
COLOURS = "#0072B2", "#E69F00", "#009E73", "#CC79A7"

flips = lineage.Detector("X - Y", low=-15, high=15)
figure = Figure(figsize=(12, 3.6), layout="constrained")
axes = figure.subplots(1, 4)
for place, (name, (model, kept)) in enumerate(RULES.items()):
    options = {"burn_in": 50, "sample_every": 0, "seed": 1}
    tree = lineage.simulate(model, generations=6, founders=400, **options)
    lines = lineage.simulate(
        model, generations=4000, founders=100, follow="one", detect=flips, **options
    )
    found = [
        analysis.ancestor_correlation(tree, "cycle_time", generations=1),
        analysis.sister_correlation(tree, "cycle_time"),
        analysis.first_passage_time(lines),
        analysis.early_share(lines),
    ]
    values = []
    for ax, table in zip(axes, found, strict=True):
        row = table.iloc[0]
        values.append(value := row[table.columns[table.columns.get_loc("low") - 1]])
        ax.errorbar(
            place, value, [[value - row.low], [row.high - value]], fmt="o", c=COLOURS[place]
        )
    # For small noise, as the logarithm of birth size is then autoregressive.
    for ax, theory in zip(axes, (-(1 - kept) / 2, (1 - kept) / 2), strict=False):
        ax.hlines(theory, place - 0.3, place + 0.3, "0.4", ":", label="" if place else "theory")
    print("{:<8} mother r = {:5.2f}, sisters r = {:4.2f};".format(name, *values), end=" ")
    print("a flip every {:.0f} cycles, {:.0%} of them early".format(*values[2:]))

labels = (
    "mother and daughter: r of cycle times",
    "sisters: r of cycle times",
    "mean time between flips (cycles)",
    "share of flips in the first tenth of a cycle",
)
for ax, label in zip(axes, labels, strict=True):
    ax.set(xticks=range(4), xticklabels=list(RULES), xlim=(-0.5, 3.5), ylabel=label)
    ax.spines[["top", "right"]].set_visible(False)
axes[0].legend(frameon=False)
figure.savefig("size_control.png", dpi=100)
print("wrote size_control.png")
