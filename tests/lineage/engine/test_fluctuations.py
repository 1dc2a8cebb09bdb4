"""Parameters that fluctuate or mutate, against exact answers."""

import math

import numpy as np
import pytest
from sampling import (
    ALPHA,
    assert_follows,
    assert_mean,
    assert_r,
    assert_variance,
    assert_within_interval,
)
from scipy import integrate, stats

from cellkin import io, lineage, models
from cellkin.lineage import (
    DivisionPolicy,
    ExponentialGrowth,
    Fluctuation,
    Model,
    Mutation,
    RandomWalk,
    Reaction,
    simulate,
)

LN2 = math.log(2)


def growing(step=None, memory=0.7):
    noise = Fluctuation(cv=0.2, memory=memory, step=step)
    return Model(parameters={"g": LN2}, growth=ExponentialGrowth("g"), fluctuations={"g": noise})


def log_growth(model, time, founders):
    """Of single lineages, counted through their divisions."""
    options = {"follow": "one", "sample_every": 0, "history": False, "seed": 1}
    last = simulate(model, until=time, founders=founders, **options).cells
    return np.log(last["end_volume"]) + LN2 * last["generation"]


def variance_of_log_growth(time, memory):
    return 2 * (0.2 * LN2 * memory) ** 2 * (time / memory - 1 + math.exp(-time / memory))


def test_a_fluctuating_growth_rate_runs_on_through_division():
    growth = log_growth(growing(), 3, 20_000)
    assert_mean(growth, 3 * LN2)
    assert_variance(growth, variance_of_log_growth(3, 0.7))


@pytest.mark.slow
def test_the_error_of_the_step_falls_with_its_square():
    """Over many memories the variance is too high by (step / memory)² / 12 of its limit."""
    exact, limit = variance_of_log_growth(0.4, 0.1), 2 * (0.2 * LN2) ** 2 * 0.1 * 0.4
    for steps in (4, 8):
        growth = log_growth(growing(0.1 / steps, memory=0.1), 0.4, 500_000)
        lags = np.linspace(0, 0.4, 4 * steps + 1)

        def covariance(lag, lags=lags):
            return (0.2 * LN2) ** 2 * np.interp(lag, lags, np.exp(-lags / 0.1))

        stepped = integrate.quad(
            lambda t: 2 * (0.4 - t) * covariance(t), 0, 0.4, points=lags, limit=200
        )[0]
        assert_variance(growth, stepped)
        assert 0 < stepped - exact < limit / steps**2 / 12


@pytest.mark.slow(but=["lanes"])
def test_a_fluctuating_rate_adds_its_variance_to_the_counts(method):
    model = Model(
        parameters={"k": 20, "d": 1},
        species={"X": 20},
        reactions=[Reaction("-> X", rate="k"), Reaction("X ->", mass_action="d")],
        fluctuations={"k": Fluctuation(kind="lognormal", cv=0.5, memory=0.7)},
    )
    tree = simulate(model, until=9, founders=10_000, framework="fixed", sample_every=0, seed=1)
    spread = math.log1p(0.25)
    extrinsic = integrate.quad(
        lambda t: math.expm1(spread * math.exp(-t / 0.7)) / math.exp(t), 0, 50
    )
    assert_mean(tree.cells["X_end"], 20)
    assert_variance(tree.cells["X_end"], 20 + 400 * extrinsic[0])
    assert_follows(tree.cells["k"], stats.lognorm(spread**0.5, scale=20 * math.exp(-spread / 2)))


def test_traces_show_a_fluctuation_and_its_tree_continues(tmp_path):
    tree = simulate(growing(), until=1.4, founders=4000, follow="one", sample_every=0.7, seed=1)
    rates = tree.traces.pivot(index="founder", columns="time", values="g") / LN2 - 1
    assert_follows(rates[1.4], stats.norm(0, 0.2))
    assert_mean(rates[0.7] * rates[1.4], 0.04 / math.e)
    options = {"founders": 3, "burn_in": 2, "seed": 1}
    io.save(simulate(growing(), until=2.3, **options), tmp_path / "tree.h5")
    later = lineage.extend(io.load(tmp_path / "tree.h5"), until=4)
    assert later == simulate(growing(), until=4, **options)


