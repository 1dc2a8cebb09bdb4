import math

import attrs
import numpy as np
import pytest
from sampling import Z, assert_mean, assert_variance
from scipy import integrate

from cellkin import io, lineage, models
from cellkin.lineage import Model, ModelError, OptionError, Reaction, limits, simulate

GAMMA = math.log(2)


def feedback(delay):
    return Model(
        species={"X": 1},
        reactions=[Reaction("-> X", rate="10 / (1 + X^2)", delay=delay)],
        compensate_delay=True,
    )


def test_the_delay_equation_matches_its_closed_form():
    model = Model(species={"X": 1}, reactions=[Reaction("X -> 2 X", mass_action=1, delay=1)])
    found = limits.rate_equation(model, until=4, framework="fixed")
    expected = [
        sum((t - k) ** k / math.factorial(k) for k in range(int(t) + 1)) for t in found["time"]
    ]
    assert np.allclose(found["X"], expected, rtol=1e-5)


def test_a_gamma_delay_matches_its_chain_of_ordinary_equations():
    def chain(time, y):
        x, *stages = y
        inflow = [10 / (1 + x**2), *(4 * stage for stage in stages)]
        return [inflow[-1] - GAMMA * x, *-np.diff(inflow)]

    found = limits.rate_equation(feedback(lineage.Gamma(3, 0.25)), until=8)
    expected = integrate.solve_ivp(chain, (0, 8), [1, 0, 0, 0], t_eval=found["time"], rtol=1e-9).y[
        0
    ]
    assert np.allclose(found["X"], expected, atol=1e-3)


@pytest.mark.parametrize("delay", [0.7, lineage.Exponential(0.7)], ids=str)
@pytest.mark.slow(but=["[0.7]"])
def test_simulation_and_langevin_converge_to_the_rate_equation(delay):
    model = feedback(delay)
    for framework in ("dilution", "division", "langevin"):
        name = framework.replace("langevin", "dilution")
        limit = limits.rate_equation(model, until=3.5, framework=name, sample_every=0.5)[
            "X"
        ].to_numpy()
        errors = []
        for size in (30, 3000):
            scaled = model.with_system_size(size)
            options = {"until": 3.5, "sample_every": 0.5, "seed": 1}
            if framework == "langevin":
                table = limits.langevin(scaled, step=0.004, paths=40, **options)
            else:
                tree = simulate(scaled, framework=name, founders=40, follow="one", **options)
                table = tree.concentrations.sort_values(["founder", "time"])
            errors.append(np.sqrt(np.mean((table["X"].to_numpy().reshape(40, -1) - limit) ** 2)))
        # A hundred times the size has a tenth of the error, unless a bias is left.
        assert 6 < errors[0] / errors[1] < 16, framework


def test_compensation_gives_both_frameworks_one_limit():
    def ends(model):
        frameworks = ("dilution", "division")
        return [limits.rate_equation(model, until=6, framework=name)["X"] for name in frameworks]

    assert np.allclose(*ends(feedback(0.7)), rtol=1e-5)
    assert not np.allclose(*ends(attrs.evolve(feedback(0.7), compensate_delay=False)), rtol=0.1)


@pytest.mark.parametrize("delay", [0, 0.5, lineage.Uniform(0, 1)], ids=str)
def test_langevin_noise_is_poisson_for_constitutive_production(delay):
    model = Model(
        species={"X": 400},
        system_size=40,
        reactions=[Reaction("-> X", rate=10 * GAMMA, delay=delay)],
    )
    table = limits.langevin(model, until=12, step=0.04, paths=1500, sample_every=12, seed=1)
    assert_mean(table.query("time == 12")["X"], 10)
    assert_variance(table.query("time == 12")["X"], 10 / 40)


def test_langevin_conserves_mass_across_a_delay():
    reactions = [Reaction("A -> B", propensity="300 * (time < 1)", delay=lineage.Uniform(0.5, 1))]
    model = Model(species={"A": 1000, "B": 100}, reactions=reactions)
    last = limits.langevin(model, until=3, step=0.05, paths=50, framework="fixed", seed=1).query(
        "time == 3"
    )
    assert np.allclose(last["A"] + last["B"], 1100)
    assert abs(last["A"].mean() - 700) < Z * math.sqrt(300 / 50)


@pytest.mark.parametrize(
    ("model", "points", "kinds"),
    [
        (
            models.toggle_switch(),
            [(3.395, 23.382), (13.747, 13.747), (23.382, 3.395)],
            "stable saddle stable",
        ),
        (
            models.excitable(),
            [(4.817, 17.312), (9.996, 17.313), (144.138, 231.726)],
            "stable saddle unstable",
        ),
    ],
    ids=["toggle", "excitable"],
)
def test_the_papers_fixed_points_and_their_stability(model, points, kinds):
    found = limits.fixed_points(model)
    assert np.allclose(found[["X", "Y"]], points, atol=5e-4, rtol=0)
    assert " ".join(found["stability"]) == kinds


def test_a_fixed_point_keeps_conserved_totals():
    reactions = [Reaction("A -> B", mass_action=1), Reaction("B -> A", mass_action=3)]
    found = limits.fixed_points(
        Model(species={"A": 8, "B": 0}, reactions=reactions), framework="fixed"
    )
    assert found[["A", "B", "stability"]].values.tolist() == [
        [pytest.approx(6), pytest.approx(2), "stable"]
    ]


def test_the_toggles_nullclines_are_hill_curves_and_its_separatrix_the_diagonal():
    model = models.toggle_switch()
    ((x, y),) = (line.T for line in limits.nullclines(model)["X"])
    assert np.allclose(x, 16.25 / GAMMA / (1 + (y / 15) ** 4), atol=1e-3)
    ((x, y),) = (line.T for line in limits.separatrix(model))
    assert np.allclose(x, y, atol=1e-4)
    assert np.ptp(x) == pytest.approx(1.5 * 23.382, rel=1e-3)
    assert len(io.plot_phase_portrait(model).lines) == 3


def test_what_a_limit_cannot_do_is_refused():
    with pytest.raises(OptionError, match=r"too coarse for the delay of reaction 1.*0\.1 or less"):
        limits.langevin(models.toggle_switch(tau=0.5), until=1, step=0.3)
    with pytest.raises(ModelError, match="needs two species"):
        limits.nullclines(models.oscillator())
    with pytest.raises(ModelError, match="depends on the cell cycle"):
        limits.fixed_points(
            Model(species={"X": 0}, reactions=[Reaction("-> X", propensity=1)]),
            framework="division",
        )


@pytest.mark.parametrize(("made", "later"), [(0, 0), (1, 0), (3, 1)])
def test_a_loss_that_does_not_vanish_stops_at_0(made, later):
    """p' = -p - 2 from 1 reaches 0 at ln 1.5. From time 2, p is also made."""
    reactions = [Reaction("p ->", rate="p + 2"), Reaction("-> p", rate=f"{made} * (time > 2)")]
    model = Model(species={"p": 100}, reactions=reactions, system_size=100)
    time, p = limits.rate_equation(model, until=20, framework="fixed")[["time", "p"]].T.to_numpy()
    exact = np.where(time < 2, (3 * np.exp(-time) - 2).clip(0), later * -np.expm1(2 - time))
    assert np.allclose(p, exact, atol=1e-5)
