import os
import re
import runpy
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numba
import numpy as np
import pytest

from cellkin.lineage import CellkinWarning, SimulationError, jit
from cellkin.lineage.jit import cache, decorators


def triple(values):
    return 3 * values[0]


def compile_anew():
    """Returns whether the code came from the cache."""
    function = decorators.entry(triple)
    assert function(np.array([2.0])) == 6
    return bool(function.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLKIN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_compiled_code_is_cached_in_a_private_folder(folder):
    assert [compile_anew(), compile_anew()] == [False, True]
    assert folder.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "damage", [lambda b: b[:100], lambda b: b"", lambda b: b[:-900] + bytes(900)]
)
def test_a_damaged_entry_is_compiled_again(folder, damage):
    compile_anew()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compile_anew(), compile_anew()] == [False, True]


def test_a_change_anywhere_in_the_engine_misses_the_cache(folder, monkeypatch):
    compile_anew()
    monkeypatch.setattr(cache, "_toolchain", lambda: "another engine")
    assert not compile_anew()


def test_a_folder_that_others_can_write_is_not_trusted(folder):
    compile_anew()
    folder.chmod(0o770)
    with pytest.warns(CellkinWarning, match="every run compiles anew.*chmod go-w"):
        assert not compile_anew()


def test_a_folder_that_cannot_be_made_costs_only_time(folder):
    folder.write_text("a file is in the way")
    with pytest.warns(CellkinWarning, match="cannot be made"):
        assert [compile_anew(), compile_anew()] == [False, False]


def test_a_setting_of_numba_misses_the_cache_only_if_it_changes_the_code(folder, monkeypatch):
    compile_anew()
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 77)
    assert compile_anew()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert not compile_anew()


@pytest.mark.slow
def test_without_the_compiler_a_run_stops_in_one_line_and_an_analysis_works(tmp_path):
    def cellkin(*words):
        command = [sys.executable, "-m", "cellkin.io.cli", *words]
        options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "text": True}
        return subprocess.run(command, capture_output=True, **options)

    (line,) = cellkin("run", "toggle", "--until", "2", "-o", "a.h5").stderr.splitlines()
    assert "NUMBA_DISABLE_JIT is set" in line
    saved = Path(__file__).parents[2] / "data" / "format-1.h5"
    assert cellkin("analyze", saved).returncode == 0


def test_a_numba_that_is_too_new_is_refused_by_name(monkeypatch):
    later = numba.version_info._replace(short=(0, 99))
    monkeypatch.setattr(numba, "version_info", later)
    with pytest.raises(SimulationError, match='pip install "numba==') as error:
        runpy.run_path(jit.__file__)
    minor = int(re.search(r"up to 0\.(\d+)", str(error.value))[1])
    assert any(
        f"<0.{minor + 1}" in line for line in metadata.requires("cellkin") if "numba" in line
    )
