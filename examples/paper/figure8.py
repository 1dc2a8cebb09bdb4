"""A lineage, and the volume, count and concentration along it."""

from claims import Value, equals
from common import BLUE, main, panels

from cellkin import io, models


def draw(run):
    figure, axes = panels("AB")
    model = models.constitutive()
    tree = run.simulate(model, generations=5, burn_in=20, sample_every=0.01)
    io.plot_tree(tree, "X", ax=axes["A"])
    trace, ax = tree.lineage(len(tree) - 1), axes["B"]
    ax.plot(trace["time"], 100 * trace["volume"], color="0.6", label="100 × volume")
    ax.plot(trace["time"], trace["X"], color=BLUE, label="molecules")
    ax.plot(trace["time"], trace["X"] / trace["volume"], color="black", label="concentration")
    ax.set(xlabel="time (cycles)", ylabel="along one lineage", ylim=(0, None))
    ax.legend(frameon=False, loc="lower right")

    cells = run.lineages(model, run.size(50_000, 1000)).cells
    daughters = cells[cells["parent"] >= 0]
    kept = daughters["X_birth"] / cells["X_end"].to_numpy()[daughters["parent"]]
    return figure, [equals("The count drops to a half at division", Value.mean_of(kept), 0.5)]


if __name__ == "__main__":
    main({8: draw})
