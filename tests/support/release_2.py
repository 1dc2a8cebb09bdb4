"""The work whose results `data/release-2/` holds, as release 83aa00e gave them.

Running this file with that release installed writes the folder. Never write it with another.
"""

import hashlib
import json
import lzma
import math
import pickle
import shutil
import signal
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from unittest import mock

import attrs
import gene_movies
import numpy as np
import seeded_runs
from fitted import FREE, GENE
from rare_cases import BIRTH_DEATH, FLIPS

from cellkin import io, lineage, models
from cellkin.lineage import Detector, DivisionPolicy, Reaction

SWITCH = Detector("X - Y", low=-5, high=5)
POLES = DivisionPolicy(trigger=lineage.Adder(cv=0.1), old_daughter=lineage.Daughter())
FREE_BY_STORE = {"fit": FREE, "fit of size noise": FREE | {"size_noise": (0, 0.3)}}
FIT = {"pairs": {"gfp": "X"}, "simulations": 1000, "threads": 1, "progress": False}
SWEEP = {"vary": {"beta": [8, 12]}, "replicates": 2, "generations": 4, "progress": False}
STORED_SIMULATIONS = 24


def runs():
    """Each is a model and its options, by name. Lanes and bulk each take some without a warning."""
    tree, delayed = {"generations": 6, "founders": 5}, seeded_runs.gene(0.3)
    bursty = lineage.Model(
        species={"X": 5},
        reactions=[
            Reaction("-> X", rate=4, burst=lineage.Geometric(5)),
            Reaction("X ->", mass_action=1),
        ],
    )
    first = seeded_runs.runs()
    shared = {
        **{name: (delayed, tree | {"division": p}) for name, p in seeded_runs.policies().items()},
        **{name: first[name] for name in ("linear", "threads", "mother", "dilution", "fixed")},
        "own": (delayed, first["own"][1]),
        "population": (delayed, first["population"][1]),
        "poles": (delayed, tree | {"division": POLES}),
        "bursts": (bursty, tree),
        "detector": (models.toggle_switch(tau=0.5), {"until": 6, "burn_in": 2, "detect": SWITCH}),
        "events": (
            seeded_runs.gene(events=[lineage.Event("G * time > 2", {"M": 9})], death=0.05),
            {"until": 4, "founders": 6},
        ),
    }
    growing = {
        "feedback": (models.growth_bistability(), {"generations": 4, "founders": 5}),
        "medium": (models.quorum_sensing(), {"until": 3, "founders": 5}),
    }
    large = {"large": (models.toggle_switch().with_system_size(2000), {"generations": 3})}
    by_method = {
        "thinning": shared | growing,
        "lanes": {name: run for name, run in (shared | growing).items() if name != "events"},
        "bulk": shared | large,
    }
    return {
        f"{method}, {name}": (model, options | {"method": method})
        for method, named in by_method.items()
        for name, (model, options) in named.items()
    }


def digest_of_run(name):
    model, options = runs()[name]
    return seeded_runs.digest(lineage.simulate(model, seed=1, progress=False, **options))


def saved_runs():
    """Each is a model, its options, and a later stop."""
    options = {"founders": 2, "until": 2, "seed": 1, "sample_every": 0.5, "progress": False}
    toggle = models.toggle_switch(tau=0.5)
    return {
        "lanes": (toggle, options | {"method": "lanes", "division": POLES, "detect": SWITCH}, 4),
        "bulk": (models.toggle_switch().with_system_size(2000), options | {"method": "bulk"}, 3),
        "medium": (models.quorum_sensing(), options, 3),
        "interrupted": (toggle, options | {"until": 7, "threads": 1}, None),
    }


def tables_as_text(tree):
    tables = [tree.cells, tree.traces, tree.pending]
    tables += [tree.transitions] if tree.settings and tree.settings.detect else []
    tables += [tree.medium] if tree.model and tree.model.medium else []
    return "".join(table.to_csv(index=False, lineterminator="\n") for table in tables)


def digest_of_text(tree):
    return hashlib.sha256(tables_as_text(tree).encode()).hexdigest()[:16]


def rare_passages():
    """Of a toggle switch that flips often, which takes little time.

    The last bits of numpy's arctan and log depend on the processor, and would change the sample.
    """
    model = models.toggle_switch().with_system_size(0.5)
    scalar = {"arctan": math.atan, "log": math.log}
    portable = mock.patch.multiple(np, **{n: np.vectorize(f, [float]) for n, f in scalar.items()})
    with warnings.catch_warnings(action="ignore"), portable:
        return lineage.rare_passages(model, detect=FLIPS, precision=0.5, seed=1, progress=False)


