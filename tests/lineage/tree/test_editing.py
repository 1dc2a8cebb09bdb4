"""Selecting, annotating, pooling and joining give new trees, which survive saving and export."""

import movies
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from movies import Adder, Culture
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.lineage import OptionError, analysis


def film(seed=1, founders=12, length=4, **options):
    return movies.movie(np.random.default_rng(seed), Culture(Adder()), founders, length, **options)


@pytest.fixture(scope="module")
def table():
    table = film()
    cells = io.load(table).cells.set_index("label")
    family = table["cell"].map(cells["founder"])
    treatment = np.where(family % 2, "=drug é", "control")
    return table.assign(treatment=treatment, day=family % 3, width=table["size"] ** 0.5)


@pytest.fixture(scope="module")
def measured(table):
    return io.load(table)


@pytest.fixture(params=["measured", "simulated"])
def tree(request, measured):
    if request.param == "measured":
        return measured
    grown = lineage.simulate(
        models.constitutive(), division="adder:cv=0.2", until=4, founders=12, seed=1
    )
    family = grown.cells["founder"]
    grown = grown.with_column("treatment", np.where(family % 2, "=drug é", "control"))
    return grown.with_column("day", family % 3).with_column("width", "sqrt(volume)")


def test_other_columns_are_kept_for_cells_or_for_samples(measured, table):
    of_cells = table.groupby("cell")[["treatment", "day"]].first()
    assert (
        measured.cells.set_index("label")[["treatment", "day"]].sort_index().values.tolist()
        == of_cells.values.tolist()
    )
    assert np.allclose(measured.traces["width"], measured.traces["volume"] ** 0.5)


def test_a_text_written_once_a_name_that_is_taken_and_a_column_of_movies_are_kept(table):
    once = table["treatment"].where(table["cell"].diff() != 0)
    odd = table.assign(treatment=once, generation=7, well="A")
    cells = io.load(pd.concat([odd, odd.assign(well="B")])).cells
    assert set(cells["treatment"]) == {"=drug é", "control"}
    assert (set(cells["file_generation"]), set(cells["well"])) == ({7}, {"A", "B"})


@pytest.mark.parametrize(
    "where",
    [
        "treatment == '=drug é' and birth_time > 1",
        "treatment != 'control' | day in [0, 2] & ~(generation < 2)",
        "1 < birth_time <= 3 or `day` == 1",
        "fate not in ['alive'] and abs(birth_volume - 1) < 0.1",
    ],
)
def test_an_expression_chooses_the_cells_that_pandas_does(where, tree):
    chosen, expected = tree.select(where), tree.cells.query(where)
    cells = chosen.cells.query("selected")
    assert cells["birth_time"].tolist() == expected["birth_time"].tolist()
    assert analysis.summary(chosen)["cells"] == len(expected)
    assert tree.select(tree.cells.eval(where).sort_values()) == chosen


def test_whole_families_give_what_their_own_file_gives(measured, table):
    chosen, alone = (
        measured.select("treatment == 'control'"),
        io.load(table.query("treatment == 'control'")),
    )
    assert chosen == alone
    assert analysis.summary(chosen)["corrected"] == analysis.summary(alone)["corrected"]


def test_late_cells_keep_their_kin_and_are_corrected_for_their_shorter_time():
    tree = io.load(movies.movie(np.random.default_rng(1), movies.Timer(), 400, 5))
    late = tree.select("birth_time > 2.4")
    found = analysis.mean(late, "cycle_time").iloc[0]
    assert_within_interval(*found.iloc[:3], 1)
    assert analysis.mean(late, "cycle_time", uncensored=False)["mean"].item() < found["mean_low"]
    cells = tree.cells.query("birth_time > 2.4 and fate == 'divided'")
    pairs = (cells["parent"].value_counts() == 2).sum()
    assert analysis.sister_correlation(late, "cycle_time")["pairs"].item() == pairs
    assert "outcome" not in found["note"]


