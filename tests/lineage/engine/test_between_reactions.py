"""What growth and time alone do to propensities, events and the cycle."""

import math

import numpy as np
import pytest
from sampling import assert_mean

from cellkin import io, lineage
from cellkin.lineage import Event, Model, Reaction, Scheduler, Settings, SimulationError, simulate

pytestmark = pytest.mark.usefixtures("method")


def producing(propensity, **more):
    return Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=propensity)], **more)


@pytest.mark.parametrize("width", [3e-3, 1e-4, 1e-7])
@pytest.mark.parametrize("stop", [{"generations": 1}, {"until": 0.6 + 1e-8}])
def test_a_propensity_that_is_negative_however_briefly_is_an_error(width, stop):
    model = producing(f"abs(time - 0.6) - {width}")
    with pytest.raises(SimulationError, match=rf"its propensity is -.* at time {0.6 - width:.6g}"):
        simulate(model, **stop, seed=1)
    assert len(simulate(model, until=0.59, seed=1)) == 1


@pytest.mark.slow
def test_a_propensity_that_only_touches_zero_is_valid():
    model = producing("1000 * (volume^2 - 3 * volume + 2.25)")
    tree = simulate(model, generations=1, founders=20, seed=1)
    assert_mean(tree.cells["X_end"], 1000 * ((1.5 - 3) / math.log(2) + 2.25))


def test_a_negative_stretch_that_a_reaction_forestalls_is_no_error():
    reactions = [
        Reaction("A ->", propensity="1e6 * A * (time > 0.5995)"),
        Reaction("-> B", propensity="1 - 2 * A * (abs(time - 0.6) < 0.0001)"),
    ]
    tree = simulate(Model(species={"A": 1, "B": 0}, reactions=reactions), generations=1, seed=1)
    assert tree.cells["A_end"].item() == 0


@pytest.mark.parametrize("root", ["sqrt(volume^2 - volume)", "(volume^2 - volume)^0.5"])
def test_a_root_that_starts_at_zero_is_valid(root):
    tree = simulate(producing(f"10 * {root}"), generations=1, founders=2000, seed=1)
    # The integral of sqrt((v - 1) / v) from 1 to 2, over the growth rate.
    assert_mean(tree.cells["X_end"], 10 * (math.sqrt(2) - math.asinh(1)) / math.log(2))


def diluting(reactions=()):
    """100 molecules fall below a concentration of 80 when the volume passes 1.25."""
    return Model(
        species={"A": 100, "B": 0, "stamp": 0},
        reactions=reactions,
        events=[Event("A / volume < 80", {"stamp": "1e9 * time"})],
    )


@pytest.mark.parametrize(
    "reactions",
    [[], [Reaction("-> B", propensity=9)], [Reaction("-> B", rate=9, delay=0.1)]],
    ids=["none", "direct", "thinned"],
)
def test_an_event_fires_at_the_instant_that_growth_turns_its_condition(reactions):
    tree = simulate(diluting(reactions), generations=1, founders=20, seed=1)
    assert np.allclose(tree.cells["stamp_end"], 1e9 * math.log2(1.25), rtol=0, atol=1)


def test_a_condition_that_growth_makes_false_can_fire_again():
    event = Event("abs(A / volume - 85) < 5", {"B": "B + 1"})
    refill = Event("time >= 0.5", {"A": 120})
    model = Model(species={"A": 100, "B": 0}, reactions=[], events=[event, refill])
    assert simulate(model, generations=1).cells["B_end"].item() == 2


def test_a_run_of_the_first_revision_goes_on_as_it_began(tmp_path):
    def run(generations):
        settings = Settings(generations=generations, sample_every=0.1, seed=1, revision=1)
        return Scheduler(diluting(), settings).run()

    assert run(1).cells["stamp_end"].item() == 0
    io.save(run(1), tmp_path / "a.h5")
    assert lineage.extend(io.load(tmp_path / "a.h5"), generations=3) == run(3)


def test_under_dilution_a_cycle_ends_when_the_integral_of_the_growth_rate_is_ln_2():
    slow = lineage.Steps([1.5], [math.log(2) / 4])
    growth = lineage.ExponentialGrowth("g")
    model = producing(5, parameters={"g": math.log(2)}, growth=growth, inputs={"g": slow})
    tree = simulate(model, generations=4, framework="dilution", follow="one", seed=1)
    assert np.allclose(tree.cells["end_time"], [1, 3.5, 7.5, 11.5])
    assert {*tree.traces["volume"], *tree.cells["end_volume"], *tree.cells["birth_volume"]} == {1}


def test_a_root_that_is_briefly_undefined_is_an_error():
    with pytest.raises(SimulationError, match="its propensity"):
        simulate(producing("1 + sqrt(-max(0, 0.001 - abs(time - 0.5)))"), until=1)
