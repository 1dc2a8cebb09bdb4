"""When the excitable circuit fires."""

from claims import Value, exceeds
from common import BLUE, ORANGE, draw_densities, draw_values, main, panels

from cellkin import io, lineage, models
from cellkin.lineage import analysis, limits

PULSES = lineage.Detector("X", low=10, high=100, crossing=20)
ONSET = {"direction": "up", "timing": "crossing"}


def early(tree, timing="crossing"):
    return Value.of(analysis.early_share(tree, direction="up", timing=timing).iloc[0], "share")


def draw_dynamics(run, model, axes):
    trace = run.simulate(model, until=200, follow="one", sample_every=0.02).concentrations
    for name, colour in (("X", BLUE), ("Y", ORANGE)):
        axes["A"].plot(trace["time"], trace[name], color=colour, lw=0.7, label=name)
    axes["A"].set(xlabel="time (cycles)", ylabel="concentration")
    axes["A"].legend(loc="upper right", ncols=2)
    ax = io.plot_phase_portrait(model, ranges={"X": (0, 2500), "Y": (0, 650)}, ax=axes["B"])
    pulse = limits.rate_equation(model, until=20, start={"X": 12}, sample_every=0.005)
    ax.plot(pulse["X"], pulse["Y"], color="black", lw=1)
    ax.set(xlim=(0.5, 2500), ylim=(5, 650), xscale="log", yscale="log")


def draw(run):
    figure, axes = panels("ABC;DEF")
    model = models.excitable()
    draw_dynamics(run, model, axes)

    def pulses(model, **options):
        return run.lineages(model, run.size(500_000, 3000), detect=PULSES, burn_in=20, **options)

    trees = {tau: pulses(model.with_values(tau=tau)) for tau in (0, 0.25, 0.5)}
    others = {name: pulses(model, division=name) for name in ("random-threshold", "resample")}
    equal = pulses(model, division="equal")
    draw_densities(axes["C"], {"binomial": trees[0], "equal": equal}, "pulses", **ONSET)
    draw_densities(axes["D"], {f"τ = {tau}": trees[tau] for tau in (0, 0.5)}, "pulses", **ONSET)
    draw_densities(axes["F"], {"binomial": trees[0], **others}, "pulses", **ONSET)
    gaps = {
        tau: Value.of(analysis.interpulse_time(tree).iloc[0], "mean") for tau, tree in trees.items()
    }
    draw_values(axes["E"], list(gaps), list(gaps.values()))
    axes["E"].set(
        xlabel="delay τ (cycles)", ylabel="mean time between pulses (cycles)", ylim=(0, None)
    )

    return figure, [
        exceeds("Pulses concentrate after division (early share)", early(trees[0]), 0.1),
        exceeds("Equal partition spreads them more evenly", early(trees[0]), early(equal)),
        *(
            exceeds(
                f"A delay of 0.5 intensifies it, timed at {timing}",
                early(trees[0.5], timing),
                early(trees[0], timing),
            )
            for timing in ("crossing", "exit")
        ),
        exceeds("A delay of 0.5 lengthens the time between pulses", gaps[0.5], gaps[0]),
        *(
            exceeds(f"The effect persists under `{name}`", early(tree), 0.1)
            for name, tree in others.items()
        ),
    ]


if __name__ == "__main__":
    main({4: draw})
