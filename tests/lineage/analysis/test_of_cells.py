"""Regressions, time courses, fates and distributions, on movies that the engine did not make."""

import cultures
import movies
import numpy as np
import pytest
from designs import loaded
from movies import Adder, Culture, Timer
from sampling import assert_within_interval
from scipy import stats

from cellkin import io
from cellkin.lineage import analysis

GAMMA = stats.gamma(0.3**-2, scale=0.3**2)


def film(kind, founders, length, seed=1, **options):
    return movies.movie(np.random.default_rng(seed), kind, founders, length, **options)


def holds(row, name, truth):
    limits = [f"{name}_low", f"{name}_high"] if f"{name}_low" in row else ["low", "high"]
    assert_within_interval(*row[[name, *limits]], truth)


@pytest.fixture(scope="module")
def noisy():
    return loaded(film(Culture(Adder()), 400, 5, frame=0.125, size_noise=0.06))


def test_an_adder_is_flat_in_spite_of_noise_and_frames(noisy):
    sizes = "birth_volume", "added_volume"
    found = analysis.regression(noisy, *sizes).iloc[0]
    holds(found, "slope", 0)
    holds(found, "intercept", 1)
    assert analysis.regression(noisy, *sizes, uncensored=False)["slope_high"].item() < -0.05
    for _, row in analysis.binned_means(noisy, *sizes, bins=4).iterrows():
        holds(row, "mean", 1)
    assert io.plot_regression(noisy, *sizes).get_ylabel() == "added size"


@pytest.mark.parametrize(
    ("x", "y", "between", "r"),
    [
        ("birth_volume", "gfp@birth", "cell", 0),
        ("gfp@division", "growth_rate", "cell", 0),
        ("gfp@birth", "gfp@division", "sisters", 0.25),
        ("gfp", "gfp@birth", "mother_daughter", 0.5),
        ("gfp", "gfp", "cousins", 1 / 16),
    ],
)
def test_the_noise_of_a_size_makes_no_correlation_with_a_concentration(x, y, between, r, noisy):
    holds(analysis.regression(noisy, x, y, between=between).iloc[0], "r", r)


def test_time_courses_follow_bleaching_and_a_shift_of_medium():
    course = analysis.time_course(
        loaded(film(Culture(Adder()), 100, 4, bleaching=0.2)), "gfp", bins=8
    )
    for _, row in course.iterrows():
        holds(row, "mean", 100 * np.exp(-0.2 * row["time"]))
    assert io.plot_estimates(course).get_ylabel() == "gfp"
    shifted = loaded(film(Timer(), 100, 6, shift=(3, 2)))
    early, late, last = (
        analysis.time_course(shifted, "cycle_time", bins=[0, 1, 3, 5, 8, 9])
        .iloc[[0, 2, 4]]
        .iterrows()
    )
    holds(early[1], "mean", 1)
    holds(late[1], "mean", 2)
    assert np.isnan(last[1]["mean"])


def test_division_and_death_compete_and_lost_tracks_are_neither():
    tree = loaded(film(Culture(Timer(), deaths=0.2, arrests=0.1), 500, 5, loss=0.2))
    for _, row in analysis.cumulative_incidence(tree, at=[0.5, 1, 1.5]).iterrows():
        holds(row, "divided", 0.7 * GAMMA.cdf(row["age"]))
        holds(row, "died", 0.2 * GAMMA.cdf(2 * row["age"]))
    found = analysis.fates(tree)
    for fate, truth in {
        "divided": 0.7,
        "died": 0.2,
        "neither": 0.1,
        "sisters_alike": 0.58,
        "sister_correlation": 0,
    }.items():
        holds(found.loc[fate], "value", truth)
    assert "may yet divide" in found.loc["neither", "note"]
    assert len(io.plot_estimates(analysis.cumulative_incidence(tree)).lines) == 2


def test_sisters_that_die_together_share_their_fate():
    class Together(Culture):
        def daughters(self, rng, mothers):
            cells = super().daughters(rng, mothers)
            return cells | {"dies": np.repeat(rng.random(len(mothers["life"])) < 0.2, 2)}

    assert (
        analysis.fates(loaded(film(Together(Timer()), 100, 5))).loc["sister_correlation", "value"]
        > 0.95
    )


def test_stages_last_their_share_of_the_cycle():
    table = cultures.with_stages(rng := np.random.default_rng(1), Timer(), 200, 5, frame=0.1)
    is_inside = table["stage"] == table.groupby("cell")["stage"].shift()
    table.loc[is_inside & (rng.random(len(table)) < 0.2), "stage"] = None
    found = analysis.stage_lengths(loaded(table))
    assert list(found.index) == ["G1", "S"]
    for (_, row), share in zip(found.iterrows(), (0.4, 0.6), strict=True):
        holds(row, "mean", share)
        holds(row, "cv", 0.3)


def test_a_population_has_fewer_long_cycles_in_its_past_and_more_young_cells():
    tree = loaded(film(Timer(), 300, 5))
    for _, row in analysis.distribution(tree, "cycle_time", bins=5).iloc[:4].iterrows():
        holds(row, "cumulative", GAMMA.cdf(row["stop"]))
        holds(
            row,
            "density",
            np.diff(GAMMA.cdf([row["start"], row["stop"]]))[0] / (row["stop"] - row["start"]),
        )
    aged, rate = tree.with_column("old", "age > 0.47"), (2 ** (0.3**2) - 1) / 0.3**2
    ages = np.linspace(0, 4, 4001)
    for average, weight in ("lineage", 1), ("population", np.exp(-rate * ages)):
        young = np.average(ages < 0.5, weights=weight * GAMMA.sf(ages))
        holds(analysis.distribution(aged, "old", average=average).iloc[0], "cumulative", young)


def test_two_distributions_with_one_mean_are_told_apart():
    one, same, wide = (
        loaded(film(Timer(cv), 60, 5, seed)) for seed, cv in enumerate((0.2, 0.2, 0.3))
    )
    assert not analysis.compare_distributions(one, "cycle_time", same)["differs"].item()
    assert analysis.compare_distributions(one, "cycle_time", wide)["differs"].item()
