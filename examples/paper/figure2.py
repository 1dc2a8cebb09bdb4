"""The CV of constitutive production over the cell cycle."""

import numpy as np
from claims import Value, between, equals, exceeds
from common import BLUE, GREEN, ORANGE, main, panels

from cellkin import models
from cellkin.lineage import analysis

VOLUMES = 2 ** np.linspace(0, 1, 11)
VARIANCES = {
    "binomial": lambda mean, volume: mean * volume,
    "equal": lambda mean, volume: mean * (volume - 2 / 3) + 1 / 6,
}


def replicate_cvs(run, mean, policy):
    """A row a replicate, and a column a phase."""
    model, cycles = models.constitutive(alpha=mean * np.log(2)), run.size(40_000, 1000)
    trees = (
        run.lineages(model, cycles, division=policy, burn_in=20, sample_every=0.1)
        for _ in range(run.size(10, 3))
    )
    return np.array([analysis.phase_profile(tree, "X")["cv"] for tree in trees])


def exponents(cvs):
    return np.polyfit(np.log(VOLUMES), np.log(cvs.T), 1)[0]


def draw(run):
    figure, axes = panels("AB")
    cvs = {}
    for ax, (policy, variance) in zip(axes.values(), VARIANCES.items(), strict=True):
        for mean, colour in ((100, BLUE), (150, ORANGE), (200, GREEN)):
            cvs[policy, mean] = replicate_cvs(run, mean, policy)
            ax.plot(
                VOLUMES, cvs[policy, mean].mean(axis=0), "o", color=colour, label=f"mean {mean}"
            )
            ax.plot(VOLUMES, np.sqrt(variance(mean, VOLUMES)) / (mean * VOLUMES), color=colour)
        ax.set(xlabel="volume", ylabel=f"CV of concentration, {policy} partition")
    axes["A"].legend(frameon=False, title="lines: exact theory")
    binomial, equal = cvs["binomial", 100], cvs["equal", 100]
    return figure, [
        equals(
            "The CV scales as volume to the power −1/2", Value.mean_of(exponents(binomial)), -0.5
        ),
        exceeds(
            "Equal partition lowers the CV (at birth)",
            Value.mean_of(binomial[:, 0]),
            Value.mean_of(equal[:, 0]),
        ),
        between(
            "Its CV peaks towards the middle of the cycle (phase 1/4 to 3/4)",
            Value.mean_of(equal.argmax(axis=1) / 10),
            0.25,
            0.75,
        ),
        between(
            "It varies roughly ten times less over the cycle (3.2 to 32)",
            Value.mean_of(np.ptp(binomial, axis=1) / np.ptp(equal, axis=1)),
            10**0.5,
            10**1.5,
        ),
        equals(
            "The shape does not depend on protein number (exponent at 200 less that at 100)",
            Value.mean_of(exponents(cvs["binomial", 200]) - exponents(binomial)),
            0,
        ),
    ]


if __name__ == "__main__":
    main({2: draw})
