import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from cellkin import lineage, models
from cellkin.io.cli import main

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
    # Compile once, and not once in each parallel worker.
    if not hasattr(config, "workerinput"):
        lineage.simulate(models.constitutive(), generations=1, progress=False)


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
