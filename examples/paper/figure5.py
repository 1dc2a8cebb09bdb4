"""The three-state model. The paper's figure is a diagram and gives no rates, so these are ours."""

import attrs
import numpy as np
from claims import Claim, Value, equals, exceeds
from common import BLUE, draw_values, main, panels

from cellkin import lineage, models
from cellkin.lineage import ThreeStateModel, analysis

REDUCED = ThreeStateModel(
    rates={
        "H->I": 0.02,
        "L->I": 0.02,
        "I->H": {"H": 9, "I": 5, "L": 1},
        "I->L": {"H": 1, "I": 5, "L": 9},
    }
)
JUMP = 0.002
DELAYS = (0, 0.05, 0.1, 0.2, 0.3, 0.5)


def transitions(run, model, until=None):
    path = model.simulate(until=until or run.size(3e6, 1e5), seed=run.seed()).query("state != 'I'")
    return path[path["state"] != path["state"].shift()]


def draw(run):
    figure, axes = panels("abc")
    waits, shares = {}, {}
    for delay in DELAYS:
        model = attrs.evolve(REDUCED, delay=delay)
        waits[delay] = Value.mean_of(np.diff(transitions(run, model)["time"]))
        jumping = transitions(run, attrs.evolve(model, jump_down=JUMP, jump_up=JUMP))
        shares[delay] = Value.mean_of(jumping["phase"][1:] <= 0.1)

    grid = np.linspace(0, 0.5, 100)
    theory = [attrs.evolve(REDUCED, delay=delay).first_passage_time for delay in grid]
    axes["a"].plot(grid, theory, color=BLUE, label="closed form")
    draw_values(axes["a"], DELAYS, list(waits.values()), ls="", label="simulated")
    axes["a"].set(xlabel="delay τ (cycles)", ylabel="first-passage time without jumps (cycles)")
    axes["a"].legend(frameon=False)
    draw_values(axes["b"], DELAYS, list(shares.values()))
    axes["b"].set(xlabel="delay τ (cycles)", ylabel="early share of transitions")

    model = attrs.evolve(REDUCED, delay=0.1)
    path = model.simulate(until=run.size(3e6, 1e5), seed=run.seed())
    failed = (path["state"].shift() == "H") & (path["state"].shift(-1) == "H")
    axes["c"].hist(-path["time"].diff(-1)[failed], np.linspace(0, 1, 51), density=True, color="0.8")
    axes["c"].plot(grid, model.failure_time_density(grid), color=BLUE)
    axes["c"].set(
        xlabel="length of a failed attempt, τ = 0.1 (cycles)", ylabel="density", xlim=(0, 0.5)
    )

    closed = attrs.evolve(REDUCED, delay=0.5)
    return figure, [
        assumptions("Our rates meet A1 to A3 at τ = 0.5", closed),
        equals(
            f"The closed form gives the first-passage time ({closed.first_passage_time:.0f})",
            waits[0.5],
            closed.first_passage_time,
        ),
        exceeds("Delay lengthens it", waits[0.5], waits[0]),
        exceeds("Delay intensifies the concentration effect", shares[0.5], shares[0]),
        *from_the_toggle(run),
    ]


def assumptions(statement, model):
    table = model.assumptions()
    found = ", ".join(
        f"{name[:2]} {'holds' if holds else 'fails'}" for name, holds in table["holds"].items()
    )
    return Claim(statement, found, "agrees" if table["holds"].all() else "differs")


def from_the_toggle(run):
    toggle, cycles = models.toggle_switch(tau=0.5), run.size(1_000_000, 20_000)
    fitted, _ = ThreeStateModel.estimate(
        toggle,
        high="X - Y > 15",
        middle="abs(X - Y) < 3",
        low="Y - X > 15",
        delay=0.5,
        generations=cycles // 20,
        seed=run.seed(),
    )
    tree = run.lineages(toggle, cycles, detect=lineage.Detector("X - Y", low=-15, high=15))
    full = Value.of(analysis.first_passage_time(tree).iloc[0], "mean")
    reduced = Value.mean_of(np.diff(transitions(run, fitted, cycles / 2)["time"]))
    is_apart = exceeds("", full, reduced).verdict != "undecided"
    return [
        assumptions("A1 to A3 describe the toggle (rates fitted at τ = 0.5)", fitted),
        Claim(
            "The reduced model captures the toggle (first-passage time, fitted against full)",
            f"{reduced} against {full}",
            "differs" if is_apart else "agrees",
        ),
    ]


if __name__ == "__main__":
    main({5: draw})
