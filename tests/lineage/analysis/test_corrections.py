"""Movies that the engine did not make, on which plain statistics are wrong."""

import gc
import json
import weakref

import designs
import numpy as np
import pandas as pd
import pytest
from designs import INHERITED, loaded
from movies import Adder, Timer, filmed, lives, movie
from sampling import ALPHA, assert_mean, assert_within_interval
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import DivisionPolicy, Microscope, Model, OptionError, analysis, simulate
from cellkin.lineage.tree import data_of


def tree_of(kind, founders, length, seed=1, **options):
    return loaded(movie(np.random.default_rng(seed), kind, founders, length, **options))


def assert_row(row, name, expected):
    low, high = (f"{name}_low", f"{name}_high") if f"{name}_low" in row else ("low", "high")
    assert_within_interval(row[name], row[low], row[high], expected)


@pytest.mark.parametrize(
    ("kind", "founders", "length", "options"),
    [
        (Timer(), 3000, 4, {"frame": 0.1}),
        (Timer(), 3000, 6, {"loss": 0.4}),
        (Timer(), 4000, 6, {"loss": 0.4, "frame": 1 / 3}),
        (Timer(), 1800, np.repeat([3] * 8 + [6], 200), {}),
        (Timer(), 600, 4, {"stuck": True}),
        (Timer(cv=0.15), 2000, 5, {"frame": 1 / 3}),
        (Timer(cv=0.1), 2000, 5.5, {"together": True}),
        (INHERITED, 1000, 6, {"frame": 0.2}),
        (Timer(cv=0.2, memory=0.9), 1000, 7, {"together": True, "frame": 0.2}),
    ],
    ids=[
        "cut",
        "lost",
        "lost-coarse",
        "fields",
        "stuck",
        "coarse",
        "in-step",
        "inherited",
        "inherited-in-step",
    ],
)
def test_a_movie_gives_the_cycles_of_an_uncut_lineage(kind, founders, length, options):
    tree = tree_of(kind, founders, length, **options)
    cycle = analysis.mean(tree, "cycle_time").iloc[0]
    assert_row(cycle, "mean", 1)
    assert_row(cycle, "cv", kind.cv)
    found = analysis.summary(tree)["corrected"]["correlations"]["cycle_time"].values()
    for row, expected in zip(found, kind.correlations(), strict=True):
        assert_row(row, "r", expected)
    assert cycle["average"] == "lineage"


def test_the_plain_values_of_a_cut_movie_are_wrong_and_say_so():
    tree = tree_of(Timer(), 3000, 4)
    cycle = analysis.mean(tree, "cycle_time", uncensored=False).iloc[0]
    assert cycle["mean_high"] < 0.95
    assert "over-represents short cycles" in cycle["note"]
    assert analysis.sister_correlation(tree, "cycle_time", uncensored=False)["low"][0] > 0.03


@pytest.mark.parametrize("design", ["lost tracks", "adder, 3 frames"])
@pytest.mark.slow
def test_intervals_cover_the_truth_in_movies(design):
    for name, found in designs.trials(design, 60).groupby("statistic"):
        assert stats.binomtest(int(found["covers"].sum()), 60, 0.95).pvalue > ALPHA, name
        if name != "inequality":  # a magnitude near 0 is always overestimated
            assert_mean(found["error"], 0)


@pytest.mark.filterwarnings("ignore:.*does not control size")
@pytest.mark.parametrize("options", [{"until": 20, "capacity": 2000}, {"until": 8}])
def test_removal_and_a_microscopes_losses_do_not_shorten_cycles(options):
    model = Model(division=DivisionPolicy(trigger=lineage.Timer(cv=0.3)))
    tree = simulate(model, founders=1000, sample_every=0.25, seed=1, **options)
    tree = tree if "capacity" in options else Microscope(loss=0.1).observe(tree, seed=1)
    assert_row(analysis.mean(tree, "cycle_time").iloc[0], "mean", 1)


@pytest.mark.filterwarnings("ignore:.*does not control size")
def test_the_last_of_whole_generations_is_not_taken_for_lost():
    model = Model(division=DivisionPolicy(trigger=lineage.Timer(cv=0.25)))
    tree = Microscope().observe(simulate(model, generations=5, founders=500, seed=1), seed=1)
    assert_row(analysis.mean(tree, "cycle_time").iloc[0], "mean", 1)


