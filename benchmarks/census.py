"""How many SBML models in a folder load, follow libRoadRunner, and grow a tree.

    python benchmarks/census.py FOLDER -o census.csv

Each check of each model has a time limit, and a process that crashes or overruns is replaced.
"""

import argparse
import contextlib
import io as streams
import multiprocessing
import os
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from cellkin import io, lineage, models
from cellkin.io.cli import main
from cellkin.lineage import limits

UNTIL, POINTS, TOLERANCE = 100, 201, 0.01


def peer_course(path, species, until):
    """libRoadRunner's amounts. An id that we have renamed has gained a `_`."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-13
    peer.integrator.maximum_num_steps, peer.integrator.maximum_time_step = 10**6, until / 200
    known = {*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()}
    known |= {*peer.model.getGlobalParameterIds()}
    ids = [name if name in known else name.rstrip("_") for name in species]
    return np.array(peer.simulate(0, until, POINTS, ["time", *ids]))[:, 1:]


def worst(ours, theirs):
    """The largest error as a share of its species' range, and that species' column.

    A species that hardly moves is given a thousandth of its level as its range.
    """
    level = np.abs(theirs).max(axis=0)
    ranges = np.maximum(np.ptp(theirs, axis=0), 1e-3 * level + 1e-9 * level.max() + 1e-300)
    errors = np.abs(ours - theirs).max(axis=0) / ranges
    return errors.max(), errors.argmax()


def course(model, until, start=None):
    table = limits.rate_equation(model, until=until, framework="fixed", start=start)
    return table[list(model.species)].to_numpy()


def loads(path):
    try:
        io.load_sbml(path)
    except lineage.CellkinError as error:
        is_model = "<sbml" in path.read_text(errors="replace")
        return f"{'refused' if is_model else 'no SBML'}: {str(error).removeprefix(str(path))[2:]}"
    return "yes"


def agrees(path):
    # Just short of a round time, so that no sample falls on the instant of an event.
    model, until = io.load_sbml(path), UNTIL * 0.99873
    if not model.species:
        return "nothing to compare: it has no counted species"
    try:
        theirs = peer_course(path, model.species, until)
    except RuntimeError as error:
        return f"libRoadRunner fails: {error}"
    if not np.isfinite(theirs).all():
        return "libRoadRunner fails: its course is not finite"
    if (theirs.min(axis=0) < -TOLERANCE * np.ptp(theirs, axis=0) - 1e-9 * theirs.max()).any():
        negative = "negative in the file: ours stops at 0"
    else:
        negative = None
    try:
        error, column = worst(course(model, until), theirs)
        if error <= TOLERANCE:
            return "yes"
        detail = f"{list(model.species)[column]} is off by {error:.2g} of its range"
    except lineage.CellkinError:
        detail = "it cannot be solved from them"
    try:
        exact = dict(zip(model.species, peer_course(path, model.species, 1e-12)[0], strict=True))
        if negative or worst(course(model, until, exact), theirs)[0] <= TOLERANCE:
            return negative or f"rounded founders: {detail}, and agrees from the exact amounts"
        # A symmetric start may lie on a saddle's ridge, and leave it to either side.
        nudges = 1e-6 * np.arange(1, len(exact) + 1) / len(exact)
        for nudge in (nudges, nudges[::-1]):
            nudged = dict(zip(exact, nudge * theirs.max(axis=0) + [*exact.values()], strict=True))
            if worst(course(model, until, nudged), course(model, until, exact))[0] > TOLERANCE:
                return f"sensitive: {detail}, and a millionth more at the start moves it over 1%"
        return f"differs: {detail}"
    except lineage.CellkinError as error:
        return negative or f"unsolved: {error}"


def grows(path):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(streams.StringIO()) as said,
    ):
        arguments = [
            "run",
            str(path),
            "-o",
            f"{folder}/tree.h5",
            "--generations",
            "2",
            "--seed",
            "1",
        ]
        has_failed = main([*arguments, "--threads", "1"])
    return f"stops: {said.getvalue().rpartition('error: ')[2]}" if has_failed else "yes"


def in_the_mean(path):
    """The mean of 20 cells at a thousand times the size, for as long as 10⁷ firings each take."""
    model = io.load_sbml(path)
    model = io.load_sbml(path, system_size=1000 * model.system_size)
    for until in (UNTIL / 10**power for power in range(4)):
        with contextlib.suppress(lineage.SimulationError):
            options = {"sample_every": until / (POINTS - 1), "max_events": 10**7, "threads": 1}
            tree = lineage.simulate(
                model, framework="fixed", until=until, founders=20, seed=1, **options
            )
            ours = tree.traces[list(model.species)].to_numpy().reshape(20, POINTS, -1)
            verdict = _judged(ours, peer_course(path, model.species, until) * model.system_size)
            return f"{verdict} up to time {until:g}"
    return "too many firings"


def _judged(cells, theirs):
    """In molecules. The noise of a rare species, or of a still one, can exceed 1% of its range."""
    mean = cells.mean(axis=0)
    error, _ = worst(mean, theirs)
    if error <= TOLERANCE:
        return f"{'yes' if np.ptp(theirs, axis=0).any() else 'nothing moves'}: {error:.2g}"
    noise = stats.t.isf(0.005 / theirs.size, len(cells) - 1) * stats.sem(cells, axis=0) + 1
    beyond, _ = worst(mean - np.clip(mean - theirs, -noise, noise), theirs)
    return f"{'within sampling error' if beyond <= TOLERANCE else 'differs'}: {error:.2g}"


CHECKS = {check.__name__: check for check in (loads, agrees, grows, in_the_mean)}


def serve(line):
    warnings.simplefilter("ignore")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    while True:
        check, path = line.recv()
        try:
            line.send(CHECKS[check](path))
        except Exception as error:
            line.send(f"traceback: {error!r}")


class Worker(threading.local):
    process = None

    def verdict(self, check, path, seconds):
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.line, theirs = context.Pipe()
            self.process = context.Process(target=serve, args=[theirs], daemon=True)
            self.process.start()
            theirs.close()
        self.line.send((check, path))
        found = f"over the time limit: {seconds:g} s"
        try:
            if self.line.poll(seconds):
                return " ".join(self.line.recv().split())[:400]
        except (EOFError, OSError):
            found = "crashed"
        self.process.kill()
        self.process = None
        return found


def census(paths, checks, seconds, jobs):
    # The engine compiles once for all models, and that is no part of any model's time.
    for method in "thinning", "bulk", "lanes":
        lineage.simulate(models.reporter(), generations=2, method=method, progress=False)
    worker = Worker()

    def row(path):
        found = {"model": path.stem}
        for check in checks:
            started = time.perf_counter()
            found[check] = worker.verdict(check, path, seconds)
            found[f"{check}_seconds"] = round(time.perf_counter() - started, 1)
            if check == "loads" and found[check] != "yes":
                break
        print(*found.values(), sep=" | ", flush=True)
        return found

    with ThreadPoolExecutor(jobs) as pool:
        return pd.DataFrame(pool.map(row, paths))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", default="census.csv")
    parser.add_argument("--checks", nargs="+", choices=CHECKS, default=list(CHECKS)[:3])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    paths = [p for p in sorted(arguments.folder.rglob("*.xml")) if p.stat().st_size < 1.5e6]
    table = census(paths, arguments.checks, arguments.seconds, arguments.jobs)
    table.to_csv(arguments.output, index=False)
    for check in filter(table.__contains__, arguments.checks):
        print(table[check].str.partition(":")[0].rename(check).value_counts().to_string(), "\n")
