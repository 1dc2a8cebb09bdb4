import numpy as np
import pytest
from sampling import ALPHA, assert_follows, assert_mean, assert_within_interval
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import DivisionPolicy, Microscope, Model, OptionError, analysis, simulate

ADDER = DivisionPolicy(trigger=lineage.Adder(cv=0.15), volume_share=lineage.Normal(0.5, 0.03))


def test_a_perfect_microscope_sees_divisions_at_the_next_frame(toggle_tree):
    seen = Microscope(frame_interval=0.1, brightness={"X": 2}, background=5).observe(toggle_tree)
    cells = seen.cells.query("generation > 0")
    lateness = cells["birth_time"].to_numpy() - toggle_tree.cells["birth_time"][cells["label"]]
    assert lateness.between(0, 0.1).all()
    assert seen.species == ("X",)
    assert np.allclose(
        np.sort(seen.traces["X"]), np.sort(toggle_tree.traces.eval("2 * X + 5 * volume"))
    )
    with pytest.raises(OptionError, match="no multiple"):
        Microscope(frame_interval=0.25).observe(toggle_tree)


def test_noise_has_the_stated_size():
    tree = simulate(models.constitutive(), generations=10, seed=1)
    seen = Microscope(noise=3, size_noise=0.2).observe(tree, seed=1).traces
    assert_follows(seen["X"] - tree.traces["X"], stats.norm(0, 3))
    assert_follows(
        seen["volume"] / tree.traces["volume"], stats.lognorm(np.log(1.04) ** 0.5, scale=1.04**-0.5)
    )


def test_a_lost_track_takes_its_descendants_with_it():
    tree = simulate(Model(), until=3, founders=3000, sample_every=0.5, seed=1)
    seen = Microscope(loss=0.1).observe(tree, seed=1)
    assert len(seen.founders) == 3000
    assert_mean(np.bincount(seen.snapshot(3)["founder"], minlength=3000), 8 * 0.9**6)


@pytest.mark.parametrize(
    "microscope", [None, Microscope(size_noise=0.05)], ids=["exact", "observed"]
)
def test_calibration_recovers_known_parameters(microscope, tmp_path):
    model = Model(
        parameters={"gamma": 0.02},
        growth=lineage.ExponentialGrowth("gamma"),
        division=DivisionPolicy(
            trigger=lineage.SizeControl(0.7, noise=0.15),
            volume_share=lineage.Normal(0.5, 0.03),
            inheritance=lineage.ResampleParameters(["gamma"], cv=0.1),
        ),
    )
    tree = simulate(model, generations=7, founders=100, burn_in=20, seed=1)
    fitted, table = analysis.calibrate(microscope.observe(tree, seed=1) if microscope else tree)
    truths = (0.02, 0.1, 1, 2, 0.7, 0.15, 0.03, 0.05 if microscope else 0, 0, 0, 0)
    for row, truth in zip(table.itertuples(), truths, strict=True):
        assert_within_interval(row.value, row.low, row.high, truth)
    io.save_model(fitted, tmp_path / "model.toml")
    assert io.load_model(tmp_path / "model.toml") == fitted


@pytest.mark.slow
def test_two_seeds_of_one_model_raise_false_alarms_at_the_stated_rate():
    def tree(seed):
        model = models.constitutive(alpha=20)
        return simulate(
            model, generations=5, founders=20, burn_in=8, division=ADDER, seed=seed, threads=1
        )

    tables = [analysis.compare(tree(2 * run), tree(2 * run + 1)) for run in range(120)]
    alarms = sum((table["verdict"] == "differs").any() for table in tables)
    assert stats.binomtest(alarms, len(tables), 0.05, alternative="greater").pvalue > ALPHA
    assert_mean([(table["p"].dropna() < 0.05).mean() for table in tables], 0.05)


def test_a_comparison_tells_binomial_from_equal_partition():
    model = models.constitutive().with_division(ADDER)
    trees = (
        simulate(model, until=6, founders=20, burn_in=10, division=name, seed=seed)
        for seed, name in enumerate(["binomial", "equal"])
    )
    one, other = (Microscope(noise=2).observe(tree, seed=1) for tree in trees)
    verdicts = analysis.compare(one, other)["verdict"]
    assert verdicts["X: partition error"] == verdicts["X: r of sisters at birth"] == "differs"
    assert verdicts["cycle time: CV"] == "consistent"


def test_units_and_channels_are_never_assumed_alike(movie, toggle_tree):
    table = analysis.compare(movie, toggle_tree, pairs={"X": "Y"})
    assert table["verdict"]["cycle time: mean"] == "not compared: units differ"
    assert "X / Y: CV at phase 0" in table.index
    assert "--same-units" in table.attrs["notes"][0]
    table = analysis.compare(movie, toggle_tree, same_units=["time"])
    assert table["p"].notna()[["cycle time: mean", "birth size: mean"]].tolist() == [True, False]
