import numpy as np
import pytest
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.lineage import Detector, Model, ModelError, OptionError, Reaction, analysis, simulate

FLIPS = Detector("X - Y", low=-15, high=15)
PULSES = Detector("X", low=10, high=100, crossing=20)


def lineages(model, cycles, **options):
    options = {"burn_in": 30, "sample_every": 0, "seed": 1, "founders": 50} | options
    return simulate(model, generations=cycles // options["founders"], follow="one", **options)


def test_detection_equals_a_plain_scan_of_a_dense_trace():
    model = Model(
        species={"X": 3},
        reactions=[Reaction("-> X", propensity=3), Reaction("X ->", mass_action=1)],
    )
    detector = Detector("X", low=1.5, high=5.5, crossing=3.5, counts=True)
    tree = simulate(model, framework="fixed", until=60, sample_every=2e-5, detect=detector, seed=1)
    traces = tree.traces
    changes = traces[traces["X"].diff() != 0]
    assert set(changes["X"].diff().dropna()) == {-1, 1}
    expected, basin, previous, exit_time, crossing_time = [], 0, 3, None, None
    for time, x in zip(changes["time"], changes["X"], strict=True):
        if (previous, x) in ((1, 2), (6, 5)):
            exit_time = time
        if {previous, x} == {3, 4}:
            crossing_time = time
        here, previous = (x > 5.5) - (x < 1.5), x
        if here and here == -basin:
            expected.append((exit_time, crossing_time, time))
        basin = here or basin
    assert len(expected) > 5
    assert np.allclose(
        tree.transitions[["exit_time", "crossing_time", "arrival_time"]], expected, atol=2e-5
    )


def test_a_passage_is_placed_in_the_ancestors_that_made_it_and_saved(tmp_path):
    tree = simulate(
        models.toggle_switch(),
        generations=11,
        founders=8,
        division="random-threshold",
        detect=FLIPS,
        seed=1,
    )
    table, cells = tree.transitions, tree.cells
    assert (table["exit_cell"] != table["arrival_cell"]).any()
    for row in table.itertuples():
        assert row.exit_cell in (row.arrival_cell, *tree.ancestors(row.arrival_cell))
        birth, end = cells.loc[row.exit_cell, ["birth_time", "end_time"]]
        assert birth <= row.exit_time < end
        assert row.exit_phase == pytest.approx((row.exit_time - birth) / (end - birth))
    io.save(tree, tmp_path / "tree.h5")
    loaded = io.load(tmp_path / "tree.h5")
    assert (loaded.transitions.equals(table), loaded.settings) == (True, tree.settings)


def test_detectors_change_nothing_and_do_not_depend_on_threads():
    model, both = models.toggle_switch(tau=0.5), [FLIPS, Detector("X", low=5, high=20)]
    tree = lineages(model, 20_000, detect=both, threads=1)
    assert tree.cells.equals(lineages(model, 20_000).cells)
    assert tree == lineages(model, 20_000, detect=both, threads=3)
    watched, plain = (
        lineages(models.toggle_switch(), 2000, framework="dilution", detect=d) for d in (both, ())
    )
    assert watched.cells.equals(plain.cells)


def test_first_passage_times_are_right_when_most_stays_are_cut_short():
    model = Model(
        species={"off": 1, "on": 0},
        reactions=[Reaction("off -> on", mass_action=0.1), Reaction("on -> off", mass_action=0.25)],
        division=lineage.DivisionPolicy(partition=lineage.Duplicate()),
    )
    detector = Detector("on", low=0.5, high=0.5, counts=True)
    tree = simulate(model, generations=3, founders=10_000, burn_in=30, detect=detector, seed=1)
    for found, expected in [
        (analysis.first_passage_time(tree, direction="up"), 10),
        (analysis.first_passage_time(tree, direction="down"), 4),
        (analysis.interpulse_time(tree), 14),
        (analysis.early_share(tree, before=0.3), 0.3),
    ]:
        assert_within_interval(*found.iloc[0, :3], expected)
    for row in analysis.phase_density(tree, bins=4).itertuples():
        assert_within_interval(row.density, row.low, row.high, 1)


def assert_matches(found, expected, events):
    """Against an estimate from another simulator, which saw this many events."""
    value, low, high = found.iloc[0, :3]
    their_error = (high - low) / (2 * 1.96) * np.sqrt(found["events"][0] / events)
    assert_within_interval(value, low, high, expected, their_error)


@pytest.mark.parametrize(
    ("policy", "tau", "events", "wait", "at_arrival", "at_exit"),
    [
        ("binomial", 0, 18_036, 166, 0.358, 0.537),
        ("equal", 0, 1781, 1680, 0.136, 0.199),
        ("binomial", 0.5, 7527, 399, 0.436, 0.489),
        ("binomial", 1, 3668, 818, 0.468, 0.490),
    ],
)
@pytest.mark.slow
def test_the_toggle_flips_as_in_an_independent_simulator(
    policy, tau, events, wait, at_arrival, at_exit
):
    tree = lineages(models.toggle_switch(tau=tau), 400_000, division=policy, detect=FLIPS)
    assert_matches(analysis.first_passage_time(tree), wait, events)
    assert_matches(analysis.early_share(tree), at_arrival, events)
    assert_matches(analysis.early_share(tree, timing="exit"), at_exit, events)


@pytest.mark.parametrize(
    ("policy", "tau", "events", "gap", "at_crossing", "at_exit"),
    [
        ("binomial", 0, 18_454, 27.1, 0.166, 0.257),
        ("equal", 0, 16_087, 31.1, 0.112, 0.158),
        ("binomial", 0.25, 12_890, 38.8, 0.177, 0.255),
        ("binomial", 0.5, 9747, 51.3, 0.181, 0.240),
        ("random-threshold", 0, 18_713, 26.7, 0.159, 0.265),
        ("resample", 0, 19_865, 25.2, 0.154, 0.246),
    ],
)
@pytest.mark.slow(but=["[equal"])
def test_pulses_come_as_in_an_independent_simulator(policy, tau, events, gap, at_crossing, at_exit):
    tree = lineages(models.excitable(tau=tau), 30_000, division=policy, detect=PULSES)
    assert_matches(analysis.interpulse_time(tree), gap, events)
    assert_matches(
        analysis.early_share(tree, direction="up", timing="crossing"), at_crossing, events
    )
    assert_matches(analysis.early_share(tree, direction="up", timing="exit"), at_exit, events)


def test_bad_detectors_and_scarce_events_are_explained():
    model = models.toggle_switch()
    with pytest.raises(ModelError, match="overlap"):
        Detector("X", low=5, high=1)
    with pytest.raises(ModelError, match="detector 'Z': unknown name 'Z'"):
        simulate(model, generations=1, detect=Detector("Z", low=0, high=1))
    with pytest.raises(lineage.SimulationError, match="not a number"):
        simulate(model, generations=1, detect=Detector("sqrt(Y - X)", low=0, high=1))
    with pytest.raises(OptionError, match="no detector"):
        analysis.early_share(simulate(model, generations=1))
    for statistic in (analysis.early_share, analysis.first_passage_time, analysis.phase_density):
        with pytest.raises(OptionError, match="there are 0 such transitions"):
            statistic(simulate(model, generations=1, detect=FLIPS, seed=1))
