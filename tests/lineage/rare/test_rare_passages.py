import json
from functools import partial

import attrs
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from rare_cases import BIRTH_DEATH, FLIPS, TO_35, mean_time_up
from sampling import assert_mean
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import (
    CellkinWarning,
    Detector,
    DivisionPolicy,
    Model,
    ModelError,
    OptionError,
    Reaction,
    SimulationError,
    analysis,
    rare_passages,
)
from cellkin.lineage.rare.resampling import resampled

SMALL = models.toggle_switch(system_size=0.5)
EASY = {"detect": Detector("X", low=10.5, high=19.5), "framework": "fixed", "precision": 0.3}


def assert_agree(ours, theirs):
    """A row with an interval against another or a number, within 4.4 standard errors."""
    rows = [
        x.iloc[0].drop("phase", errors="ignore") if isinstance(x, pd.DataFrame) else None
        for x in (ours, theirs)
    ]
    error = np.hypot.reduce([(r["high"] - r["low"]) / 3.92 for r in rows if r is not None])
    expected = theirs if rows[1] is None else rows[1].iloc[0]
    assert rows[0].iloc[0] == pytest.approx(expected, abs=4.4 * error)


def test_resampling_keeps_each_walkers_expected_weight_however_light_its_bin():
    rng, bins = np.random.default_rng(1), np.repeat([0, 3, 7], [5, 1, 2])
    weights = np.array([1, 2, 3, 4, 0.1, 1e-20, 1e-40, 3e-40])
    draws = [resampled(bins, weights, rng.random(8), 3, rng) for _ in range(3000)]
    for walker in (0, 1, 2, 3, 4, 6, 7):
        assert_mean([new[index == walker].sum() / weights[walker] for index, new in draws], 1)
    assert all(np.allclose(new.sum(), weights.sum()) for _, new in draws)


@pytest.mark.slow
def test_a_birth_death_process_has_its_exact_time_each_way():
    found = rare_passages(BIRTH_DEATH, detect=TO_35, framework="fixed", precision=0.2, seed=1)
    n = np.arange(11, 36)
    down = np.sum(stats.poisson.sf(n - 1, 10) / (n * stats.poisson.pmf(n, 10)))
    assert mean_time_up(35) == pytest.approx(9.265e7, rel=1e-3)
    assert_agree(found.first_passage_time(direction="up"), mean_time_up(35))
    assert_agree(found.first_passage_time(direction="down"), down)
    assert_agree(both := found.first_passage_time(), (mean_time_up(35) + down) / 2)
    assert (both["high"] - both["low"])[0] <= 2 * 0.2 * both["mean"][0]
    assert found.time_simulated < mean_time_up(35) / 100


@pytest.fixture(scope="module")
def flips():
    return rare_passages(models.toggle_switch(system_size=2), detect=FLIPS, seed=1)


@pytest.mark.slow
def test_the_toggle_flips_as_its_master_equation_says(flips):
    assert_agree(flips.first_passage_time(), 1879.9)
    assert flips.phase_density(bins=10)["density"].mean() == pytest.approx(1)
    assert not flips.notes


def test_paths_are_trees_from_one_basin_to_the_other(flips):
    paths = flips.paths
    children = paths[paths["parent"] >= 0]
    roots, leaves = paths.drop(children.index), paths.drop(children["parent"])
    assert list(roots.groupby("direction")["weight"].sum()) == pytest.approx([1, 1])
    passed_on = children.groupby("parent")["weight"].sum()
    assert (passed_on <= paths["weight"][passed_on.index] * (1 + 1e-9)).all()
    assert np.ptp(children["time"] - paths["time"][children["parent"]].to_numpy()) < 1e-9
    assert np.allclose(paths["signal"], paths.eval("(X - Y) / (2 * volume)"))
    # A step's end is a little before the exit, or after the arrival.
    for direction, sign in ("up", 1), ("down", -1):
        assert sign * roots[roots["direction"] == direction]["signal"].median() < -14
        assert sign * leaves[leaves["direction"] == direction]["signal"].median() > 14
    drawn = sum(np.isnan(line.get_xdata()).sum() for line in io.plot_paths(flips).lines[:-2])
    assert drawn == (flips.paths["parent"] >= 0).sum()


