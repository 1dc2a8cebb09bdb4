"""Daughters who differ."""

import attrs
import numpy as np
import pytest
from sampling import assert_counts_follow, assert_poisson, assert_within_interval
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import (
    Adder,
    Daughter,
    DivisionPolicy,
    Model,
    ModelError,
    OptionError,
    Reaction,
    Retained,
    Timer,
    analysis,
    simulate,
)

BUDDING = DivisionPolicy(trigger=Timer(1), new_daughter=Daughter(trigger=Timer(2)))
AGEING = Model(
    species={"damage": 0},
    parameters={"k": 4, "replicative_age": 0},
    reactions=[Reaction("-> damage", propensity="k * (1 + replicative_age)", delay=0.25)],
    division=DivisionPolicy(partition=Retained(), new_daughter=Daughter(set={"k": "k / 2"})),
)


def test_budding_gives_the_fibonacci_numbers():
    tree = simulate(
        Model(growth=lineage.LinearGrowth()), division=BUDDING, until=27.5, sample_every=0
    )
    times = tree.cells.query("fate == 'divided'")["end_time"]
    fibonacci = [round(((1 + 5**0.5) / 2) ** n / 5**0.5) for n in range(1, 27)]
    assert times.value_counts().sort_index().tolist() == fibonacci


def test_a_mother_machine_follows_the_old_pole_as_it_ages(method):
    cells = simulate(AGEING, generations=4, follow="mother", founders=5000, seed=1).cells
    assert cells["replicative_age"].equals(cells["generation"].astype(float))
    assert cells["old_daughter"].equals(cells["generation"] > 0)
    assert_poisson(cells.query("generation == 3")["damage_end"], 4 * (1 + 2 + 3 + 4 * 0.75))


def test_a_new_daughter_starts_afresh_with_its_own_parameters(method):
    cells = simulate(AGEING, generations=3, founders=3000, seed=1).cells.query("generation == 2")
    assert cells[["replicative_age", "k"]][:4].to_numpy().tolist() == [
        [2, 4],
        [0, 2],
        [1, 2],
        [0, 1],
    ]
    assert_poisson(cells.query("k == 1")["damage_end"], 0.75)


def test_ages_along_a_random_lineage_are_geometric_after_a_burn_in():
    policy = DivisionPolicy(old_daughter=Daughter())
    cells = simulate(
        Model(), division=policy, generations=1, burn_in=30, founders=5000, seed=1
    ).cells
    assert_counts_follow(cells["replicative_age"].astype(int), 0.5 ** np.arange(1, 31))


def test_retained_molecules_are_binomial_whatever_the_volumes():
    policy = DivisionPolicy(partition=Retained(0.9), volume_share=0.6)
    tree = simulate(Model(species={"X": 30}), division=policy, generations=2, founders=5000, seed=1)
    assert_counts_follow(
        tree.cells.query("old_daughter")["X_birth"], stats.binom.pmf(np.arange(31), 30, 0.9)
    )


def test_values_are_all_worked_out_before_any_is_set():
    policy = DivisionPolicy(old_daughter=Daughter(set={"a": "b", "b": "a"}))
    cells = simulate(Model(parameters={"a": 1, "b": 2}), division=policy, generations=2).cells
    assert cells[["a", "b"]].to_numpy().tolist() == [[1, 2], [2, 1], [1, 2]]


@pytest.mark.parametrize("is_filmed", [False, True])
def test_analyses_tell_the_two_apart_in_a_tree_that_is_cut(is_filmed):
    policy = DivisionPolicy(
        trigger=Timer(1, cv=0.2), new_daughter=Daughter(trigger=Timer(1.6, cv=0.2))
    )
    model = Model(growth=lineage.LinearGrowth(), division=policy)
    tree = simulate(model, until=7, founders=300, burn_in=9, seed=1)
    tree = lineage.Microscope().observe(tree, seed=1) if is_filmed else tree
    for among, expected in (("old", 1), ("new", 1.6)):
        row = analysis.mean(tree, "cycle_time", among=among).iloc[0]
        assert_within_interval(row["mean"], row["mean_low"], row["mean_high"], expected)


def test_a_tree_without_poles_says_so():
    with pytest.raises(OptionError, match="does not say which daughter"):
        analysis.phase_profile(simulate(models.constitutive(), generations=2), "X", among="old")


@pytest.mark.parametrize(
    "model",
    [
        AGEING,
        Model(
            division=DivisionPolicy(
                old_daughter=Daughter(trigger=Adder(0.5)), new_daughter=Daughter()
            )
        ),
    ],
)
def test_such_a_model_is_saved_continued_and_reported(tmp_path, model):
    io.save_model(model, tmp_path / "m.toml")
    assert io.load_model(tmp_path / "m.toml") == model
    options = {"burn_in": 3, "founders": 3, "seed": 1}
    io.simulate_to(model, tmp_path / "t.h5", until=2.5, **options)
    tree = lineage.extend(io.load(tmp_path / "t.h5"), until=4)
    assert tree == simulate(model, until=4, **options)
    io.report(tree, tmp_path / "t.html")
    assert "new_daughter" in (tmp_path / "t.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Daughter(trigger=lineage.Hazard(1)), "Give a built-in one"),
        (lambda: attrs.evolve(BUDDING, trigger=lineage.Hazard(1)), "decides for both daughters"),
        (lambda: attrs.evolve(BUDDING, trigger=Adder(cv=0.1, shared=0.5)), "cannot share"),
        (lambda: DivisionPolicy(new_daughter=Adder()), "is no Daughter"),
        (lambda: Model(species={"replicative_age": 0}, division=BUDDING), "counts replicative_age"),
        (
            lambda: AGEING.with_division(
                DivisionPolicy(old_daughter=Daughter(set={"k": "damage"}))
            ),
            "parameters only",
        ),
        (lambda: AGEING.with_inputs(k=lineage.Steps([1], [2])), "is an input too"),
        (lambda: Retained(1.1), "at most 1"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(make, message):
    with pytest.raises(ModelError, match=message):
        make()
