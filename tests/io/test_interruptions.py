"""However a run is stopped, what it leaves goes on to the tree of an unbroken run."""

import itertools
import shutil
import signal
import subprocess
import sys
import time

import attrs
import pytest

from cellkin import io, lineage, models
from cellkin.io import checkpoints
from cellkin.io.streaming import continue_to
from cellkin.lineage import CellkinWarning, extend, simulate
from cellkin.lineage.run import population, rounds
from cellkin.lineage.run.progress import Progress

MODEL = attrs.evolve(
    models.toggle_switch(tau=0.7),
    death=0.05,
    inputs={"beta": lineage.Steps([0, 2], [5, 20])},
    division=lineage.DivisionPolicy(
        trigger=lineage.RandomThreshold(), inheritance=lineage.ResampleParameters()
    ),
)
DETECT = {"detect": lineage.Detector("X - Y", low=-3, high=3)}
SHAPES = {
    "generations": {"generations": 5, **DETECT},
    "until": {"until": 4.5, **DETECT},
    "burn-in": {"generations": 2, "burn_in": 30, **DETECT},
    "one lineage": {"until": 25, "follow": "one"},
    "capacity": {"until": 12, "capacity": 20},
    "compartments": {"until": 9, "framework": "fixed", "founders": 60},
}
SHAPES |= {
    f"{name}, no history": options | {"history": False, "detect": ()}
    for name, options in SHAPES.items()
}


@pytest.fixture(autouse=True)
def _in_small_steps(monkeypatch):
    monkeypatch.setattr(rounds, "_MOST_CELLS_PER_JOB", 16)
    monkeypatch.setattr(population, "_MOST_BIRTHS_PER_EPOCH", 16)


def options_of(shape):
    return {"founders": 5, "seed": 1, "threads": 2, **SHAPES[shape]}


@pytest.fixture
def signalled(monkeypatch):
    """Call a function, which gets the signal as it reports progress for the nth time."""

    def call(number, nth, function, *arguments, **options):
        calls = itertools.count(1)
        with monkeypatch.context() as patch:
            patch.setattr(
                Progress, "add_cells", lambda *_: next(calls) == nth and signal.raise_signal(number)
            )
            return function(*arguments, **options)

    return call


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow(but=["[until]", "[burn-in]", "[capacity]", "[compartments]", "[generations, no"])
def test_a_run_stopped_twice_goes_on_to_the_unbroken_tree(shape, signalled, tmp_path):
    path, whole = tmp_path / "a.h5", simulate(MODEL, **options_of(shape))
    with pytest.raises(KeyboardInterrupt, match="holds the first"):
        signalled(
            signal.SIGTERM, 1, io.simulate_to, MODEL, path, **options_of(shape) | {"threads": 1}
        )
    assert io.load(path).is_interrupted
    assert extend(io.load(path)) == whole
    with pytest.raises(KeyboardInterrupt):
        signalled(signal.SIGINT, 1, continue_to, path, path, threads=1)
    assert io.load(path).is_interrupted
    continue_to(path, path)
    assert (io.load(path), io.load(path).is_interrupted) == (whole, False)


@pytest.fixture
def every_checkpoint(monkeypatch, tmp_path):
    """Copies of `a.h5` as it is after each third point at which a run could be saved."""
    copies, calls = [], itertools.count()

    def offer(self, save):
        if next(calls) % 3 == 1:
            save()
            copies.append(shutil.copy(tmp_path / "a.h5", tmp_path / f"{len(copies)}.h5"))

    monkeypatch.setattr(checkpoints.Checkpoints, "offer", offer)
    return copies


@pytest.mark.parametrize("shape", SHAPES)
def test_each_checkpoint_goes_on_to_the_unbroken_tree(shape, every_checkpoint, tmp_path):
    io.simulate_to(MODEL, tmp_path / "a.h5", **options_of(shape))
    assert io.load(tmp_path / "a.h5") == (whole := simulate(MODEL, **options_of(shape)))
    saved = list(map(io.load, every_checkpoint))
    assert saved[0].is_interrupted
    assert all((extend(tree) if tree.is_interrupted else tree) == whole for tree in saved)


@pytest.mark.parametrize("shape", ["until", "one lineage", "capacity", "compartments"])
def test_so_does_each_checkpoint_on_the_way_to_a_later_stop(shape, every_checkpoint, tmp_path):
    options = options_of(shape)
    io.save(simulate(MODEL, **options | {"until": options["until"] / 2}), path := tmp_path / "a.h5")
    continue_to(path, path, until=options["until"])
    assert io.load(path) == (whole := simulate(MODEL, **options))
    for copy in [copy for copy in every_checkpoint if io.load(copy).is_interrupted][:3]:
        continue_to(copy, copy)
        assert io.load(copy) == whole
    assert every_checkpoint


@pytest.mark.parametrize("shape", ["generations", "burn-in"])
def test_an_interrupted_run_can_be_given_another_stop(shape, signalled, tmp_path):
    path, options = tmp_path / "a.h5", options_of(shape)
    with pytest.raises(KeyboardInterrupt):
        signalled(signal.SIGTERM, 2, io.simulate_to, MODEL, path, **options)
    continue_to(path, path, generations=7)
    assert io.load(path) == simulate(MODEL, **options | {"generations": 7})


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_command_says_how_to_go_on(cellkin, signalled, number, status):
    found, _, errors = signalled(number, 2, cellkin, "run toggle --generations 9 -o a.h5")
    assert (found, "go on with 'cellkin continue'" in errors) == (status, True)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.slow
def test_a_killed_process_leaves_its_last_checkpoint(cellkin, tmp_path):
    line = (
        "run constitutive --set alpha=2e4 --generations 7 --founders 30 --sample-every 0 --seed 1"
    )
    command = [
        sys.executable,
        "-m",
        "cellkin.io.cli",
        *line.split(),
        "--threads",
        "1",
        "-o",
        "a.h5",
    ]
    with subprocess.Popen([*command, "--checkpoint-every", "0.2"]) as process:
        while process.poll() is None and not (tmp_path / "a.h5").exists():
            time.sleep(0.01)
        process.kill()
    assert io.load("a.h5").is_interrupted
    assert cellkin("continue a.h5 -o a.h5 --force")[0] == cellkin(f"{line} -o b.h5")[0] == 0
    assert io.load("a.h5") == io.load("b.h5")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "b.h5"]


def test_without_history_the_loss_of_transitions_is_said():
    with pytest.warns(CellkinWarning, match="only the transitions of the last cells"):
        simulate(MODEL, generations=2, history=False, **DETECT)
