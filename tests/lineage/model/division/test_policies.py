import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sampling import assert_counts_follow, assert_follows, assert_mean, assert_poisson
from scipy import stats

from cellkin import lineage, models
from cellkin.lineage import (
    Binomial,
    Cell,
    DivisionPolicy,
    Duplicate,
    Equal,
    Model,
    ModelError,
    Reaction,
    SimulationError,
    simulate,
)

pytestmark = pytest.mark.usefixtures("method")


class OwnBinomial:
    def split_molecules(self, count, share, mother, rng):
        return rng.binomial(count, share)


def delayed(count, policy, rate=20):
    return Model(
        species={"X": count, "Y": count},
        parameters={"rate": rate},
        reactions=[
            Reaction("-> X", propensity="rate", delay=3),
            Reaction("-> 2 Y", propensity="rate", delay=lineage.Uniform(2, 4)),
        ],
        division=policy,
    )


PARTITIONS = st.sampled_from([Binomial(), Equal(), lineage.Clustered(3), OwnBinomial()])


@settings(max_examples=80)
@given(
    st.sampled_from([0, 1, 2, 7, 64, 65, 5001]),
    PARTITIONS,
    PARTITIONS,
    st.sampled_from([0.5, 0.2, 0.9]),
    st.sampled_from([0, 1, 400]),
    st.integers(0, 2**32),
)
def test_daughters_sum_to_their_mother(count, partition, other, share, rate, seed):
    policy = DivisionPolicy(partition=partition, per_species={"Y": other}, volume_share=share)
    mother = Cell.founder(delayed(count, policy, rate), seed=seed)
    mother.advance()
    left, right = mother.divide()
    assert left.volume + right.volume == pytest.approx(2)
    for name in "XY":
        assert left.species[name] + right.species[name] == mother.species[name] == count
        both = np.sort(np.concatenate([left.pending[name], right.pending[name]]))
        assert np.array_equal(both, mother.pending[name])


@pytest.mark.parametrize(
    ("count", "share"), [(7, 0.5), (130, 0.5), (9000, 0.5), (40, 0.3), (900, 0.8)]
)
def test_binomial_partition_is_binomial(count, share):
    model = Model(species={"X": count}, division=DivisionPolicy(volume_share=share))
    cells = simulate(model, generations=2, founders=50_000, sample_every=0, seed=1).cells
    first = cells.query("generation == 1")["X_birth"][::2]
    assert_counts_follow(first, stats.binom.pmf(np.arange(count + 1), count, share))


def test_equal_partition_gives_the_odd_molecule_to_a_random_daughter():
    cells = simulate(
        Model(species={"X": 7}), generations=2, founders=5000, division="equal", seed=1
    ).cells
    first = cells.query("generation == 1")["X_birth"][::2]
    assert set(first) == {3, 4}
    assert_mean(first, 3.5)


def test_equal_partition_alternates_pending_molecules_by_due_time():
    mother = Cell.founder(delayed(0, "equal"), seed=1)
    mother.advance()
    left, _ = mother.divide()
    for name in "XY":
        due = mother.pending[name]
        assert left.pending[name].tolist() in (due[::2].tolist(), due[1::2].tolist())


def test_a_duplicated_gene_is_never_lost_even_while_pending():
    model = Model(
        species={"off": 1, "on": 0},
        reactions=[
            Reaction("off -> on", mass_action=3, delay=0.7),
            Reaction("on -> off", mass_action=3),
        ],
        division=DivisionPolicy(per_species={"off": Duplicate(), "on": Duplicate()}),
    )
    tree = simulate(model, generations=7, seed=1)
    assert set(tree.traces["off"] + tree.traces["on"] + tree.pending["on"]) == {1}


@pytest.mark.parametrize("rate", [0, 500])
def test_a_random_threshold_is_drawn_once_however_busy_the_cell(rate):
    model = models.constitutive(alpha=rate)
    cells = simulate(model, generations=1, founders=5000, division="random-threshold", seed=1).cells
    assert_follows(cells["end_volume"], stats.gamma(4, loc=1.2, scale=0.2))


def test_a_threshold_below_the_birth_volume_is_drawn_again():
    policy = DivisionPolicy(trigger=lineage.RandomThreshold(minimum=0, shape=1, scale=0.5))
    cells = simulate(Model(), generations=1, founders=5000, division=policy, seed=1).cells
    assert_follows(cells["end_volume"], stats.expon(loc=1, scale=0.5))


@pytest.mark.filterwarnings("ignore:.*does not control size")
def test_a_timer_draws_gamma_cycle_times():
    policy = DivisionPolicy(trigger=lineage.Timer(0.8, cv=0.25))
    cells = simulate(Model(), generations=12, division=policy, seed=1).cells
    assert_follows(cells["end_time"] - cells["birth_time"], stats.gamma(16, scale=0.05))


