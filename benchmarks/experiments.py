"""Streaming a very large tree, and compiling once for a sweep."""

import tempfile
import time
from collections.abc import Iterator

import numpy as np
from measure import Row
from toggle import CELLS, GENERATIONS, peak_bytes

from cellkin import lineage
from cellkin.lineage.engine.compiler import functions
from cellkin.lineage.engine.compiler.simd import code


def streaming() -> Iterator[Row]:
    peaks, times = [], []
    with tempfile.TemporaryDirectory() as folder:
        call = f"io.simulate_to(models.toggle_switch(), {folder + '/tree.h5'!r}, progress=False, "
        for founders in (1, 10):
            work = f"{call}generations={GENERATIONS}, founders={founders})"
            idle, added, taken = peak_bytes(f"{call}generations=2)", work)
            peaks.append((idle + added) / 1e9)
            times.append(1e6 * taken / founders / CELLS)
    work = "Ten million cells with traces, written on all cores"
    yield Row(f"{work}: peak GB", "the whole process", peaks[1])
    detail = f"{times[1]:.2f} µs; {times[0]:.2f} µs"
    yield Row("Their time a cell over a million's", detail, times[1] / times[0])


def sweep_compiles() -> Iterator[Row]:
    reactions = [lineage.Reaction("-> X", rate="a / (1 + X^n) + sqrt(a + X)", delay="a / 100")]
    model = lineage.Model(species={"X": 0}, parameters={"a": 1, "n": 2}, reactions=reactions)
    before, start = compilations(), time.perf_counter()
    lineage.sweep(model, {"a": np.linspace(1, 50, 100)}, measure=len, generations=5, progress=False)
    detail = f"500 runs in {time.perf_counter() - start:.1f} s"
    yield Row("A sweep over 100 values: compilations", detail, compilations() - before)


def compilations() -> float:
    """Outside lanes, a model in a growing cell is two generated functions."""
    return code._compiled.cache_info().misses + len(functions._compiled) / 2
