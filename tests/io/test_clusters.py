"""Runs on a Dask cluster whose scheduler and worker are processes of their own."""

import itertools
import json
import pickle
import signal
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager

import attrs
import pytest
from distributed import Client

from cellkin import io, lineage, models
from cellkin.io import checkpoints
from cellkin.io.streaming import continue_to
from cellkin.lineage import CellkinWarning, OptionError, extend, simulate
from cellkin.lineage.run import tasks, versions
from cellkin.lineage.run.progress import Progress
from cellkin.lineage.support.memory import memory_limit

MODEL = attrs.evolve(models.toggle_switch(tau=0.5), death=0.1).with_division("random-threshold")
OPTIONS = {"until": 4, "founders": 12, "burn_in": 3, "seed": 1}
DASK = "import sys; from distributed.cli.dask_{} import main; {}; main()"


@contextmanager
def cluster(folder, worker_memory="3GB"):
    """Its scheduler cannot import cellkin."""
    common = [
        "--scheduler-file",
        folder / "scheduler.json",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
    ]
    lines = [
        [
            DASK.format("scheduler", "sys.modules['cellkin'] = None"),
            "--port",
            0,
            "--dashboard-address",
            "127.0.0.1:0",
        ],
        [
            DASK.format("worker", "pass"),
            "--no-nanny",
            "--nthreads",
            1,
            "--memory-limit",
            worker_memory,
        ],
    ]
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", *map(str, line + common)], stderr=subprocess.DEVNULL
        )
        for line in lines
    ]
    try:
        with Client(scheduler_file=folder / "scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(1)
            yield client, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("dask")) as (client, _):
        yield client


def at_progress(monkeypatch, nth, action):
    calls = itertools.count(1)
    monkeypatch.setattr(Progress, "add_cells", lambda *_: next(calls) == nth and action())


@pytest.mark.slow
def test_a_cluster_grows_the_local_tree_and_names_its_workers(client, tmp_path):
    options = OPTIONS | {"detect": lineage.Detector("X - Y", low=-3, high=3)}
    line = io.simulate_to(MODEL, path := tmp_path / "a.h5", client=client, **options)
    tree = io.load(path)
    assert tree == simulate(MODEL, client=client, **options) == simulate(MODEL, **options)
    assert line in repr(tree)
    assert f"numba {tree.versions['numba']}" in tree.versions["workers"]
    continue_to(path, path, until=5, client=client)
    assert io.load(path) == simulate(MODEL, **options | {"until": 5})


@pytest.mark.slow
def test_a_compiled_rule_and_founders_that_differ_run_on_a_cluster(client):
    @lineage.compiled
    class Burdened:
        def division_volume(self, cell, rng):
            return cell.birth_volume + 1 + 0.01 * cell.concentrations["X"] * rng.random()

    options = OPTIONS | {"division": Burdened(), "founders": {"X": range(12)}, "burn_in": 0}
    assert simulate(MODEL, client=client, **options) == simulate(MODEL, **options)


