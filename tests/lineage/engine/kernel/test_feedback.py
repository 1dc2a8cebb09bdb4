import math
import warnings

import attrs
import numpy as np
import pytest
from sampling import assert_follows, assert_mean, assert_poisson
from scipy import integrate, linalg, stats

from cellkin import io, lineage
from cellkin.lineage import (
    Cell,
    Detector,
    DivisionPolicy,
    Duplicate,
    ExponentialGrowth,
    LinearGrowth,
    Model,
    ModelError,
    Reaction,
    SimulationError,
    Timer,
    limits,
    simulate,
)

# What each method promises of the growth in a cycle.
TOLERANCE = {"thinning": 1e-12, "lanes": 1e-8}
IDLE = Reaction("-> tick", propensity=3)


@pytest.fixture(params=TOLERANCE)
def method(request):
    return request.param


def steered(rate, law=ExponentialGrowth, reactions=(IDLE,), **more):
    species = {"X": 5, "Y": 5, "Z": 0, "tick": 0}
    return Model(species=species, reactions=reactions, growth=law(rate), **more)


def run(model, method, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this model runs by thinning")
        return simulate(model, method=method, seed=1, **options)


def test_a_constant_count_slows_growth_as_its_closed_form_says(method):
    tree = run(steered("0.7 * 3 / (3 + X)"), method, generations=5, founders=20)
    cells, traces = tree.cells, tree.traces
    assert tree.settings.method == method

    def time_to(volume, born):
        start = born["birth_volume"].to_numpy()
        return (
            np.log(volume / start) + born["X_birth"].to_numpy() / 3 * (1 / start - 1 / volume)
        ) / 0.7

    cycles = cells["end_time"] - cells["birth_time"]
    assert (cells["end_volume"] == 2).all()
    assert cycles.to_numpy() == pytest.approx(time_to(2, cells), rel=10 * TOLERANCE[method])
    born = cells.iloc[traces["cell"]]
    ages = traces["time"].to_numpy() - born["birth_time"].to_numpy()
    expected = time_to(traces["volume"].to_numpy(), born)
    assert ages == pytest.approx(expected, abs=10 * TOLERANCE[method])


RATES = {
    "1 / (1 + (X / 4)^2.5)": lambda v, t: 1 / (1 + (5 / v / 4) ** 2.5),
    "1 / (1 + Z^2.5 + Z^3 + sqrt(Z))": lambda v, t: 1,
    "0.5 + 1 / (1 + 2 / Z)": lambda v, t: 0.5,
    "exp(-X / 9) * ln(2 + volume) * log10(10 + age)": lambda v, t: (
        math.exp(-5 / v / 9) * math.log(2 + v) * math.log10(10 + t)
    ),
    "age^6 + sqrt(time)": lambda v, t: t**6 + t**0.5,
    "volume^time / (1 + volume^2)": lambda v, t: v**t / (1 + v**2),
    "1 + sin(9 * time) * cos(volume)": lambda v, t: 1 + math.sin(9 * t) * math.cos(v),
    "max(0.2, 4.5 - X, min(age, 0.3))": lambda v, t: max(0.2, 4.5 - 5 / v, min(t, 0.3)),
    "0.1 + abs(X - 4)": lambda v, t: 0.1 + abs(5 / v - 4),
    "if(X > 4, 0.5, 2) + floor(3 * age)": lambda v, t: (0.5 if 5 / v > 4 else 2) + int(3 * t),
    "0.4 + (X > Y) + X / (X + Y)": lambda v, t: 0.9,
}


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.slow(but=["1 / (1 + (X / 4)"])
def test_the_volume_is_that_of_an_ode_solver(rate, method):
    law = LinearGrowth if list(RATES).index(rate) % 2 else ExponentialGrowth
    cell = run(steered(rate, law), method, generations=1, sample_every=0).cells.iloc[0]

    def slope(t, v):
        return RATES[rate](v[0], t) * (1 if law is LinearGrowth else v[0])

    solved = integrate.solve_ivp(
        slope, (0, cell["end_time"]), [1], "DOP853", rtol=1e-13, atol=1e-13
    )
    # The solver itself is good to about 1e-10 across a jump.
    assert solved.y[0, -1] == pytest.approx(2, rel=max(TOLERANCE[method], 1e-9))


def test_a_pause_far_shorter_than_a_step_is_not_missed(method):
    model = steered("ln(2) * (abs(time - 0.5) > 1e-6)")
    assert run(model, method, generations=1).cells["end_time"][0] == pytest.approx(
        1 + 2e-6, abs=1e-12
    )


def test_reactions_follow_the_volume_that_feedback_gives(method):
    """At the rate 1 / volume it grows linearly, and production integrates 1 + t."""
    model = steered("1 / volume", reactions=[Reaction("-> Z", rate=4)])
    cells = run(model, method, generations=1, founders=40_000).cells
    assert_poisson(cells["Z_end"], 4 * 1.5)


def persisters(rate="if(slow > 0, 0.05, 0.7)", k12=0.1, k21=0.3):
    return Model(
        species={"fast": 1, "slow": 0},
        reactions=[
            Reaction("fast -> slow", mass_action=k12),
            Reaction("slow -> fast", mass_action=k21),
        ],
        growth=ExponentialGrowth(rate),
        division=DivisionPolicy(partition=Duplicate()),
    )


@pytest.mark.slow
def test_persisters_grow_by_the_exponential_of_their_matrix(method):
    tree = run(persisters(), method, until=6, founders=20_000, sample_every=0)
    assert tree.settings.method == method
    last = tree.cells.query("fate == 'alive'")
    matrix = np.array([[0.7 - 0.1, 0.3], [0.1, 0.05 - 0.3]])
    assert max(linalg.eigvals(matrix).real) == pytest.approx(0.63394, abs=5e-6)
    for state, expected in zip(("fast", "slow"), linalg.expm(6 * matrix)[:, 0], strict=True):
        volumes = last["end_volume"] * last[f"{state}_end"]
        assert_mean(np.bincount(last["founder"], volumes, 20_000), expected)


@pytest.mark.parametrize("framework", ["division", "dilution"])
def test_a_dormant_cell_wakes_and_then_needs_its_whole_cycle(framework, method):
    model = persisters("ln(2) * (fast > 0)", k12=0).with_values(fast=0, slow=1)
    options = {"generations": 1, "founders": 5000, "sample_every": 0, "framework": framework}
    assert_follows(run(model, method, **options).cells["end_time"], stats.expon(1, 1 / 0.3))


def test_a_delayed_product_stops_growth_when_it_arrives(method):
    model = steered("0.5 * (Z == 0)", reactions=[Reaction("X -> Z", mass_action=1, delay=0.25)])
    cells = run(model.with_values(X=1), method, until=1, founders=5000).cells
    stopped = np.log(cells.query("Z_end > 0")["end_volume"]) / 0.5
    assert_follows(stopped, stats.truncexpon(0.75, 0.25))


@pytest.mark.parametrize("rate", [0, "Z", "1.5 - volume"])
@pytest.mark.parametrize("reactions", [[], [IDLE]])
def test_a_cell_that_stays_dormant_lives_to_the_stop_and_ends_no_generation(
    rate, reactions, method
):
    model = steered(rate, reactions=reactions)
    cells = run(model, method, until=500).cells
    assert list(cells["fate"]) == ["alive"]
    assert cells["end_volume"][0] == pytest.approx(1.5 if "volume" in str(rate) else 1)
    with pytest.raises(lineage.CellkinError, match=r"growth rate is 0.*until"):
        run(model, method, generations=2, sample_every=1, max_events=10**6)


def test_a_negative_rate_is_named(method):
    model = steered("1 - Z / 3", reactions=[Reaction("-> Z", propensity=50)])
    with pytest.raises(SimulationError, match=r"growth rate -.*Z = 4.*max\(0"):
        run(model, method, until=1)
    with pytest.raises(SimulationError, match=r"growth rate -.* at time 0.3"):
        run(steered("0.3 - time"), method, until=1)


BURDEN = Model(
    species={"X": 5},
    parameters={"k": 20},
    reactions=[Reaction("-> X", rate="k", delay=0.1), Reaction("X ->", mass_action=0.5)],
    growth=ExponentialGrowth("1 / (1 + X / 30)"),
    division=lineage.Adder(cv=0.1),
    inputs={"k": lineage.Steps([2], [40])},
)


@pytest.mark.slow
def test_looking_stopping_and_threads_change_no_life(method, tmp_path):
    whole = run(BURDEN, method, until=6, founders=20, threads=1)
    io.save(run(BURDEN, method, until=2.7, founders=20), tmp_path / "part.h5")
    assert lineage.extend(io.load(tmp_path / "part.h5"), until=6) == whole
    monitored = run(
        BURDEN,
        method,
        until=6,
        founders=20,
        sample_every=0.01,
        detect=Detector("X", low=15, high=20),
    )
    assert monitored.cells.equals(whole.cells)
    cell = Cell.founder(BURDEN, seed=1, method=method)
    cell.advance(whole.traces["time"][3])
    assert cell.volume == pytest.approx(whole.traces["volume"][3], rel=1e-14)
    cell.advance()
    assert cell.time == whole.cells["end_time"][0]


def test_the_rate_equation_has_the_steady_states_of_growth_bistability():
    model = Model(
        species={"x": 0},
        reactions=[
            Reaction("-> x", rate="(0.01 + 10 * x) / (1 + x)"),
            Reaction("x ->", mass_action=1),
        ],
        growth=ExponentialGrowth("20 / (1 + 10 * x)"),
    )
    points = limits.fixed_points(model)
    assert list(points["x"]) == pytest.approx([0.000923, 0.1608, 6.738], rel=1e-3)
    assert list(points["stability"]) == ["stable", "unstable", "stable"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"growth": ExponentialGrowth("X", noise=0.1)}, "cannot go with noise"),
        ({"compensate_delay": True}, "cannot go with compensate_delay"),
        ({"division": DivisionPolicy(per_species={"Y": Duplicate(at=0.5)})}, "Duplicate's at"),
        ({"growth": ExponentialGrowth("W")}, "growth: unknown name 'W'"),
        ({"growth": ExponentialGrowth("1 - X")}, "its rate must be 0 or more"),
    ],
)
def test_what_feedback_cannot_go_with_is_refused_by_name(change, message):
    with pytest.raises(ModelError, match=message):
        attrs.evolve(steered("X"), **change)


def test_a_timer_needs_a_duration_where_the_founder_is_dormant():
    with pytest.raises(ModelError, match="Give a duration"), pytest.warns(match="control size"):
        simulate(steered("Z"), until=1, division=Timer())
