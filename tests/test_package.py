"""The package works outside the checkout, from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PARTS = ("lineage", "models", "io")


def run(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


@pytest.fixture
def source(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    for part in PARTS:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / part, tmp_path / "source" / part, ignore=ignore)
    for name in ("pyproject.toml", "setup.cfg", "README.md"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def check_installs_and_runs(requirement, folder):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    run(*pip, "--target", folder / "site", requirement)
    # -S leaves out the editable install of the checkout.
    path = os.pathsep.join([str(folder / "site"), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", folder / "site/bin/cellkin", "run", "toggle", "-o", "t.h5"]
    assert "7 cells" in run(
        *command, "--until", 2, cwd=folder, env=os.environ | {"PYTHONPATH": path}
    )


@pytest.mark.slow
def test_the_wheel_holds_every_source_file_and_runs(source, tmp_path):
    files = (path for part in PARTS for path in (source / part).rglob("*") if path.is_file())
    expected = {f"cellkin/{path.relative_to(source).as_posix()}" for path in files}
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    assert {n for n in zipfile.ZipFile(wheel).namelist() if n.startswith("cellkin/")} == expected
    check_installs_and_runs(wheel, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.slow
def test_it_installs_from_a_git_url(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "--quiet"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *step)
    check_installs_and_runs(f"git+{source.as_uri()}", tmp_path)
