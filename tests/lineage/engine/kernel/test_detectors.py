"""Crossings that growth or the clock cause, between two changes of a count."""

import math

import attrs
import numpy as np
import pytest
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.lineage import CellkinWarning, Detector, Model, Reaction, analysis, simulate

IDLE = Reaction("-> idle", propensity=0.3)
FALL = Detector("X", low=30, high=45, crossing=40)
TIMES = ["exit_time", "crossing_time", "arrival_time"]
BURSTS = Reaction("-> X", rate=2, burst=lineage.Geometric(20))
DOWN = Detector("X", low=30, high=60)


def diluting(*reactions, count=50, **more):
    return Model(species={"X": count, "idle": 0}, reactions=reactions, **more)


@pytest.mark.parametrize(
    "reactions",
    [[], [IDLE], [Reaction("-> idle", rate=40)], [Reaction("-> idle", rate=1e5, delay=0)]],
    ids=["none", "steady", "drifting", "many"],
)
def test_dilution_crosses_each_level_at_its_time(reactions, method):
    tree = simulate(diluting(*reactions), generations=1, founders=40, detect=FALL, seed=1)
    expected = np.log2(50 / np.array([45, 40, 30]))
    np.testing.assert_allclose(tree.transitions[TIMES], [expected] * 40, rtol=1e-12)


@pytest.mark.parametrize(
    ("growth", "time_at"),
    [
        (lineage.LinearGrowth(2), lambda v: (v - 1) / 2),
        (lineage.ExponentialGrowth("X / 100"), lambda v: (v - 1) * 2),
        (lineage.ExponentialGrowth("volume"), lambda v: 1 - 1 / v),
    ],
    ids=["linear", "of a concentration", "of the volume"],
)
def test_so_it_does_under_other_laws_of_growth(growth, time_at, method):
    tree = simulate(diluting(IDLE, growth=growth), generations=1, founders=20, detect=FALL, seed=1)
    expected = time_at(50 / np.array([45, 40, 30]))
    np.testing.assert_allclose(tree.transitions[TIMES], [expected] * 20, rtol=1e-7)


def test_a_detector_of_time_sees_each_of_many_passages_with_no_event_between(method):
    wave = Detector("sin(100 * time)", low=-0.5, high=0.5)
    tree = simulate(diluting(IDLE), until=20, framework="fixed", detect=wave, seed=1)
    turns = np.arange(1, 637)
    expected = (np.pi * turns[:, None] + np.array([-1, 0, 1]) * np.pi / 6) / 100
    np.testing.assert_allclose(tree.transitions[TIMES], expected, rtol=1e-12)


def test_a_run_that_stops_between_events_has_the_crossings_up_to_its_stop(method):
    for until, passages in ((0.73, 0), (0.74, 1)):
        assert len(simulate(diluting(IDLE), until=until, detect=FALL).transitions) == passages


@pytest.mark.parametrize("trigger", ["exact", "timer"])
def test_a_level_that_is_met_just_at_division_is_not_crossed_before_it(trigger, method):
    policy = lineage.DivisionPolicy(
        trigger=lineage.Timer() if trigger == "timer" else lineage.Threshold(),
        partition=lineage.Duplicate(),
    )
    model = diluting(IDLE, count=60, division=policy)
    detect = Detector("X", low=30, high=45)
    assert simulate(model, generations=300, follow="one", detect=detect).transitions.empty


