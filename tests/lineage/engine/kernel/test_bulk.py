"""Leaps against exact answers, at counts where nearly every firing is in bulk."""

import math
from functools import partial

import numba
import numpy as np
import pytest
from sampling import (
    assert_counts_follow,
    assert_follows,
    assert_mean,
    assert_poisson,
    assert_variance,
)
from scipy import integrate, linalg, stats

from cellkin import lineage, models
from cellkin.lineage import Cell, Detector, Event, Model, Reaction, SimulationError
from cellkin.lineage.engine.kernel import streams
from cellkin.lineage.engine.kernel.draws import poisson
from cellkin.lineage.engine.kernel.streams import new_generator

simulate = partial(lineage.simulate, method="bulk", seed=1)


def two_stage(size, feedback="100 / (1 + (P / K)^2)", **more):
    reactions = [
        Reaction("-> M", rate=feedback),
        Reaction("M ->", mass_action=10),
        Reaction("M -> M + P", mass_action="0.2 * K"),
        Reaction("P ->", mass_action=0.5),
    ]
    species = {"M": 2, "P": int(1.2 * size)}
    return Model(parameters={"K": size}, species=species, reactions=reactions, **more)


@numba.njit
def poissons(mean, stream, count):
    streams.open_stream(stream, np.uint64(1), np.uint64(2), 0)
    return np.array([poisson(mean, stream) for _ in range(count)])


@pytest.mark.parametrize("mean", [0.01, 3, 9.99, 10, 37.5, 5000])
def test_poisson_draws_follow_their_law(mean):
    assert_poisson(poissons(float(mean), new_generator()[1], 4_000_000), mean)


def test_a_million_molecules_made_and_lost_are_poisson_plus_binomial_at_every_time():
    reactions = [Reaction("-> X", propensity=3e6), Reaction("X ->", mass_action=2)]
    model = Model(species={"X": 10**6}, reactions=reactions)
    tree = simulate(model, framework="fixed", until=0.2, sample_every=0.05, founders=4000)
    for time in (0.05, 0.1, 0.2):
        left, counts = math.exp(-2 * time), tree.snapshot(time)["X"]
        assert_mean(counts, 1e6 * left + 1.5e6 * (1 - left))
        assert_variance(counts, 1e6 * left * (1 - left) + 1.5e6 * (1 - left))


def test_a_growing_cell_keeps_large_counts_poisson_in_its_volume():
    reactions = [Reaction("-> X", rate=2e4 * (3 + math.log(2))), Reaction("X ->", mass_action=3)]
    model = Model(species={"X": 20_000}, reactions=reactions)
    tree = simulate(model, generations=1, burn_in=2, founders=3000, sample_every=0.3)
    for age in (0.3, 0.9):
        assert_mean(tree.snapshot(age)["X"], 2e4 * 2**age)
        assert_variance(tree.snapshot(age)["X"], 2e4 * 2**age)


def test_a_nonlinear_network_matches_its_master_equation():
    """Its boxes are some molecules wide, so leaps often end where a count leaves one."""
    reactions = [
        Reaction("-> 3 X", propensity="9000 * volume / (1 + (X / volume / 400)^4)"),
        Reaction("2 X ->", mass_action=0.03),
    ]
    n = np.arange(1000)

    def flow(time, p):
        made = 9000 * 2**time / (1 + (n / 2**time / 400) ** 4) * p
        lost = 0.03 * n * (n - 1) / 2**time * p
        return np.roll(made, 3) + np.roll(lost, -2) - made - lost

    times = [0.01, 0.02, 0.06]
    solved = integrate.solve_ivp(flow, (0, 0.06), n == 200, t_eval=times, rtol=1e-8, atol=1e-12)
    model = Model(species={"X": 200}, reactions=reactions)
    tree = simulate(model, until=0.06, sample_every=0.01, founders=40_000)
    for time, p in zip(times, solved.y.T, strict=True):
        assert_counts_follow(tree.snapshot(time)["X"], p.clip(0))


