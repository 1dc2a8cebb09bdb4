import json
import re
from functools import partial
from pathlib import Path

import attrs
import gene_movies
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from fitted import FREE, GENE, loaded
from scipy import stats

from cellkin import io, lineage
from cellkin.lineage import CellkinWarning, FileError, OptionError, Reaction, SimulationError
from cellkin.lineage.fitting import posterior, problem, unknowns, verdicts

QUICK = {"pairs": {"gfp": "X"}, "simulations": 1000, "seed": 1, "threads": 1}


def table_of(k=20, d=1, **options):
    return gene_movies.gene_movie(np.random.default_rng(1), k, d, 20, 2.5, 0.125, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fit")


@pytest.fixture(scope="module")
def tree(folder):
    return loaded(table_of(), folder)


@pytest.fixture(scope="module")
def found(tree, folder):
    return lineage.fit(GENE, tree, free=FREE, store=folder / "store", **QUICK)


def assert_holds(fit, name, truth, most_fold):
    """Within 4.4 standard errors, by an interval that has left most of its prior."""
    estimate, low, high = np.log(fit.parameters.loc[name].iloc[:3].astype(float))
    assert abs(estimate - np.log(truth)) < 4.4 * (high - low) / 3.92
    assert np.exp(high - low) < most_fold


def test_it_recovers_a_gene_from_a_movie_that_the_engine_did_not_make(found):
    assert_holds(found, "k", 20, 2)
    assert_holds(found, "d", 1, 3)
    assert list(found.model.parameters.values()) == pytest.approx(
        found.posterior.median(), rel=1e-3
    )
    assert set(found.checks["verdict"]) == {"consistent"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["[0, 1, 2, 3]", '[0, [0.5], "x", []]', "[9, [0.5], 1, [1]]", "[0, [0.5], 1, {}]", "["]
)
def test_a_malformed_line_of_a_store_is_simulated_again(line, found, tree, folder, tmp_path):
    header, _, rest = (folder / "store").read_text().split("\n", 2)
    (tmp_path / "store").write_text("\n".join([header, line, rest]))
    again = lineage.fit(GENE, tree, free=FREE, store=tmp_path / "store", **QUICK)
    assert again.parameters.equals(found.parameters)


@pytest.mark.slow
def test_a_store_resumes_to_the_same_result_on_a_cluster(found, tree, folder, tmp_path):
    kept = (folder / "store").read_bytes()
    (tmp_path / "cut").write_bytes(kept[: int(0.8 * len(kept))])
    again = partial(lineage.fit, free=FREE, store=tmp_path / "cut", **QUICK | {"seed": None})
    with Client(processes=False, dashboard_address=None) as client:
        assert again(GENE, tree, client=client).posterior.equals(found.posterior)
    assert len((tmp_path / "cut").read_bytes().splitlines()) <= found.simulations + 2
    with pytest.raises(FileError, match="differs in its simulations"):
        again(GENE.with_division("equal"), tree)
    with pytest.raises(FileError, match="differs in its priors"):
        again(GENE, tree, free=FREE | {"k": (2, 100)})


def test_the_command_gives_the_same_and_writes_its_files(found, folder, cellkin):
    io.save_model(attrs.evolve(GENE, name="</title><b>"), "gene.toml")
    header, rest = (folder / "store").read_text().split("\n", 1)
    Path("fitted.toml.simulations").write_text(
        header.replace('"model"', '"gene.toml"') + "\n" + rest
    )
    line = "--free k=1:100 --free d=0.05:5 --pair gfp=X --seed 1 --simulations 1000 --json"
    line += " -o fitted.toml --posterior draws.csv --report fit.html"
    status, out, errors = cellkin("fit gene.toml", folder / "movie.csv", *line.split())
    assert status == 0, errors
    assert json.loads(out)["parameters"] == found.parameters.to_dict("index")
    assert io.load_model("fitted.toml").parameters == found.model.parameters
    assert np.allclose(pd.read_csv("draws.csv"), found.posterior)
    page = Path("fit.html").read_text(encoding="utf-8")
    assert "<title>Fit of &lt;/title&gt;&lt;b&gt;</title>" in page
    assert re.search(r"<li>k is \S+ \[\S+, \S+\]\.</li>", page)
    assert f"{found.parameters['low']['k']:.4g}" in found._repr_html_()
    assert not Path("fitted.toml.simulations").exists()


@pytest.mark.slow
def test_it_tells_the_partition_and_survives_values_that_explode(tmp_path):
    """Above g = d + ln 2 the count grows without bound."""
    reactions = [*GENE.reactions, Reaction("X -> 2 X", mass_action="g")]
    model = attrs.evolve(GENE, reactions=reactions, parameters={"k": 20, "d": 1, "g": 0, "idle": 1})
    tree = loaded(table_of(split=gene_movies.equal), tmp_path)
    options = {"free": {"g": (0, 3), "idle": stats.gamma(2)}, "policies": ["binomial", "equal"]}
    with pytest.warns(CellkinWarning):
        fit = lineage.fit(model, tree, **options, **QUICK | {"simulations": 2500, "threads": 2})
    assert fit.probabilities["equal"] > 0.95
    assert fit.model.division.partition == lineage.Equal()
    assert "presses on the lower bound" in fit.parameters["note"]["g"]
    assert "is not identified" in fit.parameters["note"]["idle"]


@pytest.mark.slow
def test_movies_share_a_parameter_and_a_wrong_model_is_said_not_to_fit(tmp_path):
    trees = [loaded(table_of(k, split=gene_movies.clustered), tmp_path) for k in (20, 60)]
    induced = [Reaction("-> X", rate="k * dose"), GENE.reactions[1]]
    model = attrs.evolve(GENE, reactions=induced, parameters={"k": 1, "d": 1, "dose": 1})
    with pytest.warns(CellkinWarning, match="does not fit.*(partition|sisters|division)"):
        fit = lineage.fit(model, trees, free={"k": (1, 100)}, conditions={"dose": [1, 3]}, **QUICK)
    assert fit.parameters["estimate"]["k"] == pytest.approx(20, rel=0.25)


def test_a_ridge_is_named():
    along = np.random.default_rng(1).uniform(0.3, 0.7, 500)
    assert verdicts.remarks({"a": along, "b": 1 - along})["a"] == "is not identified apart from b"


def test_any_number_of_a_model_can_be_set():
    delayed = Reaction("-> X", rate="k", delay=lineage.Gamma(2, 0.1), burst=lineage.Geometric(2))
    model = attrs.evolve(GENE, reactions=[delayed]).with_division("clustered:size=2")
    values = {"division.trigger.cv": 0.3, "division.partition.size": 4.4, "growth.rate": 0.5}
    values |= {"reactions.1.delay.scale": 0.2, "reactions.1.burst.mean": 3, "X": 7.2}
    assert set(values) <= set(unknowns.settable(model))
    assert unknowns.with_values(model, values) == attrs.evolve(
        GENE,
        species={"X": 7},
        reactions=[attrs.evolve(delayed, delay=lineage.Gamma(2, 0.2), burst=lineage.Geometric(3))],
        growth=lineage.ExponentialGrowth(0.5),
        division=lineage.DivisionPolicy(
            trigger=lineage.Adder(cv=0.3), partition=lineage.Clustered(4)
        ),
    )


def test_a_budget_that_is_too_short_is_an_error(tree):
    with pytest.raises(OptionError, match="time budget ended before"):
        lineage.fit(GENE, tree, free=FREE, time_budget=1e-3, **QUICK)


@pytest.mark.slow
def test_ranges_in_which_every_value_fails_are_an_error(tree):
    with pytest.raises(SimulationError, match=r"simulations failed.*times as bright"):
        lineage.fit(GENE, tree, free={"k": (1e6, 1e7)}, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": {"kk": (1, 2)}}, "unknown parameter 'kk'. Did you mean 'k'"),
        ({"free": {"k": (2, 2)}}, "is empty"),
        ({"free": {"k": (1, np.inf)}}, "range of k"),
        ({"free": {"k": 3}}, r"Give \(low, high\)"),
        ({"free": {"k": stats.gamma}}, "no spread"),
        ({"free": {}}, "say what is free"),
        ({"free": {"k@2": (1, 2)}}, "unknown movie '2'"),
        ({"free": {"noise": (-1, 2)}}, "cannot be negative"),
        ({"pairs": None}, "no channel is paired.*has gfp, and the model X"),
        ({"pairs": {"rfp": "X"}}, "unknown channel 'rfp'"),
        ({"pairs": {"gfp": "Z"}}, "unknown species 'Z'"),
        ({"conditions": {"X": [1, 2]}}, "a value for each movie"),
        ({"conditions": {"d": [1]}}, "d is both given and free"),
        (
            {
                "model": attrs.evolve(GENE, growth=lineage.ExponentialGrowth("d")),
                "free": {"growth.rate": (1, 2)},
            },
            "the growth rate reads d",
        ),
        ({"summaries": lambda tree: 3}, "Return a dict"),
        ({"model": attrs.evolve(GENE, growth=lineage.ExponentialGrowth(0.02))}, "one unit of time"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(options, message, tree, monkeypatch):
    monkeypatch.setattr(problem.Problem, "outcome", None)
    with pytest.raises(OptionError, match=message):
        lineage.fit(**{"model": GENE, "tree": tree, "free": FREE} | QUICK | options)


def test_draws_beyond_a_bound_come_back_along_their_ridge():
    rng = np.random.default_rng(1)
    along, across = rng.normal(0.05, 0.1, 500), rng.normal(0, 0.001, 500)
    draws = posterior._reflected(np.column_stack([along, 0.5 - along + across]))
    assert draws[:, 0] == pytest.approx(np.abs(along))
    assert draws.sum(axis=1) == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
def test_a_posterior_with_two_modes_is_not_told_as_one():
    model = lineage.Model(
        parameters={"s": 2},
        species={"X": 0},
        reactions=[lineage.Reaction("-> X", rate="2.5 * s^2")],
        division=lineage.DivisionPolicy(trigger=lineage.Adder(cv=0.1)),
    )
    tree = lineage.simulate(model, until=4, founders=15, burn_in=10, seed=1)
    movie = lineage.Microscope().observe(tree, seed=1)
    with pytest.warns(lineage.CellkinWarning, match="s has two modes"):
        found = lineage.fit(model, movie, free={"s": (-3, 4)}, simulations=1500, seed=1)
    assert abs(abs(found.model.parameters["s"]) - 2) < 0.4
    assert found.parameters.loc["s", "estimate"] == pytest.approx(found.model.parameters["s"])
    assert 0.25 < (found.posterior["s"] > 0).mean() < 0.75
    assert (found.posterior["s"].abs() > 1.4).mean() > 0.95
