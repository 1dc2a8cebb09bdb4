"""Division rules, rates and bursts that read a cell's state, against exact answers."""

import math
import warnings

import numpy as np
import pytest
from sampling import (
    assert_follows,
    assert_mean,
    assert_poisson,
    assert_variance,
    assert_within_interval,
)
from scipy import stats

from cellkin import io, lineage, models
from cellkin.lineage import (
    Adder,
    DivisionPolicy,
    Duplicate,
    Event,
    Gamma,
    Geometric,
    Hazard,
    Model,
    ModelError,
    Reaction,
    Reset,
    SimulationError,
    Timer,
    When,
    simulate,
)

LN2 = math.log(2)


def divisor(k=20 * LN2, n=20, **trigger):
    return Model(
        parameters={"k": k, "n": n},
        species={"D": 0},
        reactions=[Reaction("-> D", rate="k")],
        division=DivisionPolicy(trigger=When("D >= n", **trigger), per_species={"D": Reset()}),
    )


def gene(rate="k", **parts):
    reactions = [Reaction("-> X", propensity=rate)]
    return Model(parameters={"k": 30.0}, species={"X": 0}, reactions=reactions, **parts)


def cells_of(model, generations=4, founders=4000, **options):
    options = {"follow": "one", "sample_every": 0, "seed": 1} | options
    return simulate(model, generations=generations, founders=founders, **options).cells


@pytest.mark.parametrize("n", [20, 3000])
def test_a_divisor_adds_a_gamma_volume_whatever_the_birth_volume(method, n):
    cells = cells_of(divisor(n * LN2, n), founders=2000)
    added = cells["end_volume"] - cells["birth_volume"]
    assert_follows(added, stats.gamma(n, scale=1 / n))
    assert_mean((added - 1) * (cells["birth_volume"] - 1), 0)
    assert set(cells["D_birth"]) == {0}
    assert set(cells["D_end"]) == {n}


def test_division_follows_its_condition_by_the_delay(method):
    cells = cells_of(divisor(delay=0.3))
    at_initiation = cells["end_volume"] / 2**0.3
    assert_follows(at_initiation - cells["birth_volume"], stats.gamma(20, scale=1 / 20))


@pytest.mark.slow
def test_a_condition_of_growth_is_met_exactly_and_a_random_delay_follows():
    rule = When("volume >= birth_volume + 0.7", delay=Gamma(4, 0.05))
    cells = cells_of(gene(division=rule), founders=1000)
    delays = np.log2(cells["end_volume"] / (cells["birth_volume"] + 0.7))
    assert_follows(delays, stats.gamma(4, scale=0.05))
    cells = cells_of(gene(division=When("age >= 1")), founders=5, burn_in=3)
    assert np.allclose(cells["end_time"] - cells["birth_time"], 1, rtol=1e-12)


def test_a_condition_that_division_does_not_end_is_told():
    shared = divisor().with_division(DivisionPolicy(trigger=When("D >= n"))).with_values(D=90)
    with pytest.warns(lineage.CellkinWarning, match="cycle time of 0"):
        simulate(shared, generations=5, seed=1)
    with pytest.raises(SimulationError, match="in a row as they were born"):
        simulate(shared.with_values(n=0), until=1, seed=1)
    with pytest.raises(SimulationError, match="condition comes to hold"):
        simulate(divisor(k=0), generations=2, sample_every=0)


@pytest.mark.slow
def test_a_hazard_of_added_volume_gives_its_survival():
    hazard = Hazard(f"{LN2} * volume * 3 * (volume - birth_volume)^2")
    cells = cells_of(gene(division=hazard))
    assert_follows(cells["end_volume"] - cells["birth_volume"], stats.weibull_min(3))


@pytest.mark.slow(but=["lanes"])
def test_rates_read_the_phase_and_the_birth_volume(method):
    policy = DivisionPolicy(trigger=Adder(cv=0.3), partition=Reset())
    cells = cells_of(gene("k * phase / birth_volume", division=policy))
    expected = 30 * (cells["end_time"] - cells["birth_time"]) / 2 / cells["birth_volume"]
    deviates = (cells["X_end"] - expected) / np.sqrt(expected)
    assert_mean(deviates, 0)
    assert_variance(deviates, 1)


