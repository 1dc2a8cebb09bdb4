"""A signal that comes while a file is written is honoured, and never inside a callback."""

import contextlib
import signal
import subprocess
import sys
import time

import pytest

from cellkin import io
from cellkin.io.exports import formats

SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
# A crash must not end the tests, so this runs in a process of its own.
AT_WRITES = """
import itertools, os, signal, sys
from cellkin import io, lineage, models
from cellkin.io.hdf5.stream import Stream
from cellkin.io.signals import ending_as_ctrl_c

signal.signal(signal.SIGINT, signal.default_int_handler)
model = models.toggle_switch()
tree = lineage.simulate(model, generations=6, seed=1)
sweep = lambda: lineage.sweep(model, {"beta": [9, 10]}, generations=4, seed=1,
                              store=io.SweepFolder(f"s{next(names)}", keep_trees=True))
names, write = itertools.count(), Stream.write
work = {
    "save": lambda: io.save(tree, "t.h5"),
    "run": lambda: io.simulate_to(model, "r.h5", generations=6, seed=1),
    "sweep": sweep,
}[sys.argv[1]]

def signalling(self, data):
    if next(writes) == moment:
        os.kill(os.getpid(), number)
    return write(self, data)

Stream.write, writes, moment = signalling, itertools.count(), -1
work()
total = next(writes)
for number, moment in zip(itertools.cycle(map(int, sys.argv[2:])), range(0, total, total // 20)):
    writes = itertools.count()
    try:
        with ending_as_ctrl_c():
            work()
    except KeyboardInterrupt:
        print("honoured")
    else:
        print("swallowed", moment, "of", total)
"""


@pytest.mark.slow(but=["save"])
@pytest.mark.parametrize("writer", ["save", "run", "sweep"])
def test_a_signal_during_any_write_of_hdf5_is_raised_afterwards(writer, tmp_path):
    command = [sys.executable, "-c", AT_WRITES, writer, *(str(int(n)) for n in SIGNALS)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.splitlines()) == {"honoured"}
    assert not list(tmp_path.rglob("*.part"))
    assert all(len(io.load(path)) for path in tmp_path.rglob("*.h5"))


AT_TIMES = """
import itertools, os, signal, sys, threading, time
from cellkin import io, lineage, models
from cellkin.io.signals import ending_as_ctrl_c

signal.signal(signal.SIGINT, signal.default_int_handler)
tree = lineage.simulate(models.toggle_switch(), generations=9, seed=1)
name = sys.argv[1]
write = {"h5": io.save, "html": io.report}.get(name.partition(".")[2], io.export)
write(tree, name)
started = time.perf_counter()
write(tree, name)
seconds = time.perf_counter() - started
for number, moment in zip(itertools.cycle(map(int, sys.argv[2:])), range(9)):
    sent = threading.Event()
    def send():
        sent.set()
        os.kill(os.getpid(), number)
    try:
        with ending_as_ctrl_c():
            threading.Timer(seconds * (moment + 0.5) / 9, send).start()
            while not sent.is_set():
                write(tree, name)
            time.sleep(1)
    except KeyboardInterrupt:
        print("honoured")
    else:
        print("swallowed")
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["t.h5", "t.csv", "t.graphml", "t.geff", "t.nwk", "t.html"])
def test_every_writer_honours_a_signal_at_any_moment(name, tmp_path):
    command = [sys.executable, "-c", AT_TIMES, name, *(str(int(n)) for n in SIGNALS)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["honoured"] * 9, done.stderr
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("number", SIGNALS)
def test_a_sweep_that_keeps_its_trees_stops_with_the_status_of_its_signal(number, tmp_path):
    line = "sweep toggle -o out --vary beta=9,10 --replicates 200 --generations 6 --keep-trees"
    command = [sys.executable, "-m", "cellkin.io.cli", *line.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and len(list(tmp_path.rglob("*.h5"))) < 3:
            time.sleep(0.05)
        run.send_signal(number)
        assert "interrupted" in run.communicate()[1]
    assert run.returncode == 128 + number
    assert len([io.load(path) for path in tmp_path.rglob("*.h5")]) < 400


def test_a_signal_that_a_library_drops_is_raised_all_the_same(toggle_tree, tmp_path, monkeypatch):
    def careless(tree, path):
        with contextlib.suppress(BaseException):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setitem(formats._WRITERS, "newick", careless)
    with pytest.raises(KeyboardInterrupt):
        io.export(toggle_tree, tmp_path / "t.nwk")