def delayed(delay):
    reactions = [attrs.evolve(reaction, delay=delay) for reaction in SMALL.reactions]
    return attrs.evolve(SMALL, reactions=reactions)


VARIED = DivisionPolicy(
    trigger=lineage.Adder(cv=0.2, shared=0.5),
    volume_share=lineage.Normal(0.5, 0.05),
    partition=lineage.Clustered(2),
    inheritance=lineage.CorrelatedParameters(cv=0.1, correlation=0.6),
)
CASES = {
    "a delay, and varied divisions": (delayed(0.5).with_division(VARIED), {}),
    "a random delay": (delayed(lineage.Gamma(2, 0.2)).with_division("equal"), {}),
    "a hazard": (SMALL.with_division(lineage.Hazard("volume^4 / 4")), {}),
    "dilution": (delayed(0.3), {"framework": "dilution"}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_it_estimates_what_a_plain_run_does(case):
    model, options = CASES[case]
    found = rare_passages(model, detect=FLIPS, seed=1, **options)
    lines = {"generations": 2000, "founders": 100, "follow": "one", "burn_in": 100}
    tree = lineage.simulate(model, detect=FLIPS, sample_every=0, seed=1, **lines, **options)
    assert_agree(found.first_passage_time(), analysis.first_passage_time(tree))
    for timing, before in ("arrival", 0.1), ("arrival", 0.6), ("exit", 0.1), ("crossing", 0.3):
        asked = {"timing": timing, "before": before}
        assert_agree(found.early_share(**asked), analysis.early_share(tree, **asked))


@pytest.mark.slow
def test_one_direction_needs_no_way_back():
    trap = [Reaction("-> X", propensity=10), Reaction("X ->", propensity="X * (X < 25)")]
    model = attrs.evolve(BIRTH_DEATH, reactions=trap)
    options = {"detect": Detector("X", low=10.5, high=24.5), "framework": "fixed", "seed": 1}
    found = rare_passages(model, direction="up", **options)
    assert_agree(found.first_passage_time(), mean_time_up(25))
    with pytest.raises(SimulationError, match=r'X below 10.5 is unreachable.*direction="up"'):
        rare_passages(model, **options)


@pytest.mark.slow
def test_a_coordinate_leads_where_the_signal_shows_nothing():
    signal = Detector("(X > 24) - (X < 11)", low=-0.5, high=0.5)
    found = rare_passages(BIRTH_DEATH, detect=signal, coordinate="X", framework="fixed", seed=1)
    assert_agree(found.first_passage_time(direction="up"), mean_time_up(25))


@pytest.mark.slow
def test_a_seed_gives_one_result_on_threads_and_on_a_cluster():
    run = partial(rare_passages, BIRTH_DEATH, seed=1, **EASY)
    with Client(processes=False, dashboard_address=None) as client:
        first, *others = run(threads=1), run(threads=3), run(client=client)
    for other in others:
        assert other.first_passage_time().equals(first.first_passage_time())
        assert other.paths.equals(first.paths)


def test_a_budget_ends_a_run_that_would_take_days():
    with pytest.warns(CellkinWarning, match="time budget ended"):
        found = rare_passages(BIRTH_DEATH, **EASY | {"precision": 1e-5}, time_budget=3, seed=1)
    assert "time budget" in found.first_passage_time()["note"][0]


@pytest.mark.filterwarnings("ignore:on hardly changed")
@pytest.mark.slow
def test_few_ancestors_are_a_warning():
    """The signal moves only when a rare reaction has decided the passage already."""
    model = Model(
        species={"on": 0, "X": 10},
        reactions=[
            Reaction("-> on", propensity="3e-4 * (on == 0)"),
            Reaction("on ->", mass_action=1),
            Reaction("-> X", propensity="10 + 1000 * on"),
            Reaction("X ->", mass_action=1),
        ],
    )
    options = {"detect": Detector("X", low=15, high=100), "framework": "fixed", "precision": 0.9}
    with pytest.warns(CellkinWarning, match=r"descend from only \d+ ancestors"):
        rare_passages(model, seed=1, **options)


@pytest.mark.slow
def test_a_sweep_takes_it_as_a_measure_and_resumes(tmp_path):
    model = Model(
        species={"X": 10},
        parameters={"k": 10},
        reactions=[Reaction("-> X", propensity="k"), Reaction("X ->", mass_action=1)],
    )
    run = partial(lineage.sweep, model, {"k": [10]}, replicates=3, store=io.SweepFolder(tmp_path))
    table = run(measure=rare_passages, seed=1, **EASY)
    assert table.equals(run(measure=rare_passages, **EASY))
    up = table.set_index("statistic")["mean"]["first passage time up"]
    assert up == pytest.approx(mean_time_up(20), rel=0.3)


@pytest.mark.slow
def test_the_command_prints_json_and_writes_its_paths(cellkin):
    line = "rare toggle --set system_size=0.5 --detect X-Y -15 15 --precision 0.3 --seed 1"
    status, out, _ = cellkin(line, "--json", "-o", "paths.csv", "--plot", "paths.png")
    found = rare_passages(SMALL, detect=attrs.evolve(FLIPS, name="X-Y"), precision=0.3, seed=1)
    printed = json.loads(out)
    assert status == 0
    assert list(printed["first_passage_time"].values()) == list(
        found.first_passage_time().iloc[0, :3]
    )
    assert list(printed["early_share"].values()) == list(found.early_share().iloc[0, :3])
    assert np.allclose(pd.read_csv("paths.csv")["weight"], found.paths["weight"])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (SMALL, {"detect": [FLIPS]}, "Give one detector"),
        (SMALL, {"precision": 10}, "a part of the mean"),
        (SMALL, {"precision": 0}, "precision"),
        (SMALL, {"coordinate": "Z"}, "unknown name 'Z' in the coordinate"),
        (SMALL, {"direction": "left"}, "unknown direction"),
        (SMALL, {"time_budget": -1}, "time_budget"),
        (SMALL, {"detect": Detector("X - time", low=0, high=1)}, "reads the time"),
        (attrs.evolve(SMALL, death=0.1), {}, "cannot go with death"),
        (SMALL.with_inputs(alpha=lineage.Steps([1], [2])), {}, "cannot go with inputs"),
    ],
)
def test_bad_input_is_refused_by_name(model, options, message):
    with pytest.raises((OptionError, ModelError), match=message):
        rare_passages(model, **{"detect": FLIPS} | options)


