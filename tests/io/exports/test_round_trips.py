"""A measured tree leaves with what its file said, and comes back as it was."""

import re
import tempfile
from pathlib import Path

import ete3
import family
import geff
import numpy as np
import pandas as pd
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

from cellkin import io, lineage

NAMES = ["x", "X", "label", "frame", "fate", "aux", "a/b", "=sum", "µ gfp", "end_time", "lane"]
LABELS = ["{}", "c {}", "{}.10", "={}", "µ({}),'a':b"]


@st.composite
def movies(draw):
    """A table and its options: any mix of lanes, gaps, lost daughters, kept ids and units."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    keeps_id, overlap = draw(st.sampled_from([(False, 0), (True, 0), (False, 1)]))
    start, rows = draw(st.integers(0, 5)), []
    for lane in range(draw(st.integers(1, 2))):
        count, queue, stop = 1, [(1, None, start)], start + 9 - lane
        for cell, mother, first in queue:
            last = min(first + rng.integers(1, 4), stop)
            daughters = 0 if last == stop else rng.choice(3, p=[0.1, 0.2, 0.7])
            frames = range(first, last + 1 + (overlap if daughters == 2 else 0))
            kept = [f for f in frames if f in (first, last, frames[-1]) or rng.random() > 0.2]
            rows += [(lane, cell, mother, frame) for frame in kept]
            for daughter in range(daughters):
                count += 1
                born = (cell, mother) if keeps_id and daughter else (count, cell)
                queue.append((*born, last + 1))
    table = pd.DataFrame(rows, columns=["well", "id", "mother", "frame"])
    label = draw(st.sampled_from(LABELS))
    for name in ("id", "mother"):
        table[name] = table[name].map(lambda n: label.format(int(n)), na_action="ignore")
    if draw(st.booleans()):
        table["time (min)"] = table["frame"] * 2.5
    table["area (µm²)"] = np.round(rng.lognormal(size=len(table)), 3)
    if draw(st.booleans()):
        table[["position_x (px)", "position_y"]] = np.round(rng.random((len(table), 2)), 3)
    channels = draw(st.lists(st.sampled_from(NAMES), max_size=3, unique=True))
    table = table.rename(columns={"frame": "frame_no", "well": "Well"})
    for name in channels:
        table[name] = np.where(
            rng.random(len(table)) < 0.2, np.nan, rng.integers(9, size=len(table))
        )
    options = {"cell": "id", "channels": channels, "within": ["Well"], "fluorescence": "total"}
    return table, options | {
        "keep_faults": True,
        "time": "time (min)" if "time (min)" in table else "frame_no",
    }


def units(tree):
    return tree.source.time_unit, tree.source.size_unit, tree.source.position_unit


@pytest.mark.filterwarnings("ignore::cellkin.lineage.CellkinWarning")
@pytest.mark.parametrize(
    ("name", "options", "has_samples"),
    [
        ("a.csv", {}, True),
        ("a.csv", {"format": "napari"}, True),
        ("a.geff", {}, True),
        ("a.csv", {"table": "cells"}, False),
        ("a.graphml", {}, False),
    ],
)
@settings(max_examples=25)
@given(movies())
@pytest.mark.slow(but=["a.csv", "graphml"])
def test_import_export_and_import_give_the_same_tree(name, options, has_samples, movie):
    tree = io.load(movie[0], **movie[1])
    with tempfile.TemporaryDirectory() as folder:
        io.export(tree, path := Path(folder, name), **options)
        back = io.load(path, keep_faults=True)
    pd.testing.assert_frame_equal(back.cells, tree.cells, check_exact=True)
    assert units(back)[: 2 + has_samples] == units(tree)[: 2 + has_samples]
    assert back == tree or not has_samples


CTC = "7 10 12 0\n3 14 15 7\n20 16 18 3\n9 16 16 3\n4 12 18 0\n"


def test_challenge_text_keeps_its_labels_frames_and_gaps(tmp_path):
    (tmp_path / "a.txt").write_text(CTC)
    io.export(tree := io.load(tmp_path / "a.txt", frame_interval=0.5), tmp_path / "b.txt")
    assert sorted((tmp_path / "b.txt").read_text().splitlines()) == sorted(CTC.splitlines())
    assert io.load(tmp_path / "b.txt", frame_interval=0.5) == tree


def test_the_traces_csv_has_the_files_frames_labels_lanes_and_units(tmp_path):
    table = family.plain().assign(lane="left")
    table = table.assign(
        cell=table["cell"] * 10, mother=table["mother"] * 10, frame=table["frame"] + 40
    )
    io.export(io.load(table.assign(time_min=3 * table["frame"] - 120)), tmp_path / "a.csv")
    found = pd.read_csv(tmp_path / "a.csv")
    assert sorted(found[["label", "frame"]].values.tolist()) == sorted(
        table[["cell", "frame"]].values.tolist()
    )
    assert (set(found["lane"]), set(found["time_unit"])) == ({"left"}, {"min"})


def test_geff_survives_a_disk_that_ignores_case(tmp_path):
    model = lineage.Model(species={"x": 3, "X": 50}, reactions=[lineage.Reaction("-> x", rate="5")])
    io.export(tree := lineage.simulate(model, generations=2, seed=1), tmp_path / "a.geff")
    names = list(geff.GeffMetadata.read(tmp_path / "a.geff").node_props_metadata)
    assert len({name.lower() for name in names}) == len(names)
    assert np.array_equal(io.load(tmp_path / "a.geff").traces[["x", "X"]], tree.traces[["x", "X"]])


def test_graphml_holds_no_nan(tmp_path):
    io.export(io.load(family.plain().drop(columns="area")), tmp_path / "a.graphml")
    assert not re.search(">(nan|-?inf)<", (tmp_path / "a.graphml").read_text(), re.IGNORECASE)


@pytest.mark.parametrize("label", ["{}", "c_{}", "c {}", "(é{}),a:b;", "{}'s"])
def test_biopython_and_ete3_read_newick_names_as_names(label, tmp_path):
    table = family.plain()
    ids = {name: table[name].map(label.format) for name in ("cell", "mother")}
    io.export(io.load(table.assign(**ids)), path := tmp_path / "a.nwk")
    prefix = "cell_" * (label == "{}")
    expected = sorted(
        prefix * (cell < 4) + label.format(cell).replace("'", "’") for cell in family.LIVES
    )
    with path.open(encoding="utf-8") as file:
        assert sorted(clade.name for clade in Phylo.read(file, "newick").find_clades()) == expected
    nodes = ete3.Tree(path.read_text("utf-8"), format=1, quoted_node_names=True).traverse()
    assert sorted(node.name for node in nodes) == expected
