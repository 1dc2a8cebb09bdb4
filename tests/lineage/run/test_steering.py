"""Stepping a scheduler, and what a program does between its steps."""

import copy
import math

import attrs
import numpy as np
import pytest
from sampling import assert_mean, assert_poisson

from cellkin import io, lineage, models
from cellkin.lineage import Adder, Model, OptionError, Reaction, Scheduler, simulate

LN2 = math.log(2)
TOGGLE = models.toggle_switch(tau=0.3).with_division(Adder(cv=0.1))


def steered(model, steps=12, seed=1, **options):
    """A random controller. Returns the scheduler, and the cells that it left at each time."""
    scheduler, rng, seen = Scheduler(model, seed=seed, **options), np.random.default_rng(0), {}
    name = next(iter(model.parameters))
    for _ in range(steps):
        scheduler.advance(0.25)
        cells = scheduler.cells
        lit = cells[rng.random(len(cells)) < 0.5]
        scheduler.set(lit, **{name: model.parameters[name] * rng.uniform(0.5, 1.5, len(lit))})
        scheduler.set(rng.random(len(cells)) < 0.2, X=7)
        scheduler.remove(rng.random(len(cells)) < 0.05)
        seen[scheduler.time] = scheduler.cells
    return scheduler, seen


def assert_tree_shows(tree, seen):
    for time, cells in seen.items():
        rows = tree.snapshot(time)
        rows = rows.set_index(tree.cells["scheduler_id"][rows["cell"]].to_numpy()).sort_index()
        assert list(rows.index) == sorted(cells.index)
        assert np.array_equal(rows["X"], cells.sort_index()["X"])
        assert np.allclose(rows["volume"], cells.sort_index()["volume"], rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"capacity": 12}, {"follow": "one", "burn_in": 3}])
def test_stepping_alone_gives_the_tree_of_simulate(method, options):
    scheduler = Scheduler(TOGGLE, founders=5, seed=1, **options)
    whole = simulate(TOGGLE, until=3, founders=5, seed=1, **options)
    for _ in range(30):
        scheduler.advance(0.1)
        assert sorted(scheduler.cells["X"]) == sorted(whole.snapshot(scheduler.time)["X"])
    assert scheduler.tree() == whole
    assert not len(whole.interventions)


@pytest.mark.parametrize("options", [{}, {"capacity": 30, "division": "threshold"}])
def test_a_steered_tree_shows_what_the_program_saw(method, options):
    scheduler, seen = steered(TOGGLE, founders=20, sample_every=0.25, **options)
    assert_tree_shows(scheduler.tree(), seen)


@pytest.mark.slow
@pytest.mark.parametrize(
    "parts",
    [
        {"growth": lineage.ExponentialGrowth("gamma / (1 + X / 100)"), "compensate_delay": False},
        {"growth": lineage.ExponentialGrowth("gamma", noise=0.1), "death": lineage.Hazard("0.1")},
        {"fluctuations": {"beta": lineage.Fluctuation(cv=0.1, memory=1)}},
        {"inputs": {"alpha": lineage.Steps([0.5, 1.1], [30, 10])}},
        {"division": lineage.When("volume >= birth_volume + 1 + X / 1000", delay=0.1)},
    ],
    ids=lambda parts: "+".join(parts),
)
def test_steering_goes_with_each_feature(method, parts):
    model = attrs.evolve(TOGGLE, **parts)
    detector = lineage.Detector("X - Y", low=-5, high=5)
    scheduler, seen = steered(model, founders=20, sample_every=0.25, detect=detector)
    assert_tree_shows(scheduler.tree(), seen)


def test_light_that_follows_a_count_gives_the_exact_distribution(method):
    model = Model(parameters={"k": 0}, species={"X": 0}, reactions=[Reaction("-> X", rate="k")])
    scheduler = Scheduler(model, founders=8000, seed=1)
    scheduler.set(k=400)
    scheduler.advance(0.3)
    first = scheduler.cells["X"]
    assert_poisson(first, 400 * (2**0.3 - 1) / LN2)
    scheduler.set(k=0)
    scheduler.set(first < first.median(), k=10)
    scheduler.advance(0.6)
    gained = scheduler.cells["X"] - first
    assert_poisson(gained[first < first.median()], 10 * (2**0.9 - 2**0.3) / LN2)
    assert not gained[first >= first.median()].any()


