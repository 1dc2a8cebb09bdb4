import pickle
import threading

import attrs
import numpy as np
import pytest
from sampling import assert_mean, assert_poisson
from scipy import integrate

from cellkin import io, lineage
from cellkin.lineage import (
    ExponentialGrowth,
    Medium,
    Model,
    ModelError,
    OptionError,
    Reaction,
    simulate,
)
from cellkin.lineage.run.culture import exchange
from cellkin.lineage.run.tree_run import TreeRun

DORMANT = ExponentialGrowth(0)


@pytest.fixture(params=["thinning", "lanes"])
def method(request):
    return request.param


@pytest.mark.slow
def test_cells_that_secrete_keep_the_medium_poisson(method):
    medium = Medium(species={"A": 0}, volume=50, outflow=2, step=0.05)
    model = Model(reactions=[Reaction("-> A", propensity=3)], growth=DORMANT, medium=medium)
    tree = simulate(model, until=1500, founders=8, seed=1, method=method, sample_every=0)
    assert tree.settings.method == method
    # Five decay times apart. The step lowers the mean by a part in 2,400.
    assert_poisson(tree.medium["A"][100::50], 8 * 3 / 2)


@pytest.mark.slow
def test_the_medium_alone_has_its_exact_law_under_a_changing_inflow():
    def count(seed):
        medium = Medium(
            species={"drug": 0, "spent": 0},
            volume=10,
            inflow={"drug": "dose"},
            reactions=[Reaction("drug -> spent", mass_action=0.1)],
            step=1,
        )
        pulse = {"dose": lineage.Pulses(start=0.7, duration=1.6, value=2)}
        model = Model(parameters={"dose": 0}, inputs=pulse, growth=DORMANT, medium=medium)
        return simulate(model, until=3, seed=seed, threads=1).medium["drug"].iloc[-1]

    assert_poisson([count(seed) for seed in range(400)], 200 * (np.exp(-0.07) - np.exp(-0.23)))


def exchanging(**more):
    """Every molecule is in the medium, in a cell or pending."""
    return Model(
        species={"X": 0, "Y": 0},
        reactions=[
            Reaction("S -> X", mass_action=0.4, delay=0.3),
            Reaction("X -> Y", mass_action=1),
            Reaction("Y -> S", mass_action=1),
            Reaction("2 S -> 2 Y", rate="0.1 * S / (1 + S)"),
        ],
        medium=Medium(species={"S": 20_000}, volume=1000, step=0.05),
        **more,
    )


class Halves:
    def split_molecules(self, count, share, cell, rng):
        return int(rng.binomial(count, share))

    def division_volume(self, cell, rng):
        return cell.birth_volume + rng.uniform(0.8, 1.2)


