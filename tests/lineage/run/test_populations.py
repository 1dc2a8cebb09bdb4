"""Mother machines, constant populations, death, inputs, replication and inherited parameters."""

import attrs
import numpy as np
import pytest
from sampling import assert_follows, assert_mean, assert_poisson, assert_r, assert_within_interval
from scipy import optimize, stats

from cellkin import io, lineage, models
from cellkin.lineage import (
    DivisionPolicy,
    Duplicate,
    Model,
    ModelError,
    Reaction,
    Steps,
    analysis,
    limits,
    simulate,
)

pytestmark = pytest.mark.usefixtures("method")

GAMMA = np.log(2)
RANDOM = models.constitutive(alpha=10, tau=0.3).with_division("random-threshold")


def timed(cv, death=None):
    policy = DivisionPolicy(trigger=lineage.Timer(1, cv=cv))
    return Model(growth=lineage.LinearGrowth(), division=policy, death=death)


@pytest.mark.parametrize("death", [0, 0.2])
def test_a_population_grows_at_the_rate_of_euler_and_lotka(death):
    rate = optimize.brentq(lambda r: 2 * (1 + (r + death) / 4) ** -4 - 1, 0, 2)
    tree = simulate(timed(0.5, death), until=7, founders=2000, sample_every=1, seed=1)
    early, late = (np.bincount(tree.snapshot(t)["founder"], minlength=2000) for t in (4, 7))
    assert_mean(late - early * np.exp(3 * rate), 0)


def test_a_constant_population_turns_over_at_that_rate_too():
    rate = 4 * (2**0.25 - 1)
    tree = simulate(timed(0.5), until=45, founders=10, capacity=2000, sample_every=1, seed=1)
    assert set(tree.traces.query("time >= 12").groupby("time").size()) == {2000}
    removals = tree.cells.query("fate == 'lost' and end_time >= 15")["end_time"]
    assert_mean(np.histogram(removals, np.arange(15, 46, 3))[0] / (3 * 2000), rate)


def test_a_constant_population_has_the_snapshot_mean_and_a_mother_machine_the_lineage_mean():
    model = Model(
        species={"X": 0},
        reactions=[Reaction("-> X", propensity=30), Reaction("X ->", mass_action=2)],
        growth=lineage.LinearGrowth(),
        division=DivisionPolicy(trigger=lineage.Hazard(1)),
    )
    crowd = simulate(model, until=60, founders=1000, capacity=1000, sample_every=2, seed=1)
    assert_mean(crowd.traces.query("time > 5").groupby("time")["X"].mean(), 30 / (2 + 1))
    machine = simulate(model, until=6, founders=5000, follow="mother", sample_every=6, seed=1)
    assert_mean(machine.snapshot(6)["X"], 30 / (2 + 1 / 2))


@pytest.mark.slow
def test_simultaneous_divisions_favour_no_cell():
    trees = (simulate(Model(), until=1, founders=4, capacity=4, seed=seed) for seed in range(400))
    kept = np.array([tree.cells["fate"][4:] == "alive" for tree in trees])
    assert set(kept.sum(axis=1)) == {4}
    for place in kept.T:
        assert_mean(place, 0.5)


def test_a_population_depends_on_the_seed_alone_and_its_cells_are_those_of_the_full_tree():
    options = {"until": 9, "founders": 2, "seed": 1}
    tree = simulate(RANDOM, capacity=20, threads=1, **options)
    assert tree == simulate(RANDOM, capacity=20, threads=3, **options)
    rows = (
        set(map(tuple, t.traces[["time", "volume", "X"]].values))
        for t in (tree, simulate(RANDOM, **options))
    )
    assert next(rows) < next(rows)


def test_the_old_pole_cell_stays_in_a_mother_machine():
    policy = DivisionPolicy(volume_share=0.6)
    cells = simulate(
        Model(), generations=50, follow="mother", burn_in=2, division=policy, seed=1
    ).cells
    assert np.allclose(cells["birth_volume"], 1.2)


def test_without_history_only_the_last_cells_are_kept():
    whole, last = (
        simulate(RANDOM, until=30, capacity=50, history=kept, seed=1) for kept in (True, False)
    )
    alive = whole.cells.query("fate == 'alive'")
    assert last.cells["label"].tolist() == alive["cell"].tolist()
    assert last.snapshot(30)["X"].tolist() == alive["X_end"].tolist()


