"""Correlations between sisters in a reporter driven by a constitutive protein."""

import numpy as np
from claims import Value, between, exceeds
from common import BLUE, draw_band, main, panels
from scipy import integrate

from cellkin import models
from cellkin.lineage import analysis

PHASES = np.linspace(0, 1, 21)


def exact(relative):
    """From the closed equations for the covariance of the counts (X, Y)."""
    a1, a2 = 10 * np.log(2), 50 * np.log(2)

    def change(t, c):
        return [a1 * 2**t, a2 * c[0], 2 * a2 * c[1] + a2 * 10 * 2**t]

    mother, partition = np.zeros(3), np.array([2 * 10, 0, 2 * 500])
    for _ in range(40):
        own = integrate.solve_ivp(
            change, (0, 1), (mother + partition) / 4, t_eval=PHASES, rtol=1e-9
        ).y
        mother = own[:, -1]
    xx, xy, yy = (mother - partition) / 4
    variance = own[2] / 4**PHASES
    covariance = ((a2 * PHASES) ** 2 * xx + 2 * a2 * PHASES * xy + yy) / 4**PHASES
    with_mother = (a2 * PHASES * mother[1] + mother[2]) / (4 * 2**PHASES)
    shift = (mother[2] / 4 - 2 * with_mother) * relative
    return (covariance + shift) / (variance + shift)


def draw(run):
    figure, axes = panels("AB")
    founders = run.size(5000, 100)
    tree = run.simulate(
        models.reporter(), generations=5, founders=founders, burn_in=20, sample_every=0.05
    )
    curves = []
    for ax, relative in zip(axes.values(), (False, True), strict=True):
        table = analysis.sister_correlation(
            tree, "Y", against="phase", at=PHASES, relative_to_mother=relative
        )
        ax.plot(PHASES, exact(relative), color=BLUE, label="moment equations")
        draw_band(ax, PHASES, table, "r", color="black", marker="o", ms=3, ls="", label="simulated")
        ax.set(
            xlabel="phase of the cell cycle", ylabel="r of sisters" + ", less the mother" * relative
        )
        ax.legend(frameon=False)
        curves.append([Value.of(row, "r") for row in table.to_dict("records")])
    plain, relative = curves
    return figure, [
        exceeds("Sisters are highly correlated after division", plain[0], 0.9),
        exceeds("They decorrelate as they grow (phase 0 against 1)", plain[0], plain[-1]),
        between("Relative to the mother they stay anticorrelated (phase 1)", relative[-1], -1, 0),
    ]


if __name__ == "__main__":
    main({6: draw})
