import base64
import html
import json
import re
import warnings
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cellkin import io, lineage, models
from cellkin.io.plots.family import Family
from cellkin.io.plots.kymograph import is_mother_machine, stacked
from cellkin.lineage import OptionError, analysis

HOSTILE = "<img src=q onload=alert(1)> total gfp $\\q$"


@pytest.fixture
def tracks(movie, cellkin):
    movie.traces.rename(columns={"X": HOSTILE}).drop(columns=["founder", "Y"]).to_csv(
        "tracks.csv", index=False
    )


def test_every_command_reads_a_trackers_table(tracks, cellkin, movie):
    status, out, err = cellkin("analyze tracks.csv --json")
    assert (status, json.loads(out)["cells"], "Took cell = cell" in err) == (0, len(movie), True)
    for line in (
        "import tracks.csv -o tracks.h5",
        "export tracks.csv -o tracks.nwk",
        "calibrate tracks.csv -o model.toml",
        "run model.toml -o model.h5 --until 5 --founders 9 --seed 1 --report model.html",
    ):
        assert cellkin(line)[0] == 0, line
    assert io.load("tracks.h5") == io.load("tracks.csv")
    statistics = json.loads(cellkin("compare tracks.csv model.h5 --json --same-units time")[1])[
        "statistics"
    ]
    assert statistics["birth size: mean"]["p"] is None
    assert 0 <= statistics["cycle time: mean"]["p"] <= 1


def page_of(result, folder, **options):
    io.report(result, folder / "page.html", **options)
    return (folder / "page.html").read_text(encoding="utf-8")


def findings(page):
    section = re.search(r'(?s)<section class="findings">(.*?)</section>', page)[1]
    return html.unescape(section)


def saved(page, name):
    data = re.search(f'download="{name}.csv" href="data:text/csv;base64,([^"]*)"', page)[1]
    return pd.read_csv(BytesIO(base64.b64decode(data)))


def embedded(page):
    return list(
        map(json.loads, re.findall(r'<script type="application/json">(.*?)</script>', page))
    )


@pytest.mark.slow
def test_a_static_report_has_no_script_and_no_outside_resource(tracks, cellkin):
    assert cellkin("compare tracks.csv tracks.csv -o report.html --static")[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|https?:|<link|<img src=q", re.sub(r'"data:[^"]*"', "", page))
    assert "<td>&lt;img src=q onload=alert(1)&gt; total gfp" in page
    assert "None of the" in findings(page)
    assert "--static is for a report" in cellkin("compare tracks.csv tracks.csv --static")[2]


def test_findings_and_saved_tables_hold_the_figures_of_the_analyses(tmp_path):
    tree = lineage.simulate(
        models.reporter(), until=5, founders=40, division="adder:cv=0.2", seed=1
    )
    page, summary = page_of(tree, tmp_path), analysis.summary(tree, uncensored=True)
    sisters = summary["correlations"]["X"]["sisters"]
    said = re.search(r"X correlates at (\S+) \[(\S+), (\S+)\] between sisters", findings(page))
    expected = [sisters[key] for key in ("r", "low", "high")]
    digits = len(said[1].partition(".")[2])
    assert list(said.groups()) == [f"{value:.{digits}f}" for value in expected]
    row = saved(page, "kin").query("quantity == 'X before division' and relatives == 'sisters'")
    assert np.allclose(row[["r", "low", "high"]], expected, rtol=1e-12)


def test_what_does_not_vary_is_left_out_and_a_species_has_one_colour(tmp_path):
    tree = lineage.simulate(models.toggle_switch(), generations=5, founders=30, seed=1)
    page = page_of(tree, tmp_path)
    assert "no variation" not in page
    assert "Every complete cycle lasts the same time: 1 " in findings(page)
    explorer, *charts = embedded(page)
    used = {(each["label"][0], each["colour"]) for each in explorer["alongLives"][:4]}
    traces = [
        trace for chart in charts for trace in chart["data"] if trace.get("name") in ("X", "Y")
    ]
    assert len(traces) >= 8
    assert len(used | {(trace["name"], trace["line"]["color"]) for trace in traces}) == 2
    assert ("Y", io.plot_traces(tree, "Y").lines[0].get_color()) in used


def test_changing_conditions_are_named_and_get_no_steady_growth_rate(tmp_path):
    page = page_of(lineage.simulate(models.persisters(), until=10, founders=30, seed=1), tmp_path)
    assert "a trend that they share" in findings(page)
    assert "Growth rate of the population" not in page
    assert embedded(page)[0]["alongLives"][0]["label"] == "normal (molecules)"


def test_the_count_of_cells_ends_before_the_last_generation_does():
    tree = lineage.simulate(models.constitutive(), generations=6, division="adder:cv=0.2", seed=1)
    assert np.all(np.diff(io.plot_population_growth(tree).lines[0].get_ydata()) >= 0)


def test_a_saved_table_holds_no_formula(movie, tmp_path):
    movie.traces.rename(columns={"X": "=1+1 gfp"}).to_csv(tmp_path / "t.csv", index=False)
    table = saved(page_of(io.load(tmp_path / "t.csv"), tmp_path), "kin")
    assert "'=1+1 gfp before division" in set(table["quantity"])


@pytest.mark.parametrize(
    ("species", "options", "said"),
    [
        (1, {"generations": 13, "founders": 3}, "only their first generations"),
        (1, {"generations": 2, "founders": 300}, "the 200 largest of 300 families"),
        (1, {"generations": 3, "sample_every": 1e-4}, "one sample in 2"),
        (110, {"generations": 10, "founders": 4}, "the first 100 of 110 species"),
    ],
)
@pytest.mark.slow
def test_a_large_tree_gives_a_small_page_that_says_what_it_left_out(
    species, options, said, tmp_path
):
    model = lineage.Model(
        species={f"X{i}": 5 for i in range(species)}, reactions=[lineage.Reaction("-> X0", rate=5)]
    )
    page = page_of(lineage.simulate(model, seed=1, **options), tmp_path)
    assert said in embedded(page)[0]["left_out"]
    assert len(page.encode()) < 15e6


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"generations": 1},
        {"until": 3, "framework": "fixed"},
        {"generations": 4, "sample_every": 0},
        {"generations": 40, "follow": "mother"},
        {"until": 4, "history": False},
    ],
    ids=str,
)
def test_a_tree_with_little_to_say_has_a_report(options, static, tmp_path):
    tree = lineage.simulate(models.constitutive(), seed=1, **options)
    page = page_of(tree, tmp_path, static=static)
    assert not re.search(r"\bnan\b|None", findings(page))
    assert saved(page, "counts")["cells"][0] == len(tree)


