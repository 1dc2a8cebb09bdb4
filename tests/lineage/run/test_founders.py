"""Founders that differ, and samples at chosen times."""

import math

import numpy as np
import pandas as pd
import pytest
from sampling import assert_alike, assert_follows, assert_poisson
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import Adder, OptionError, simulate

LN2 = math.log(2)


def test_a_table_gives_each_founder_its_counts_volume_and_parameters(method, tmp_path):
    table = pd.DataFrame({"X": [0, 50], "volume": [1, 1.5], "alpha": [10, 40]}).loc[[0, 1] * 2000]
    tree = simulate(models.constitutive(), generations=1, founders=table, seed=1)
    assert np.allclose(tree.cells["end_time"], np.log2(2 / table["volume"]))
    assert_poisson(tree.cells["X_end"][::2], 10 * 1 / LN2)
    assert_poisson(tree.cells["X_end"][1::2] - 50, 40 * 0.5 / LN2)
    io.save(tree, tmp_path / "tree.h5")
    loaded = io.load(tmp_path / "tree.h5")
    assert lineage.Scheduler(loaded.model, loaded.settings).run() == tree
    whole = simulate(models.constitutive(), generations=2, founders=table, seed=1)
    assert lineage.extend(loaded, generations=2) == whole


def test_a_founder_in_mid_life_divides_as_one_that_has_not_yet():
    table = {"volume": np.full(4000, 2.0), "birth_volume": 1}
    model = models.constitutive().with_division(Adder(cv=0.25))
    added = simulate(model, generations=1, founders=table, seed=1).cells["end_volume"] - 1
    gamma = stats.gamma(16, scale=1 / 16)
    assert_follows(gamma.sf(added) / gamma.sf(1), stats.uniform())
    timed = simulate(model, division="timer", generations=1, founders={"age": [0.25, 3]}, seed=1)
    assert list(timed.cells["end_time"]) == [0.75, 0]


@pytest.mark.parametrize("given", [{"birth_volume": 1}, {"age": 0.5}])
@pytest.mark.parametrize("trigger", ["timer", "adder"])
def test_either_age_or_birth_volume_places_a_founder_in_its_cycle(given, trigger):
    founders = {"volume": [2**0.5], **given}
    cells = simulate(
        models.constitutive(), division=trigger, generations=1, founders=founders
    ).cells
    assert np.allclose(cells[["end_time", "end_volume"]], [0.5, 2])


def test_a_founder_past_its_replication_does_not_replicate_again():
    model = lineage.Model(species={"G": 1}, division=lineage.Duplicate(when="volume >= 1.5"))
    founders = {"G": [1, 2], "volume": [1.2, 1.7], "birth_volume": 1}
    assert set(simulate(model, generations=3, founders=founders).cells["G_end"]) == {2}
    snapshot = simulate(model, until=0.8).snapshot(0.8)
    with pytest.warns(lineage.CellkinWarning, match="start as newborns"):
        simulate(model, until=1, founders=snapshot)


def test_averages_over_a_life_say_when_samples_are_too_few():
    model = models.constitutive().with_division(Adder(cv=0.1))
    options = {"until": 6, "founders": 10, "burn_in": 8, "seed": 1}
    chosen, sparse = (
        simulate(model, **options, **each) for each in ({"sample_at": [1, 4]}, {"sample_every": 2})
    )
    with pytest.raises(OptionError, match="even steps"):
        lineage.analysis.lineage_averages(chosen, "X")
    assert lineage.analysis.lineage_averages(sparse, "X")["note"].str.contains("far off").all()
    for tree in (chosen, sparse):
        with pytest.raises(OptionError, match="sample"):
            lineage.analysis.mean(tree, "X@mean")


def test_cells_go_on_as_founders_with_their_queues_and_planned_divisions(method):
    model = models.toggle_switch(tau=0.5).with_division(Adder(cv=0.2))
    options = {"founders": 1500, "follow": "one", "sample_every": 0.4, "seed": 1}
    earlier = simulate(model, until=1.6, **options)
    cells = list(earlier.living_cells())
    later = simulate(model, until=2, **options | {"founders": cells, "seed": 2})
    unbroken = lineage.extend(earlier, until=3.6)
    places = earlier.cells.query("fate == 'alive'").set_index(["founder", "generation"]).index
    ends = unbroken.cells.set_index(["founder", "generation"])["end_time"][places] - 1.6
    assert np.allclose(later.cells["end_time"][:1500], ends)
    # For less than a delay, all that arrives was pending.
    has_not_divided = ends.to_numpy() > 0.4
    due = np.array([cell.species["X"] + sum(cell.pending["X"] <= 2) for cell in cells])
    seen = later.snapshot(0.4).query("cell < 1500")["X"]
    assert np.array_equal(seen, due[has_not_divided])
    assert_alike(later.snapshot(2)["X"], unbroken.snapshot(3.6)["X"])


def test_the_first_cells_of_a_movie_are_founders_with_stated_assumptions():
    sizes = {"volume": np.linspace(1, 1.9, 10), "X": np.arange(10)}
    model = models.constitutive()
    movie = lineage.Microscope().observe(simulate(model, until=3, founders=sizes, seed=1))
    with pytest.warns(lineage.CellkinWarning, match="10 cells of the first frame.*Totals of X"):
        first = simulate(model, until=1, founders=movie, seed=1).snapshot(0)
    assert np.allclose(first["volume"], sizes["volume"])
    assert list(first["X"]) == list(range(10))


@pytest.mark.parametrize(
    ("founders", "message"),
    [
        ({"x": [1]}, "Did you mean 'X'"),
        ({"X": [1.5]}, "founder 0 has X = 1.5"),
        ({"volume": [1, 0]}, "founder 1 has volume = 0"),
        ({"alpha": [1, math.nan]}, "finite"),
        ({"X": [1, 2], "volume": [1]}, "one length"),
        ({"X": ["many"]}, "number for each"),
        ([], "at least one"),
        ([1, 2], "Give a number, a table"),
    ],
)
def test_bad_founders_are_named(founders, message):
    with pytest.raises(OptionError, match=message):
        simulate(models.constitutive(), until=1, founders=founders)


def test_a_sweep_refuses_to_vary_what_the_founders_fix():
    with pytest.raises(OptionError, match="their own alpha"):
        lineage.sweep(models.constitutive(), {"alpha": [1, 2]}, until=1, founders={"alpha": [3]})


def test_samples_at_chosen_times_are_those_of_even_steps(method):
    options = {"until": 4, "founders": 5, "seed": 1}
    times = [3.7, 0, 1, 0.3, 4, 9]
    even = simulate(models.toggle_switch(), sample_every=0.1, **options).traces
    chosen = simulate(models.toggle_switch(), sample_at=times, **options)
    assert chosen.traces.equals(even[even["time"].isin(times)].reset_index(drop=True))
    with pytest.raises(OptionError, match="even steps"):
        lineage.analysis.autocorrelation(chosen, "X")


def test_the_command_line_takes_founders_and_times(cellkin, tmp_path):
    (tmp_path / "first.csv").write_text("X, volume\n5,1\n9,1.5\n")
    line = "run toggle --until 1 --founders-from first.csv --sample-at 0,0.25 -o tree.h5"
    assert cellkin(line)[0] == 0
    traces = io.load("tree.h5").traces
    assert list(traces["time"]) == [0, 0.25] * 2
    assert list(traces["X"][::2]) == [5, 9]