def test_a_limit_on_a_noisy_size_and_a_column_made_of_frames_have_their_notes(measured):
    trimmed = measured.select("0.85 < birth_volume < 1.15")
    assert (
        "noisy size" in analysis.regression(trimmed, "birth_volume", "added_volume")["note"].item()
    )
    own = measured.with_column("gain", "end_volume - birth_volume")
    assert "not corrected" in analysis.mean(own, "gain")["note"].item()


def test_a_channel_that_is_imaged_in_every_second_frame_is_joined_too(tmp_path):
    table = film()
    for name, rows in ("488", table), ("561", table[np.rint(table["time"] * 20) % 2 == 0]):
        own = rows[["cell", "parent", "time"]].assign(size=rows["size"].round(len(rows) % 2 + 3))
        own.assign(intensity=rows["gfp"] * int(name)).to_csv(
            tmp_path / f"xy1_{name}.csv", index=False
        )
    tree = io.load(tmp_path)
    assert len(tree) == table["cell"].nunique()
    assert np.allclose(tree.traces.eval("`561` / `488`").dropna(), 561 / 488)


def test_a_choice_by_an_outcome_says_that_it_biases(tree):
    cells, derived = tree.cells, tree.with_column("life", "end_time - birth_time")
    short = cells["end_time"] - cells["birth_time"] < 1
    for chosen in tree.select("cycle_time < 1"), derived.select("life < 1"), tree.select(short):
        assert "selected by an outcome" in analysis.mean(chosen, "birth_volume")["note"].item()
    assert (
        "outcome"
        not in analysis.mean(tree.select(cells["birth_time"] > 1), "birth_volume")["note"].item()
    )


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("__import__('os').system('true')", "is not allowed"),
        ("day.real > 0", "is not allowed"),
        ("tretment == 'x'", "Did you mean 'treatment'"),
        ("treatment == 'durg'", "treatment has '=drug é', 'control'"),
        ("treatment = 'control'", "write it as in"),
        ("width > 1", "width_birth"),
        ("birth_time + 1", "not true or false"),
        ("treatment > 2", "text with a number"),
        ([True, False], "for each of the"),
    ],
)
def test_a_bad_choice_names_its_fault(where, words, measured):
    with pytest.raises(OptionError, match=words):
        measured.select(where)


@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from(
            [
                "day",
                "treatment",
                "'a'",
                "1",
                "1e999",
                "(",
                ")",
                "[",
                "]",
                ",",
                "==",
                "<",
                "in",
                "not",
                "and",
                "+",
                "**",
                "-",
                "log",
                "min",
                "`",
                ".",
                "lambda",
            ]
        ),
        max_size=8,
    )
)
def test_any_text_gives_a_tree_or_a_clear_error(measured, words):
    try:
        chosen = measured.select(" ".join(words))
    except OptionError as error:
        chosen = str(error)
    assert len(chosen)


@pytest.mark.parametrize("name", ["t.h5", "t.csv", "t.geff", "t.graphml"])
def test_columns_and_a_selection_survive(name, tree, tmp_path):
    edited = tree.with_column("note", {3: "a,b"}).select("birth_time > 1")
    (io.save if name == "t.h5" else io.export)(edited, tmp_path / name)
    back, columns = io.load(tmp_path / name), ["label", "treatment", "day", "note", "selected"]
    found, cells = (
        t.cells.assign(label=t.cells.get("label", t.cells["cell"])) for t in (back, edited)
    )
    assert sorted(found[columns].values.tolist()) == sorted(cells[columns].values.tolist())
    assert back.species == edited.species
    assert name == "t.graphml" or np.allclose(
        np.sort(back.traces["width"]), np.sort(edited.traces["width"])
    )
    assert name != "t.h5" or (back.edits, back) == (edited.edits, edited)