def test_a_kymograph_stacks_cells_with_the_lasting_line_below(tmp_path):
    """Cell 3 is the mother's line, though its sister has the lower number."""
    rows = [(1, 0, 0, 4), (1, 0, 1, 5), (2, 1, 2, 2), (2, 1, 3, 2.5), (3, 1, 2, 3), (3, 1, 3, 3.5)]
    table = pd.DataFrame([*rows, (3, 1, 4, 4)], columns=["cell", "parent", "time", "size"])
    table.to_csv(tmp_path / "channel.csv", index=False)
    family = Family(io.load(tmp_path / "channel.csv"), None, 10, 100)
    floors, lengths = stacked(family)
    at_3 = family.pieces[family.times[family.pieces] == 3]
    assert sorted(zip(floors[at_3], lengths[at_3], strict=True)) == [(0, 3.5), (3.5, 2.5)]


def test_a_public_mother_machine_is_told_from_a_colony(public_data):
    files = "molyso/channels0-3.tsv", "delta/pa14_colony.csv"
    with warnings.catch_warnings(action="ignore"):
        trees = [io.load(public_data / "microscopy" / name) for name in files]
    assert list(map(is_mother_machine, trees)) == [True, False]


def test_a_sweep_says_which_statistics_differ(cellkin):
    line = "sweep constitutive --vary alpha=10,100 --generations 4 --seed 1 --report sweep/s.html"
    assert cellkin(line)[0] == 0
    page = Path("sweep/s.html").read_text(encoding="utf-8")
    assert re.search("X: final mean” ranges from .*at alpha = 10.* to .* = 100", findings(page))
    assert "“cells”" not in findings(page)
    assert saved(page, "sweep").equals(pd.read_csv("sweep/results.csv"))


def test_what_is_no_result_is_refused(tmp_path):
    for wrong, cause in (pd.DataFrame({"a": [1]}), "no result of a sweep"), ("t.h5", "is a str"):
        with pytest.raises(OptionError, match=cause):
            io.report(wrong, tmp_path / "page.html")
    assert not list(tmp_path.iterdir())