def test_death_follows_the_state_and_extinction_is_a_valid_tree(tmp_path):
    model = Model(species={"X": 3}, death=lineage.Hazard("X * age", counts=True))
    tree = simulate(model, framework="fixed", until=50, founders=3000, seed=1)
    assert_follows(tree.cells["end_time"], stats.rayleigh(scale=3**-0.5))
    assert (tree.is_extinct, set(tree.cells["fate"]), "extinct" in repr(tree)) == (
        True,
        {"died"},
        True,
    )
    io.save(tree, tmp_path / "tree.h5")
    assert analysis.summary(io.load(tmp_path / "tree.h5"))["divisions"] == 0
    for options in ({"capacity": 5}, {"follow": "one"}, {"history": False}):
        assert simulate(
            Model(death=30), until=100, founders=5, burn_in=3, seed=1, **options
        ).is_extinct


@pytest.mark.parametrize("start", [0, 1, 1.37])
def test_a_step_acts_at_its_exact_time(start):
    model = models.constitutive(alpha=0).with_inputs(alpha=Steps([start], [20]))
    tree = simulate(model, until=2.5, founders=10_000, follow="one", burn_in=2, seed=1)
    assert not tree.traces.query("time <= @start")["X"].any()
    expected = 20 / GAMMA * -np.expm1(-GAMMA * (2.5 - start))
    assert_poisson(tree.snapshot(2.5)["X"], 2**0.5 * expected)
    assert limits.rate_equation(model, until=2.5)["X"].iloc[-1] == pytest.approx(expected, rel=1e-5)


def test_pulses_far_shorter_than_the_wait_for_an_event_are_not_missed():
    pulses = lineage.Pulses(start=0.5, duration=1e-4, value=1e4, period=1, count=3)
    model = models.constitutive(alpha=0).with_inputs(alpha=pulses)
    assert_poisson(
        simulate(model, framework="fixed", until=9, founders=5000, seed=1).cells["X_end"], 3
    )


def test_an_input_to_the_growth_rate_moves_the_division():
    model = models.constitutive().with_inputs(gamma=Steps([0.5, 3], [0, 2 * GAMMA]))
    cells = simulate(model, generations=2, seed=1).cells
    assert cells["end_time"].tolist() == pytest.approx([3.25, 3.75, 3.75])


def test_a_gene_replicates_at_its_phase_and_each_daughter_gets_one_copy():
    model = Model(
        species={"off": 1, "other": 1, "on": 0, "X": 0},
        reactions=[
            Reaction("off -> on", mass_action=5),
            Reaction("on -> off", mass_action=5),
            Reaction("other -> other + X", mass_action=10),
        ],
        division=DivisionPolicy(
            partition=Duplicate(at=0.35), per_species={"X": lineage.Binomial()}
        ),
    )
    tree = simulate(model, generations=12, seed=1)
    traces, cells = tree.traces, tree.cells
    copies = 1 + (traces["time"] % 1 > 0.35)
    assert (traces["off"] + traces["on"]).equals(copies)
    assert traces["other"].equals(copies)
    assert_poisson(cells["X_end"] - cells["X_birth"], 10 * (0.35 + 2 * 0.65))
    with pytest.raises(ModelError, match="no phase"):
        model.with_division(attrs.evolve(model.division, trigger=lineage.Hazard("volume")))


def test_a_growth_rate_follows_the_mothers_with_the_set_correlation():
    policy = DivisionPolicy(
        inheritance=lineage.CorrelatedParameters(["gamma"], cv=0.4, correlation=0.6)
    )
    options = {
        "generations": 2000,
        "founders": 100,
        "follow": "one",
        "burn_in": 30,
        "sample_every": 0,
    }
    tree = simulate(models.constitutive(alpha=0), division=policy, seed=1, **options)
    assert_r(analysis.ancestor_correlation(tree, "growth_rate").iloc[0], 0.6)
    found = analysis.mean(tree, "gamma").iloc[0]
    assert_within_interval(*found[["mean", "mean_low", "mean_high"]], GAMMA)
    assert_within_interval(*found[["cv", "cv_low", "cv_high"]], 0.4)


def test_a_population_without_history_goes_on_as_an_unbroken_one():
    model = models.constitutive().with_division("random-threshold")
    options = {"capacity": 20, "history": False, "seed": 1}
    continued = lineage.extend(simulate(model, until=5, **options), until=10).cells
    unbroken = simulate(model, until=10, **options).cells
    assert continued.drop(columns="label").equals(unbroken.drop(columns="label"))
