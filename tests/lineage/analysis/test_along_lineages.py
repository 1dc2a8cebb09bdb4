"""Memory, growth, selection and brightness, against their exact answers."""

import numpy as np
import pytest
from designs import INHERITED, loaded
from movies import Adder, Timer, filmed, lives, movie
from sampling import ALPHA, assert_mean, assert_r, assert_within_interval
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import DivisionPolicy, Model, OptionError, Reaction, analysis, simulate

ADDER = DivisionPolicy(trigger=lineage.Adder(cv=0.15))
GROWTH = 4 * (2**0.25 - 1)


def assert_first(table, expected):
    assert_within_interval(*table.iloc[0, :3], expected)


def covered(tables, expected):
    count = sum(table["low"].iloc[0] <= expected <= table["high"].iloc[0] for table in tables)
    return stats.binomtest(int(count), len(tables), 0.95).pvalue > ALPHA


def test_a_constitutive_gene_forgets_at_the_rate_of_growth_and_decay():
    reactions = [Reaction("-> X", rate=50), Reaction("X ->", rate="0.5 * X")]
    model = Model(species={"X": 40}, reactions=reactions, division=ADDER)
    tree = simulate(model, until=6, founders=300, burn_in=10, seed=1)
    for row in analysis.autocorrelation(tree, "X", lags=[0.1, 0.5, 1, 2]).to_dict("records"):
        assert_r(row, np.exp(-(np.log(2) + 0.5) * row["lag"]))


