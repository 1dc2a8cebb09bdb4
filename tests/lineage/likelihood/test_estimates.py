"""Rates, likelihoods and hidden states, on movies that the engine did not make."""

import ctypes
import json
import math

import attrs
import circuit_movies
import gene_movies
import numpy as np
import pandas as pd
import pytest
from fitted import FREE, GENE
from hidden_states import RATES, REPRESSOR, TWO_STAGE, loaded, trial_of_states
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.lineage import CellkinWarning, OptionError, analysis
from cellkin.lineage.likelihood.gradients import gradients
from cellkin.lineage.model.expressions.nodes import Number, evaluate
from cellkin.lineage.model.expressions.operators import FUNCTIONS
from cellkin.lineage.model.expressions.parser import parse

pytestmark = pytest.mark.slow
SEEN = {"pairs": {"gfp": "P"}, "noise": 10}


@pytest.fixture(scope="module")
def wandering():
    return circuit_movies.fluctuating_rates(np.random.default_rng(1))


@pytest.fixture(scope="module")
def two_stage():
    return circuit_movies.two_stage(np.random.default_rng(1), 100, 4, 20, 10)


def test_rates_are_found_at_each_frame_with_their_parameters(wandering):
    tree, truth = loaded(wandering)
    (_, estimates), (frames, _) = analysis.rates(tree), analysis.rates(tree, bleaching=0.1)
    for name, true in (RATES | {"bleaching": 0.1}).items():
        assert_within_interval(*estimates.loc[name].iloc[:3], true)
    for name in ("growth", "production"):
        _, low, high = frames.filter(like=name).to_numpy().T
        assert 0.9 < np.mean((low <= truth[name]) & (truth[name] <= high)) < 0.99
    assert not any(estimates["note"])


def test_rates_say_when_their_model_does_not_fit(wandering):
    table = wandering.assign(gfp=wandering["gfp"] + 30 * (np.arange(len(wandering)) % 97 == 0))
    assert "standard deviations off" in analysis.rates(loaded(table)[0])[1]["note"].iloc[0]
    with pytest.raises(OptionError, match="which channel"):
        analysis.rates(lineage.simulate(models.toggle_switch(), generations=6))


def test_rates_take_exact_sizes():
    model = models.constitutive(alpha=700).with_division("adder:cv=0.1")
    _, estimates = analysis.rates(lineage.simulate(model, until=4, founders=5, burn_in=8, seed=1))
    assert estimates.loc["growth_rate", "value"] == pytest.approx(math.log(2), rel=1e-3)
    assert_within_interval(*estimates.loc["production_rate"].iloc[:3], 700)


def test_a_gene_that_switches_is_said_to_be_biased():
    switching = [("G -> A", "on"), ("A -> G", "off"), ("A -> A + P", "k")]
    model = lineage.Model(
        parameters={"on": 1, "off": 2, "k": 600},
        species={"G": 1, "A": 0, "P": 0},
        reactions=[lineage.Reaction(equation, mass_action=k) for equation, k in switching],
        division=lineage.DivisionPolicy(per_species=dict.fromkeys("GA", lineage.Duplicate())),
    )
    tree = lineage.simulate(model, until=3, founders=15, burn_in=12, seed=1)
    movie = lineage.Microscope(brightness={"P": 1}, noise=3).observe(tree, seed=1)
    with pytest.warns(CellkinWarning):
        fit = lineage.fit(
            model, movie, noise=3, free={"on": (0.1, 10)}, method="likelihood", seed=1
        )
    assert any("biases on" in note for note in fit.notes)
    assert not any("volume 1" in note for note in fit.notes)


def test_rates_agree_with_realtrace(public_data, cellkin):
    path = public_data / "microscopy/realtrace/input.csv"
    status, output, _ = cellkin("rates --bleaching 4.95e-4 --json -o rates.csv", path)
    published = {"growth_rate": 0.002421, "growth_memory": 34.9, "size_noise": 0.01942}
    published |= {"production_rate": 46.28, "production_memory": 40.0}
    found = {name: json.loads(output)["estimates"][name]["value"] for name in published}
    assert (status, found) == (0, pytest.approx(published, rel=0.1))
    assert len(pd.read_csv("rates.csv")) == 22_065


def test_gradients_are_those_of_differences():
    unary = [f"{name}(0.3 * x * y)" for name, each in FUNCTIONS.items() if each.is_unary]
    others = ["x^y / (a - x)", "-min(x, y, 2) * max(x, a)", "if(x > y, sqrt(x - y), x * y)"]
    nodes, values = list(map(parse, unary + others)), {"x": 0.7, "y": 1.3, "a": 2.5}
    laws, table = gradients(nodes, {"x": 0, "y": 1}), np.zeros((len(nodes), 3))
    constants = np.array(
        [x.value if isinstance(x, Number) else values[x.name] for x in laws.leaves]
    )
    state, pointer = np.array([0.7, 1.3]), np.ctypeslib.ndpointer(float)
    signature = ctypes.CFUNCTYPE(ctypes.c_double, pointer, pointer, ctypes.c_double, pointer)
    signature(laws.address)(constants, state, 0, table)
    for node, (*slopes, value) in zip(nodes, table, strict=True):
        assert value == pytest.approx(evaluate(node, values))
        moved = (evaluate(node, values | {name: values[name] + 1e-7}) for name in "xy")
        assert slopes == pytest.approx([(each - value) / 1e-7 for each in moved], abs=1e-5)


