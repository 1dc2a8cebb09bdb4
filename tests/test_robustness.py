"""Limits, very deep lineages, and failures of the machine."""

import os
import subprocess
import sys
import time

import pytest
from matplotlib.figure import Figure

from cellkin import io, lineage, models
from cellkin.lineage import analysis

PAST_THE_LIMITS = """
import resource
from pathlib import Path
from cellkin import io
from cellkin.lineage import *
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (100, 100))

def model(equation="-> X", **law):
    return Model(species={"X": 0}, reactions=[Reaction(equation, **law)])

Path("large.toml").write_text("#" * 10_000_001)
Path("long.txt").write_text("1 0 2000000000 0")
doubling = {f"d{i + 1}": f"d{i} + d{i}" for i in range(50)}
for attempt in [
    lambda: model(rate="X + " * 10**6 + "1"),
    lambda: model(rate="(" * 5000 + "X" + ")" * 5000),
    lambda: model(rate="X * " * 1000 + "1"),
    lambda: model("-> 10000000 X", rate=1),
    lambda: Model(species={f"S{i}": 0 for i in range(10_001)}),
    lambda: Model(species={"X": 0}, reactions=[Reaction("-> X", rate=1)] * 20_001),
    lambda: Model(species={"d0": 0}, derived=doubling),
    lambda: io.load_model("large.toml"),
    lambda: io.load("long.txt"),
    lambda: simulate(model("-> 1000000 X", rate=1e6, delay=5), generations=1, threads=1),
    lambda: simulate(model(rate=1e300), generations=1, threads=1, max_events=10**7),
    lambda: simulate(model(rate=1), generations=27),
]:
    try:
        attempt()
    except CellkinError as error:
        print(error)
"""


@pytest.mark.slow
def test_past_each_limit_comes_a_refusal_within_a_cap_on_memory_and_time(tmp_path):
    single = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output(
        [sys.executable, "-c", PAST_THE_LIMITS], cwd=tmp_path, text=True, env=single
    )
    causes = ["20,000 characters", "nests", "nests", "1,000,000 molecules", "10,000 species"]
    causes += [
        "20,000 reactions",
        "20,000 terms",
        "10 MB",
        "memory",
        "pending",
        "max_events",
        "memory",
    ]
    for line, cause in zip(lines.splitlines(), causes, strict=True):
        assert cause in line


@pytest.mark.slow
def test_a_lineage_of_a_million_generations_needs_no_recursion(tmp_path):
    model = models.constitutive(alpha=1)
    tree = lineage.simulate(
        model, generations=10**6, follow="one", sample_every=1, seed=1, progress=False
    )
    assert len(tree.ancestors(10**6 - 1)) == len(tree.descendants(0)) == 10**6 - 1
    assert analysis.summary(tree)["correlations"]["X"]["mother_daughter"]["pairs"] == 10**6 - 2
    assert len(analysis.peaks(tree, "X", prominence=3))
    assert "first 1,023 generations" in io.plot_tree(tree, "X", ax=Figure().subplots()).get_ylabel()
    io.export(tree, tmp_path / "deep.nwk")
    assert (tmp_path / "deep.nwk").read_text().startswith("(" * (10**6 - 1) + "999999:")


def test_a_killed_save_leaves_the_earlier_file_whole(tmp_path, toggle_tree):
    io.save(toggle_tree, tmp_path / "tree.h5")
    script = "from cellkin import io, models\n"
    script += "io.simulate_to(models.toggle_switch(), 'tree.h5', generations=22)"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        while (
            not any(p.stat().st_size > 10**5 for p in tmp_path.glob(".*part"))
            and process.poll() is None
        ):
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -9
    assert io.load(tmp_path / "tree.h5") == toggle_tree


CACHED = """
import numpy as np
from cellkin.lineage.tree.depth_first import depth_first_rank
print(depth_first_rank(np.array([-1, 0, 0, 1])))
"""


@pytest.mark.parametrize(("home", "processes"), [("empty", 8), ("not a folder", 1)])
@pytest.mark.slow
def test_a_crowded_or_unwritable_cache_changes_no_result(tmp_path, home, processes):
    (tmp_path / "not a folder").touch()
    env = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    env["HOME"] = str(tmp_path / home)
    for count in (processes, 1):
        started = [
            subprocess.Popen([sys.executable, "-c", CACHED], env=env, stdout=subprocess.PIPE)
            for _ in range(count)
        ]
        assert {process.communicate()[0] for process in started} == {b"[0 1 3 2]\n"}