def test_resampling_draws_around_the_nominal_value_and_never_below_zero():
    policy = DivisionPolicy(inheritance=lineage.ResampleParameters(cv=0.8))
    cells = simulate(models.constitutive(alpha=10), generations=13, division=policy, seed=1).cells
    assert cells["alpha"][0] == 10
    assert_follows(cells["alpha"][1:], stats.truncnorm(-1 / 0.8, np.inf, loc=10, scale=8))
    made = cells["alpha"] / np.log(2)
    assert_mean((cells["X_end"] - cells["X_birth"] - made) ** 2 / made, 1)


def test_resampled_growth_rates_and_delays_act_in_their_own_cell():
    model = attrs.evolve(models.constitutive(alpha=20, tau=0.6), compensate_delay=True)
    policy = DivisionPolicy(inheritance=lineage.ResampleParameters(["gamma", "tau"], cv=0.15))
    tree = simulate(model, generations=12, division=policy, seed=1)
    cells = tree.cells
    assert np.allclose((cells["end_time"] - cells["birth_time"]) * cells["gamma"], np.log(2))
    last = cells.query("generation == 11")
    pending = [len(cell.pending["X"]) for cell in tree.living_cells()]
    loss = last["gamma"] * last["tau"]
    is_its_own = last["tau"] < last["end_time"] - last["birth_time"]
    residuals = (pending - 40 / last["gamma"] * np.expm1(loss))[is_its_own]
    assert_mean(residuals, 0)
    assert_mean(residuals * (loss - loss.mean())[is_its_own], 0)


def test_a_name_changes_only_its_own_choice():
    policy = DivisionPolicy(trigger=lineage.Adder(), per_species={"X": Duplicate()})
    model = models.toggle_switch().with_division(policy).with_division("equal")
    assert model.division == attrs.evolve(policy, partition=Equal())


class GrowByHalf:
    def __init__(self):
        self.seen = []

    def division_volume(self, cell, rng):
        self.seen.append(cell)
        return cell.birth_volume + 1


class WaitForX:
    def division_age(self, cell, rng):
        return 0.5 + cell.species["X"] / 100 + rng.random() / 10


class Decline:
    def inherit(self, mother, rng):
        return {"alpha": mother.parameters["alpha"] / 2}


def test_a_users_trigger_grows_the_tree_of_the_built_in_that_it_copies():
    model, own = models.toggle_switch(tau=0.5), GrowByHalf()
    trees = [
        simulate(model, until=5, division=DivisionPolicy(trigger=rule, volume_share=0.4), seed=1)
        for rule in (own, lineage.Adder())
    ]
    assert trees[0] == trees[1]
    assert [cell.species["X"] for cell in own.seen] == trees[0].cells["X_birth"].tolist()


def test_a_users_trigger_and_inheritance_see_their_cell():
    policy = DivisionPolicy(trigger=WaitForX(), inheritance=Decline())
    cells = simulate(models.constitutive(alpha=64), generations=4, division=policy, seed=1).cells
    assert np.array_equal(cells["alpha"], 64 / 2 ** cells["generation"])
    assert (
        (cells["end_time"] - cells["birth_time"] - cells["X_birth"] / 100).between(0.5, 0.6).all()
    )
    assert "gamma" not in cells


@pytest.mark.slow(but=["thinning"])
def test_a_users_binomial_partition_keeps_delayed_counts_poisson():
    model = models.constitutive(alpha=10 * np.log(2), tau=1)
    policy = DivisionPolicy(partition=OwnBinomial())
    tree = simulate(model, generations=1, founders=600, burn_in=10, division=policy, seed=1)
    assert_poisson(tree.cells["X_birth"], 5)


@pytest.mark.parametrize(
    ("role", "method", "answer", "message"),
    [
        ("trigger", "division_volume", 0.5, "Own.division_volume.* above 1"),
        ("trigger", "division_age", None, "Own.division_age must be a finite number"),
        ("partition", "split_molecules", 10**6, "Own.split_molecules .* at most"),
        ("partition", "split_molecules", 0.5, "whole number"),
        ("inheritance", "inherit", {"alhpa": 1}, "Did you mean 'alpha'"),
        ("inheritance", "inherit", {"tau": -1}, "delay is negative"),
        ("inheritance", "inherit", {"gamma": -1}, "growth rate -1"),
    ],
)
def test_a_bad_answer_from_a_users_policy_is_named(role, method, answer, message):
    rule = type("Own", (), {method: lambda self, *arguments: answer})()
    with pytest.raises(SimulationError, match=message):
        simulate(models.constitutive(), generations=3, division=DivisionPolicy(**{role: rule}))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"partition": Binomial}, r"Give an instance: Binomial\(\)"),
        ({"partition": "binomial"}, "is no partition"),
        ({"trigger": Equal()}, "is no trigger"),
        ({"volume_share": 1}, "between 0 and 1"),
    ],
)
def test_a_bad_policy_is_refused(fields, message):
    with pytest.raises(ModelError, match=message):
        DivisionPolicy(**fields)
