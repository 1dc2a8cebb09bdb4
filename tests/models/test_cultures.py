import attrs
import numpy as np
import pandas as pd
import pytest
from sampling import assert_mean
from scipy import integrate, linalg

from cellkin import io, lineage, models
from cellkin.lineage import Adder, Geometric, Reaction, analysis, limits, simulate

SWITCHING = np.array([[-0.01, 0.1], [0.01, -0.1]])


def test_a_drug_kills_persisters_as_slowly_as_they_grow():
    model = models.persisters(pulse_start=2, pulse_duration=2)
    last = simulate(model, until=5, founders=20_000, sample_every=0, seed=1).cells
    last, growth = last.query("fate == 'alive'"), np.diag([1, 0.05])
    steps = [linalg.expm(t * (SWITCHING + k * growth)) for t, k in [(1, 1), (2, -2), (2, 1)]]
    for state, expected in zip(model.species, np.linalg.multi_dot(steps)[:, 0], strict=True):
        volumes = last["end_volume"] * last[f"{state}_end"]
        assert_mean(np.bincount(last["founder"], volumes, 20_000), expected)


def test_growth_bistability_has_the_published_steady_states():
    points = limits.fixed_points(models.growth_bistability())
    assert list(points["X"]) == pytest.approx([0.000923, 0.1608, 6.738], rel=1e-3)


@pytest.mark.slow
def test_a_quorum_follows_its_rate_equations():
    def rates(time, state):
        synthase, signal = state
        made = 2 + 40 * signal**2 / (1 + signal**2)
        return made - np.log(2) * synthase, 2 * synthase * 200 * 2**time / 2000 - signal

    # The step is a thousandth, so that its error is far below that of sampling.
    model = models.quorum_sensing()
    model = attrs.evolve(model, medium=attrs.evolve(model.medium, step=0.001))
    runs = (simulate(model, until=1.5, founders=200, sample_every=0, seed=s) for s in range(6))
    expected = integrate.solve_ivp(rates, (0, 1.5), [3, 0], rtol=1e-8).y[1, -1]
    assert_mean([tree.medium["AHL"].iloc[-1] / 2000 for tree in runs], expected)


@pytest.mark.parametrize(
    ("model", "is_noted"),
    [
        (models.persisters(), True),
        (attrs.evolve(models.persisters(), inputs={}), False),
        (
            models.growth_bistability(alpha=0, phi=1).with_inputs(alpha=lineage.Steps([2], [1])),
            True,
        ),
        (models.quorum_sensing(), False),
    ],
)
@pytest.mark.slow
def test_a_correction_says_when_growth_is_not_steady(model, is_noted):
    tree = simulate(model.with_division(Adder(cv=0.1)), until=6, founders=30, seed=1)
    notes = analysis.summary(tree)["corrected"]["note"]
    assert ("assumes steady growth" in notes) == is_noted


EVERYTHING = attrs.evolve(
    models.quorum_sensing(),
    reactions=[
        Reaction("-> LuxI", rate="basal + AHL", burst=Geometric(2), delay=0.2),
        Reaction("pending(LuxI) ->", mass_action=1),
        Reaction("LuxI -> LuxI + AHL", mass_action="secretion"),
    ],
    growth=lineage.ExponentialGrowth("1 / (1 + LuxI / 30)"),
    division=lineage.DivisionPolicy(
        trigger=Adder(cv=0.1, shared=0.5), old_daughter=lineage.Daughter()
    ),
)


@pytest.mark.slow
def test_every_command_takes_a_model_with_every_feature(cellkin):
    io.save_model(EVERYTHING, "all.toml")
    for line in (
        "models all.toml",
        "run all.toml -o all.h5 --until 3 --founders 9 --seed 1",
        "continue all.h5 -o more.h5 --until 5",
        "analyze more.h5",
        "report more.h5 -o more.html",
        "export more.h5 -o medium.csv --table medium",
        "sweep all.toml -o sweep --vary secretion=1,2 --until 4 --founders 5 --replicates 2",
    ):
        assert cellkin(line)[0] == 0, line
    whole = simulate(EVERYTHING, until=5, founders=9, seed=1)
    assert io.load("more.h5") == whole
    assert np.allclose(pd.read_csv("medium.csv"), whole.medium)
    assert io.load("more.h5", founder=2, species=["LuxI"]).medium.equals(whole.medium)
    with open("more.html", encoding="utf-8") as page:
        assert "<h2>Medium</h2>" in page.read()