def _small_rare_passages():
    detect, options = Detector("X", low=10.5, high=16.5), {"framework": "fixed", "direction": "up"}
    with warnings.catch_warnings(action="ignore"):
        return lineage.rare_passages(BIRTH_DEATH, detect=detect, precision=0.9, seed=1, **options)


def _write_interrupted(model, options, path):
    from cellkin.lineage.run.progress import Progress

    def stop(*_):
        signal.raise_signal(signal.SIGTERM)

    with mock.patch.object(Progress, "add_cells", stop), suppress(KeyboardInterrupt):
        io.simulate_to(model, path, **options)
    assert io.load(path).is_interrupted


def _write_trees(folder):
    continued = {}
    for name, (model, options, later) in saved_runs().items():
        path = folder / f"{name}.h5"
        if later:
            io.save(lineage.simulate(model, **options), path)
        else:
            _write_interrupted(model, options, path)
        continued[name] = seeded_runs.digest(lineage.extend(io.load(path), until=later))
    table = gene_movies.gene_movie(np.random.default_rng(1), 20, 1, 8, 2.5, 0.25)
    halves = [folder / "left.csv", folder / "right.csv"]
    for path in halves:
        table.assign(x=table["gfp"] / 2, y=1.5).to_csv(path, index=False)
    io.save(io.load(halves), folder / "measured.h5")
    for path in halves:
        path.unlink()
    return continued


def fit(name, movie, store, **options):
    with warnings.catch_warnings(action="ignore"):
        return lineage.fit(GENE, movie, free=FREE_BY_STORE[name], store=store, **FIT | options)


def estimates_of(found):
    return found.parameters[["estimate", "low", "high"]].to_numpy().ravel().tolist()


def _write_fit(folder, name):
    store = folder / f"{name.replace(' ', '-')}.jsonl"
    found = fit(name, io.load(folder / "measured.h5"), store, seed=1)
    store.write_text("\n".join(store.read_text().splitlines()[: 1 + STORED_SIMULATIONS]))
    return found


def _write_sweep(folder):
    results = lineage.sweep(
        models.toggle_switch(), seed=1, store=io.SweepFolder(folder / "sweep"), **SWEEP
    )
    for path in [*sorted((folder / "sweep/runs").iterdir())[2:], *folder.glob("sweep/results.*")]:
        path.unlink()
    return results


def _write_pickles(folder, fitted):
    cells = {}
    for method in ("thinning", "lanes", "bulk"):
        cells[method] = lineage.Cell.founder(models.toggle_switch(tau=0.5), seed=1, method=method)
        cells[method].advance(0.5)
    trees = {name: io.load(folder / f"{name}.h5") for name in ("lanes", "medium", "measured")}
    lineage.analysis.mean(trees["measured"], "cycle_time")
    modules = lineage, lineage.analysis, lineage.limits, models, io
    public = {
        f"{module.__name__}.{name}": thing
        for module in modules
        for name in module.__all__
        if callable(thing := getattr(module, name))
    }
    held = {
        "public": public,
        "cells": cells,
        "cell in a medium": next(trees["medium"].living_cells()),
        "trees": trees,
        "models": {name: model for name, (model, _) in runs().items() if "thinning" in name},
        "scheduler": lineage.Scheduler(trees["lanes"].model, trees["lanes"].settings),
        "microscope": lineage.Microscope(brightness={"X": 2}, size_noise=0.1),
        "fit": attrs.evolve(fitted, posterior=fitted.posterior.head()),
        "rare": _small_rare_passages(),
    }
    (folder / "objects.pickle.xz").write_bytes(lzma.compress(pickle.dumps(held)))
    return held


def write(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    continued = _write_trees(folder)
    fits, sweep = {name: _write_fit(folder, name) for name in FREE_BY_STORE}, _write_sweep(folder)
    held = _write_pickles(folder, fits["fit"])
    expected = {
        "runs": {name: digest_of_run(name) for name in runs()},
        "tables": {p.stem: digest_of_text(io.load(p)) for p in sorted(folder.glob("*.h5"))},
        "continued": continued,
        "sweep": sweep["mean"].tolist(),
        "fits": {name: estimates_of(found) for name, found in fits.items()},
        "rare": rare_passages().first_passage_time()["mean"].item(),
        "pickled rare": held["rare"].first_passage_time()["mean"].item(),
    }
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
