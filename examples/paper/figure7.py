"""The dual-feedback oscillator under dilution and under division."""

import numpy as np
from claims import Value, equals, exceeds
from common import BLUE, GREEN, ORANGE, draw_band, main, panels

from cellkin import models
from cellkin.lineage import analysis

PEAKS = {"prominence": 10, "separation": 10}
PAPER = {
    "dilution": {"amplitude": 0.55, "period": 0.17},
    "division": {"amplitude": 0.52, "period": 0.15},
}


def draw(run):
    figure, axes = panels("AAA;BCD", height=3.2)
    model = models.oscillator()
    frame = model.doubling_time / 46
    trace = run.simulate(
        model, until=400, follow="one", burn_in=10, sample_every=frame
    ).concentrations
    for name, colour in (("X", BLUE), ("Y", ORANGE), ("Z", GREEN)):
        axes["A"].plot(trace["time"], trace[name], color=colour, label=name)
    axes["A"].set(xlabel="time (min)", ylabel="concentration")
    axes["A"].legend(loc="upper right", ncols=3)

    claims, cvs, sisters = [], {}, {}
    for framework, colour in (("dilution", "black"), ("division", ORANGE)):
        options = {"framework": framework, "burn_in": 20, "sample_every": frame}
        tree = run.lineages(model, run.size(100_000, 1000), **options)
        peaks = analysis.peaks(tree, "Z", **PEAKS)
        summary = analysis.oscillation(tree, "Z", **PEAKS)
        for letter, name in (("B", "amplitude"), ("C", "period")):
            values = peaks[name].dropna()
            # Periods are whole numbers of frames, so their bins are too.
            bins = (
                np.arange(0.5, 260, 4) * frame
                if name == "period"
                else np.linspace(0, 3 * values.mean(), 50)
            )
            style = {"histtype": "step", "density": True, "color": colour, "label": framework}
            axes[letter].hist(values / values.mean(), bins / values.mean(), **style)
            axes[letter].set(xlabel=f"{name} over its mean", ylabel="density")
            cvs[framework, name] = Value.of(summary.loc[name], "cv")
            statement = f"The CV of the {name} under {framework} is {PAPER[framework][name]}"
            claims.append(
                equals(statement, cvs[framework, name], PAPER[framework][name], rounding=0.005)
            )
        tree = run.simulate(model, generations=5, founders=run.size(1000, 20), **options)
        table = analysis.sister_correlation(tree, "Z", at=frame * np.arange(46))
        draw_band(axes["D"], table["age"], table, "r", color=colour, label=framework)
        sisters[framework] = Value.of(table.iloc[24], "r")
    axes["D"].set(xlabel="time since division (min)", ylabel="r of sisters")
    axes["D"].legend(frameon=False)

    return figure, [
        *claims,
        *(
            exceeds(
                f"Division lowers the CV of the {name}",
                cvs["dilution", name],
                cvs["division", name],
            )
            for name in ("amplitude", "period")
        ),
        exceeds(
            "Sisters decorrelate faster under division (r at 12 min)",
            sisters["dilution"],
            sisters["division"],
        ),
    ]


if __name__ == "__main__":
    main({7: draw})