def test_a_stopped_run_goes_on_with_or_without_the_cluster(client, monkeypatch, tmp_path):
    path, whole = tmp_path / "a.h5", simulate(MODEL, **OPTIONS)
    at_progress(monkeypatch, 4, lambda: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(KeyboardInterrupt, match="holds the first"):
        io.simulate_to(MODEL, path, client=client, **OPTIONS)
    assert 12 < len(io.load(path)) < len(whole)
    assert extend(io.load(path)) == whole
    assert extend(io.load(path), until=5) == simulate(MODEL, **OPTIONS | {"until": 5})
    for used in (None, client):
        continue_to(path, tmp_path / "b.h5", client=used)
        assert io.load(tmp_path / "b.h5") == whole


def test_checkpoints_on_a_cluster_go_on_to_the_same_tree(client, monkeypatch, tmp_path):
    saved = {}

    def offer(self, save):
        save()
        tree = io.load(tmp_path / "a.h5")
        saved[len(tree)] = tree

    monkeypatch.setattr(checkpoints.Checkpoints, "offer", offer)
    io.simulate_to(MODEL, tmp_path / "a.h5", client=client, **OPTIONS)
    whole, cut = simulate(MODEL, **OPTIONS), [t for t in saved.values() if t.is_interrupted]
    assert len(cut) > 5
    assert all(tree == whole for tree in [*map(extend, cut), io.load(tmp_path / "a.h5")])


def test_workers_warnings_reach_the_user_each_time(client):
    def measure(tree):
        warnings.warn("from a measure", FutureWarning, stacklevel=1)
        return len(tree)

    drifting = MODEL.with_division(lineage.Timer(cv=0.2))
    for _ in range(2):
        with pytest.warns(CellkinWarning, match="volumes drift") as caught:
            simulate(drifting, client=client, **OPTIONS)
        assert len(caught) == 1
        with pytest.warns(FutureWarning, match="from a measure"):
            found = lineage.sweep(MODEL, {"tau": [0]}, measure=measure, until=1, client=client)
    assert "cellkin" in found.attrs["workers"]


@pytest.mark.parametrize("name", ["numba", "numpy", "engine"])
def test_a_worker_that_would_give_other_trees_is_refused(client, monkeypatch, name):
    monkeypatch.setattr(tasks, "identity", lambda: versions.identity() | {name: "0.0.1"})
    with pytest.raises(OptionError, match=rf"a worker has {name} .* this client 0\.0\.1"):
        simulate(MODEL, client=client, **OPTIONS)
    with pytest.raises(OptionError, match="a worker has"):
        lineage.sweep(MODEL, {"tau": [0]}, until=1, client=client)


def test_a_worker_of_another_version_with_the_same_revision_is_accepted(client, monkeypatch):
    monkeypatch.setattr(tasks, "identity", lambda: versions.identity() | {"cellkin": "0.2.9"})
    assert simulate(MODEL, client=client, **OPTIONS) == simulate(MODEL, **OPTIONS)


class Limit:
    def __reduce__(self):
        return memory_limit, ()


def test_a_workers_own_memory_limit_holds(client):
    assert client.submit(pickle.loads, pickle.dumps(Limit())).result() == 3e9


def test_work_is_cut_finely_although_few_workers_are_up(client, monkeypatch):
    submitted, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda *a, **k: submitted.append(a) or submit(*a, **k))
    simulate(models.constitutive(), generations=1, founders=100, client=client)
    assert len(submitted) == 100


def test_cancelling_stops_the_workers(client, monkeypatch, tmp_path):
    def stop_once_it_runs(self, save):
        if any(client.call_stack().values()):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(checkpoints.Checkpoints, "offer", stop_once_it_runs)
    endless = {"until": 1e11, "framework": "fixed", "sample_every": 0, "max_events": 10**15}
    with pytest.raises(KeyboardInterrupt):
        io.simulate_to(models.constitutive(), tmp_path / "a.h5", client=client, **endless)
    # Its one thread is free again.
    assert client.submit(time.time, pure=False).result(timeout=60)


@pytest.mark.slow
def test_a_lost_cluster_gives_one_line_and_a_file_that_goes_on(cellkin, monkeypatch, tmp_path):
    line = "run toggle --generations 6 --founders 200 --burn-in 5 --seed 1 -o"
    with cluster(tmp_path) as (client, scheduler):
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        client.close()
        with monkeypatch.context() as patch:
            at_progress(patch, 3, scheduler.kill)
            status, _, errors = cellkin(line, "a.h5", "--scheduler", address)
    (said,) = errors.splitlines()
    assert (status, "cluster was lost" in said, "cellkin continue" in said) == (1, True, True)
    assert cellkin("continue a.h5 -o b.h5")[0] == cellkin(line, "c.h5")[0] == 0
    assert io.load("b.h5") == io.load("c.h5")
