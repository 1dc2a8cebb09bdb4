"""The engine against closed forms. Each founder gives one independent sample."""

import math

import attrs
import numpy as np
import pytest
from reference import follow_lineage
from sampling import (
    assert_alike,
    assert_counts_follow,
    assert_mean,
    assert_poisson,
    assert_r,
    assert_variance,
)
from scipy import integrate, stats

from cellkin import lineage, models
from cellkin.lineage import DivisionPolicy, Model, Reaction, analysis, simulate

pytestmark = pytest.mark.usefixtures("method")

GAMMA = math.log(2)


def one_cycle(model, founders=20_000, **options):
    options = {"burn_in": 25, "sample_every": 0.25, "seed": 1} | options
    return simulate(model, generations=1, founders=founders, **options)


def constitutive(mean, delay=0, **changes):
    reactions = [Reaction("-> X", rate="alpha", delay=delay)]
    return attrs.evolve(models.constitutive(alpha=mean * GAMMA), reactions=reactions, **changes)


@pytest.mark.parametrize("mean", [0.5, 10, 100])
@pytest.mark.slow(but=["-0.5]"])
def test_binomial_partition_keeps_counts_poisson_at_every_phase(mean):
    tree = one_cycle(constitutive(mean))
    for phase in (0, 0.25, 0.5, 0.75):
        assert_poisson(tree.snapshot(phase)["X"], mean * 2**phase)
    assert_poisson(tree.cells["X_end"], 2 * mean)


def test_equal_partition_has_the_variance_of_theory():
    tree = one_cycle(constitutive(10), founders=100_000, burn_in=15, division="equal")
    for phase in (0, 0.25, 0.5, 0.75):
        counts = tree.snapshot(phase)["X"]
        assert_mean(counts, 10 * 2**phase)
        assert_variance(counts, 10 * (2**phase - 2 / 3) + 1 / 6)


LOGNORMAL = stats.lognorm(math.sqrt(math.log(1.25)), scale=0.8 / math.sqrt(1.25))
DELAYS = [
    (0.3, 2**-0.3),
    (2.5, 2**-2.5),
    (lineage.Gamma(4, 0.3), stats.gamma(4, scale=0.3).expect(lambda t: 2**-t)),
    (lineage.Uniform(0.2, 1.7), stats.uniform(0.2, 1.5).expect(lambda t: 2**-t)),
    (lineage.LogNormal(0.8, 0.5), LOGNORMAL.expect(lambda t: 2**-t)),
    (lineage.Exponential(0.7), stats.expon(scale=0.7).expect(lambda t: 2**-t)),
    (lineage.Empirical([0, 0.5, 3]), (1 + 2**-0.5 + 2**-3) / 3),
]


@pytest.mark.parametrize(("delay", "survival"), DELAYS, ids=str)
@pytest.mark.slow(but=["-0.3-", "thinning-Gamma"])
def test_a_delay_splits_molecules_into_poisson_mature_and_pending(delay, survival):
    tree = one_cycle(constitutive(10, delay))
    mature, pending = (table[table["time"] == 0.5]["X"] for table in (tree.traces, tree.pending))
    assert_poisson(mature, 10 * 2**0.5 * survival)
    assert_poisson(pending, 10 * 2**0.5 * (1 - survival))


@pytest.mark.parametrize("delay", [delay for delay, _ in DELAYS], ids=str)
@pytest.mark.slow(but=["-0.3]"])
def test_compensation_restores_the_mean_without_delay(delay):
    tree = one_cycle(constitutive(5, delay, compensate_delay=True), founders=10_000)
    assert_poisson(tree.cells["X_birth"], 5)


@pytest.mark.parametrize(
    "policy",
    [
        DivisionPolicy(trigger=lineage.RandomThreshold()),
        DivisionPolicy(trigger=lineage.Adder(cv=0.3), volume_share=0.3),
        DivisionPolicy(volume_share=lineage.Normal(0.5, 0.1)),
    ],
    ids=["random threshold", "uneven adder", "random share"],
)
@pytest.mark.slow(but=["lanes"])
def test_counts_stay_poisson_in_the_volume_for_any_trigger_and_share(policy):
    cells = one_cycle(constitutive(10, 1.5), division=policy).cells
    expected = 10 * 2**-1.5 * cells["end_volume"]
    residuals = (cells["X_end"] - expected) / np.sqrt(expected)
    assert_mean(residuals, 0)
    assert_variance(residuals, 1)


def test_system_size_scales_counts_and_leaves_concentrations():
    tree = one_cycle(models.constitutive(alpha=GAMMA, system_size=30), founders=5000)
    assert_poisson(tree.cells["X_birth"], 30)
    assert_mean(tree.concentrations.query("time == 0.5")["X"], 1)


def test_linear_growth_accumulates_the_integral_of_the_volume():
    model = constitutive(10 / GAMMA, growth=lineage.LinearGrowth(0.5))
    cells = one_cycle(model, burn_in=0).cells
    assert np.all(cells["end_time"] == 2)
    assert_poisson(cells["X_end"], 10 * 3)


def test_bursts_multiply_a_poisson_count():
    model = Model(species={"X": 0}, reactions=[Reaction("-> 700 X", propensity=2, delay=0.5)])
    tree = simulate(model, framework="fixed", until=2, founders=3000, seed=1)
    assert np.all(tree.cells["X_end"] % 700 == 0)
    assert_poisson(tree.cells["X_end"] // 700, 3)


def test_a_rate_that_varies_in_time_is_integrated_exactly():
    rate = "(1 + sin(9 * time)) * exp(-age) + 5 * (time > 1.234)"
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=rate)])
    expected = integrate.quad(lambda t: (1 + np.sin(9 * t)) * np.exp(-t), 0, 2)[0] + 5 * 0.766
    tree = simulate(model, framework="fixed", until=2, founders=50_000, seed=1, sample_every=0)
    assert_poisson(tree.cells["X_end"], expected)