@pytest.mark.parametrize(("founders", "until"), [(200, 50), (1, 10_000)])
def test_a_cascade_has_its_cross_correlation(founders, until):
    x, a, b, c = 20, 1, 2, 4
    equations = {"-> X": x * a, "X ->": f"{a} * X", "X -> X + Y": f"{c} * X", "Y ->": f"{b} * Y"}
    reactions = [Reaction(equation, rate=rate) for equation, rate in equations.items()]
    model = Model(species={"X": x, "Y": c * x // b}, reactions=reactions)
    tree = simulate(
        model, framework="fixed", until=until, founders=founders, sample_every=0.25, seed=1
    )
    joint = c * x / (a + b)
    scale = np.sqrt(x * (c * x / b + c * joint / b))
    for row in analysis.cross_correlation(tree, "X", "Y", lags=[-1, 0, 0.5, 2]).to_dict("records"):
        lag = row["lag"]
        later = joint * np.exp(-b * lag) + c * x * (np.exp(-a * lag) - np.exp(-b * lag)) / (b - a)
        assert_r(row, (later if lag > 0 else joint * np.exp(a * lag)) / scale)


def with_wandering_level(seed):
    """A concentration that forgets at the rate 1, in a movie with lost tracks."""
    rng = np.random.default_rng(seed)
    table = filmed(rng, lives(rng, Adder(), 40, 5, loss=0.2), frame=0.2, size_noise=0.05)
    level, kept, last = np.empty(len(table)), np.exp(-0.2), {}
    for row, (cell, parent) in enumerate(zip(table["cell"], table["parent"], strict=True)):
        before = last.get(cell, last.get(parent, rng.normal()))
        level[row] = last[cell] = kept * before + np.sqrt(1 - kept**2) * rng.normal()
    return loaded(table.assign(mean_gfp=10 + level))


@pytest.mark.slow
def test_the_autocorrelation_of_a_movie_is_unbiased_and_covers():
    tables = [
        analysis.autocorrelation(with_wandering_level(s), "mean_gfp", lags=1) for s in range(60)
    ]
    assert_mean([table["r"][0] for table in tables], np.exp(-1))
    assert covered(tables, np.exp(-1))


def test_a_trait_that_is_independent_of_division_is_not_selected():
    trees = [with_wandering_level(seed) for seed in range(40)]
    slopes = [
        np.diff(analysis.fitness_landscape(t, "mean_gfp", bins=2)["fitness"])[0] for t in trees
    ]
    assert_mean(slopes, 0)
    alarms = sum(analysis.selection_strength(tree, "mean_gfp")["low"][0] > 0 for tree in trees)
    assert stats.binomtest(int(alarms), 40, 0.025, alternative="greater").pvalue > ALPHA


@pytest.mark.parametrize("options", [{}, {"follow_one": True}], ids=["colony", "mother machine"])
@pytest.mark.slow
def test_selection_on_divisions_is_that_of_their_distribution(options):
    cells = lives(np.random.default_rng(0), Timer(), 50_000, 3, follow_one=True)
    divisions = np.bincount(cells["family"]) - 1
    expected = (np.average(divisions, weights=2.0**divisions) - divisions.mean()) * np.log(2) / 3
    rngs = (np.random.default_rng(seed) for seed in range(1, 61))
    trees = [loaded(movie(rng, Timer(), 100, 6, frame=0.1, **options)) for rng in rngs]
    tables = [analysis.selection_strength(tree, "divisions", duration=3) for tree in trees]
    assert_mean([table["strength"][0] for table in tables], expected)
    assert covered(tables, expected)
    landscape = analysis.fitness_landscape(trees[0], "divisions", duration=3).dropna()
    assert np.allclose(landscape["fitness"], landscape["trait"] * np.log(2) / 3)


@pytest.mark.parametrize(
    ("founders", "length", "options"),
    [(1000, 6, {}), (2000, 6, {"loss": 0.4}), (300, 50, {"follow_one": True})],
    ids=["colony", "lost tracks", "mother machine"],
)
def test_gamma_cycles_give_the_growth_and_averages_of_euler_and_lotka(founders, length, options):
    tree = loaded(movie(np.random.default_rng(1), Timer(cv=0.5), founders, length, **options))
    assert_first(analysis.population_growth(tree), GROWTH)
    averages = analysis.lineage_averages(tree, "cycle_time")
    for kind, expected in {"forward": 1, "backward": 4 / (4 + GROWTH), "population": 1}.items():
        assert_first(averages.loc[[kind]], expected)


def test_a_mother_machine_predicts_the_growth_of_a_population_with_inherited_cycles():
    rng = np.random.default_rng(1)
    born = lives(rng, INHERITED, 1000, 10)["born"]
    counted = np.log(np.sum(born.between(9, 10)) / np.sum(born.between(6, 7))) / 3
    found = analysis.population_growth(loaded(movie(rng, INHERITED, 300, 50, follow_one=True)))
    assert_within_interval(*found.iloc[0, :3], counted, other_error=0.002)
    assert found["low"][0] > 0.73  # independent cycles of this spread give 0.715


def test_deaths_slow_a_population_by_their_rate():
    tree = simulate(Model(death=0.2), generations=8, founders=500, sample_every=0, seed=1)
    assert_first(analysis.population_growth(tree), np.log(2) - 0.2)


def test_a_snapshot_holds_more_young_cells_than_a_lineage():
    policy = DivisionPolicy(trigger=lineage.Adder(cv=0.01))
    tree = simulate(Model(division=policy), generations=6, founders=50, sample_every=0.01, seed=1)
    found = analysis.lineage_averages(tree, "volume")["mean"]
    assert found.tolist() == pytest.approx([1 / np.log(2), 1 / np.log(2), 2 * np.log(2)], rel=0.005)


def with_molecules(seed, is_mean):
    """Molecules of brightness 5, made in proportion to growth and shared by volume."""
    rng = np.random.default_rng(seed)
    cells = lives(rng, Adder(), 30, 4)
    table = filmed(rng, cells, frame=0.1)
    count, left, shared = np.empty(len(table)), {}, {}
    about = list(zip(cells["parent"], cells["birth"], cells["division"], strict=True))
    size = table["size"].to_numpy()
    for cell, rows in table.groupby("cell").indices.items():
        parent, birth, division = about[cell]
        if parent in shared:
            start = left[parent] - shared[parent]
        elif parent in left:
            start = shared[parent] = rng.binomial(left[parent], birth / about[parent][2])
        else:
            start = rng.poisson(100 * birth)
        sizes = np.concatenate([[birth], size[rows], [division]])
        *count[rows], left[cell] = start + np.cumsum(rng.poisson(100 * np.diff(sizes)))
    total = rng.normal(5 * count, 25)
    noisy = table["size"] * rng.lognormal(0, 0.03, len(table))
    return loaded(table.assign(size=noisy, total_gfp=total * (noisy / table["size"]) ** is_mean))


@pytest.mark.parametrize("is_mean", [False, True])
@pytest.mark.slow
def test_brightness_is_found_through_noise(is_mean):
    trees = [with_molecules(seed, is_mean) for seed in range(40)]
    tables = [analysis.brightness(tree, "total_gfp") for tree in trees]
    assert_mean([table["brightness"][0] for table in tables], 5)
    assert covered(tables, 5)
    assert (
        np.mean([analysis.brightness(t, "total_gfp", noise=0)["brightness"][0] for t in trees]) > 6
    )


def test_one_inherited_trait_never_breaks_the_cousin_mother_inequality_and_a_clock_does():
    class Clock(Timer):
        """Two traits, one of which flips each generation."""

        def founders(self, rng, count):
            return self._of(rng.normal(size=(2, count)))

        def daughters(self, rng, mothers):
            kept = 0.8 * np.repeat([mothers["steady"], -mothers["flipping"]], 2, axis=1)
            return self._of(kept + 0.6 * rng.normal(size=kept.shape))

        def _of(self, traits):
            return {
                "steady": traits[0],
                "flipping": traits[1],
                "life": 1 + 0.1 * traits.sum(axis=0),
            }

    rng = np.random.default_rng(1)
    inherited, clock = (
        analysis.cousin_mother_inequality(loaded(movie(rng, kind, 300, 6)))
        for kind in (INHERITED, Clock())
    )
    _, mother, cousins = INHERITED.correlations()
    assert_first(inherited, cousins - mother)
    assert_first(clock, 0.8**4)
    assert (inherited["holds"][0], clock["holds"][0]) == (False, True)


@pytest.mark.parametrize("stop", [{"generations": 8}, {"generations": 4}, {"until": 8}], ids=str)
@pytest.mark.parametrize("follow", ["all", "one"])
def test_equal_cycles_give_the_growth_rate_as_fitness_and_no_selection(stop, follow):
    tree = simulate(models.constitutive(), founders=100, follow=follow, seed=1, **stop)
    assert np.allclose(analysis.fitness_landscape(tree, "X")["fitness"], np.log(2))
    assert analysis.selection_strength(tree, "divisions")["strength"][0] == pytest.approx(0)


def test_each_result_has_a_plot_and_a_place_in_the_report(movie, tmp_path):
    assert io.plot_correlation(analysis.cross_correlation(movie, "X", "Y")).get_xlabel() == "lag"
    assert (
        "fitness" in io.plot_fitness_landscape(analysis.fitness_landscape(movie, "X")).get_ylabel()
    )
    assert io.plot_estimates(analysis.lineage_averages(movie, "X")).get_ylabel() == "X"
    assert len(io.plot_population_growth(movie).lines) == 2
    assert "sisters" in io.plot_brightness(movie, "X").get_xlabel()
    io.report(movie, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for row in (
        "of the population",
        "backward",
        "r of cousins less",
        "Selection on X",
        "Brightness",
    ):
        assert row in page


def test_what_cannot_be_asked_is_refused_by_name(toggle_tree):
    untraced = simulate(models.constitutive(), generations=4, sample_every=0, seed=1)
    with pytest.raises(OptionError, match="no traces"):
        analysis.autocorrelation(untraced, "X")
    with pytest.raises(OptionError, match="ancestor_correlation"):
        analysis.autocorrelation(toggle_tree, "cycle_time")
    with pytest.raises(OptionError, match="followed for 4"):
        analysis.fitness_landscape(toggle_tree, "X", duration=9)
