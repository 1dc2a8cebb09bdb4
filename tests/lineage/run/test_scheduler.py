import multiprocessing
import pickle
import signal
import subprocess
import sys
from functools import partial

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sampling import assert_mean

from cellkin import lineage, models
from cellkin.lineage import Cell, Model, OptionError, Reaction, Scheduler, SimulationError, simulate

pytestmark = pytest.mark.usefixtures("method")

TOGGLE = models.toggle_switch(tau=0.7)
POLICIES = st.sampled_from(["binomial", "equal", "random-threshold", "resample"])
SEEDS = st.integers(0, 2**64)


def test_n_generations_hold_two_to_the_n_less_one_cells_a_founder():
    cells = simulate(TOGGLE, generations=4, founders=3, seed=1).cells
    assert cells.groupby("generation").size().tolist() == [3, 6, 12, 24]
    assert set(cells["fate"]) == {"divided"}
    assert np.array_equal(cells["birth_time"], cells["generation"])


@settings(max_examples=15)
@given(SEEDS, POLICIES, st.sampled_from(["all", "one"]), st.integers(2, 5), st.floats(0.03, 3))
@pytest.mark.slow(but=["lanes"])
def test_the_tree_depends_on_neither_threads_nor_sampling(seed, policy, follow, threads, interval):
    until = 7.5 if follow == "all" else 200
    run = partial(
        simulate,
        TOGGLE,
        until=until,
        founders=5,
        burn_in=3,
        follow=follow,
        division=policy,
        seed=seed,
    )
    tree = run(threads=1)
    assert run(threads=threads) == tree
    assert run(sample_every=interval).cells.equals(tree.cells)
    assert run(sample_every=0).cells.equals(tree.cells)


@settings(max_examples=15)
@given(SEEDS, POLICIES, st.lists(st.floats(0, 0.4), max_size=4))
def test_a_cell_advanced_by_hand_lives_as_in_the_scheduler(seed, policy, steps):
    cells = [Cell.founder(TOGGLE, seed=seed, division=policy)]
    for row in simulate(TOGGLE, generations=3, division=policy, seed=seed).cells.itertuples():
        cell = cells[row.cell]
        for step in steps:
            cell.advance(step)
        cell.advance()
        assert (cell.time, cell.volume) == (row.end_time, row.end_volume)
        assert cell.species == {"X": row.X_end, "Y": row.Y_end}
        cells += cell.divide()


def histories(tree):
    return {
        tuple(row) for row in tree.cells.drop(columns=["cell", "parent"]).itertuples(index=False)
    }


def test_more_founders_or_generations_change_no_history():
    run = partial(simulate, TOGGLE, division="random-threshold", burn_in=2, seed=3)
    small = run(generations=3, founders=2)
    assert histories(small) < histories(run(generations=5, founders=4))
    assert histories(run(generations=3, founders=2, follow="one")) < histories(small)


def test_a_stop_in_time_shows_the_same_samples_as_a_later_one():
    early, late = (simulate(TOGGLE, until=until, seed=1).traces for until in (2.3, 4))
    pd.testing.assert_frame_equal(early, late[late["time"] <= 2.3].reset_index(drop=True))
    assert early["time"].max() == 2.3


def test_founders_and_seeds_differ():
    traces = simulate(models.constitutive(), generations=1, founders=50, seed=1).traces
    assert traces.groupby("founder")["X"].apply(tuple).nunique() == 50
    assert simulate(TOGGLE, generations=3, seed=1) != simulate(TOGGLE, generations=3, seed=2)


def test_an_unseeded_run_shows_its_seed_and_can_be_repeated():
    tree = simulate(TOGGLE, generations=4)
    assert f"seed {tree.settings.seed}" in repr(tree)
    assert Scheduler(tree.model, tree.settings).run() == tree
    assert simulate(TOGGLE, generations=4).settings.seed != tree.settings.seed


