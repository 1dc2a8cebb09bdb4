"""Two ways to model the cell cycle. The paper's panels A and B are experiments."""

from claims import Value, equals
from common import BLUE, main, panels

from cellkin import io, models


def draw(run):
    figure, axes = panels("BDF")
    io.plot_traces(
        run.simulate(models.oscillator(), generations=5, burn_in=10, sample_every=0.5),
        "Z",
        ax=axes["B"],
    )
    axes["B"].set_title("B, simulated", loc="left", fontweight="bold")
    axes["B"].set_xlabel("time (min)")
    claims = []
    for letter, framework in (("D", "division"), ("F", "dilution")):
        model = models.constitutive()
        trace = run.simulate(
            model, framework=framework, until=5, follow="one", burn_in=20, sample_every=0.01
        ).traces
        axes[letter].plot(trace["time"], trace["X"], color=BLUE, label="molecules")
        axes[letter].plot(trace["time"], 100 * trace["volume"], color="0.5", label="100 × volume")
        axes[letter].set(xlabel="time (cycles)", ylabel=f"under {framework}", ylim=(0, 240))
        axes[letter].legend(frameon=False, loc="lower right")
        many = run.lineages(model, run.size(50_000, 1000), framework=framework, sample_every=0.1)
        mean = Value.mean_of(many.concentrations.groupby("founder")["X"].mean())
        claims.append(equals(f"The mean concentration under {framework} is α/γ = 100", mean, 100))
    return figure, claims


if __name__ == "__main__":
    main({1: draw})
