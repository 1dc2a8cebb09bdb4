"""A simulated movie must look like one from a generator that shares no code with it."""

import attrs
import gene_movies
import numpy as np
import pandas as pd
import pytest
from fitted import FREE, GENE, loaded
from gene_movies import gene_movie
from sampling import assert_mean

from cellkin import lineage
from cellkin.lineage.fitting.problem import Proposal
from cellkin.lineage.fitting.simulator import Simulator
from cellkin.lineage.fitting.specification import specified

TRUTH = (np.log(20) / np.log(100),) * 2
NO_OPTICS = dict.fromkeys(("brightness", "background", "noise"))


def cells_and_rows(tree):
    return {
        "cells": len(tree),
        "rows": len(tree.traces),
        "lost": np.sum(tree.cells["fate"] == "lost"),
    }


def atypical(tree, model=GENE, **optics):
    options = {"own": cells_and_rows, "burn_in": 12}
    pairs = {tree.species[0]: "X"}
    asked = specified(
        {"": model}, {"": tree}, FREE, pairs, NO_OPTICS | optics, {}, False, **options
    )
    observed_movies = np.array([asked.problem.outcome(Proposal(0, TRUTH, n), 1) for n in range(60)])
    gaps = np.abs(asked.observed - np.nanmean(observed_movies, axis=0)) / (
        np.nanstd(observed_movies, axis=0) + 1e-6
    )
    return [name for name, gap in zip(asked.problem.statistics, gaps, strict=True) if gap > 4.4]


DESIGNS = {
    "a colony": {},
    "lost tracks": {"loss": 0.4},
    "fields of two lengths": {"length": np.repeat([2, 4], 20)},
    "a mother machine": {"length": 20, "follow_one": True},
    "three frames a cycle": {"frame": 1 / 3},
    "newborn founders": {"together": True},
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow(but=["colony", "machine"])
def test_a_simulated_movie_is_filmed_as_the_real_one(design, tmp_path):
    options = {"founders": 40, "length": 3.5} | DESIGNS[design]
    assert not atypical(loaded(gene_movie(np.random.default_rng(1), 20, 1, **options), tmp_path))


def test_another_partition_is_not_typical(tmp_path):
    table = gene_movie(np.random.default_rng(1), 20, 1, 40, 3.5, split=gene_movies.equal)
    assert "gfp: partition error" in atypical(loaded(table, tmp_path))


def test_noise_other_units_and_frames_without_fluorescence_are_filmed_too(tmp_path):
    rng = np.random.default_rng(1)
    table = gene_movie(rng, 20, 1, 40, 3.5)
    table["gfp"] = rng.normal(7 * table["gfp"] + 30 * table["size"], 5)
    table.loc[np.rint(10 * table["time"]) % 2 == 1, "gfp"] = np.nan
    table["size"] *= 300 * rng.lognormal(0, 0.03, len(table))
    table["time"] += 50
    assert not atypical(loaded(table, tmp_path), brightness=7, background=30, noise=5)


def test_a_movie_without_sizes_is_filmed_without(tmp_path):
    table = gene_movie(np.random.default_rng(1), 20, 1, 40, 3.5)
    assert not atypical(loaded(table.drop(columns="size"), tmp_path))


@pytest.mark.parametrize("stop", [{"generations": 4}, {"until": 4}])
@pytest.mark.parametrize(
    "trigger", [lineage.Threshold(), GENE.division.trigger], ids=["exact", "adder"]
)
def test_the_virtual_microscopes_movie_is_typical(stop, trigger):
    model = attrs.evolve(GENE.with_values(k=20, d=1), division=trigger)
    tree = lineage.simulate(model, founders=30, burn_in=20, seed=1, **stop)
    assert not atypical(lineage.Microscope().observe(tree, seed=1), model)


def test_a_family_that_is_met_late_has_been_induced(tmp_path):
    """After the step at time 1, the level relaxes to k / (d + ln 2)."""
    rng = np.random.default_rng(1)
    early, late = (gene_movie(rng, 20, 1, 40, 2) for _ in range(2))
    late = late.assign(cell=late["cell"] + 10_000, time=late["time"] + 8)
    late["parent"] = np.where(late["parent"] < 0, -1, late["parent"] + 10_000)
    model = GENE.with_inputs(k=lineage.Steps([1], [5]))
    free, tree = (
        {"inputs.k.values.1": (100, 400), "d": (0.5, 2)},
        loaded(pd.concat([early, late]), tmp_path),
    )
    problem = specified(
        {"": model}, {"": tree}, free, {"gfp": "X"}, NO_OPTICS, {}, False, own=None, burn_in=5
    ).problem
    induced, movie = problem.setting(problem.movies[0], 0, (0.5, 0.5))
    observations = Simulator(induced, movie.acquisition, movie.channels, rng).observations(5)
    for frame, k in (0, 5), (80, 200):
        rows = observations.frame == frame
        assert_mean(
            observations.channels["gfp"][rows] / observations.size[rows], k / (1 + np.log(2))
        )