def test_one_lineage_follows_either_daughter_with_equal_chance():
    policy = lineage.DivisionPolicy(volume_share=0.3)
    cells = simulate(Model(), generations=20_000, follow="one", division=policy, seed=1).cells
    assert np.array_equal(cells["parent"], cells["cell"] - 1)
    assert_mean(cells["birth_volume"][1:] < 1, 0.5)


def test_burn_in_resets_the_clock_and_holds_time_at_zero():
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity="100 * (time > 0.5)")])
    traces = simulate(model, generations=1, burn_in=5, seed=1).traces
    assert traces["time"].tolist() == [step / 10 for step in range(10)]
    assert ((traces["X"] > 0) == (traces["time"] > 0.5)).all()


def test_a_sample_shows_the_state_at_its_own_time():
    model = Model(species={"X": 1}, reactions=[Reaction("X ->", mass_action=1)])
    tree = simulate(model, framework="fixed", until=1, sample_every=1, founders=20_000, seed=1)
    assert (tree.snapshot(0)["X"] == 1).all()
    assert_mean(tree.snapshot(1)["X"], np.exp(-1))


@pytest.mark.parametrize("model", [TOGGLE, models.oscillator()], ids=lambda model: model.name)
def test_no_instant_holds_a_mother_and_its_daughter(model):
    tree = simulate(model, until=7 * model.doubling_time, seed=1)
    for _, frame in tree.traces.groupby("time"):
        assert not frame["parent"].isin(frame["cell"]).any()
        assert (2.0 ** -tree.cells["generation"][frame["cell"]]).sum() == 1


def test_a_rate_of_zero_never_fires_and_never_hangs():
    model = Model(
        species={"A": 1, "B": 0},
        reactions=[Reaction("A -> B", mass_action=1e6, delay=2), Reaction("-> A", propensity=0)],
    )
    traces = simulate(model, framework="fixed", until=4, sample_every=1, seed=1).traces
    assert traces["A"].tolist() == [1, 0, 0, 0, 0]
    assert traces["B"].tolist() == [0, 0, 0, 1, 1]


def test_a_reaction_cannot_fire_without_its_reactants():
    model = Model(species={"X": 51}, reactions=[Reaction("2 X ->", propensity=1000)])
    assert set(simulate(model, generations=1, founders=50, seed=1).cells["X_end"]) == {1}


def test_an_enzyme_stays_free_during_a_delay():
    model = Model(
        species={"G": 1, "X": 0}, reactions=[Reaction("G -> G + X", mass_action=9, delay=5)]
    )
    tree = simulate(model, framework="fixed", until=3, seed=1)
    assert set(tree.traces["G"]) == {1}
    assert tree.pending["X"].iloc[-1] > 1


def test_dimerisation_fires_at_k_a_times_a_less_one_over_size():
    model = Model(species={"A": 3}, system_size=4, reactions=[Reaction("2 A ->", mass_action=0.5)])
    cells = simulate(model, framework="fixed", until=1, founders=20_000, seed=1).cells
    assert_mean(cells["A_end"] == 3, np.exp(-0.5 * 3 * 2 / 4))
    assert "0.5 * A * (A - 1) / (4 * volume)" in str(model)


def test_any_identifier_names_a_species_or_parameter():
    names = ["lambda", "λ", "X", "X1", "exp", "counts", "np", "parent", "µ", "μ"]
    model = Model(
        species=dict.fromkeys(names, 0),
        parameters={"if": 50, "v0": 1},
        reactions=[
            Reaction(f"-> {n}", propensity=f"if * ({n} < {i} * v0)") for i, n in enumerate(names)
        ],
    )
    tree = simulate(model, generations=1, seed=1)
    assert [tree.cells[f"{name}_end"][0] for name in names] == list(range(10))
    assert tree.traces.iloc[-1][["parent", "parent_"]].tolist() == [-1, 7]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("1.5 - volume", "its propensity is -"),
        ("X - 7", r"its propensity is -4 at time 0 \(X = 3"),
        ("1 - 5 * (time > 0.3) * (time < 0.32)", "its propensity is -4"),
        ("1 / (X - 3)", "its propensity is inf"),
        ("sqrt(1.5 - volume)", "no finite bound|is nan"),
    ],
)
def test_a_bad_propensity_names_its_reaction(rate, message):
    model = Model(species={"X": 3}, reactions=[Reaction("-> X", propensity=rate)])
    with pytest.raises(SimulationError, match=rf'reaction 1 \("-> X"\): .*({message})'):
        simulate(model, generations=1, seed=1)


