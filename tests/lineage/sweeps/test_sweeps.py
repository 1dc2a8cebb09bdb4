import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import attrs
import numpy as np
import pytest
from distributed import Client, LocalCluster
from sampling import assert_within_interval

from cellkin import io, lineage, models
from cellkin.io.cli import simulating
from cellkin.io.fingerprint import fingerprint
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


def test_a_folder_refuses_other_axes_and_other_values_behind_the_same_labels(tmp_path):
    def run(vary):
        sweep(MODEL, vary, measure=len, until=1, replicates=1, store=io.SweepFolder(tmp_path))

    run({"capacity": {"few": 2, "many": 9}, "follow": ["all"]})
    with pytest.raises(FileError, match="values to vary"):
        run({"follow": ["all"], "capacity": {"few": 2, "many": 9}})
    with pytest.raises(FileError, match="options"):
        run({"capacity": {"few": 2, "many": 8}, "follow": ["all"]})


NOTEBOOK = """
import argparse, functools, time, numpy as np
mean = time.time_ns()
args = argparse.Namespace(scale=3)
class Config: offset = 4
@functools.cache
def shift(): return Config.offset + 5
levels, weights, extra = [10, 20], np.ones(2), 1
def helper(tree): return sum(np.percentile(tree.cells["X_end"], q) for q in levels)
class Measures:
    def first(self, tree): return helper(tree) * weights.mean() * args.scale + shift()
    def second(self, tree): return 0
measure = Measures().first
class Rule:
    def division_volume(self, cell, rng): return cell.birth_volume + extra
"""


@pytest.mark.parametrize(
    ("old", "new", "what"),
    [
        ("[10, 20]", "[10, 90]", "measure"),
        ("np.ones", "np.zeros", "measure"),
        ("return sum", "return max", "measure"),
        ("().first", "().second", "measure"),
        ("scale=3", "scale=2", "measure"),
        ("offset = 4", "offset = 2", "measure"),
        ("offset + 5", "offset + 2", "measure"),
        ("(2), 1", "(2), 2", "model"),
        ("volume + extra", "volume * 2", "model"),
    ],
)
def test_a_folder_sees_an_edit_to_the_users_own_code(tmp_path, old, new, what):
    def run(text):
        exec(text, names := {"__name__": "__main__"})
        options = {"measure": names["measure"], "division": names["Rule"](), "replicates": 1}
        return sweep(MODEL, {"alpha": [5]}, generations=1, store=store, **options)

    store = io.SweepFolder(tmp_path)
    assert run(NOTEBOOK).equals(run(NOTEBOOK))
    with pytest.raises(FileError, match=f"differs in its {what}"):
        run(NOTEBOOK.replace(old, new))


def test_a_fingerprint_ends_on_long_chains_and_circles():
    class Link:
        __slots__ = ("others", "value")

    links = [Link() for _ in range(5000)]
    for index, link in enumerate(links):
        link.others, link.value = links[max(index - 3, 0) : index + 3], index
    before = fingerprint(links[0])
    assert fingerprint(links[0]) == before
    links[-1].value = 0
    assert fingerprint(links[0]) != before


def test_the_usual_measure_corrects_a_tree_that_was_cut_in_time(tmp_path):
    model = MODEL.with_values(alpha=1).with_division(lineage.Timer(cv=0.3))
    model = attrs.evolve(model, growth=lineage.LinearGrowth())
    vary, store = {"X": {0: 0, "high": 9}}, io.SweepFolder(tmp_path)
    table = sweep(model, vary, until=5, founders=60, replicates=10, seed=1, store=store)
    row = table[table["statistic"] == "mean cycle time"].iloc[0]
    assert_within_interval(row["mean"], row["low"], row["high"], 1)


def test_a_sweep_calls_a_users_policy_from_one_thread():
    class Rule:
        def division_volume(self, cell, rng):
            callers.add(threading.get_ident())
            return 2

    callers = set()
    sweep(MODEL, {"alpha": [1, 2]}, division=Rule(), measure=len, generations=5, threads=2)
    assert len(callers) == 1


@pytest.mark.slow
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


@pytest.mark.slow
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