def test_a_two_stage_gene_has_the_moments_of_theory():
    size = 1e5
    # The rates of change of 1, M, P, M², MP and P², in terms of themselves.
    k = 0.2 * size
    moments = [
        [0, 0, 0, 0, 0, 0],
        [40, -10, 0, 0, 0, 0],
        [0, k, -0.5, 0, 0, 0],
        [40, 90, 0, -20, 0, 0],
        [0, 0, 40, k, -10.5, 0],
        [0, k, 0.5, 0, 2 * k, -1],
    ]
    start = 1.2 * size
    _, _, mean, _, product, square = linalg.expm(moments) @ [1, 2, start, 4, 2 * start, start**2]
    cells = simulate(
        two_stage(size, 40), framework="fixed", until=1, founders=6000, sample_every=0
    ).cells
    assert_mean(cells["P_end"], mean)
    assert_variance(cells["P_end"], square - mean**2)
    assert_mean(cells["M_end"] * cells["P_end"], product)


def test_a_detector_finds_the_very_firing_that_crosses_its_level():
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=1e5)])
    detector = Detector("X", low=0.5, high=30_000.5, counts=True)
    tree = simulate(model, framework="fixed", until=0.5, founders=4000, detect=detector)
    assert_follows(tree.transitions["arrival_time"], stats.gamma(30_001, scale=1e-5))
    assert_follows(tree.transitions["exit_time"], stats.expon(scale=1e-5))


def test_an_event_fires_at_the_very_firing_that_meets_its_condition():
    model = Model(
        species={"X": 10**5, "seen": 0, "when": 0},
        reactions=[Reaction("X ->", mass_action=1)],
        events=[Event("X <= 60000", {"seen": "X", "when": "1e9 * time"})],
    )
    cells = simulate(model, framework="fixed", until=1, founders=2000, sample_every=0).cells
    assert set(cells["seen_end"]) == {60_000}
    # It is the 40,000th of 100,000 exponential lifetimes.
    assert_follows(1 - np.exp(-cells["when_end"] / 1e9), stats.beta(40_000, 60_001))


def test_a_hazard_that_reads_a_large_count_kills_at_the_rate_of_theory():
    death = lineage.Hazard("2e-5 * X", counts=True)
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=1e5)], death=death)
    cells = simulate(model, until=0.9, founders=10_000, sample_every=0).cells
    hazard_left = 1e5 * (0.9 + math.expm1(-2e-5 * 0.9) / 2e-5)
    assert_mean(cells["fate"] == "alive", math.exp(-hazard_left))


def test_no_way_of_looking_changes_the_path():
    model, options = two_stage(1e5), {"generations": 3, "founders": 4}
    detector = Detector("P", low=1.1e5, high=1.15e5)
    fine = simulate(model, sample_every=0.001, detect=detector, **options)
    coarse = simulate(model, sample_every=0.25, **options)
    assert coarse.cells.equals(simulate(model, sample_every=0, **options).cells)
    assert coarse.cells.equals(fine.cells[coarse.cells.columns])
    assert len(coarse.traces.merge(fine.traces)) == len(coarse.traces)
    unsampled = simulate(model, sample_every=0, detect=detector, **options).transitions
    assert len(unsampled) > 0
    assert unsampled.equals(fine.transitions)
    cell = Cell.founder(model, seed=1)
    for time in (0.125, 0.25, 0.75):
        cell.advance(time - cell.time)
        assert cell.species["P"] == fine.snapshot(time)["P"].iloc[0]
    assert lineage.extend(simulate(model, until=0.3), until=1.5) == simulate(model, until=1.5)


def test_each_firing_in_bulk_counts_towards_the_most_events():
    with pytest.raises(SimulationError, match="passed 1,000,000 events"):
        simulate(models.constitutive(alpha=1e7), generations=1, max_events=10**6)


def test_a_detector_is_crossed_at_its_time_whenever_counts_change():
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity="200 * volume")])
    detector = Detector("time", low=0.2, high=0.497)
    tree = simulate(model, until=0.9, founders=200, detect=detector, sample_every=0)
    assert np.allclose(tree.transitions["arrival_time"], 0.497, rtol=0, atol=1e-9)


def test_what_the_direct_method_can_run_has_bounds_too():
    reactions = [
        Reaction("-> A", propensity="if(A / B > 9, 0, 100)"),
        Reaction("-> B", propensity=1e5),
    ]
    tree = simulate(Model(species={"A": 0, "B": 0}, reactions=reactions), until=0.5, founders=300)
    assert_mean(tree.cells["A_end"], 50)