def test_fast_families_do_not_raise_the_mean_of_an_inherited_rate():
    inheritance = lineage.CorrelatedParameters(["gamma"], cv=0.25, correlation=0.8)
    model = models.constitutive(alpha=1).with_division(DivisionPolicy(inheritance=inheritance))
    tree = simulate(model, until=6, founders=2000, burn_in=30, sample_every=0, seed=1)
    assert_row(analysis.mean(tree, "gamma").iloc[0], "mean", np.log(2))
    assert analysis.mean(tree, "gamma", uncensored=False)["mean_low"][0] > 1.05 * np.log(2)


def test_a_movie_that_is_too_short_gives_a_note_and_no_number():
    found = analysis.mean(tree_of(Timer(), 2000, 1.1), "cycle_time").iloc[0]
    assert np.isnan(found["mean"])
    assert "too short" in found["note"]
    assert "movie is short" in analysis.mean(tree_of(Timer(), 500, 1.8), "cycle_time")["note"][0]


def test_cells_that_never_divide_are_mentioned():
    class Dormant(Timer):
        def daughters(self, rng, mothers):
            cells = super().daughters(rng, mothers)
            return cells | {
                "life": np.where(rng.random(len(cells["life"])) < 0.1, 9, cells["life"])
            }

    table = lives(np.random.default_rng(1), Dormant(), 300, 6)
    found = analysis.mean(loaded(filmed(None, table)), "cycle_time").iloc[0]
    assert "outlast the longest cycle" in found["note"]


def test_frames_that_hide_the_spread_are_named():
    tree = tree_of(Timer(cv=0.04), 200, 6, frame=1 / 3)
    assert "frames" in analysis.sister_correlation(tree, "cycle_time")["note"][0]
    assert (
        "frames" in analysis.mean(tree_of(Timer(0.1), 200, 6, frame=0.5), "cycle_time")["note"][0]
    )


@pytest.mark.parametrize("frames", [3, 5, 20])
def test_sizes_are_those_at_division_and_not_at_frames(frames):
    tree = tree_of(Adder(rate_cv=0.25), 500, 4, frame=1 / frames, size_noise=0.03)
    added = analysis.mean(tree, "added_volume").iloc[0]
    assert_row(added, "mean", 1)
    assert_row(added, "cv", 0.15)
    assert_row(analysis.sister_correlation(tree, "added_volume").iloc[0], "r", 0)
    table = analysis.calibrate(tree)[1]
    truths = {"growth_rate": np.log(2), "size_control_slope": 1, "volume_share_sd": 0.05}
    for name, truth in truths.items():
        assert_row(table.loc[name], "value", truth)


def test_a_table_of_cells_in_whole_frames_is_corrected_for_them():
    cells = tree_of(Timer(), 3000, 5, frame=1 / 3).cells
    table = cells[["parent", "birth_time", "end_time", "fate"]].reset_index(names="cell")
    assert_row(analysis.mean(loaded(table), "cycle_time").iloc[0], "cv", 0.3)


@pytest.mark.parametrize("is_mean", [False, True])
def test_noise_in_sizes_is_taken_out_of_a_channel(is_mean):
    rng = np.random.default_rng(1)
    cells = lives(rng, Adder(), 300, 5)
    table = filmed(rng, cells, frame=0.1)
    level = rng.gamma(100, 1, len(cells))[table["cell"]]
    table["gfp"] = level * (1 if is_mean else table["size"])
    table["size"] *= rng.lognormal(-0.005, 0.1, len(table))
    tree = io.load(table, fluorescence="mean" if is_mean else "total")
    found = analysis.phase_profile(tree, "gfp", at=0.5).iloc[0]
    assert_row(found, "mean", 100)
    assert_row(found, "cv", 0.1)


def test_a_mother_machine_is_a_lineage_sample_whose_model_says_what_was_not_seen():
    tree = tree_of(Adder(), 50, 30, follow_one=True, size_noise=0.02)
    assert analysis.summary(tree)["average"] == "lineage"
    model, table = analysis.calibrate(tree)
    assert_row(table.loc["volume_share_sd"], "value", 0.05)
    assert any("volume share" in note for note in model.notes)


def test_sisters_that_are_pushed_out_leave_a_lineage_sample():
    rng = np.random.default_rng(1)
    cells = lives(rng, Timer(), 40, 25, follow_one=True)
    sisters = cells.query("parent >= 0").assign(gone=lambda c: np.minimum(c["born"] + 0.4, 25))
    tree = loaded(filmed(rng, pd.concat([cells, sisters], ignore_index=True)))
    assert analysis.summary(tree)["average"] == "lineage"
    assert_row(analysis.mean(tree, "cycle_time").iloc[0], "mean", 1)