@pytest.mark.slow
def test_an_added_column_is_a_quantity_like_any_other(tree, tmp_path):
    own = tree.with_column("twice", "2 * cycle_time").with_column("length", "volume")
    for statistic in analysis.sister_correlation, analysis.ancestor_correlation:
        for name, built_in in ("twice", "cycle_time"), ("length", "volume"):
            options = {"uncensored": False} | (
                {"phase": 0.5} if statistic is analysis.ancestor_correlation else {}
            )
            options |= (
                {"at": 0.5} if name == "length" and statistic is analysis.sister_correlation else {}
            )
            found, expected = (statistic(own, each, **options)["r"][0] for each in (name, built_in))
            assert found == pytest.approx(expected, abs=0.06 if name == "length" else 1e-9)
    assert {"twice", "length"} <= set(analysis.summary(own)["correlations"])
    assert io.plot_tree(own, "twice").figure.axes[1].get_ylabel() == "twice"
    io.report(own, tmp_path / "r.html", static=True)
    assert "length before division" in (tmp_path / "r.html").read_text()
    with pytest.raises(OptionError, match="has a birth_time already"):
        own.with_column("birth_time", 1)


def test_background_and_bleaching_are_taken_out():
    truth, bleached = film(founders=100), film(founders=100, bleaching=0.2)
    level = 30 + bleached["time"]
    tree = io.load(bleached.assign(gfp=bleached["gfp"] + level * bleached["size"], bg=level))
    tree = tree.rename({"gfp": "green"}).subtract_background("green", "bg")
    expected = io.load(truth).rename({"gfp": "green"})
    for table in "traces", "cells":
        found, true = (
            getattr(t, table).filter(like="green")
            for t in (tree.correct_bleaching("green", 0.2), expected)
        )
        assert np.allclose(found, true)
    assert float(tree.correct_bleaching("green").edits[-1].split()[-1][:-1]) == pytest.approx(
        0.2, abs=0.015
    )


def test_pooled_trees_give_each_one_back(tree, cellkin):
    halves = {name: tree.select(f"day {test} 0") for name, test in (("a", "=="), ("b", "!="))}
    for name, half in halves.items():
        io.save(half, f"{name}.h5")
    assert cellkin("pool a.h5 other=b.h5 --column dish -o both.h5")[0] == 0
    for pooled, column, label in (
        (io.load("both.h5"), "dish", "other"),
        (io.load(["a.h5", "b.h5"]), "file", "b"),
    ):
        found = analysis.summary(pooled, by=column)["groups"][label]
        assert found["corrected"]["mean_cycle_time"] == pytest.approx(
            analysis.summary(halves["b"])["corrected"]["mean_cycle_time"]
        )
        assert len(pooled) == len(tree)


def test_unlike_trees_are_not_pooled_and_an_edited_run_is_not_continued(measured, toggle_tree):
    with pytest.raises(OptionError, match="differ in being simulated"):
        lineage.pool({"a": measured, "b": toggle_tree})
    with pytest.raises(OptionError, match="not edited"):
        lineage.extend(toggle_tree.select("generation > 0"), until=5)


def test_files_with_one_channel_each_are_one_movie(tmp_path):
    table = film(size_noise=0.02)
    for name in "gfp", "rfp":
        (tmp_path / name.upper()).mkdir()
        own = table[["cell", "parent", "time", "size"]].assign(intensity=table[name])
        # A link that is broken in one file only.
        own.loc[(own["cell"] == 40) & (name == "gfp"), "parent"] = -1
        own.sample(frac=1, random_state=len(name)).to_csv(
            tmp_path / name.upper() / "pos1.csv", index=False
        )
    tree = io.load(tmp_path)
    assert tree == io.load(table).rename({"gfp": "GFP", "rfp": "RFP"})
    apart = {name: io.load(table.drop(columns=name)) for name in ("rfp", "gfp")}
    assert lineage.join(apart) == io.load(table)
    with pytest.raises(OptionError, match="same cells"):
        lineage.join({"a": tree, "b": io.load(film(2))})
