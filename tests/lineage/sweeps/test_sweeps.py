import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.io.cli import simulating
from cellkin.lineage import CellkinWarning, FileError, simulate, sweep

MODEL = models.constitutive()
LINE = (
    "sweep constitutive --vary division=binomial,equal --vary tau=0,0.5 --founders 30 --seed 1 -o"
)


def last_mean(tree):
    return tree.cells["X_end"].mean()


def test_a_sweep_gives_each_combinations_mean_with_its_interval():
    vary = {"framework": ["division", "dilution"], "alpha": [1, 4]}
    table = sweep(
        MODEL,
        vary,
        measure=last_mean,
        replicates=20,
        generations=1,
        founders=50,
        burn_in=20,
        seed=1,
    )
    assert table[["framework", "alpha"]].values.tolist() == [
        [f, a] for f in vary["framework"] for a in (1, 4)
    ]
    for row, expected in zip(table.itertuples(), np.array([2, 8, 1, 4]) / np.log(2), strict=True):
        assert_within_interval(row.mean, row.low, row.high, expected)


def test_a_failed_run_is_reported_and_loses_no_other(tmp_path):
    store = io.SweepFolder(tmp_path / "out", keep_trees=True)
    with pytest.warns(CellkinWarning, match=r"5 of 10 runs failed.*alpha=1000000.*max_events"):
        table = sweep(
            MODEL,
            {"alpha": [1e6, 5]},
            measure=last_mean,
            generations=2,
            max_events=1000,
            store=store,
        )
    assert table[["replicates", "note"]].values.tolist() == [[0, "5 failed"], [5, ""]]
    trees = [io.load(path) for path in sorted((tmp_path / "out/trees").iterdir())]
    assert np.mean(list(map(last_mean, trees))) == pytest.approx(table["mean"][1])


def test_a_folder_resumes_its_own_sweep_and_refuses_another(tmp_path):
    def run(vary=(1, 2), model=MODEL, **changes):
        options = {
            "measure": last_mean,
            "generations": 2,
            "store": io.SweepFolder(tmp_path),
        } | changes
        return sweep(model, {"alpha": vary}, **options)

    first = run()
    (tmp_path / "runs/000003.json").write_text("{cut")
    kept = (tmp_path / "runs/000004.json").stat().st_mtime_ns
    assert run().equals(first)
    assert (tmp_path / "runs/000004.json").stat().st_mtime_ns == kept
    for changes, what in [
        ({"vary": (1, 3)}, "values to vary"),
        ({"seed": 5}, "seed"),
        ({"generations": 3}, "options"),
        ({"model": MODEL.with_values(tau=1)}, "model"),
        ({"measure": lambda tree: len(tree)}, "measure"),
    ]:
        with pytest.raises(FileError, match=f"differs in its {what}"):
            run(**changes)


def test_a_sweep_that_is_killed_and_resumed_equals_an_unbroken_one(cellkin):
    script = "import sys, cellkin.io.cli as c; sys.exit(c.main())"
    with subprocess.Popen(
        [sys.executable, "-c", script, *LINE.split(), "cut", "--threads=1"]
    ) as process:
        while not list(Path().glob("cut/runs/*.json")) and process.poll() is None:
            time.sleep(0.005)
        time.sleep(np.random.default_rng(1).uniform(0, 0.2))
        process.kill()
    assert 0 < len(list(Path().glob("cut/runs/*.json"))) < 20
    assert cellkin(LINE, "cut")[0] == cellkin(LINE, "whole")[0] == 0
    assert Path("cut/results.csv").read_bytes() == Path("whole/results.csv").read_bytes()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(cellkin, tmp_path):
    marker = tmp_path / "killed"

    def fatal_once(tree):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return tree.cells["X_end"].mean()

    shape = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**shape) as cluster, Client(cluster) as client:
        assert cellkin(LINE, "remote", "--scheduler", cluster.scheduler_address)[0] == 0
        options = {
            "until": 4,
            "founders": 37,
            "burn_in": 2,
            "division": "random-threshold",
            "seed": 1,
        }
        options["detect"] = lineage.Detector("X", low=50, high=60)
        model = MODEL.with_values(tau=0.5)
        assert simulate(model, client=client, **options) == simulate(model, **options)
        remote = sweep(model, {"alpha": [50, 70]}, measure=fatal_once, client=client, **options)
    assert marker.exists()
    assert remote.equals(sweep(model, {"alpha": [50, 70]}, measure=last_mean, **options))
    assert cellkin(LINE, "local")[0] == 0
    assert Path("remote/results.csv").read_bytes() == Path("local/results.csv").read_bytes()


def test_bad_input_fails_before_any_work(cellkin, tmp_path, monkeypatch):
    monkeypatch.setattr(simulating, "_CONNECT_SECONDS", 0.3)
    (tmp_path / "file").touch()
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        for line, message in [
            ("--vary tua=1", "Did you mean 'tau'"),
            ("--vary tau=0,-1", "at tau=-1"),
            ("--vary division=equal,half", "unknown division policy"),
            ("--vary tau=1 -o file/out", "cannot be written"),
            (f"--vary tau=1 --scheduler 127.0.0.1:{unheard.getsockname()[1]}", "no Dask scheduler"),
        ]:
            status, _, errors = cellkin(f"sweep toggle {line}")
            assert (status, message in errors) == (1, True), errors
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
