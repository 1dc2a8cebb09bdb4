"""Damaged input gives a result or one of our own errors. CELLKIN_FUZZ multiplies the rounds."""

import os
import random
import warnings
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from cellkin import io, lineage, models
from cellkin.lineage import CellkinError, FileError, Model, Reaction, analysis

SCALE = int(os.environ.get("CELLKIN_FUZZ", 1))
PIECES = [
    *"()[]{},;.=+-*/^<>\"'\n\r\t 0#\\\0é−",
    "->",
    "1e999",
    "nan",
    "-1",
    "9" * 30,
    "time",
    "true",
    "if(",
    "NA",
    "[[",
    "{}",
    "[]",
]


def mutants(text, rounds):
    for seed in range(rounds * SCALE):
        rng, mutant = random.Random(seed), text
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(mutant) + 1)
            stop, elsewhere = start + rng.choice([0, 0, 1, 1, 3, 20]), rng.randrange(len(text))
            piece = rng.choice(
                [rng.choice(PIECES), "", text[elsewhere : elsewhere + rng.randint(1, 30)]]
            )
            mutant = mutant[:start] + piece + mutant[stop:]
        yield mutant


def check_survives(read, inputs):
    accepted = tried = 0
    for given in inputs:
        tried += 1
        with warnings.catch_warnings(), suppress(CellkinError):
            warnings.simplefilter("ignore")
            try:
                read(given)
            except Exception as error:
                error.add_note(f"input: {given!r:.2000}")
                raise
            accepted += 1
    assert 0 < accepted < tried


def test_expressions_and_equations():
    def read(equation, rate):
        str(
            Model(
                species={"A": 1, "B": 2},
                parameters={"k": 1},
                reactions=[Reaction(equation, rate=rate)],
            )
        )

    law = "k * A^2 / (1 + max(B, 1e-3)) - if(time < 2, 0, -1)"
    check_survives(lambda text: read("-> A", text), mutants(law, 3000))
    check_survives(lambda text: read(text, 1), mutants("2 A + B -> 3 B", 2000))


MODEL_FILE = """name = "all"
death = "0.1 * X"
parameters = { k = 4, u = 0, g = 1 }
species = { G = 1, X = 0 }
derived = { t = "G + X" }
inputs = { u = { kind = "steps", times = [1], values = [2] } }
growth = { law = "exponential", rate = "g", noise = 0.1 }
events = [{ when = "X > 3", set = { X = 0 } }]
reactions = [{ equation = "-> X", rate = "k", delay = { kind = "gamma", shape = 4, scale = 1 } }]
[division]
trigger = { kind = "adder", cv = 0.1 }
per_species = { G = { kind = "duplicate", at = 0.5 } }
volume_share = { kind = "empirical", values = [0.4] }
inheritance = { kind = "correlated", names = ["k"], correlation = 0.5 }
"""
TABLE = """lane,cell,parent,time,area,gfp
1,1,-1,0,2.5,100
1,1,-1,1,3.7,150
1,2,1,2,2.2,80
1,3,1,2,2.5,90
1,2,1,3,3.5,120
1,4,2,4,2.1,70
"""


@pytest.mark.parametrize(
    ("name", "text", "rounds"),
    [
        ("model.toml", MODEL_FILE, 2500),
        ("frames.csv", TABLE, 400),
        ("cells.csv", "cell;mother;birth;end;fate\na;;0;1,5;divided\nb;a;2;3;alive\n", 200),
        ("linked.csv", "id,previous,t\n1,0,0\n2,1,1\n3,1,1\n", 200),
        ("tracks.txt", "1 0 2 0\n2 3 5 1\n3 3 7 1\n", 200),
    ],
    ids=lambda value: value if "." in str(value)[-5:] else "",
)
@pytest.mark.slow(but=["tracks.txt"])
def test_files_of_text(tmp_path, name, text, rounds):
    def read(mutant):
        (tmp_path / name).write_bytes(mutant.encode())
        repr(io.load_model(tmp_path / name) if "toml" in name else io.load(tmp_path / name).cells)

    check_survives(read, mutants(text, rounds))


@pytest.fixture
def saved(tmp_path):
    tree = lineage.simulate(models.toggle_switch(tau=0.5), until=2.5, seed=1)
    io.save(tree, tmp_path / "tree.h5")
    return tree, tmp_path / "tree.h5"


@pytest.mark.slow
def test_a_damaged_hdf5_file_is_refused_or_unchanged(saved):
    tree, path = saved
    content = np.frombuffer(path.read_bytes(), np.uint8)
    used = np.flatnonzero(content)

    def read(seed):
        rng, damaged = np.random.default_rng(seed), content.copy()
        damaged[rng.choice(used) + np.arange(-rng.choice([1, 1, 8]), 0) + 1] = rng.integers(256)
        path.write_bytes((content if seed is None else damaged).tobytes())
        assert io.load(path) == tree

    # Checksums cover nearly every byte, so only the whole file is sure to be accepted.
    check_survives(read, [None, *range(200 * SCALE)])


def test_a_rewritten_column_is_checked_before_compiled_code_sees_it(saved):
    _, path = saved
    content = path.read_bytes()
    with h5py.File(path) as file:
        names = []
        file.visititems(
            lambda name, item: (
                names.append(name) if "/" in name and hasattr(item, "dtype") else None
            )
        )

    def read(change):
        path.write_bytes(content)
        with h5py.File(path, "r+") as file:
            file[change[0]][-1] = np.array(change[1]).astype(file[change[0]].dtype)
        tree = io.load(path)
        analysis.ancestor_correlation(tree, "X", phase=0.5)
        list(tree.living_cells())

    check_survives(read, [(name, value) for name in names for value in (-7, 10**9)])


@pytest.mark.parametrize(
    "link", [h5py.ExternalLink("other.h5", "/parent"), h5py.SoftLink("/cells/founder")]
)
def test_the_loader_follows_no_link(saved, link):
    tree, path = saved
    with h5py.File(Path(path).with_name("other.h5"), "w") as other, h5py.File(path, "r+") as file:
        other["parent"] = tree.cells["parent"]
        del file["cells/parent"]
        file["cells/parent"] = link
    with pytest.raises(FileError, match="is a link"):
        io.load(path)
