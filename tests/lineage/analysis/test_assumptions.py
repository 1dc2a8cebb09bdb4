"""Cultures that break an assumption: a statistic is right, or its note names the cause."""

import html
import math
import re

import cultures
import movies
import numpy as np
import pytest
from designs import INHERITED, loaded
from movies import Adder, Culture, Timer, Wandering
from sampling import assert_within_interval
from scipy.optimize import brentq

from cellkin import io, lineage, models
from cellkin.lineage import DivisionPolicy, Microscope, Model, Reaction, analysis, simulate

TIMER = Timer(cv=0.2)


def film(kind, founders, length, **options):
    return movies.movie(np.random.default_rng(1), kind, founders, length, **options)


def assert_holds(row, truth):
    assert_within_interval(*row.iloc[:3], truth)


def growth(table):
    return analysis.population_growth(loaded(table)).iloc[0]


def euler_lotka(dividing):
    """Of gamma cycles with the shape 25."""
    return 25 * ((2 * dividing) ** (1 / 25) - 1)


@pytest.mark.parametrize(
    ("deaths", "arrests", "options"),
    [(0.25, 0, {}), (0, 0.2, {}), (0, 0.35, {}), (0.55, 0, {}), (0.1, 0.15, {"loss": 0.15})],
)
def test_cells_that_die_or_never_divide_count_0(deaths, arrests, options):
    row = growth(film(Culture(TIMER, deaths, arrests), 600, 6, **options))
    assert_holds(row, euler_lotka(1 - deaths - arrests))
    assert row["high"] - row["low"] < 0.12
    assert ("count as arrested" in row["note"]) == bool(arrests)


def test_the_cycles_of_the_others_are_still_told_when_a_third_are_arrested():
    row = analysis.mean(loaded(film(Culture(TIMER, arrests=0.33), 300, 6)), "cycle_time").iloc[0]
    assert_holds(row, 1)
    assert "seem arrested" in row["note"]


def test_a_short_movie_gives_the_range_from_arrest_to_a_long_cycle():
    row = growth(film(Culture(TIMER, arrests=0.3), 1500, 2.6))
    slow = brentq(lambda x: 1.4 * (1 + x / 25) ** -25 + 0.6 * math.exp(-3 * x) - 1, 0, 1)
    assert row["low"] < euler_lotka(0.7) < slow < row["high"] < euler_lotka(1)
    assert "cannot tell arrest from a long cycle" in row["note"]


def test_deaths_that_no_column_states_are_named_as_a_risk():
    table = film(Culture(TIMER, deaths=0.25), 100, 5).drop(columns="fate")
    assert "if those cells died, the rate is too high" in growth(table)["note"]


@pytest.mark.parametrize("interval", [0.05, 0.2])
def test_a_microscope_keeps_deaths(interval):
    model = Model(death=0.25, division=DivisionPolicy(trigger=lineage.Adder(cv=0.1)))
    tree = simulate(model, until=7, founders=1500, burn_in=9, sample_every=interval, seed=1)
    row = analysis.population_growth(Microscope().observe(tree, seed=1)).iloc[0]
    assert_holds(row, math.log(2) - 0.25)


def test_bleaching_is_no_selection():
    tree = loaded(film(Culture(Adder()), 200, 5, bleaching=0.1))
    table = analysis.lineage_averages(tree, "gfp")
    for _, row in table.iterrows():
        assert_holds(row, 100 * np.exp(-0.1 * np.linspace(0.05, 5, 100)).mean())
        assert "gfp falls through the movie" in row["note"]
    assert np.ptp(table["mean"]) < 0.5


def test_nor_is_it_in_a_mother_machine():
    tree = loaded(film(Culture(Adder()), 100, 20, bleaching=0.05, follow_one=True, frame=0.1))
    table = analysis.lineage_averages(tree, "gfp")
    for _, row in table.iterrows():
        assert_holds(row, table["mean"].iloc[0])
        assert "trend is removed" in row["note"]


def test_whole_lineages_are_weighted_as_nozoe_defines():
    table = film(Culture(Adder()), 20, 4, bleaching=0.2)
    table["level"] = table["gfp"] / table["size"]
    parent = table.groupby("cell")["parent"].first()
    total = table[table["time"] > 0].groupby("cell")["level"].sum().reindex(parent.index).fillna(0)
    means, divisions = [], []
    for cell in table.loc[table["time"] == table["time"].max(), "cell"]:
        line = [cell]
        while parent[line[-1]] >= 0:
            line.append(parent[line[-1]])
        means.append(total[line].sum() / 80)
        divisions.append(len(line) - 1)
    forward = np.average(means, weights=0.5 ** np.array(divisions))
    population = table[table["time"] > 0].groupby("time")["level"].mean().mean()
    found = analysis.lineage_averages(loaded(table.drop(columns="level")), "gfp")["mean"]
    np.testing.assert_allclose(found, [forward, np.mean(means), population])