@pytest.mark.parametrize(
    ("relative", "expected"),
    [
        (False, [0.9472, 0.9389, 0.8950, 0.7828, 0.6636, 0.5566]),
        (True, [-1, -0.7645, -0.5049, -0.3506, -0.2653, -0.1881]),
    ],
)
@pytest.mark.slow(but=["lanes"])
def test_reporter_sisters_follow_the_moment_equations(relative, expected):
    options = {"generations": 2, "founders": 15_000, "burn_in": 8, "sample_every": 0.05}
    tree = simulate(models.reporter(), seed=1, **options)
    phases = [0, 0.1, 0.25, 0.5, 0.75, 1]
    for against in ("age", "phase"):
        found = analysis.sister_correlation(
            tree, "Y", against=against, at=phases, relative_to_mother=relative
        )
        assert found[against].tolist() == phases
        for row, value in zip(found.to_dict("records"), expected, strict=True):
            assert_r(row, value, rounding=5e-5)


@pytest.mark.parametrize("slope", [0, 0.5, 1, 1.4])
def test_birth_sizes_correlate_at_half_the_slope_of_size_control(slope):
    policy = DivisionPolicy(trigger=lineage.SizeControl(slope, noise=0.1))
    options = {"generations": 1000, "founders": 100, "follow": "one", "burn_in": 30}
    tree = simulate(Model(), division=policy, seed=1, sample_every=0, **options)
    assert_r(analysis.ancestor_correlation(tree, "birth_volume").iloc[0], slope / 2)
    assert_mean(tree.cells.groupby("founder")["birth_volume"].mean(), 1)


def test_an_adder_gives_the_cycle_time_correlations_of_theory():
    policy = DivisionPolicy(trigger=lineage.Adder(cv=0.02))
    tree = simulate(Model(), division=policy, generations=8, founders=500, burn_in=20, seed=1)
    assert_r(analysis.ancestor_correlation(tree, "cycle_time").iloc[0], -1 / 4)
    assert_r(analysis.sister_correlation(tree, "cycle_time").iloc[0], 1 / 4)
    assert_r(analysis.cousin_correlation(tree, "cycle_time").iloc[0], 1 / 16)


@pytest.mark.slow
def test_a_rate_that_is_not_monotone_in_volume_matches_its_master_equation():
    model = Model(
        species={"X": 3},
        reactions=[
            Reaction("-> X", rate="0.5 + 12 * X^2 / (1 + X^4) * exp(-20 * (volume - 1.45)^2)"),
            Reaction("2 X ->", mass_action=0.3),
        ],
    )
    n = np.arange(60)

    def flow(time, p):
        volume = 2**time
        x = n / volume
        made = volume * (0.5 + 12 * x**2 / (1 + x**4) * np.exp(-20 * (volume - 1.45) ** 2)) * p
        lost = 0.3 * n * (n - 1) / volume * p
        return np.roll(made, 1) + np.roll(lost, -2) - made - lost

    tree = simulate(model, generations=3, founders=200_000, follow="one", sample_every=0.5, seed=1)
    p = np.eye(60)[3]
    for generation, cells in tree.cells.groupby("generation"):
        middle, end = integrate.solve_ivp(
            flow, (0, 1), p, t_eval=[0.5, 1], rtol=1e-9, atol=1e-12
        ).y.T
        assert_counts_follow(tree.snapshot(generation + 0.5)["X"], middle)
        assert_counts_follow(cells["X_end"], end)
        p = stats.binom.pmf(n[:, None], n, 0.5) @ end


@pytest.fixture(scope="module")
def slow():
    plain = [
        (lambda c, v: v * 3 / (1 + (c["B"] / v) ** 2.5), {}, "AA", lambda rng: rng.gamma(2, 0.3)),
        (lambda c, v: 0.8 * c["A"], {"A": -1}, "B", lambda rng: 0.4),
        (lambda c, v: 0.5 * c["A"] * c["B"] / v, {"B": -1}, "", None),
    ]
    rng = np.random.default_rng(1)
    return [
        follow_lineage(plain, {"A": 4, "B": 1}, 3, lambda rng: 1.2 + rng.gamma(4, 0.2), 0.4, rng)
        for _ in range(1500)
    ]


@pytest.mark.slow
def test_the_engine_agrees_in_distribution_with_a_plain_simulator(slow):
    model = Model(
        species={"A": 4, "B": 1},
        reactions=[
            Reaction("-> 2 A", rate="3 / (1 + B^2.5)", delay=lineage.Gamma(2, 0.3)),
            Reaction("A -> B", mass_action=0.8, delay=0.4),
            Reaction("A + B -> A", mass_action=0.5),
        ],
        division=DivisionPolicy(trigger=lineage.RandomThreshold(), volume_share=0.4),
    )
    tree = simulate(model, generations=3, founders=5000, follow="one", seed=1)
    fast = list(tree.living_cells())
    for name in "AB":
        assert_alike([counts[name] for counts, _ in slow], [cell.species[name] for cell in fast])
        assert_alike([queued[name] for _, queued in slow], [len(c.pending[name]) for c in fast])
