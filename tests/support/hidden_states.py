"""The models of `circuit_movies.py`, and one trial of each estimator on such a movie."""

import tempfile
import warnings
from pathlib import Path

import circuit_movies
import numpy as np

from cellkin import io, lineage
from cellkin.lineage import Adder, DivisionPolicy, Model, Normal, Reaction, analysis

POLICY = DivisionPolicy(trigger=Adder(cv=0.15), volume_share=Normal(0.5, 0.03))
TWO_STAGE = Model(
    parameters={"k": 100, "d": 4, "b": 20},
    species={"M": 20, "P": 600},
    reactions=[
        Reaction("-> M", rate="k"),
        Reaction("M ->", mass_action="d"),
        Reaction("M -> M + P", mass_action="b"),
    ],
    division=POLICY,
)
REPRESSOR = Model(
    parameters={"k": 400, "half": 100, "delay": 0.3},
    species={"P": 100},
    reactions=[Reaction("-> P", rate="k / (1 + (P / half)^2)", delay="delay")],
    division=POLICY,
)
RATES = {
    "growth_rate": 0.7,
    "growth_sd": 0.15,
    "growth_memory": 0.3,
    "size_noise": 0.02,
    "production_rate": 70,
    "production_sd": 20,
    "production_memory": 0.5,
}


def loaded(table):
    """The tree of what a microscope sees, and the table's rows in the order of its samples."""
    with tempfile.TemporaryDirectory() as folder:
        table[["cell", "parent", "time", "size", "gfp"]].to_csv(
            path := Path(folder, "movie.csv"), index=False
        )
        tree = io.load(path)
    labels = tree.cells["label"].to_numpy()[tree.traces["cell"]]
    table = table.round({"time": 6})
    return tree, table.set_index(["cell", "time"]).loc[
        list(zip(labels, tree.traces["time"].round(6), strict=True))
    ]


def trial_of_fit(model, generator, noise, seed):
    """For each parameter: its relative error, if it is covered, and if there is a note."""
    rng, values = np.random.default_rng(seed), model.parameters
    tree, _ = loaded(generator(rng, *values.values(), noise))
    # Each range holds the truth at a random place.
    free = {n: x * 30 ** (np.array([0, 1]) - rng.uniform(0.2, 0.8)) for n, x in values.items()}
    options = {"pairs": {"gfp": "P"}, "noise": noise, "seed": seed, "threads": 1}
    with warnings.catch_warnings(action="ignore"):
        fit = lineage.fit(model, tree, free=free, method="likelihood", **options)
    is_noted = any("Gaussian" in note or "mislead" in note for note in fit.notes)
    rows = zip(values.items(), fit.parameters.itertuples(), strict=True)
    return {n: (row.estimate / x - 1, row.low <= x <= row.high, is_noted) for (n, x), row in rows}


def trial_of_states(model, generator, noise, seed):
    """Likewise for each species, with the share of frames at which it is covered."""
    rng, found = np.random.default_rng(seed), {}
    tree, truth = loaded(generator(rng, *model.parameters.values(), noise))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        states = lineage.reconstruct(model, tree, pairs={"gfp": "P"}, noise=noise).traces
    for name in model.species:
        true = truth[name].to_numpy()
        covered = np.mean((states[f"{name}_low"] <= true) & (true <= states[f"{name}_high"]))
        found[name] = states[name].mean() / true.mean() - 1, covered, bool(caught)
    return found


def trial_of_rates(seed):
    tree, truth = loaded(circuit_movies.fluctuating_rates(np.random.default_rng(seed)))
    frames, estimates = analysis.rates(tree, bleaching=0.1)
    found = {}
    for name, true in RATES.items():
        value, low, high, _, note = estimates.loc[name]
        found[name] = value / true - 1, low <= true <= high, bool(note)
    for name in ("growth", "production"):
        true, (value, low, high) = truth[name].to_numpy(), frames.filter(like=name).to_numpy().T
        is_noted = bool(estimates["note"][f"{name}_rate"])
        found[f"{name} at each frame"] = (
            np.mean(value - true) / true.mean(),
            np.mean((low <= true) & (true <= high)),
            is_noted,
        )
    return found
