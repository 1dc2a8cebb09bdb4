"""Bursts against closed forms."""

import math

import attrs
import numpy as np
import pytest
from sampling import assert_counts_follow, assert_mean, assert_poisson, assert_variance
from scipy import stats

from cellkin import io, lineage
from cellkin.lineage import (
    Geometric,
    Model,
    ModelError,
    Poisson,
    Reaction,
    SimulationError,
    limits,
    simulate,
)


def bursty(burst, decay=0, delay=None, **more):
    reactions = [Reaction("G -> G + X", propensity=3, burst=burst, delay=delay)]
    reactions += [Reaction("X ->", mass_action=decay)] * bool(decay)
    policy = lineage.DivisionPolicy(per_species={"G": lineage.Duplicate()})
    parts = {"species": {"G": 1, "X": 0}, "parameters": {"b": 6}, "division": policy}
    return Model(reactions=reactions, **parts | more)


def settled(model, until=12, founders=20_000):
    return simulate(
        model, framework="fixed", until=until, founders=founders, seed=1, sample_every=0
    )


@pytest.mark.parametrize("delay", [None, 0.7, lineage.Gamma(2, 0.2)], ids=str)
def test_geometric_bursts_and_decay_give_a_negative_binomial(method, delay):
    cells = settled(bursty(Geometric("b"), decay=1.5, delay=delay)).cells
    assert_counts_follow(cells["X_end"], stats.nbinom.pmf(np.arange(200), 2, 1 / 7))
    assert set(cells["G_end"]) == {1}


@pytest.mark.parametrize(
    ("burst", "square"), [(Geometric(6), 78), (Poisson("b"), 42), ("b", 36)], ids=str
)
def test_a_stable_protein_has_the_fano_factor_of_theory_at_birth(method, burst, square):
    """The variance v at birth solves v = (v + 3 E[size²]) / 4 + 36 / 4, and the mean is 18."""
    cells = simulate(bursty(burst), generations=1, burn_in=20, founders=30_000, seed=1).cells
    assert_mean(cells["X_birth"], 18)
    assert_variance(cells["X_birth"], square + 12)


def test_a_delayed_burst_arrives_whole_however_large(method):
    model = bursty(Poisson(3000), delay=0.5)
    model = attrs.evolve(model, reactions=[attrs.evolve(model.reactions[0], equation="-> 2 X + G")])
    cells = settled(model, until=1, founders=400).cells
    assert np.array_equal(cells["X_end"], 2 * (cells["G_end"] - 1))
    assert_poisson(np.round(cells["X_end"] / 6000).astype(int), 1.5)


@pytest.mark.parametrize("burst", [Geometric("b"), Poisson("b"), "b"], ids=str)
def test_an_input_changes_the_size(method, burst):
    model = bursty(burst, inputs={"b": lineage.Steps([1, 2], [0, 20])})
    assert_mean(settled(model, until=3).cells["X_end"], 3 * (6 + 0 + 20))


def test_two_reactions_each_keep_their_own_bursts(method):
    reactions = [
        Reaction("-> X", rate=2, burst=Geometric(1)),
        Reaction("-> 3 Y", rate=1),
        Reaction("Z -> 2 X + W", mass_action=1, burst=Geometric(9)),
    ]
    model = Model(species={"X": 0, "Y": 0, "Z": 10, "W": 0}, reactions=reactions)
    cells = simulate(model, generations=1, founders=20_000, seed=1).cells
    assert_mean(cells["W_end"], 90 * (1 - math.exp(-1)))
    assert_mean(cells["X_end"] - 2 * cells["W_end"], 2 / math.log(2))
    assert_poisson(cells["Y_end"] // 3, 1 / math.log(2))


def test_a_size_that_stops_being_whole_is_an_error():
    with pytest.raises(SimulationError, match="its burst is negative, too large or not whole"):
        settled(bursty("b", inputs={"b": lineage.Steps([1], [2.5])}), founders=5)


@pytest.mark.parametrize("delay", [None, 0.5])
@pytest.mark.slow
def test_the_limits_have_the_mean_and_the_noise_of_the_bursts(delay):
    model = bursty(Geometric("b"), decay=0.03, delay=delay)
    options = {"until": 300, "framework": "fixed"}
    assert limits.rate_equation(model, **options)["X"].iloc[-1] == pytest.approx(600, rel=1e-3)
    paths = limits.langevin(model, step=0.1, paths=2000, sample_every=300, seed=1, **options)
    assert_variance(paths.query("time == 300")["X"], 7 * 600)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bursty(2.5), "its burst must be a whole number"),
        (lambda: bursty("Z"), "unknown name 'Z' in its burst"),
        (lambda: bursty(Geometric("-b")), "mean must be 0 or more"),
        (lambda: bursty(Poisson(1e9)), "Keep it to 1,000,000"),
        (lambda: bursty(lineage.Gamma(2, 1)), "a whole number, Geometric or Poisson"),
        (lambda: bursty(1, delay=Poisson(1)), "is for bursts"),
        (lambda: Reaction("X ->", rate=1, burst=2), "makes nothing"),
    ],
)
def test_a_meaningless_burst_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()


@pytest.mark.parametrize("burst", [Geometric("b"), Poisson(2), 4, "b"], ids=str)
def test_a_bursty_model_is_saved_and_continued(tmp_path, burst):
    model = bursty(burst, delay=0.3)
    io.save_model(model, tmp_path / "m.toml")
    assert io.load_model(tmp_path / "m.toml") == model
    io.save(simulate(model, until=2.5, seed=1), tmp_path / "t.h5")
    assert lineage.extend(io.load(tmp_path / "t.h5"), until=4) == simulate(model, until=4, seed=1)
    assert "in bursts of" in str(model)