def test_the_posterior_of_a_counted_gene_is_the_exact_one():
    table = gene_movies.gene_movie(np.random.default_rng(1), 60, 1, 50, 3)
    fit = lineage.fit(
        GENE, loaded(table)[0], free=FREE, pairs={"gfp": "X"}, method="likelihood", seed=1
    )
    for name, (low, high) in gene_movies.exact_intervals(table, 60, 1).items():
        found = fit.parameters.loc[name, ["low", "high"]].to_list()
        # The likelihood leaves out founders' first frames, and approximates the rest.
        assert found == pytest.approx([low, high], abs=(high - low) / 3)
    assert fit.notes == ()


def test_a_likelihood_tells_the_partition():
    table = gene_movies.gene_movie(np.random.default_rng(1), 60, 1, 15, 3, split=gene_movies.equal)
    options = {"free": FREE, "pairs": {"gfp": "X"}, "method": "likelihood", "seed": 1}
    fit = lineage.fit(GENE, loaded(table)[0], policies=["binomial", "equal"], **options)
    assert fit.probabilities["equal"] > 0.99


@pytest.mark.parametrize(
    ("model", "generator", "noise"),
    [(TWO_STAGE, circuit_movies.two_stage, 10), (REPRESSOR, circuit_movies.delayed_repressor, 3)],
    ids=["two stages", "a delayed repressor"],
)
def test_intervals_hold_the_hidden_counts(model, generator, noise):
    for _, covered, is_noted in trial_of_states(model, generator, noise, 1).values():
        assert 0.9 < covered < 0.99
        assert not is_noted


def test_a_wrong_model_is_told_and_smoothed_states_carry_a_note(two_stage):
    tree = loaded(two_stage)[0]
    wrong = TWO_STAGE.with_values(k=500, b=4)
    assert lineage.log_likelihood(wrong, tree, **SEEN) < lineage.log_likelihood(
        TWO_STAGE, tree, **SEEN
    )
    with pytest.warns(CellkinWarning, match="does not fit.*gfp scatters"):
        states = lineage.reconstruct(wrong, tree, **SEEN)
    assert "smoothed" in analysis.mean(states, "M@birth")["note"].iloc[0]


def test_the_microscope_and_the_unit_of_size_are_undone(two_stage):
    def states(table, **optics):
        return lineage.reconstruct(
            TWO_STAGE, loaded(table)[0], pairs={"gfp": "P"}, **optics
        ).traces["M"]

    fading = 3 * np.exp(-0.05 * two_stage["time"]) * two_stage["gfp"] + 40 * two_stage["size"]
    table = two_stage.assign(gfp=fading, size=2.5 * two_stage["size"])
    seen = states(table, brightness=3, bleaching=0.05, background=40, noise=28)
    assert np.allclose(seen, states(two_stage, noise=10), atol=1)


def test_inputs_bursts_and_fluctuations_have_white_residuals():
    """These movies are the engine's, whose features have exact tests of their own."""
    model = lineage.Model(
        parameters={"k": 100, "g": math.log(2), "light": 1},
        species={"P": 500},
        reactions=[lineage.Reaction("-> P", rate="k * light", burst=lineage.Poisson(4))],
        growth=lineage.ExponentialGrowth("g"),
        division=lineage.Adder(cv=0.1),
        inputs={"light": lineage.Steps([1.23], [3])},
        fluctuations={name: lineage.Fluctuation(cv=0.15, memory=1) for name in "kg"},
    )
    tree = lineage.simulate(model, until=3, founders=30, burn_in=12, seed=1)
    movie = lineage.Microscope(noise=10, size_noise=0.01).observe(tree, seed=1)
    assert len(lineage.reconstruct(model, movie, noise=10).edits) == 1
    with pytest.warns(CellkinWarning, match="does not fit"):
        lineage.reconstruct(attrs.evolve(model, inputs={}), movie, noise=10)


def test_what_a_likelihood_cannot_take_is_refused_by_name(two_stage):
    refused = {
        "events": {"events": [lineage.Event("P > 5", {"k": 1})]},
        "old and new daughters": {"division": lineage.Retained()},
        "inheritance other than": {"division": lineage.RandomWalk(["k"], sd=1)},
    }
    for message, parts in refused.items():
        with pytest.raises(OptionError, match=message):
            lineage.log_likelihood(attrs.evolve(TWO_STAGE, **parts), loaded(two_stage)[0], **SEEN)


def test_the_commands_write_states_and_a_fit(two_stage, cellkin):
    two_stage.drop(columns=["M", "P"]).to_csv("movie.csv", index=False)
    io.save_model(TWO_STAGE, "gene.toml")
    given = "gene.toml movie.csv --pair gfp=P --noise 10"
    for output in ("states.csv", "states.h5"):
        assert cellkin(f"reconstruct {given} -o {output}")[0] == 0
    states = pd.read_csv("states.csv")
    assert list(states.columns[:5]) == ["label", "time", "M", "M_low", "M_high"]
    assert np.allclose(states["M"], io.load("states.h5").traces["M"])
    line = f"fit {given} --method likelihood --free k=10:1000 --seed 1 --json --report fit.html"
    status, output, _ = cellkin(line)
    assert status == 0
    assert_within_interval(*list(json.loads(output)["parameters"]["k"].values())[:3], 100)
