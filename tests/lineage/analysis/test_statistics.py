import numpy as np
import pytest
from sampling import ALPHA, assert_r, assert_within_interval
from scipy import stats

from cellkin import lineage, models
from cellkin.lineage import DivisionPolicy, Model, OptionError, analysis, simulate

ADDER = Model(division=DivisionPolicy(trigger=lineage.Adder(cv=0.05)))


def test_kin_correlations_equal_a_plain_count_over_the_graph(toggle_tree):
    graph = toggle_tree.graph
    cycle = {
        cell: node["end_time"] - node["birth_time"]
        for cell, node in graph.nodes.items()
        if node["fate"] == "divided" and node["parent"] >= 0
    }
    line = {cell: [*toggle_tree.ancestors(cell), None, None] for cell in cycle}
    related = {
        analysis.sister_correlation: lambda a, b: line[a][0] == line[b][0],
        analysis.cousin_correlation: lambda a, b: (
            line[a][0] != line[b][0] and line[a][1] is not None and line[a][1] == line[b][1]
        ),
        analysis.ancestor_correlation: lambda a, b: line[b][0] == a,
    }
    for statistic, is_pair in related.items():
        pairs = [(cycle[a], cycle[b]) for a in cycle for b in cycle if a != b and is_pair(a, b)]
        found = statistic(toggle_tree, "cycle_time", uncensored=False).iloc[0]
        assert found["r"] == pytest.approx(np.corrcoef(np.transpose(pairs))[0, 1])
        assert found["pairs"] * (1 if statistic is analysis.ancestor_correlation else 2) == len(
            pairs
        )


def test_the_memory_of_constitutive_production_halves_each_generation():
    tree = simulate(models.constitutive(alpha=5), generations=6, founders=2000, burn_in=15, seed=1)
    for row in analysis.ancestor_correlation(tree, "X", generations=4, phase=0.5).to_dict(
        "records"
    ):
        assert_r(row, 2.0 ** -row["generations_back"])
    assert_r(analysis.sister_correlation(tree, "X", at=0).iloc[0], 0)


def test_the_cv_of_constitutive_production_falls_with_the_root_of_volume():
    tree = simulate(models.constitutive(), generations=4, founders=1000, burn_in=15, seed=1)
    for row in analysis.phase_profile(tree, "X").itertuples():
        assert_within_interval(row.mean, row.mean_low, row.mean_high, 100)
        assert_within_interval(row.cv, row.cv_low, row.cv_high, (100 * 2**row.phase) ** -0.5)
    counts = analysis.phase_profile(tree, "X", at=1, counts=True).iloc[0]
    assert_within_interval(counts["mean"], counts["mean_low"], counts["mean_high"], 200)


@pytest.mark.parametrize(
    "shape",
    [
        {"founders": 30, "generations": 5},
        {"founders": 1, "generations": 10},
        {"founders": 1, "generations": 600, "follow": "one"},
    ],
    ids=["founders", "subtrees", "one lineage"],
)
@pytest.mark.slow
def test_intervals_cover_the_truth_nineteen_times_in_twenty(shape):
    runs, covered = 200, np.zeros(2)
    for seed in range(runs):
        tree = simulate(ADDER, burn_in=10, sample_every=0, seed=seed, threads=1, **shape)
        size = analysis.ancestor_correlation(tree, "birth_volume", generations=1).iloc[0]
        mean = analysis.mean(tree, "birth_volume").iloc[0]
        covered += size["low"] < 0.5 < size["high"], mean["mean_low"] < 1 < mean["mean_high"]
    for count in covered:
        assert stats.binomtest(int(count), runs, 0.95).pvalue > ALPHA


@pytest.mark.filterwarnings("ignore:.*does not control size")
def test_a_cut_in_time_shortens_the_mean_cycle_and_is_corrected_by_default():
    model = Model(division=DivisionPolicy(trigger=lineage.Timer(cv=0.25)))
    tree = simulate(model, until=7, founders=1000, sample_every=0, seed=1)
    plain = analysis.mean(tree, "cycle_time", uncensored=False).iloc[0]
    assert plain["mean_high"] < 0.98
    assert "over-represents short cycles" in plain["note"]
    assert plain["average"] == "population"
    fixed = analysis.mean(tree, "cycle_time").iloc[0]
    assert_within_interval(fixed["mean"], fixed["mean_low"], fixed["mean_high"], 1)


def test_an_age_between_samples_reports_the_age_that_was_used():
    tree = simulate(models.constitutive(), generations=6, seed=1)
    assert analysis.sister_correlation(tree, "X", at=[0.22, 0.97])["age"].tolist() == [0.2, 1]


def test_rounding_in_equal_cycle_times_is_not_taken_for_a_correlation():
    tree = simulate(models.constitutive(gamma=0.03, alpha=1), generations=9, seed=1)
    found = analysis.ancestor_correlation(tree, "cycle_time").iloc[0]
    assert (np.isnan(found["r"]), found["note"]) == (True, "no variation between cells")


@pytest.mark.parametrize("options", [{"generations": 1}, {"until": 0}, {"generations": 2}])
def test_too_few_pairs_are_explained(options):
    tree = simulate(models.constitutive(), seed=1, **options)
    found = analysis.summary(tree)["correlations"]["X"]["sisters"]
    assert (found["r"], found["low"]) == (None, None)
    assert "fewer than 3 pairs" in found["note"]


def test_an_unknown_quantity_is_named(toggle_tree):
    with pytest.raises(OptionError, match="Did you mean 'cycle_time'"):
        analysis.sister_correlation(toggle_tree, "cycle time")


def test_growth_between_samples_does_not_pass_for_kinship():
    policy = DivisionPolicy(volume_share=lineage.Normal(0.5, 0.02))
    tree = simulate(Model(), division=policy, generations=7, founders=30, burn_in=5, seed=1)
    assert analysis.sister_correlation(tree, "volume", at=0.5)["r"][0] == pytest.approx(
        -1, abs=1e-3
    )
    model = models.constitutive(system_size=30)
    tree = simulate(model, generations=5, founders=50, burn_in=20, sample_every=0.3, seed=1)
    assert_r(analysis.sister_correlation(tree, "X", at=0.5, counts=True).iloc[0], 0)


def test_a_trend_between_samples_is_noted():
    model = Model(species={"X": 0}, reactions=[lineage.Reaction("-> X", rate="1e4 * (age < 0.6)")])
    tree = simulate(model, generations=6, founders=9, burn_in=20, sample_every=0.3, seed=1)
    assert "sample more often" in analysis.sister_correlation(tree, "X", at=0.4)["note"][0]


def test_founders_do_not_understate_the_spread_of_a_resampled_parameter():
    tree = simulate(
        models.constitutive(), division="resample", generations=2, founders=3000, seed=1
    )
    assert_within_interval(*analysis.mean(tree, "alpha").iloc[0][["cv", "cv_low", "cv_high"]], 0.2)