@pytest.mark.slow
def test_a_model_of_cells_that_do_not_double_keeps_their_cycle_time():
    kind = Adder(kept=0.8)
    model, _ = analysis.calibrate(tree_of(kind, 500, 7, frame=0.1))
    tree = simulate(model, generations=200, founders=20, follow="one", sample_every=0, seed=1)
    assert analysis.mean(tree, "cycle_time")["mean"][0] == pytest.approx(
        designs.truths(kind)["mean cycle"], rel=0.02
    )
    assert any("cycle time" in note for note in model.notes)


@pytest.mark.slow
def test_one_family_cannot_decide_and_a_few_keep_the_false_alarms():
    kind = Adder(memory=0.9)

    def verdicts(founders, length, seed):
        trees = (tree_of(kind, founders, length, [seed, side], frame=0.1) for side in (0, 1))
        return set(analysis.compare(*trees, same_units=["time", "size"])["verdict"])

    single = set().union(*(verdicts(1, 8, seed) for seed in range(10)))
    assert "differs" not in single
    assert "undecided: one family cannot decide" in single
    alarms = sum("differs" in verdicts(4, 6, seed) for seed in range(40))
    assert stats.binomtest(alarms, 40, 0.05, alternative="greater").pvalue > ALPHA


def test_the_order_of_rows_changes_no_interval():
    table = movie(np.random.default_rng(1), Adder(), 2, 7, frame=0.1, size_noise=0.02)
    ids = np.append(np.random.default_rng(2).permutation(table["cell"].max() + 1), -1)
    mixed = table.assign(cell=ids[table["cell"]], parent=ids[table["parent"]])
    one, other = (
        pd.json_normalize(analysis.summary(loaded(rows))).select_dtypes("number")
        for rows in (table, mixed.sample(frac=1, random_state=3))
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-6)


@pytest.mark.parametrize("against", ["age", "phase"])
@pytest.mark.parametrize("uncensored", [False, True])
def test_a_curve_is_no_finer_than_the_frames(against, uncensored):
    tree = tree_of(Adder(), 100, 4, frame=0.25)
    curve = analysis.sister_correlation(tree, "volume", against=against, uncensored=uncensored)
    assert len(curve) == 4
    assert np.diff(curve[against]).min() > 0.15


def test_an_analysed_tree_is_freed_at_once():
    tree = tree_of(Adder(), 20, 4)
    gc.disable()
    try:
        analysis.summary(tree)
        data = weakref.ref(data_of(tree))
        del tree
        assert data() is None
    finally:
        gc.enable()


def test_the_commands_give_plain_and_corrected_values_with_units(cellkin):
    table = movie(np.random.default_rng(1), Adder(), 300, 4, frame=0.1)
    table.rename(columns={"time": "time (h)", "size": "volume [fL]"}).to_csv("m.csv", index=False)
    found = json.loads(cellkin("analyze m.csv --json")[1])
    corrected = found["corrected"]
    assert found["mean_cycle_time"] < corrected["mean_cycle_time_low"]
    assert corrected["correlations"].keys() == found["correlations"].keys()
    assert (found["time_unit"], found["size_unit"]) == ("h", "fL")
    assert "plain" in (text := cellkin("analyze m.csv")[1])
    assert "corrected" in text
    estimates = json.loads(cellkin("calibrate m.csv --json -o m.toml")[1])["estimates"]
    assert_row(estimates["growth_rate"], "value", np.log(2))
    assert estimates["growth_rate"]["unit"] == "1/h"
    assert cellkin("run m.toml -o run.h5 --until 4 --founders 9")[0] == 0
    assert analysis.mean(io.load("run.h5"), "cycle_time").attrs["time_unit"] == "h"
    assert json.loads(cellkin("compare m.csv run.h5 --json")[1])["statistics"]["cycle time: mean"][
        "p"
    ]


def test_a_unit_labels_and_never_converts(tmp_path):
    table = movie(np.random.default_rng(1), Adder(), 3, 3)
    tree = io.load(table, time_unit="minutes", size_unit="um^3")
    io.save(tree, tmp_path / "tree.h5")
    source = io.load(tmp_path / "tree.h5").source
    assert (source.time_unit, source.size_unit) == ("min", "µm³")
    with pytest.raises(OptionError, match="converts nothing"):
        io.load(table.rename(columns={"time": "time_s"}), time_unit="min")


def test_rounding_is_not_calibrated_as_a_spread_of_growth_rates():
    tree = lineage.simulate(
        models.constitutive(), until=6, founders=20, burn_in=10, division="adder:cv=0.2", seed=1
    )
    model, estimates = analysis.calibrate(lineage.Microscope().observe(tree, seed=1))
    assert (estimates["value"]["growth_rate_cv"], model.division.inheritance) == (0, None)