@pytest.mark.parametrize(
    ("statistic", "options", "truth"),
    [
        (analysis.sister_correlation, {"at": 0.3}, 0.25),
        (analysis.cousin_correlation, {"against": "phase", "at": 1}, 1 / 16),
        (analysis.ancestor_correlation, {"generations": 1}, 0.5),
        (analysis.autocorrelation, {"lags": 0.25}, 1 - 0.5 * 0.25 / 1.047),
    ],
)
def test_a_correlation_names_a_trend_and_can_remove_it(statistic, options, truth):
    tree = loaded(film(Culture(Adder()), 200, 5, bleaching=0.2))
    plain = statistic(tree, "gfp", **options).iloc[0]
    assert plain["low"] > truth
    assert "gfp falls through the movie, and this trend makes r too high" in plain["note"]
    level = statistic(tree, "gfp", detrend=True, **options).iloc[0]
    assert_holds(level[["r", "low", "high"]], truth)
    assert "trend" not in level["note"]


@pytest.mark.parametrize(
    ("factor", "cause", "way"), [(1.5, "lengthen", "high"), (0.7, "shorten", "low")]
)
def test_a_shift_of_medium_is_named_and_makes_no_kinship_once_removed(factor, cause, way):
    tree = loaded(film(Timer(), 100, 6, shift=(3, factor)))
    note = analysis.population_growth(tree)["note"].item()
    assert f"cycles {cause} through the movie, so the rate is too {way}" in note
    assert "not steady" in analysis.mean(tree, "cycle_time")["note"].item()
    assert (
        "trend makes r too high" in analysis.sister_correlation(tree, "cycle_time")["note"].item()
    )
    assert_holds(analysis.sister_correlation(tree, "cycle_time", detrend=True).iloc[0], 0)


@pytest.mark.parametrize(("share", "way"), [(0.52, "high"), (0.6, "high"), (0.45, "low")])
def test_old_poles_alone_do_not_give_the_rate_of_a_population(share, way):
    row = growth(film(Adder(share=share), 50, 30, follow_one=True, frame=0.1, size_noise=0.02))
    assert f"gets {share:.2f} of its mother's size" in row["note"]
    assert f"probably too {way}" in row["note"]


def test_without_sizes_a_mother_machine_says_what_it_cannot_tell():
    assert "only if both are alike" in growth(film(TIMER, 30, 30, follow_one=True))["note"]
    tree = simulate(models.constitutive(), generations=50, follow="one", founders=9, seed=1)
    assert not analysis.population_growth(tree)["note"].item()


def test_cells_that_die_after_one_frame_are_counted_once():
    cells = movies.lives(rng := np.random.default_rng(1), Culture(TIMER, deaths=0.2), 300, 5)
    cells.loc[cells["dies"], "gone"] = cells["born"] + 0.1
    # Those that would have died after the end of the movie have now died in it.
    assert_holds(growth(movies.filmed(rng, cells, 0.1).query("time < 4.2")), euler_lotka(0.8))


@pytest.mark.parametrize(
    "lamp",
    [
        lambda time: 1 + 0.5 * (time > 4.2),
        lambda time: 3 - 2 * np.exp(-2 * np.maximum(time - 3.5, 0)),
        lambda time: np.random.default_rng(2).normal(1, 0.15, 101)[np.rint(20 * time).astype(int)],
    ],
    ids=["step", "induction", "flicker"],
)
def test_quick_changes_that_all_cells_share_are_named_and_removed(lamp):
    table = film(Culture(Adder()), 100, 5, size_noise=0.02)
    tree = loaded(table.assign(gfp=table["gfp"] * lamp(table["time"])))
    plain, level = (
        analysis.sister_correlation(tree, "gfp", against="phase", at=1, detrend=detrend).iloc[0]
        for detrend in (False, True)
    )
    assert f"makes r too {'high' if plain['r'] > 0.25 else 'low'}" in plain["note"]
    assert_holds(level.iloc[1:], 0.25)