def test_a_steered_tree_is_saved_repeated_and_continued(tmp_path):
    scheduler, _ = steered(TOGGLE, steps=6, founders=10)
    io.save(tree := scheduler.tree(), tmp_path / "tree.h5")
    loaded = io.load(tmp_path / "tree.h5")
    assert Scheduler(loaded.model, loaded.settings).run() == loaded == tree
    acts = loaded.interventions
    assert set(acts["name"]) == {"alpha", "X", "removed"}
    assert set(tree.cells["fate"][acts["cell"][acts["name"] == "removed"]]) == {"lost"}
    assert "a program removed cells" in lineage.analysis.mean(loaded, "cycle_time")["note"].iloc[0]
    twin, resumed = copy.deepcopy(scheduler), Scheduler(loaded.model, loaded.settings)
    resumed.advance(1.5)
    for each in (scheduler, twin, resumed):
        each.advance(1)
    assert twin.cells.equals(scheduler.cells)
    assert lineage.extend(loaded, until=2.5) == scheduler.tree() == resumed.tree()


def test_cells_are_read_and_chosen_as_objects():
    scheduler = Scheduler(TOGGLE, founders=4, seed=1)
    scheduler.advance(1.5)
    first, second, *_ = cells = list(scheduler.living_cells())
    assert [cell.species["X"] for cell in cells] == list(scheduler.cells["X"])
    scheduler.set(first, X=99, alpha=1)
    scheduler.remove([second])
    changed, *others = scheduler.living_cells()
    assert (changed.id, changed.species["X"], changed.parameters["alpha"]) == (first.id, 99, 1)
    assert len(others) == len(cells) - 2
    assert copy.copy(changed).species == changed.species


def test_the_order_of_cells_does_not_depend_on_threads():
    tables = []
    for threads in (1, 2):
        scheduler, _ = steered(models.toggle_switch(), steps=5, founders=7000, threads=threads)
        tables.append(scheduler.cells)
    assert tables[0].equals(tables[1])


def test_passaging_goes_on_for_many_generations():
    scheduler, rng = (
        Scheduler(TOGGLE, founders=20, seed=1, sample_every=0),
        np.random.default_rng(1),
    )
    for _ in range(20):
        scheduler.advance(3)
        scheduler.remove(rng.permutation(scheduler.cells.index)[20:])
    assert len(scheduler.cells) == 20
    assert scheduler.tree().cells["generation"].max() > 55
    assert_mean(scheduler.cells["birth_volume"], 1)


def test_a_failed_step_loses_nothing():
    scheduler = Scheduler(TOGGLE, founders=3, seed=1, method="thinning")
    scheduler.advance(0.5)
    scheduler.set(alpha=-1)
    with pytest.raises(lineage.SimulationError, match="propensity"):
        scheduler.advance(1)
    scheduler.set(alpha=1)
    scheduler.advance(1)
    assert scheduler.time == 1.5
    assert set(scheduler.tree().interventions["value"]) == {1}


def test_mistakes_are_named():
    scheduler = Scheduler(TOGGLE, founders=2, seed=1)
    gone = scheduler.cells
    scheduler.advance(2)
    mistakes = {
        "no living cell has the id": lambda: scheduler.set(gone, X=1),
        "mask has 2 entries": lambda: scheduler.remove([True, False]),
        "Did you mean 'alpha'": lambda: scheduler.set(alpah=1),
        "whole number": lambda: scheduler.set(X=-1),
        "one for each": lambda: scheduler.set(alpha=[1, 2, 3] * 99),
        "has no stop": scheduler.run,
        "stop by generations": lambda: Scheduler(TOGGLE, generations=2).advance(1),
        "unknown option 'fonders'": lambda: Scheduler(TOGGLE, fonders=2),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(OptionError, match=message):
            mistake()
    assert len(Scheduler(TOGGLE, lineage.Settings(generations=3)).run()) == 7