@pytest.mark.parametrize("expression", ["min(X, 30)", "0 * X"])
@pytest.mark.slow
def test_an_unreachable_basin_is_named(expression):
    with pytest.raises(SimulationError, match=r"above 34.5 is unreachable"):
        rare_passages(
            BIRTH_DEATH,
            detect=attrs.evolve(TO_35, expression=expression),
            framework="fixed",
            seed=1,
        )


@pytest.mark.filterwarnings("ignore::cellkin.lineage.CellkinWarning")
@pytest.mark.slow
def test_a_slow_promoter_outside_the_coordinate_is_named():
    model = Model(
        species={"X": 10, "off": 1, "on": 0},
        reactions=[
            Reaction("-> X", propensity="10 + 3 * on"),
            Reaction("X ->", mass_action=1),
            Reaction("off -> on", mass_action=1e-4),
            Reaction("on -> off", mass_action=1e-4),
        ],
    )
    assert "off, on hardly changed" in rare_passages(model, seed=1, **EASY).notes[0]


def test_one_direction_of_a_common_passage_is_a_warning():
    options = EASY | {"detect": Detector("X", low=13.5, high=15.5), "precision": 0.1}
    with pytest.warns(CellkinWarning, match="from a settled lineage"):
        rare_passages(BIRTH_DEATH, direction="up", seed=1, **options)
