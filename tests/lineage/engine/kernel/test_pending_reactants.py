"""Reactions that read or take molecules whose delay has not ended."""

import math

import attrs
import numpy as np
import pytest
from sampling import assert_counts_follow, assert_mean, assert_poisson
from scipy import stats

from cellkin import io, lineage
from cellkin.lineage import Model, ModelError, Reaction, limits, simulate


def maturing(*more, delay="tau"):
    reactions = [Reaction("-> X", rate=40, delay=delay), *more]
    return Model(species={"X": 0, "E": 3}, parameters={"tau": 0.8}, reactions=reactions)


def fixed(model, until, founders=10_000):
    return simulate(
        model, framework="fixed", until=until, founders=founders, seed=1, sample_every=until
    )


def pending(tree, name):
    return tree.pending[tree.pending["time"] == tree.pending["time"].max()][name]


def test_pending_molecules_that_decay_are_poisson(method):
    reactions = [
        Reaction("-> A", propensity=2),
        Reaction("A ->", mass_action=0.1),
        Reaction("A -> I", mass_action=0.5, delay=15),
        Reaction("pending(I) ->", mass_action=0.1),
    ]
    tree = fixed(Model(species={"A": 0, "I": 0}, reactions=reactions), 60)
    flux = 0.5 * 2 / 0.6
    assert_poisson(pending(tree, "I"), flux * (1 - math.exp(-1.5)) / 0.1)
    assert_poisson(tree.cells["I_end"], flux * math.exp(-1.5) * (45 - 1 / 0.6))


@pytest.mark.parametrize(
    "decay",
    [
        Reaction("pending(X) ->", mass_action=1.5),
        Reaction("pending( X ) ->", rate="1.5 * pending(X)"),
        Reaction("pending(X) ->", propensity="1.5 * pending(X)"),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_in_dividing_cells_a_random_delay_is_survived_as_its_transform_says(method, decay):
    model, gamma = maturing(decay, delay=lineage.Gamma(3, 0.2)), math.log(2)
    cells = simulate(model, generations=1, burn_in=20, founders=10_000, seed=1).cells
    assert_poisson(cells["X_birth"], 40 / gamma * (1 + 0.2 * (1.5 + gamma)) ** -3)


@pytest.mark.parametrize("others", [0, 40])
def test_an_enzyme_turns_pending_molecules_into_another_species(method, others):
    idle = [Reaction("Y ->", mass_action=0)] * others * (method == "thinning")
    model = attrs.evolve(maturing(), species={"X": 0, "E": 3, "Y": 0})
    cut = Reaction("pending(X) + E -> E + Y", mass_action=0.5)
    tree = fixed(attrs.evolve(model, reactions=[*model.reactions, cut, *idle]), 2, 5000)
    left = math.exp(-1.5 * 0.8)
    assert_poisson(tree.cells["X_end"], 40 * 1.2 * left)
    assert_poisson(tree.cells["Y_end"], 80 - 40 * 1.2 * left - 40 * (1 - left) / 1.5)


def test_a_rate_that_reads_its_own_queue_is_erlangs_loss_system(method):
    blocked = Reaction("-> X", propensity="9 * (pending(X) < 5)", delay=0.7)
    tree = fixed(Model(species={"X": 0}, reactions=[blocked]), 30)
    chances = stats.poisson.pmf(np.arange(6), 6.3)
    assert_counts_follow(pending(tree, "X"), chances / chances.sum())


def test_without_a_delay_nothing_is_pending():
    model = maturing(Reaction("pending(X) ->", mass_action=9)).with_values(tau=0)
    assert_mean(fixed(model, 1).cells["X_end"], 40)


def test_such_a_model_is_saved_and_continued(tmp_path):
    model = maturing(Reaction("2 pending(X) -> E", mass_action=0.1))
    io.save(simulate(model, until=2.5, seed=1), tmp_path / "t.h5")
    assert lineage.extend(io.load(tmp_path / "t.h5"), until=4) == simulate(model, until=4, seed=1)


def test_a_species_may_still_be_called_pending():
    model = Model(species={"pending": 5}, reactions=[Reaction("pending ->", rate="9 * pending")])
    assert fixed(model, 9, 1).cells["pending_end"].item() == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: maturing(Reaction("pending(E) ->", mass_action=1)),
            "only if another makes E after",
        ),
        (lambda: maturing(Reaction("-> pending(X)", rate=1)), "only a delay makes pending"),
        (lambda: maturing(Reaction("E ->", mass_action="pending(X)")), "reads the species"),
        (lambda: attrs.evolve(maturing(), death="pending(X)"), "Only a reaction can"),
        (
            lambda: limits.rate_equation(maturing(Reaction("pending(X) ->", rate=1)), until=1),
            "Use simulate",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(make, message):
    with pytest.raises(ModelError, match=message):
        make()
