from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cellkin import io
from cellkin.lineage import FileError, LineageTree
from cellkin.lineage.measured.pooling import pooled
from cellkin.lineage.tree import data_of
from cellkin.lineage.tree.schema import SCHEMA, type_of

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("path", sorted((ROOT / "tests/data").rglob("*.h5")), ids=lambda p: p.stem)
def test_the_schema_has_every_column_that_a_release_saved(path):
    for name, table in data_of(io.load(path)).tables.items():
        assert [key for key in table if not type_of(name, key).key] == []


def test_the_manual_describes_every_column():
    lines = (ROOT / "docs/file-format.md").read_text().splitlines()
    for name, columns in SCHEMA.items():
        text = "".join(line.split("|")[1] for line in lines if f"`/{name}/" in line)
        assert [column.key for column in columns if column.key not in text] == []


def with_columns(tree, cells, traces=()):
    data = data_of(tree)
    tables = {"cells": data.cells | cells, "traces": data.traces | dict(traces)}
    return LineageTree(tables, source=tree.source)


def test_a_users_own_columns_are_shown_compared_saved_and_exported(movie, tmp_path):
    drugs = np.array(["none", "β-lactam"] * len(movie))[: len(movie)]
    scores = -(2**40) + np.arange(len(movie.traces))
    tree = movie.with_column("drug", drugs).with_column("score", scores)
    assert tree.cells["drug"].tolist() == drugs.tolist()
    assert tree.traces["score"].tolist() == scores.tolist()
    io.save(tree, tmp_path / "tree.h5")
    assert io.load(tmp_path / "tree.h5") == tree != movie
    io.export(tree, tmp_path / "traces.csv")
    for table in (pd.read_csv(tmp_path / "traces.csv"), io.to_napari(tree)[1]["features"]):
        assert table["drug"].tolist() == drugs[tree.traces["cell"]].tolist()
        assert table["score"].tolist() == scores.tolist()


def test_pooling_fills_what_one_tree_lacks_with_its_missing_value(movie):
    ones = np.ones(len(movie), np.int8)
    more = {"user/drug": np.full(len(movie), b"yes"), "user/dose": ones, "old_daughter": ones}
    frames = {"frame": np.arange(len(movie.traces))}
    parts = {"a": with_columns(movie, more, frames), "b": movie}
    tree = LineageTree(
        pooled({n: data_of(t).tables for n, t in parts.items()}), source=movie.source
    )
    found = tree.cells[["lane", "drug", "dose", "old_daughter"]].drop_duplicates().fillna(-1)
    assert found.to_numpy().tolist() == [["a", "yes", 1, True], ["b", "", -1, False]]
    assert "frame" not in data_of(tree).traces


def test_a_saved_column_of_the_wrong_type_is_refused(movie, tmp_path):
    io.save(with_columns(movie, {"old_daughter": np.full(len(movie), b"old")}), tmp_path / "a.h5")
    with pytest.raises(FileError, match="old_daughter is missing or has the wrong type"):
        io.load(tmp_path / "a.h5")