def test_a_models_own_names_come_before_those_of_the_cycle():
    model = Model(
        parameters={"phase": 6.0, "birth_volume": 5.0},
        species={"X": 0},
        reactions=[Reaction("-> X", propensity="phase * birth_volume")],
    )
    assert_poisson(cells_of(model, 1)["X_end"], 30)


@pytest.mark.slow
def test_an_event_reads_age():
    events = [Event("age >= 0.25", {"k": 0}), Event("age < 0.25", {"k": 30})]
    cells = cells_of(gene(events=events, division=Reset()))
    assert_poisson(cells["X_end"], 7.5)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [Duplicate(when="age >= 0.4"), Duplicate(at="0.4 * birth_volume")])
def test_a_gene_replicates_once_by_its_rule(rule):
    model = Model(
        species={"gene": 1, "X": 0},
        reactions=[Reaction("gene -> gene + X", mass_action=10)],
        division=DivisionPolicy(per_species={"gene": rule, "X": Reset()}),
    )
    cells = cells_of(model)
    assert set(cells["gene_birth"]) == {1}
    assert set(cells["gene_end"]) == {2}
    assert_poisson(cells["X_end"], 10 * (0.4 + 2 * 0.6))


@pytest.mark.slow
def test_a_gene_replicates_on_a_condition_under_a_hazard():
    policy = DivisionPolicy(
        trigger=Hazard("volume^4 / 4"), per_species={"X": Duplicate(when="volume >= 1.5")}
    )
    cells = cells_of(gene("0", division=policy).with_values(X=1), founders=500)
    assert set(cells["X_birth"]) == {1}
    assert np.array_equal(cells["X_end"], 1 + (cells["end_volume"] >= 1.5))


@pytest.mark.slow
def test_bursts_that_grow_with_the_volume_give_the_mean_at_birth():
    burst = Reaction("-> X", propensity=4, burst=Geometric("b * volume"))
    model = Model(parameters={"b": 5}, species={"X": 0}, reactions=[burst])
    assert_mean(cells_of(model, 1, 20_000, burn_in=14)["X_birth"], 4 * 5 / LN2)


@pytest.mark.slow
def test_a_burst_reads_the_counts_before_its_firing():
    doubling = Reaction("-> X", propensity=2, burst="X")
    tree = cells_of(Model(species={"X": 1}, reactions=[doubling]), 1)
    assert_poisson(np.log2(tree["X_end"]).astype(int), 2)
    assert set(np.log2(tree["X_end"]) % 1) == {0}


@pytest.mark.slow(but=["thinning"])
def test_arguments_read_the_state_at_birth_and_at_division(method):
    policy = DivisionPolicy(
        trigger=Adder("1 + X / 100", cv="k / 300"),
        partition=lineage.Retained("X / (X + 20)"),
        volume_share="0.5 + 0.1 * (X > 60)",
    )
    cells = simulate(gene(division=policy), generations=7, founders=60, seed=1).cells
    added = (cells["end_volume"] - cells["birth_volume"]) / (1 + cells["X_birth"] / 100)
    assert_follows(added, stats.gamma(100, scale=0.01))
    old = cells[(cells["parent"] >= 0) & cells["old_daughter"]]
    count, volume = cells.loc[old["parent"], ["X_end", "end_volume"]].to_numpy().T
    assert np.allclose(old["birth_volume"] / volume, 0.5 + 0.1 * (count > 60))
    chance = count / (count + 20)
    deviates = (old["X_birth"] - count * chance) / np.sqrt(count * chance * (1 - chance))
    assert_mean(deviates, 0)
    assert_variance(deviates, 1)


def test_an_argument_of_parameters_is_the_number_that_it_stands_for():
    model = models.toggle_switch()
    plain, named = Adder(1.0, cv=0.25), Adder("k / 4", cv="1 / k")
    trees = [simulate(model, generations=5, division=rule, seed=1) for rule in (plain, named)]
    assert trees[0] == trees[1]


