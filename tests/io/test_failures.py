"""Where a file cannot be written or read, the message gives the true cause, and nothing is lost."""

import errno
import subprocess
import sys

import h5py
import pytest

from cellkin import io, lineage, models
from cellkin.io import checkpoints, streaming
from cellkin.io.hdf5.stream import Stream
from cellkin.lineage import CellkinError, FileError
from cellkin.lineage.run import rounds

RUN = "run toggle --generations 4 --seed 1 -o"


def test_of_two_runs_to_one_new_file_the_later_keeps_both(cellkin, monkeypatch, tmp_path):
    grow = streaming._RunToFile.grow

    def overtaken(self, *arguments):
        (tmp_path / "t.h5").write_text("the other run's")
        return grow(self, *arguments)

    monkeypatch.setattr(streaming._RunToFile, "grow", overtaken)
    status, _, error = cellkin(RUN, "t.h5")
    assert status == 1
    assert "another program made t.h5 meanwhile" in error
    assert (tmp_path / "t.h5").read_text() == "the other run's"
    assert len(io.load(tmp_path / "t.new.h5")) == 15
    assert cellkin(RUN, "t.h5", "--force")[0] == 0


def test_a_full_disk_after_a_checkpoint_says_how_to_go_on(monkeypatch, tmp_path):
    path, offer = tmp_path / "t.h5", checkpoints.Checkpoints.offer

    def then_full(self, save):
        offer(self, save)
        if self.has_replaced:
            monkeypatch.setattr(Stream, "failure", OSError(errno.ENOSPC, "full"))

    monkeypatch.setattr(rounds, "_MOST_CELLS_PER_JOB", 16)
    monkeypatch.setattr(checkpoints.Checkpoints, "offer", then_full)
    options = {"generations": 8, "founders": 5, "seed": 1}
    with pytest.raises(FileError, match=r"last checkpoint.*Free some space.*cellkin continue"):
        io.simulate_to(models.reporter(), path, checkpoint_every=1e-9, **options)
    monkeypatch.undo()
    streaming.continue_to(path, tmp_path / "rest.h5")
    assert io.load(tmp_path / "rest.h5") == lineage.simulate(models.reporter(), **options)


def test_a_file_that_this_program_has_open_for_reading_loads(toggle_tree, tmp_path):
    io.save(toggle_tree, path := tmp_path / "t.h5")
    with h5py.File(path):
        assert io.load(path) == toggle_tree
    with h5py.File(path, "r+"), pytest.raises(FileError, match="locked"):
        io.load(path)


@pytest.mark.parametrize("stem", ["a" * 234, "é" * 125], ids=["ASCII", "UTF-8"])
def test_the_longest_names_are_written(stem, toggle_tree, tmp_path):
    io.save(toggle_tree, path := tmp_path / f"{stem}.h5")
    assert io.load(path) == toggle_tree


@pytest.mark.parametrize(
    "line",
    [
        f"{RUN} NAME.h5",
        "run NAME.toml --generations 2 -o t.h5",
        "analyze NAME.h5",
        "import NAME.csv -o t.h5",
        "export ok.h5 -o NAME.csv",
        "export ok.h5 -o NAME.geff",
        "report ok.h5 -o NAME.html",
        "convert toggle -o NAME.toml",
        "sweep toggle --vary beta=9,10 --generations 3 -o NAME",
    ],
)
def test_a_name_that_is_too_long_is_a_clear_error(line, cellkin, toggle_tree):
    io.save(toggle_tree, "ok.h5")
    status, _, error = cellkin(line.replace("NAME", "a" * 300))
    assert status == 1
    assert "shorter name" in error


WIDE = """
import resource, sys
from cellkin import io, lineage
species, room = map(int, sys.argv[1:])
model = lineage.Model(species={f"S{i}": 9 for i in range(species)},
                      reactions=[lineage.Reaction("-> S0", rate=9)])
tree = lineage.simulate(model, generations=2, seed=1, threads=1)
import psutil, h5py
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + room * 10**6, -1))
try:
    io.save(tree, "t.h5")
    print(io.load("t.h5") == tree)
except (lineage.CellkinError, MemoryError) as error:
    print("refused", error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.slow(but=["1000-20-"])
@pytest.mark.parametrize(
    ("species", "megabytes", "outcome"),
    [(1000, 20, "refused"), (1000, 200, "True"), (10_000, 300, "True")],
)
def test_a_wide_tree_is_saved_in_little_memory_or_refused(species, megabytes, outcome, tmp_path):
    command = [sys.executable, "-c", WIDE, str(species), str(megabytes)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.split()[:1]) == (0, [outcome]), done.stderr


@pytest.mark.filterwarnings("ignore:.*does not control size")
@pytest.mark.parametrize("trigger", ["adder:cv=1e200", "timer:cv=1e200"])
def test_an_absurd_cv_is_blamed_itself(trigger, cellkin):
    status, _, error = cellkin(RUN, "t.h5", "--division", trigger)
    assert status
    assert "1e+200" in error
    assert "shape" not in error


def test_a_volume_that_noise_takes_out_of_range_is_blamed_on_the_noise():
    model = lineage.Model(
        species={"X": 1},
        reactions=[lineage.Reaction("-> X", rate="1 / volume")],
        growth=lineage.ExponentialGrowth(0.7, noise=1e200),
    )
    with pytest.raises(CellkinError, match="noise"):
        lineage.simulate(model, generations=3, seed=1)


@pytest.mark.filterwarnings("ignore:.*does not control size")
def test_drifting_volumes_that_nothing_reads_get_their_remedy():
    parts = {"species": {"X": 1}, "reactions": [lineage.Reaction("-> X", propensity=1)]}
    parts["division"] = lineage.DivisionPolicy(trigger=lineage.Timer(3))
    options = {"generations": 2000, "follow": "one", "seed": 1}
    with pytest.raises(CellkinError, match=r"use LinearGrowth\("):
        lineage.simulate(lineage.Model(**parts), **options)
    linear = lineage.Model(**parts, growth=lineage.LinearGrowth(1))
    assert len(lineage.simulate(linear, **options)) == 2000


@pytest.mark.slow
def test_a_medium_that_explodes_is_blamed_itself():
    growing = [lineage.Reaction("S -> 2 S", mass_action=1e4)]
    medium = lineage.Medium(species={"S": 10}, volume=100, reactions=growing)
    model = lineage.Model(
        species={"X": 0}, reactions=[lineage.Reaction("-> X", rate=1)], medium=medium
    )
    with pytest.raises(CellkinError, match=r"medium.*S -> 2 S.*explodes"):
        lineage.simulate(model, until=3, seed=1)