def scanned(time, value, detector):
    """The times of exit, crossing and arrival of each passage in a dense trace."""
    side = (value > detector.high).astype(int) - (value < detector.low)
    inside = np.flatnonzero(side)
    for turn in np.flatnonzero(np.diff(side[inside])):
        left, arrived = inside[turn], inside[turn + 1]
        behind = (value[left:arrived] - detector.crossing) * side[left] >= 0
        yield time[[left + 1, left + np.flatnonzero(behind)[-1] + 1, arrived]]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"growth": lineage.ExponentialGrowth(0.7, noise=0.3)},
        {"growth": lineage.ExponentialGrowth("1.2 / (1 + X / 60)")},
    ],
    ids=["plain", "noisy growth", "feedback"],
)
def test_passages_are_those_of_a_dense_trace_and_change_no_cell(changes, method):
    model = Model(species={"X": 40}, reactions=[Reaction("-> 9 X", rate=3.5)], **changes)
    detector = Detector("X", low=35.1, high=50.1)
    options = {"until": 90, "follow": "one", "division": "adder:cv=0.1", "seed": 1}
    plain = simulate(model, sample_every=1e-4, **options)
    tree = simulate(model, sample_every=0, detect=detector, **options)
    assert tree.cells.equals(plain.cells)
    trace = plain.concentrations
    expected = list(scanned(trace["time"].to_numpy(), trace["X"].to_numpy(), detector))
    assert len(expected) > 10
    np.testing.assert_allclose(tree.transitions[TIMES], expected, atol=1.001e-4)
    again = simulate(model, sample_every=0.37, detect=detector, **options)
    assert again.transitions.equals(tree.transitions)


def test_large_counts_cross_as_a_dense_trace_shows(method):
    reaction = Reaction("-> X", propensity="3000 * (age < 0.5) + 3000 * max(0, 0.4 - age)")
    model = Model(species={"X": 1700}, reactions=[reaction])
    detector = Detector("X", low=1900.5, high=2200.5)
    tree = simulate(model, until=4, follow="one", sample_every=2e-6, detect=detector, seed=1)
    trace = tree.concentrations
    expected = list(scanned(trace["time"].to_numpy(), trace["X"].to_numpy(), detector))
    assert len(expected) > 4
    np.testing.assert_allclose(tree.transitions[TIMES], expected, atol=2.01e-6)


def assert_as_a_separate_simulator_has_it(result, *tree):
    """It gave a passage time of 5.88 ± 0.07, and an early share of 0.166 ± 0.004."""
    time = result.first_passage_time(*tree, direction="down").iloc[0]
    assert_within_interval(*time[["mean", "low", "high"]], 5.88, 0.07)
    early = result.early_share(*tree, direction="down").iloc[0]
    assert_within_interval(*early[["share", "low", "high"]], 0.166, 0.004)


@pytest.mark.parametrize("idle", [[], [Reaction("-> idle", rate=50)]], ids=["alone", "idle"])
def test_a_protein_made_in_bursts_is_diluted_down_at_any_phase(idle, method):
    options = {"generations": 2000, "founders": 50, "follow": "one", "burn_in": 20, "seed": 1}
    tree = simulate(diluting(BURSTS, *idle), sample_every=0, detect=DOWN, **options)
    assert_as_a_separate_simulator_has_it(analysis, tree)


@pytest.mark.slow
def test_rare_passages_agree():
    found = lineage.rare_passages(diluting(BURSTS), detect=DOWN, precision=0.05, seed=1)
    assert_as_a_separate_simulator_has_it(found)


def test_a_culture_in_a_medium_has_its_crossings_too():
    model = attrs.evolve(quorum := models.quorum_sensing(), species={**quorum.species, "Q": 50})
    detect = Detector("Q / volume", low=30, high=45, counts=True)
    tree = simulate(model, until=0.9 * model.doubling_time, founders=3, detect=detect, seed=1)
    expected = math.log2(5 / 3) * model.doubling_time
    np.testing.assert_allclose(tree.transitions["arrival_time"], [expected] * 3, rtol=1e-12)


def test_an_old_run_goes_on_as_it_began_and_says_that_it_is_wrong(tmp_path):
    options = {"founders": 30, "follow": "one", "detect": DOWN, "seed": 1, "revision": 2}
    for name, generations in (("part", 20), ("whole", 40)):
        io.simulate_to(
            diluting(BURSTS), tmp_path / f"{name}.h5", generations=generations, **options
        )
    with pytest.warns(CellkinWarning, match="goes on as it began, but .* simulate again"):
        tree = lineage.extend(io.load(tmp_path / "part.h5"), generations=40)
    assert tree == io.load(tmp_path / "whole.h5")
    with pytest.warns(CellkinWarning, match="simulate again"):
        assert (tree.transitions["arrival_phase"] == 0).mean() > 0.2
    assert "simulate again" in analysis.early_share(tree)["note"].item()