VARIANTS = {
    "plain": {},
    "sensed by growth": {
        "growth": ExponentialGrowth("S / (10 + S)"),
        "division": lineage.Adder(cv=0.2),
    },
    "feedback": {"growth": ExponentialGrowth("S / (10 + S + X)")},
    "noisy growth": {"growth": ExponentialGrowth(noise=0.1)},
    "events": {"events": [lineage.Event("X > 3", {"X": 0, "Y": "X + Y"})]},
    "hazard": {"division": lineage.Hazard("volume^2 * S / 50")},
    "python": {"division": lineage.DivisionPolicy(trigger=Halves(), partition=Halves())},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_molecules_are_conserved_exactly_at_every_sample(variant, method):
    options = {"until": 4, "founders": 20, "sample_every": 0.25, "seed": 1, "method": method}
    tree = simulate(exchanging(**VARIANTS[variant]), **options)
    traces, outside = tree.traces, tree.medium.set_index("time")["S"]
    inside = (traces["X"] + traces["Y"] + tree.pending["X"]).groupby(traces["time"]).sum()
    assert len(inside) == 17
    assert inside.iloc[-1] > 500
    assert list(inside + outside[inside.index]) == [20_000] * 17
    assert 20_000 + (tree.cells["S_secreted"] - tree.cells["S_taken"]).sum() == outside[4]


@pytest.mark.parametrize("law", [{"propensity": 5}, {"mass_action": 900}])
def test_many_cells_take_the_last_molecules_and_no_more(law, method):
    model = Model(
        species={"X": 0},
        reactions=[Reaction("S -> X", **law)],
        growth=DORMANT,
        medium=Medium(species={"S": 700}, volume=1000, step=0.5),
    )
    with pytest.warns(lineage.CellkinWarning, match="loses .* of its S in a step"):
        tree = simulate(model, until=2, founders=3000, seed=1, method=method)
    assert tree.medium["S"].min() == tree.medium["S"].iloc[-1] == 0
    assert tree.cells["X_end"].sum() == 700
    # No place in the line is favoured.
    assert_mean(np.repeat(np.arange(3000), tree.cells["X_end"]), 1499.5)


def test_the_error_falls_in_proportion_to_the_step():
    """Cells that take up a solute at first order leave exp(-t) of it."""

    def error(step):
        medium = Medium(species={"S": 4 * 10**6}, volume=100, step=step)
        model = Model(reactions=[Reaction("S ->", mass_action=1)], growth=DORMANT, medium=medium)
        tree = simulate(model, until=1, founders=100, seed=1, sample_every=0)
        return np.log(tree.medium["S"].iloc[-1] / 4e6) + 1

    # The noise of a logarithm of 1.5 million molecules is 0.0007.
    for step in (0.125, 0.0625, 0.03125):
        assert error(step) == pytest.approx(np.log1p(-step) / step + 1, abs=4.4 * 0.0007)


@pytest.mark.slow
def test_a_chemostat_follows_monods_equations():
    g, half, outflow, feed, volume = 1.0, 2.0, 0.5, 10.0, 1000
    model = Model(
        reactions=[Reaction("S ->", rate=f"4 * {g} * S / ({half} + S)")],
        growth=ExponentialGrowth(f"{g} * S / ({half} + S)"),
        division=lineage.Adder(cv=0.2),
        medium=Medium(
            species={"S": 10 * volume},
            volume=volume,
            inflow={"S": outflow * feed},
            outflow=outflow,
            washout=outflow,
            step=0.02,
        ),
    )

    def monod(time, state):
        rate = g * state[0] / (half + state[0])
        return outflow * (feed - state[0]) - 4 * rate * state[1], (rate - outflow) * state[1]

    steady = half * outflow / (g - outflow)
    assert integrate.solve_ivp(monod, (0, 15), [10, 1], rtol=1e-8).y[0, -1] == pytest.approx(
        steady, rel=2e-3
    )
    trees = [simulate(model, until=30, founders=1000, seed=s, sample_every=15) for s in range(8)]
    assert_mean([tree.medium.query("time > 15")["S"].mean() / volume for tree in trees], steady)
    assert_mean([tree.snapshot(30)["volume"].sum() / volume for tree in trees], (feed - steady) / 4)
    assert set(trees[0].cells["fate"]) == {"divided", "lost", "alive"}


OPEN = attrs.evolve(
    exchanging(growth=ExponentialGrowth("S / (10 + S)")),
    medium=Medium(species={"S": 20_000}, volume=1000, step=0.05, inflow={"S": 3}, outflow=0.1),
)


def test_the_tree_depends_on_neither_threads_nor_cohorts(method, monkeypatch):
    options = {"until": 4, "founders": 30, "seed": 1, "method": method, "burn_in": 2}
    whole = simulate(OPEN, threads=1, **options)
    monkeypatch.setattr(exchange, "_CELLS_PER_COHORT", 7)
    assert simulate(OPEN, threads=3, **options) == whole


@pytest.mark.parametrize("stop", [0, 1.5, 1.52])
@pytest.mark.parametrize("more", [{}, {"history": False}, {"follow": "one"}], ids=str)
@pytest.mark.slow(but=["-{}-"])
def test_a_saved_culture_continues_to_the_unbroken_one(stop, more, method, tmp_path, cellkin):
    options = {"founders": 10, "seed": 1, "method": method, "sample_every": 0.1, **more}
    whole = simulate(OPEN, until=4, **options)
    io.simulate_to(OPEN, "part.h5", until=stop, **options)
    assert io.load("part.h5") == simulate(OPEN, until=stop, **options)
    assert cellkin("continue part.h5 -o whole.h5 --until 4")[0] == 0
    for tree in (lineage.extend(io.load("part.h5"), until=4), io.load("whole.h5")):
        assert tree.medium.equals(whole.medium)
        assert tree == whole or "history" in more


def test_cells_that_divide_at_the_very_time_of_an_exchange_are_counted_once(method):
    model = exchanging(division=lineage.Timer(1), growth=lineage.LinearGrowth())
    options = {"founders": 10, "seed": 1, "method": method}
    tree = lineage.extend(simulate(model, until=2, **options), until=3)
    assert tree == simulate(model, until=3, **options)
    assert (tree.cells["S_taken"] - tree.cells["S_secreted"]).sum() == 20_000 - tree.medium[
        "S"
    ].iloc[-1]


@pytest.mark.parametrize("exchanges", [1, 30, 80])
def test_an_interrupted_culture_goes_on_to_the_same_tree(exchanges, monkeypatch, tmp_path):
    whole, stop = simulate(OPEN, until=4, founders=10, seed=1), threading.Event()
    calls, step = [], exchange.Exchange._exchange

    def counted(*arguments):
        calls.append(result := step(*arguments))
        if len(calls) == exchanges:
            stop.set()
        return result

    monkeypatch.setattr(exchange.Exchange, "_exchange", counted)
    io.save(TreeRun(OPEN, whole.settings, stop_request=stop).tree(), tmp_path / "part.h5")
    assert io.load(tmp_path / "part.h5").is_interrupted
    assert lineage.extend(io.load(tmp_path / "part.h5")) == whole


def test_a_living_cell_is_lived_again_from_the_path_but_goes_no_further():
    tree = simulate(OPEN, until=2.02, seed=1)
    cell = pickle.loads(pickle.dumps(next(tree.living_cells())))
    assert cell.species["X"] == tree.cells.query("fate == 'alive'")["X_end"].iloc[0]
    with pytest.raises(OptionError, match="without its culture"):
        cell.advance(1)


def test_a_model_file_holds_a_medium(tmp_path):
    own = [Reaction("2 S -> S", mass_action=0.1)]
    model = attrs.evolve(OPEN, medium=attrs.evolve(OPEN.medium, reactions=own, washout=0.2))
    io.save_model(model, tmp_path / "model.toml")
    assert io.load_model(tmp_path / "model.toml") == model
    assert model.with_system_size(3).medium.species["S"] == 60_000
    assert model.with_values(S=5).medium.species["S"] == 5


def with_medium(**fields):
    return attrs.evolve(OPEN, medium=attrs.evolve(OPEN.medium, **fields))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: simulate(OPEN, generations=3), "share one clock"),
        (lambda: simulate(OPEN, until=3, capacity=9), "cannot go with a capacity"),
        (lambda: simulate(OPEN, until=3, client=object()), "cannot grow on a cluster"),
        (lambda: simulate(OPEN, until=1e9), "over 10,000,000 steps"),
        (lambda: lineage.Cell.founder(OPEN), "whole culture"),
        (lambda: lineage.limits.rate_equation(OPEN, until=1), "have no medium"),
        (lambda: simulate(Model(), until=1).medium, "share no medium"),
        (lambda: simulate(attrs.evolve(with_medium(step=None), growth=DORMANT), until=1), "a step"),
        (lambda: with_medium(species={"S": 1, "X": 1}), "'X' is in the medium"),
        (lambda: with_medium(inflow={"T": 1}), "unknown species of the medium 'T'"),
        (lambda: with_medium(outflow="X"), "medium: reaction outflow .* names X"),
        (lambda: with_medium(outflow="D"), "medium: reaction outflow .* unknown name 'D'"),
        (lambda: with_medium(washout="S"), "washout reads 'S'"),
        (lambda: with_medium(reactions=[Reaction("-> S", rate=1, delay=1)]), "has a delay"),
        (lambda: attrs.evolve(OPEN, reactions=[Reaction("-> S", rate=1, delay=1)]), "secretes S"),
        (lambda: attrs.evolve(OPEN, reactions=[Reaction("-> X", mass_action="S")]), "species S"),
    ],
)
def test_what_a_medium_cannot_go_with_is_refused_by_name(action, message):
    with pytest.raises((ModelError, OptionError), match=message):
        action()