def test_the_value_without_an_outlier_is_on_the_scale_of_the_estimate():
    table = film(Adder(), 30, 5)
    born = table[table["parent"] >= 0].groupby("cell")["time"].agg(["min", "max"])
    odd = born.query("min > 2 and max < 4").index[0]
    table.loc[table["cell"] == odd, "size"] *= 5
    note = analysis.calibrate(loaded(table))[1].loc["size_control_noise", "note"]
    assert float(note.partition("without it: ")[2].split()[0]) == pytest.approx(0.15, abs=0.03)


def test_a_mean_says_that_it_depends_on_its_founders_where_memory_is_long():
    tree = loaded(film(Timer(memory=0.8), 60, 5))
    assert "too low if the founders" in analysis.mean(tree, "cycle_time")["note"].item()
    assert "too high" in analysis.lineage_averages(tree, "cycle_time")["note"]["backward"]


def test_selection_that_has_had_no_time_is_named():
    row = growth(film(Adder(rate_cv=0.25, memory=0.9), 200, 6))
    assert "memory" in row["note"]
    assert "the rate is too low" in row["note"]


@pytest.mark.filterwarnings("ignore:.*does not control size")
@pytest.mark.parametrize("run", [{"generations": 10}, {"generations": 500, "follow": "one"}])
def test_a_populations_count_allows_for_distant_ancestors(run):
    """Tilted by exp(-Λ T), cycles are Erlang with the rate √8. A snapshot has 10 (1 + √2)."""
    policy = DivisionPolicy(trigger=lineage.Timer(1, cv=0.5**0.5))
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=20)], division=policy)
    tree = simulate(model, founders=200, burn_in=10, seed=1, **run)
    assert_holds(analysis.lineage_averages(tree, "X", counts=True).iloc[2], 10 * (1 + 2**0.5))


@pytest.mark.parametrize(("frames", "noise"), [(60, 0), (60, 0.02), (15, 0.01)])
def test_size_control_is_right_when_growth_wanders(frames, noise):
    kind = Wandering(0.05, 0.35, share_sd=0.01)
    tree = loaded(film(kind, 150, 5, frame=1 / frames, size_noise=noise))
    model, table = analysis.calibrate(tree)
    assert_holds(table.loc["size_control_slope"], 1)
    assert_holds(table.loc["size_control_noise"], 0.05)
    assert np.ptp(table.loc["size_control_slope", ["low", "high"]]) < 0.2
    assert any("within a cycle" in note for note in model.notes)


def test_one_filament_is_named_and_stands_for_no_more_than_a_long_cycle():
    rng = np.random.default_rng(1)
    cells = movies.lives(rng, INHERITED, 10, 8, filament=6)
    tree, (filament,) = loaded(movies.filmed(rng, cells)), cells.query("life == 6")["cell"]
    row = analysis.sister_correlation(tree, "cycle_time").iloc[0]
    assert_holds(row, INHERITED.correlations()[0])
    note = analysis.mean(tree, "cycle_time")["note"].item()
    assert re.search(rf"the cells? {filament}\b[^;]* the CV too high", note)
    assert abs(analysis.mean(tree, "cycle_time")["mean"].item() - 1) < 0.05


@pytest.mark.parametrize(("outline", "words"), [(0, ""), (0.025, "too high"), (0.15, "is below")])
def test_partition_errors_that_two_channels_share_are_no_brightness(outline, words):
    table, rng = film(Culture(Adder()), 150, 5), np.random.default_rng(2)
    table["gfp"] = 3.0 * rng.poisson(400 * table["size"])
    factor = rng.normal(1, 2 * outline, table["cell"].max() + 1)[table["cell"]]
    table[["gfp", "rfp"]] *= factor[:, None]
    row = analysis.brightness(loaded(table), "rfp", noise=0).iloc[0]
    assert words in row["note"]
    assert ("correlate" in row["note"]) == bool(outline)
    assert np.isnan(row["brightness"]) == (outline == 0.15)


@pytest.mark.slow
def test_the_findings_of_a_report_hold_the_notes(tmp_path):
    tree = loaded(film(Culture(Adder(), arrests=0.2), 40, 6, bleaching=0.2))
    io.report(tree, tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    findings = page.partition("<h2>Findings</h2>")[2].partition("</section>")[0]
    assert "count as arrested" in findings
    assert "this trend makes r too high" in findings


@pytest.mark.slow
@pytest.mark.parametrize("design", ["ideal", "ideal, no sizes"])
def test_ideal_movies_seldom_have_a_note(design):
    assert cultures.trials(design, 60)["has_note"].mean() < 0.05