def test_a_rate_that_is_valid_only_at_the_counts_reached_is_not_refused():
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity="50 * sqrt(100 - X)")])
    assert simulate(model, generations=1, seed=1).cells["X_end"][0] == 100


def test_an_exploding_model_names_the_reaction_and_the_option():
    reactions = [Reaction("X ->", mass_action=1), Reaction("2 X -> 3 X", mass_action=1)]
    with pytest.raises(SimulationError, match=r"reaction 2 .* max_events"):
        simulate(Model(species={"X": 50}, reactions=reactions), until=9, max_events=10**5, seed=1)


def test_counts_beyond_32_bits_are_kept_whole():
    model = Model(species={"X": 2**31 - 10}, reactions=[Reaction("-> 1000000 X", propensity=20)])
    tree = simulate(model, framework="fixed", until=1, founders=40, seed=1)
    assert set(tree.traces["X"] % 10**6) == {(2**31 - 10) % 10**6}
    assert tree.cells["X_end"].min() > 2**31


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.slow(but=["lanes-2"])
def test_ctrl_c_stops_a_run_that_would_take_hours(threads, method):
    script = f"""
import os, signal, threading
from cellkin import lineage, models
model = models.constitutive(alpha=1e15)
options = dict(threads={threads}, max_events=2**53, method="{method}")
lineage.simulate(model, until=0, **options)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
lineage.simulate(model, until=0.9, founders=4, **options)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.returncode == -signal.SIGINT
    assert done.stderr.rstrip().endswith(b"KeyboardInterrupt")


@pytest.mark.filterwarnings("ignore:This process.*multi-threaded")
@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_worker_processes_grow_the_same_tree(method):
    run = partial(simulate, generations=5, founders=4, seed=1)
    expected = run(TOGGLE)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.map_async(run, [TOGGLE]).get(timeout=120) == [expected]
    assert pickle.loads(pickle.dumps(TOGGLE)) == TOGGLE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either generations or until"),
        ({"generations": 2, "until": 2}, "either generations or until"),
        ({"generations": 0}, "generations must be 1 or more"),
        ({"generations": 2.5}, "whole number"),
        ({"until": float("nan")}, "until must be a finite number"),
        ({"until": 1, "seed": -1}, "seed must be 0 or more"),
        ({"until": 1, "follow": "al"}, "Did you mean 'all'"),
        ({"until": 1, "threads": 0}, "threads"),
        ({"generations": 2, "framework": "fixed"}, "no generations"),
        ({"generations": 40}, r"1.1e\+12 cells would need about .* TB .*--follow one"),
        ({"generations": 10**9}, "--generations"),
        ({"until": 60}, "--until"),
        ({"until": 1, "sample_every": 1e-13}, "--sample-every"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(OptionError, match=message):
        simulate(TOGGLE, **options)


def test_a_threshold_that_no_cell_can_reach_is_refused():
    with pytest.raises(lineage.ModelError, match="Set it above 1"):
        lineage.Threshold(0.8)
    with pytest.raises(lineage.ModelError, match="growth rate is 0"):
        simulate(TOGGLE.with_values(gamma=0), generations=2, sample_every=1)
    policy = attrs.evolve(
        TOGGLE.division, trigger=lineage.SizeControl(0, intercept=0.5, noise=0.01)
    )
    with pytest.raises(SimulationError, match="cannot reach a division under"):
        simulate(TOGGLE, generations=2, division=policy)


def test_the_progress_bar_goes_to_standard_error(capsys):
    simulate(TOGGLE, generations=3, progress=True)
    out, err = capsys.readouterr()
    assert (out, "cells" in err) == ("", True)