def test_an_argument_outside_its_limits_is_named():
    with pytest.raises(
        SimulationError, match=r"Timer's duration is -\d.* Keep it finite and above 0"
    ):
        simulate(gene(division=Timer("1 - X")), generations=3, seed=1)
    with pytest.raises(ModelError, match="Adder cv must be 0 or more"):
        gene(division=Adder(cv="1 - k"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"rate": "phase", "division": When("X > 5")}, "planned at birth"),
        ({"rate": "phase", "division": Hazard("volume")}, "planned at birth"),
        ({"division": When("volume == 2")}, "holds for an instant"),
        ({"division": When("Z > 2")}, "unknown name 'Z'"),
        ({"division": Adder("1 + X", cv=0.1, shared=0.5)}, "cannot share"),
    ],
)
def test_what_cannot_be_simulated_is_refused(parts, message):
    with pytest.raises(ModelError, match=message):
        gene(**parts)


def test_what_has_no_such_feature_refuses_it_by_name(tmp_path):
    reading = gene("k * birth_volume")
    with pytest.raises(ModelError, match="birth_volume"):
        lineage.limits.rate_equation(reading, until=1, framework="dilution")
    with pytest.raises(ModelError, match="birth_volume"):
        io.save_sbml(reading, tmp_path / "model.xml")
    with pytest.raises(lineage.OptionError, match="phase needs a cycle"):
        simulate(gene("k * phase"), until=1, framework="fixed")


def test_a_file_holds_a_divisor_and_its_tree_continues(tmp_path):
    (path := tmp_path / "divisor.toml").write_text(
        """
        parameters = { k = 14, n = 20 }
        species = { D = 0 }
        reactions = [{ equation = "-> D", rate = "k" }]
        [division]
        per_species = { D = { kind = "reset", value = 2 } }
        [division.trigger]
        kind = "when"
        condition = "D >= n"
        delay = { kind = "uniform", low = 0, high = 0.2 }
        """
    )
    model = io.load_model(path)
    io.save_model(model, path)
    assert io.load_model(path) == model
    io.save(simulate(model, until=2.5, founders=5, seed=1), tmp_path / "tree.h5")
    whole = simulate(model, until=5, founders=5, seed=1)
    assert lineage.extend(io.load(tmp_path / "tree.h5"), until=5) == whole
    assert set(whole.cells["D_birth"][5:]) == {2}
    with warnings.catch_warnings(action="error"):
        swept = lineage.sweep(model, {"n": [10, 20]}, replicates=2, generations=3, seed=1)
    assert not swept.attrs["failures"]


@pytest.mark.slow
def test_rare_passages_under_a_divisor_and_a_fluctuation_are_those_of_a_plain_run():
    toggle = models.toggle_switch()
    model = Model(
        parameters=toggle.parameters,
        species={**toggle.species, "D": 0},
        reactions=[*toggle.reactions, Reaction("-> D", rate=20 * LN2)],
        division=DivisionPolicy(trigger=When("D >= 20"), per_species={"D": Reset()}),
        fluctuations={"alpha": lineage.Fluctuation(cv=0.2, memory=2)},
    )
    flips = lineage.Detector("X - Y", low=-15, high=15)
    options = {"founders": 50, "burn_in": 20, "follow": "one", "sample_every": 0, "seed": 1}
    tree = simulate(model, generations=3000, detect=flips, **options)
    plain = lineage.analysis.first_passage_time(tree).iloc[0]
    rare = lineage.rare_passages(model, detect=flips, seed=1).first_passage_time().iloc[0]
    assert_within_interval(*rare.iloc[:3], plain.iloc[0], (plain["high"] - plain["low"]) / 3.92)


@pytest.mark.slow
def test_a_fit_finds_the_threshold_of_a_divisor():
    """The threshold is one over the squared CV of the added volume."""
    model = Model(
        parameters={"n": 20},
        species={"D": 0, "X": 0},
        reactions=[Reaction("-> D", rate=f"n * {LN2}"), Reaction("-> X", rate=20)],
        division=DivisionPolicy(trigger=When("D >= n"), per_species={"D": Reset()}),
    )
    tree = simulate(model, until=4, founders=30, burn_in=10, seed=1)
    movie = lineage.Microscope(brightness={"X": 1}).observe(tree, seed=1)
    found = lineage.fit(model, movie, free={"n": (3, 300)}, simulations=1000, seed=1)
    estimate, low, high = found.parameters.loc["n"].iloc[:3]
    assert_within_interval(estimate, low, high, 20)
    assert high < 2 * low
