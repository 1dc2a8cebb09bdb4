"""Dilution, division as a reaction, noisy growth and clustered partition."""

import math

import attrs
import numpy as np
import pytest
from sampling import (
    assert_counts_follow,
    assert_follows,
    assert_mean,
    assert_poisson,
    assert_variance,
)
from scipy import special, stats

from cellkin import lineage, models
from cellkin.lineage import (
    Cell,
    CellkinWarning,
    DivisionPolicy,
    ExponentialGrowth,
    Hazard,
    Model,
    Reaction,
    simulate,
)

pytestmark = pytest.mark.usefixtures("method")

GAMMA = math.log(2)


def test_under_dilution_a_delay_leaves_the_poisson_mean_alone():
    model = attrs.evolve(models.constitutive(alpha=5 * GAMMA, tau=1.5), compensate_delay=True)
    tree = simulate(model, framework="dilution", generations=1, founders=10_000, burn_in=20, seed=1)
    assert set(tree.traces["volume"]) == {1}
    assert_poisson(tree.cells["X_end"], 5)


@pytest.mark.slow(but=["lanes"])
def test_under_dilution_sisters_are_copies_that_then_part():
    mother = Cell.founder(models.oscillator(), framework="dilution", seed=1)
    mother.advance()
    left, right = mother.divide()
    assert mother.time == pytest.approx(GAMMA / 0.03)
    for cell in (left, right):
        assert (cell.volume, cell.species) == (1, mother.species)
        assert np.array_equal(cell.pending["Z"], mother.pending["Z"])
        cell.advance()
    assert left.species != right.species


def test_dilution_spares_genes_and_says_that_it_ignores_a_policy():
    model = Model(species={"gene": 1}, division=DivisionPolicy(partition=lineage.Duplicate()))
    assert set(simulate(model, framework="dilution", generations=6).cells["gene_end"]) == {1}
    with pytest.warns(CellkinWarning, match="no effect"):
        simulate(model, framework="dilution", generations=1, division="equal")


def test_a_hazard_in_proportion_to_volume_adds_an_exponential_volume():
    policy = DivisionPolicy(trigger=Hazard("2 * ln(2) * volume"))
    cells = simulate(Model(), division=policy, generations=13, seed=1).cells
    assert_follows(cells["end_volume"] - cells["birth_volume"], stats.expon(scale=0.5))


def test_a_hazard_of_age_gives_its_survival_law_and_may_read_species():
    model = Model(species={"G": 3}, growth=lineage.LinearGrowth())
    policy = DivisionPolicy(trigger=Hazard("G * age^2", counts=True), partition=lineage.Duplicate())
    tree = simulate(model, division=policy, generations=13, seed=1)
    assert_follows(tree.cells["end_time"] - tree.cells["birth_time"], stats.weibull_min(3))
    assert all(cell.is_due for cell, _ in zip(tree.living_cells(), range(20), strict=False))


@pytest.mark.slow(but=["lanes"])
def test_at_a_constant_hazard_lineages_and_populations_have_their_own_means():
    model = Model(
        species={"X": 0},
        reactions=[Reaction("-> X", propensity=30), Reaction("X ->", mass_action=2)],
        growth=lineage.LinearGrowth(),
        division=DivisionPolicy(trigger=Hazard(1)),
    )
    lines = simulate(model, until=6, founders=10_000, follow="one", sample_every=6, seed=1)
    assert_mean(lines.snapshot(6)["X"], 30 / (2 + 1 / 2))
    colonies = simulate(model, until=5, founders=1000, sample_every=5, seed=1).snapshot(5)
    assert_mean((colonies["X"] - 30 / (2 + 1)).groupby(colonies["founder"]).sum(), 0)


def test_a_hazard_that_is_zero_for_good_is_an_error():
    model = Model(species={"X": 0}, division=DivisionPolicy(trigger=Hazard("X", counts=True)))
    with pytest.raises(lineage.SimulationError, match="cannot reach a division"):
        simulate(model, generations=2, sample_every=0)


@pytest.mark.slow
def test_noisy_growth_converges_to_the_inverse_gaussian_as_the_root_of_the_step():
    noise, means = 0.3, []
    for step in (0.04, 0.01, 0.0005):
        model = Model(growth=ExponentialGrowth(noise=noise, step=step))
        times = simulate(model, generations=1, founders=20_000, sample_every=0, seed=1).cells[
            "end_time"
        ]
        # A walk seen at steps overshoots by -zeta(1/2) / sqrt(2 pi) of a step's spread (Siegmund).
        overshoot = -special.zeta(0.5) / math.sqrt(2 * math.pi) * noise * math.sqrt(step)
        assert 1 - 0.015 < times.mean() < 1 + overshoot / GAMMA + 0.015  # 5 standard errors
        means.append(times.mean())
    assert means[0] > means[-1]
    shape = (GAMMA / noise) ** 2
    assert_follows(times, stats.invgauss(1 / shape, scale=shape))


def test_reactions_are_exact_on_a_noisy_volume_that_also_shrinks():
    model = attrs.evolve(
        models.constitutive(alpha=40), growth=ExponentialGrowth(noise=0.8, step=0.1)
    )
    policy = DivisionPolicy(trigger=lineage.Threshold(1e6))
    tree = simulate(model, division=policy, until=1, founders=10_000, sample_every=0.1, seed=1)
    volumes = tree.traces["volume"].to_numpy().reshape(-1, 11)
    assert_variance(np.log(volumes[:, -1]), 0.8**2)
    made = 40 * 0.1 * (np.diff(volumes) / np.diff(np.log(volumes))).sum(axis=1)
    residuals = (tree.cells["X_end"] - made) / np.sqrt(made)
    assert_mean(residuals, 0)
    assert_variance(residuals, 1)


def test_clusters_go_whole_to_either_daughter():
    model = Model(species={"X": 43}, division=DivisionPolicy(partition=lineage.Clustered(10)))
    cells = simulate(model, generations=2, founders=10_000, seed=1).cells.query("generation == 1")
    pmf = np.zeros(44)
    pmf[0::10] = pmf[3::10] = stats.binom.pmf(range(5), 4, 0.5) / 2
    assert_counts_follow(cells["X_birth"][::2], pmf)
    assert set(cells.groupby("parent")["X_birth"].sum()) == {43}


@pytest.mark.parametrize(
    "trigger",
    [lineage.Timer(cv=0.1), lineage.Timer(0.8), Hazard(1), lineage.SizeControl(2, noise=0.1)],
    ids=str,
)
def test_a_policy_without_size_control_warns(trigger):
    with pytest.warns(CellkinWarning, match="does not control size"):
        simulate(Model(), division=DivisionPolicy(trigger=trigger), generations=2)


def test_drift_under_a_users_trigger_warns_once_it_has_happened():
    rule = type("Own", (), {"division_age": lambda self, cell, rng: 2})()
    with pytest.warns(CellkinWarning, match="have drifted"):
        simulate(Model(), division=DivisionPolicy(trigger=rule), generations=15, follow="one")
