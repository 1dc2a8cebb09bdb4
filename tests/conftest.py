import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from cellkin import lineage, models
from cellkin.io.cli import main
from cellkin.lineage.cell import cell
from cellkin.lineage.engine.methods import choice

METHODS = ("thinning", "bulk", "lanes")

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, which some tests send.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Compile once, and not once in each parallel worker.
    if not hasattr(config, "workerinput"):
        script = (
            "from cellkin import lineage as l, models as m; l.Cell.founder(m.reporter(), method=%r)"
        )
        for run in [subprocess.Popen([sys.executable, "-c", script % name]) for name in METHODS]:
            run.wait()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if mark := item.get_closest_marker("slow"):
            case = item.name.removeprefix(item.originalname)
            if any(text in case for text in mark.kwargs.get("but", ())):
                item.own_markers.remove(mark)


@pytest.fixture(params=METHODS)
def method(request, monkeypatch):
    """Makes each method the default. A test whose first model it cannot run is skipped."""
    choose, chosen = choice.method_for, []

    def forced(model, framework, wanted):
        if wanted != "auto":
            return choose(model, framework, wanted)
        with warnings.catch_warnings(action="ignore"):
            chosen.append(choose(model, framework, request.param))
        if chosen[0] != request.param:
            pytest.skip(f"{request.param} cannot run this model")
        return chosen[-1]

    for module in (choice, cell):
        monkeypatch.setattr(module, "method_for", forced)
    return request.param


@pytest.fixture(scope="session")
def toggle_tree():
    model = models.toggle_switch(tau=0.5)
    return lineage.simulate(model, until=4, founders=10, division="random-threshold", seed=1)


@pytest.fixture
def cellkin(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def public_data():
    """Public files are not part of the project. CELLKIN_DATA names their folder."""
    folder = Path(os.environ.get("CELLKIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set CELLKIN_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def movie():
    """A measured tree, in which both daughters of every division are seen."""
    policy = lineage.DivisionPolicy(
        trigger=lineage.Adder(cv=0.15), volume_share=lineage.Normal(0.5, 0.03)
    )
    tree = lineage.simulate(
        models.toggle_switch(), until=5, founders=9, burn_in=9, division=policy, seed=1
    )
    return lineage.Microscope(brightness=3, noise=2, size_noise=0.02).observe(tree, seed=1)
