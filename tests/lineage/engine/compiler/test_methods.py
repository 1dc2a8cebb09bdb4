import attrs
import pytest

from cellkin import io, lineage, models
from cellkin.lineage import CellkinWarning, Model, OptionError, Reaction, simulate


def gene(**law):
    return Model(species={"X": 0}, reactions=[Reaction("-> X", **law)])


CASCADE = Model(
    species={"M": 0, "P": 0},
    reactions=[
        Reaction("-> M", rate=40),
        Reaction("M ->", mass_action=10),
        Reaction("M -> M + P", mass_action=1e5),
        Reaction("P ->", mass_action=1),
    ],
)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (models.toggle_switch(tau=0.5), "lanes"),
        (models.excitable(tau=0.5), "lanes"),
        (models.oscillator(), "lanes"),
        (attrs.evolve(models.reporter(), death="0.01 * X"), "lanes"),
        (gene(rate="max(0, 9 - X)"), "lanes"),
        (models.constitutive(alpha=1e6), "bulk"),
        (CASCADE, "bulk"),
        (models.toggle_switch(k=2.5), "thinning"),
        (gene(rate=9, delay=lineage.Gamma(2, 1)), "thinning"),
    ],
)
def test_the_model_decides_the_method_and_the_size_of_the_run_does_not(model, expected):
    for options in ({"follow": "one"}, {"founders": 50, "sample_every": 0}):
        assert simulate(model, until=0, **options).settings.method == expected


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (gene(rate=9, delay=lineage.Gamma(2, 1)), "do not all have one fixed delay"),
        (gene(rate="900 - X"), "might turn negative"),
        (gene(rate="1 + sin(time)"), "is discontinuous, contains sin, cos or tan"),
    ],
)
def test_a_method_that_cannot_run_a_model_says_why_and_gives_way(model, reason):
    with pytest.warns(CellkinWarning, match=reason):
        tree = simulate(model, until=0.1, method="lanes", seed=1)
    assert tree == simulate(model, until=0.1, method="thinning", seed=1)


def test_an_unknown_method_is_refused():
    with pytest.raises(OptionError, match="Did you mean 'lanes'"):
        simulate(models.toggle_switch(), until=1, method="lane")


@pytest.mark.parametrize("name", ["lanes", "bulk", "thinning"])
def test_a_file_records_its_method_and_continues_under_it(cellkin, name):
    assert cellkin(f"run toggle --until 2 --seed 1 --method {name} -o a.h5")[0] == 0
    assert cellkin("continue a.h5 --until 4 -o b.h5")[0] == 0
    tree = io.load("b.h5")
    assert tree.settings.method == name
    assert tree == simulate(models.toggle_switch(), until=4, seed=1, method=name)
