"""Errors of tracking are found, sound cells are left alone, and cutting removes the bias."""

import json

import movies
import numpy as np
import pandas as pd
import planted
import pytest
from designs import loaded
from movies import Adder, Culture
from sampling import assert_within_interval

from cellkin import io
from cellkin.lineage import OptionError, analysis

pytestmark = pytest.mark.filterwarnings("ignore:.*has faults")


@pytest.mark.parametrize("options", [{}, {"frame": 0.1, "size_noise": 0.02, "loss": 0.1}])
@pytest.mark.slow
def test_nine_in_ten_of_each_error_are_found_and_few_sound_cells(options):
    rng = np.random.default_rng(1)
    table, named, touched = planted.with_errors(rng, planted.ERRORS, 20, 200, **options)
    found = analysis.check(tree := loaded(table)).set_index("label")["kind"]
    for error, (_, kind) in planted.ERRORS.items():
        cells = [cell for cell, own in named.items() if own == error]
        assert len(cells) == 20
        assert found.reindex(cells).notna().mean() >= 0.9, error
        assert (found.reindex(cells) == kind).mean() >= 0.75, error
    assert len(found.index.difference(touched)) < 0.01 * (len(tree) - len(touched))


@pytest.mark.slow
def test_cutting_the_suspects_gives_the_cycles_back():
    errors = ["missed division", "false division", "speck", "short cycle"]
    tree = loaded(planted.with_errors(np.random.default_rng(1), errors, 60, 300)[0])
    lives = movies.newborns(np.random.default_rng(0), Adder(), 200_000)["life"]
    before, after = (
        analysis.mean(t, "cycle_time").iloc[0] for t in (tree, tree.cut(analysis.check(tree)))
    )
    assert before["cv_low"] > lives.std() / lives.mean()
    assert_within_interval(*after.iloc[:3], lives.mean())
    assert_within_interval(*after.iloc[3:6], lives.std() / lives.mean())


def test_a_cell_that_slides_out_of_a_channel_has_missed_no_division():
    table = movies.movie(
        np.random.default_rng(1), Culture(Adder()), 30, 4, size_noise=0.02, loss=0.5
    )
    cells = loaded(table).cells
    leaving = table["cell"].isin(cells.loc[cells["fate"] == "lost", "label"])
    frames_left = table.groupby("cell").cumcount(ascending=False)
    table["size"] *= np.where(leaving & (frames_left < 3), 0.6 ** (3 - frames_left), 1)
    tree = loaded(table)
    assert "missed division" not in set(analysis.check(tree)["kind"])
    assert not any("halves" in note for note in tree.source.notes)


# Cell 3 seems to divide into 8, which is the rest of its life, and the speck 9.
SIZES = {1: (0, 0, 160, 195), 2: (1, 2, 100, 145, 177), 3: (1, 2, 100, 145), 8: (3, 4, 177, 216)}
SIZES |= {9: (3, 4, 1), 4: (2, 5, 90, 132), 5: (2, 5, 90, 132), 6: (8, 6, 110), 7: (8, 6, 110)}
SPECK = pd.DataFrame(
    [(c, p, t, x) for c, (p, start, *xs) in SIZES.items() for t, x in enumerate(xs, start)],
    columns=["cell", "parent", "time", "area"],
)


def test_cutting_a_speck_undoes_its_division(cellkin):
    SPECK.to_csv("t.csv", index=False)
    status, output, notes = cellkin("check t.csv --json -o clean.h5")
    assert (status, "specks: 9" in notes) == (0, True)
    assert [(x["label"], x["kind"]) for x in json.loads(output)["suspects"]] == [(9, "speck")]
    found = analysis.summary(clean := io.load("clean.h5"))
    assert [found[key] for key in ("cells", "divisions", "complete_cycles", "mean_cycle_time")] == [
        7,
        3,
        2,
        3.5,
    ]
    assert clean.edits[0].startswith("Cut out 1 cell: 9.")
    assert len(io.load("t.csv")) == 9


def test_cutting_a_third_child_restores_the_division():
    third = pd.DataFrame([(20, 2, 5, 2)], columns=SPECK.columns)
    tree = io.load(pd.concat([SPECK, third]))
    assert tree.cells["fate"][tree.find(2)].item() == "lost"
    clean = tree.cut(labels=[20])
    assert clean.cells.loc[clean.find(2)[0], ["fate", "end_time"]].tolist() == ["divided", 5]


def test_any_given_cells_are_cut_and_their_daughters_become_founders(cellkin):
    SPECK.to_csv("t.csv", index=False)
    assert cellkin("check t.csv --cut 2 -o clean.h5")[0] == 0
    cells = io.load("clean.h5").cells
    assert sorted(cells.query("parent < 0")["label"]) == [1, 4, 5]
    with pytest.raises(OptionError, match="no cell has the id '77'"):
        io.load("t.csv").cut(labels=[77])
    with pytest.raises(OptionError, match="another tree"):
        io.load("t.csv").cut(pd.DataFrame({"cell": [1], "label": [9]}))