def test_analyses_along_time_read_the_trace_of_a_fluctuation():
    model = models.constitutive().with_fluctuations(alpha=Fluctuation(cv=0.2, memory=1))
    tree = simulate(model, until=20, founders=100, follow="one", seed=1)
    assert_r(lineage.analysis.autocorrelation(tree, "alpha", lags=0.5).iloc[0], math.exp(-0.5))
    for quantity in ("alpha", "alpha@mean"):
        assert_within_interval(*lineage.analysis.mean(tree, quantity).iloc[0, :3], 100 * LN2)
    traces = tree.with_column("twice", "2 * alpha").traces
    assert traces["twice"].equals(2 * traces["alpha"])


@pytest.mark.parametrize("suffix", ["csv", "graphml", "geff"])
def test_an_exported_fluctuation_is_read_back_as_no_species(suffix, tmp_path):
    model = models.constitutive().with_fluctuations(alpha=Fluctuation(cv=0.2, memory=1))
    tree = simulate(model, until=3.5, founders=3, seed=1)
    io.export(tree, path := tmp_path / f"tree.{suffix}")
    back = io.load(path)
    assert (back.species, len(back)) == (("X",), len(tree))
    if suffix != "graphml":
        assert np.allclose(np.sort(back.traces["alpha"]), np.sort(tree.traces["alpha"]))


def test_traces_show_what_an_event_sets():
    model = models.constitutive()
    model = lineage.Model(
        parameters=model.parameters,
        species=model.species,
        reactions=model.reactions,
        events=[lineage.Event("time >= 0.55", {"alpha": 1})],
    )
    traces = simulate(model, until=1.5, seed=1).traces
    assert np.array_equal(traces["alpha"] == 1, traces["time"] > 0.55)


def test_a_normal_fluctuation_that_is_often_cut_off_is_told():
    model = models.constitutive().with_fluctuations(alpha=Fluctuation(cv=1, memory=1))
    with pytest.warns(lineage.CellkinWarning, match="15.9% of the time.*mean by 8.33%"):
        simulate(model, generations=1)


def test_relatives_covary_by_the_steps_of_a_random_walk_that_they_share():
    model = Model(parameters={"trait": 0}, division=RandomWalk(["trait"], sd=0.5))
    cells = simulate(model, generations=4, founders=5000, sample_every=0, seed=1).cells
    last = cells["trait"][cells["generation"] == 3].to_numpy().reshape(-1, 8)
    assert_variance(last[:, 0], 3 * 0.25)
    for other, shared in ((1, 2), (2, 1), (4, 0)):
        assert_mean(last[:, 0] * last[:, other], shared * 0.25)


def test_mutations_accumulate_binomially():
    model = Model(parameters={"trait": 1}, division=Mutation(["trait"], chance=0.1, factor=2))
    options = {"founders": 5000, "follow": "one", "sample_every": 0, "history": False}
    jumps = np.log2(simulate(model, generations=11, seed=1, **options).cells["trait"])
    assert_mean(jumps, 1)
    assert_variance(jumps, 0.9)
    with pytest.raises(lineage.OptionError, match="mutation"):
        lineage.rare_passages(model, detect=lineage.Detector("trait", low=1, high=2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*does not control size")
@pytest.mark.parametrize("ratio", [1, 2])
def test_one_mutant_takes_over_with_the_chance_of_the_moran_process(ratio):
    """Each division removes one of N + 1 cells, which leaves the ratio of gains to losses at r."""
    policy = DivisionPolicy(trigger=lineage.Hazard("r"))
    model = Model(parameters={"r": 1}, growth=lineage.LinearGrowth(1), division=policy)
    options = {"founders": {"r": [ratio + 1e-9, 1, 1, 1]}, "capacity": 4, "sample_every": 0}
    wins = 0
    for seed in range(200):
        tree = simulate(model, until=40, seed=seed, threads=1, history=False, **options)
        wins += bool(np.all(tree.cells.get("r", 1) > 1))
    chance = 1 / 4 if ratio == 1 else (1 - 1 / ratio) / (1 - ratio**-4)
    assert stats.binomtest(wins, 200, chance).pvalue > ALPHA
