"""Hold a gene at a set point with light: for each cell by itself, or for all by their mean."""

import numpy as np
from matplotlib.figure import Figure

from cellkin import lineage

SET_POINT, STEP = 100, 0.1
model = lineage.Model(
    parameters={"light": 0, "strength": 1},
    species={"X": 0},
    reactions=[lineage.Reaction("-> X", rate="300 * light * strength")],
    division=lineage.Adder(cv=0.1),
    fluctuations={"strength": lineage.Fluctuation(kind="lognormal", cv=0.3, memory=3)},
)
CONTROLLERS = {
    "one light for all": lambda level: np.full(len(level), level.mean()),
    "a light for each cell": lambda level: level,
}

figure = Figure(figsize=(10, 3.6), layout="constrained")
axes = figure.subplots(1, 2, sharey=True)
for ax, (name, sensed) in zip(axes, CONTROLLERS.items(), strict=True):
    scheduler = lineage.Scheduler(model, founders=500, follow="mother", burn_in=10, seed=1)
    for _ in range(100):
        cells = scheduler.cells
        error = SET_POINT - sensed(cells["X"] / cells["volume"])
        # Light that makes up for dilution, and more in proportion to the error.
        scheduler.set(cells, light=np.clip(0.23 + 0.02 * error, 0, 1))
        scheduler.advance(STEP)
    levels = scheduler.tree().concentrations.pivot(index="time", columns="founder", values="X")
    late = levels.loc[3:].to_numpy()
    print(f"{name}: mean {late.mean():.0f}, CV {late.std() / late.mean():.2f}")

    low, high = levels.quantile([0.05, 0.95], axis=1).to_numpy()
    ax.fill_between(levels.index, low, high, color="#0072B2", alpha=0.2, label="90% of cells")
    ax.plot(levels.iloc[:, :3], color="#0072B2", lw=0.8, label=["three lineages", None, None])
    ax.axhline(SET_POINT, color="black", ls=":", label="set point")
    ax.set(xlabel="time (doubling times)", title=name)
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set(ylabel="X (molecules per unit volume)", ylim=0)
axes[1].legend(frameon=False, loc="lower right")
figure.savefig("set_point.png", dpi=100)
print("wrote set_point.png")
