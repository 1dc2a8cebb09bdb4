"""Groups are analysed apart, and replicates count once each."""

import json

import cultures
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cellkin import io
from cellkin.lineage import OptionError, analysis


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    parts = [
        cultures.days(rng, 4, 0.05, slower, founders=10).assign(treatment=name)
        for name, slower in (("control", 1), ("drug", 1.6), ("vehicle", 1))
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def tree(table):
    return io.load(table, within=["treatment", "day"])


CALLS = {
    "sister_correlation": ["gfp"],
    "cousin_correlation": ["cycle_time"],
    "ancestor_correlation": ["gfp@mean"],
    "cousin_mother_inequality": [],
    "mean": ["added_volume"],
    "phase_profile": ["gfp"],
    "population_growth": [],
    "lineage_averages": ["cycle_time"],
    "fitness_landscape": ["gfp"],
    "selection_strength": ["divisions"],
    "brightness": ["rfp"],
    "autocorrelation": ["gfp"],
    "regression": ["birth_volume", "added_volume"],
    "binned_means": ["birth_volume", "added_volume"],
    "time_course": ["growth_rate"],
    "distribution": ["cycle_time"],
    "fates": [],
    "cumulative_incidence": [],
}


@pytest.mark.parametrize("name", CALLS)
def test_a_group_has_the_rows_of_its_own_file(name, tree, table):
    statistic, alone = (
        getattr(analysis, name),
        io.load(table.query("treatment == 'drug'"), within="day"),
    )
    found = statistic(tree, *CALLS[name], by="treatment").query("treatment == 'drug'")
    expected = statistic(alone, *CALLS[name]).select_dtypes("number")
    assert np.allclose(found.select_dtypes("number"), expected, equal_nan=True)
    over_days = statistic(alone, *CALLS[name], replicate="day")
    assert set(expected.columns) < set(over_days.columns)
    assert over_days["replicates"].max() == 4


def test_the_interval_over_replicates_is_students(tree):
    drug = tree.select("treatment == 'drug'")
    days = analysis.population_growth(drug, by="day")["rate"]
    found = analysis.population_growth(drug, replicate="day").iloc[0]
    assert found["rate"] == pytest.approx(days.mean())
    assert found[["low", "high"]].tolist() == pytest.approx(
        stats.ttest_1samp(days, 0).confidence_interval()
    )
    assert (
        "one replicate"
        in analysis.population_growth(drug.select("day == 1"), replicate="day")["note"].item()
    )


def test_several_groups_are_compared_over_their_replicates(tree):
    found = analysis.compare(tree, by="treatment", replicate="day")
    assert {"growth rate of the population", "share of cells that died"} < set(found.index)
    rates = found.loc["growth rate of the population"].set_index(["first_group", "second_group"])
    assert rates.loc[("control", "drug"), "p"] < 0.01 < rates.loc[("control", "vehicle"), "p"]
    alike = found.query("first_group == 'control' and second_group == 'vehicle'")
    assert "differs" not in set(alike["verdict"])
    with pytest.raises(OptionError, match="second tree, or a column"):
        analysis.compare(tree)


def test_commands_take_groups_replicates_and_a_choice(tree, cellkin):
    io.save(tree, "t.h5")

    def printed(line, *more):
        status, output, errors = cellkin(line, *more)
        assert status == 0, errors
        return json.loads(output) if "--json" in line else output

    for command in "analyze", "calibrate":
        groups = printed(f"{command} t.h5 --json --by treatment --replicate day")["groups"]
        alone = printed(f"{command} t.h5 --json --replicate day --where", "treatment == 'drug'")
        assert list(groups) == ["control", "drug", "vehicle"]
        assert groups["drug"] | {"edits": 0} == alone | {"edits": 0}
    assert "treatment = drug" in printed("analyze t.h5 --by treatment")
    printed("calibrate t.h5 --by treatment -o m.toml")
    assert (
        io.load_model("m-drug.toml").parameters["gamma"]
        < io.load_model("m-control.toml").parameters["gamma"]
    )
    assert len(printed("compare t.h5 --json --by treatment")["comparisons"]) == 3
    assert "control and drug" in printed("compare t.h5 --by treatment")
    printed(
        "import t.h5 -o u.h5 --rename gfp=green --background green=1 --bleaching "
        "green=fit --add d=day*2"
    )
    assert len(io.load("u.h5").edits) == 4


@pytest.mark.slow
def test_the_report_of_groups_opens_with_their_comparison(tree, tmp_path):
    io.report(tree, tmp_path / "r.html", by="treatment", replicate="day")
    text = (tmp_path / "r.html").read_text()
    assert (
        text.index("State of the data")
        < text.index("differs between")
        < text.index("drug: Findings</h2>")
    )
