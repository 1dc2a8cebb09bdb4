"""When the toggle switch flips."""

from claims import Value, exceeds
from common import BLUE, ORANGE, draw_densities, draw_values, main, panels

from cellkin import io, lineage, models
from cellkin.lineage import analysis

FLIPS = lineage.Detector("X - Y", low=-15, high=15)


def early(tree, timing="arrival"):
    return Value.of(analysis.early_share(tree, timing=timing).iloc[0], "share")


def draw(run):
    figure, axes = panels("AAa;BCD")
    model = models.toggle_switch()
    trace = run.simulate(model, until=1000, follow="one", sample_every=0.5).concentrations
    for name, colour in (("X", BLUE), ("Y", ORANGE)):
        axes["A"].plot(trace["time"], trace[name], color=colour, lw=0.5, label=name)
    axes["A"].set(xlabel="time (cycles)", ylabel="concentration")
    axes["A"].legend(loc="upper right", ncols=2)
    io.plot_phase_portrait(model, ax=axes["a"])

    def flips(model, **options):
        return run.lineages(model, run.size(3_000_000, 60_000), detect=FLIPS, **options)

    trees = {
        tau: flips(model.with_values(tau=tau))
        for tau in run.size((0, 0.25, 0.5, 0.75, 1), (0, 0.5, 1))
    }
    equal, larger = flips(model, division="equal"), flips(model.with_system_size(1.5))
    draw_densities(axes["B"], {"binomial": trees[0], "equal": equal}, "transitions")
    draw_densities(axes["C"], {f"τ = {tau}": trees[tau] for tau in (0, 0.5, 1)}, "transitions")
    waits = {
        tau: Value.of(analysis.first_passage_time(tree).iloc[0], "mean")
        for tau, tree in trees.items()
    }
    draw_values(axes["D"], list(waits), list(waits.values()))
    axes["D"].set(
        xlabel="delay τ (cycles)", ylabel="mean first-passage time (cycles)", ylim=(0, None)
    )

    return figure, [
        exceeds("Transitions concentrate after division (early share)", early(trees[0]), 0.1),
        exceeds("They still do with 1.5 times the proteins", early(larger), 0.1),
        exceeds("Equal partition removes most of that", early(trees[0]), early(equal)),
        *(
            exceeds(
                f"A delay of 0.5 intensifies it, timed at {timing}",
                early(trees[0.5], timing),
                early(trees[0], timing),
            )
            for timing in ("arrival", "crossing", "exit")
        ),
        exceeds("A delay of 0.5 lengthens the first-passage time", waits[0.5], waits[0]),
        exceeds("A delay of 1 lengthens it further", waits[1], waits[0.5]),
    ]


if __name__ == "__main__":
    main({3: draw})
