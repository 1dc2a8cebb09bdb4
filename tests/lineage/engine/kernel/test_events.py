"""Events, derived quantities and large networks."""

import attrs
import numpy as np
import pytest
from sampling import assert_alike, assert_poisson

from cellkin import io, models
from cellkin.lineage import (
    Event,
    Model,
    ModelError,
    Reaction,
    SimulationError,
    analysis,
    limits,
    simulate,
)
from cellkin.lineage.engine.compiler import functions, network_code

pytestmark = pytest.mark.usefixtures("method")


def with_events(*events, **fields):
    return attrs.evolve(models.constitutive(alpha=0), events=events, **fields)


def test_a_timed_event_acts_at_its_time_and_daughters_keep_its_parameter():
    model = with_events(Event("time >= 0.7", {"alpha": 10}), derived={"twice": "2 * alpha"})
    tree = simulate(model, until=2, founders=5000, follow="one", seed=1)
    assert_poisson(tree.snapshot(2)["X"], 10 / np.log(2) * (1 - 2**-1.3))
    assert tree.traces["twice"].equals(20.0 * (tree.traces["time"] >= 0.7))


def test_a_strict_threshold_fires_just_after_its_time_and_values_are_set_together():
    swap = Event("time > 1", {"X": "Y", "Y": "X"})
    model = with_events(swap, species={"X": 1, "Y": 5})
    traces = simulate(model, framework="fixed", until=2, sample_every=1).traces
    assert traces[["X", "Y"]].values.tolist() == [[1, 5], [1, 5], [5, 1]]


def test_a_state_event_fires_at_the_reaction_that_meets_it_and_can_set_off_another():
    events = [
        Event("X >= 10", {"X": 0, "resets": "resets + 1"}),
        Event("resets == 3", {"alpha": 0}),
    ]
    model = with_events(*events, species={"X": 0, "resets": 0}).with_values(alpha=100)
    cells = simulate(model, framework="fixed", until=5, founders=50, seed=1).cells
    assert set(zip(cells["X_end"], cells["resets_end"], strict=True)) == {(0, 3)}


def test_a_condition_that_is_already_true_does_not_fire():
    for already, count in ((False, 7), (True, 0)):
        model = with_events(Event("time >= 0", {"X": 7}, already_true=already))
        assert simulate(model, generations=1).cells["X_end"][0] == count


@pytest.mark.parametrize("framework", ["fixed", "dilution", "division"])
@pytest.mark.parametrize(
    ("condition", "firings", "last"),
    [
        ("time - 2 > 5", 1, 7),
        ("3 * time >= 1", 1, 1 / 3),
        ("sin(time) < 0", 2, 3 * np.pi),
        ("time - 3 * floor(time / 3) > 2.999", 3, 8.999),
        ("time >= last + 1.5", 6, 9),
    ],
)
@pytest.mark.filterwarnings("ignore:this model runs by thinning")
def test_any_condition_on_time_fires_when_it_turns(condition, firings, last, framework):
    model = Model(
        species={"X": 0},
        parameters={"n": 0, "last": 0},
        reactions=[Reaction("-> X", propensity="last")],
        derived={"firings": "n", "latest": "last"},
        events=[Event(condition, {"n": "n + 1", "last": "time"})],
    )
    traces = simulate(model, framework=framework, until=10, follow="one", seed=1).traces
    assert traces[["firings", "latest"]].iloc[-1].tolist() == pytest.approx([firings, last], 1e-12)


def test_the_rate_equation_jumps_at_events_on_species_and_on_time():
    events = [Event("X >= 30", {"X": 0}), Event("time - 1 >= 4", {"k": 0})]
    model = Model(
        species={"X": 0},
        parameters={"k": 2},
        reactions=[Reaction("-> X", rate="k")],
        events=events,
        system_size=10,
    )
    found = limits.rate_equation(model, until=7, framework="fixed", sample_every=0.7)
    assert np.allclose(found["X"], 2 * np.minimum(found["time"], 5) % 3)


def test_what_an_event_cannot_do_is_named():
    for condition in ("time - 2 == 5", "age == 1", "volume == 1.5"):
        with pytest.raises(ModelError, match=r"event 1: .*time that cannot be found"):
            with_events(Event(condition, {"X": 1}))
    with pytest.raises(SimulationError, match=r"event 1: .*negative"):
        simulate(with_events(Event("time >= 0.5", {"X": -2})), generations=1)
    endless = with_events(Event("X == 0", {"X": 1}), Event("X == 1", {"X": 0}))
    with pytest.raises(SimulationError, match="set each other off"):
        simulate(endless, generations=1, max_events=1000)


def test_a_derived_quantity_is_read_by_rates_and_shown_in_traces(tmp_path):
    model = Model(
        species={"A": 30, "B": 0},
        derived={"share": "B / total", "total": "A + B"},
        reactions=[Reaction("A -> B", propensity="if(share < 0.5, 100 * total, 0)")],
        events=[Event("time >= 9", {"A": 1})],
    )
    tree = simulate(model, generations=2, division="equal", seed=1)
    assert tree.traces["total"].equals(tree.traces.eval("A + B") * 1.0)
    assert tree.concentrations["share"][1] == tree.cells["share_end"][0] == 0.5
    assert analysis.phase_profile(tree, "total", at=1, counts=True)["mean"][0] == 15
    assert analysis.phase_profile(tree, "total", at=1)["mean"][0] == 7.5
    io.save_model(model, tmp_path / "model.toml")
    assert io.load_model(tmp_path / "model.toml") == model
    with pytest.raises(ModelError, match="Break the circle"):
        Model(derived={"a": "b", "b": "a"})


@pytest.mark.parametrize(
    ("formula", "is_amount"),
    [
        *((f, True) for f in ("A + 2 * B", "max(0, A - B)", "A * B / volume", "sqrt(A * B)")),
        ("if(A > B, A, 0) * exp(time)", True),
        *((f, False) for f in ("A / B", "A / volume", "A + 1", "A * B", "3 * volume", "ln(A)")),
        ("if(A > 5, A, 0)", False),
    ],
)
def test_a_derived_amount_has_a_concentration_and_any_other_is_shown_as_it_is(formula, is_amount):
    model = Model(species={"A": 30, "B": 10}, derived={"d": formula}, system_size=5)
    tree = simulate(model, generations=1)
    size = 5 * tree.traces["volume"] if is_amount else 1
    assert np.allclose(tree.concentrations["d"], tree.traces["d"] / size)


def test_a_rate_reads_a_derived_amount_as_a_concentration():
    model = Model(
        species={"A": 30, "B": 10, "X": 0},
        derived={"total": "A + B"},
        reactions=[Reaction("-> X", rate="total")],
        system_size=8,
    )
    assert_poisson(simulate(model, generations=1, founders=3000, seed=1).cells["X_end"], 40)
    assert limits.rate_equation(model, until=1, framework="fixed")["X"].iloc[-1] == pytest.approx(5)


def test_an_unrelated_event_moves_no_division_across_a_timed_one():
    events = Event("time >= 5", {"dose": "dose + 100"}), Event("X > 3", {"X": 0})
    model = with_events(*events, species={"X": 0, "dose": 0}).with_values(alpha=20)
    snapshot = simulate(model, until=5, founders=20, seed=1).snapshot(5)
    assert snapshot["dose"].tolist() == [100] * 20 * 2**5


def test_a_timed_event_waits_for_the_end_of_burn_in():
    model = with_events(Event("time >= 0", {"X": 1000}))
    assert simulate(model, generations=1, burn_in=20).traces["X"][0] == 1000


def test_a_parameter_cannot_be_both_set_by_an_event_and_drawn_anew():
    with pytest.raises(ModelError, match="an event sets alpha"):
        with_events(Event("time >= 2", {"alpha": 0})).with_division("resample")


def chain(length):
    steps = [Reaction(f"S{i} -> S{i + 1}", mass_action=5 + i / 7) for i in range(length)]
    ends = [Reaction("-> S0", propensity=20), Reaction(f"S{length} ->", mass_action=2)]
    return Model(species={f"S{i}": 0 for i in range(length + 1)}, reactions=steps + ends)


@pytest.mark.slow(but=["thinning"])
def test_a_large_network_has_its_exact_law_and_compiles_each_form_once():
    cells = simulate(
        chain(40), framework="fixed", until=12, founders=1500, sample_every=0, seed=1
    ).cells
    assert_poisson(cells["S14_end"], 20 / 7)
    assert_poisson(cells["S40_end"], 10)
    compiled = len(functions._compiled)
    simulate(chain(600), framework="fixed", until=1, seed=1)
    assert len(functions._compiled) == compiled


def test_each_of_many_queues_delivers_at_its_own_time():
    reactions = [Reaction(f"-> S{i}", propensity=30, delay=(i * 7 % 37) / 37) for i in range(37)]
    model = Model(species={f"S{i}": 0 for i in range(37)}, reactions=reactions)
    cells = simulate(model, framework="fixed", until=1, founders=1000, sample_every=0, seed=1).cells
    for index, reaction in enumerate(reactions):
        assert_poisson(cells[f"S{index}_end"], 30 * (1 - reaction.delay))


def test_a_large_network_names_the_reaction_at_fault():
    for law, fault in (("5 - S3^3", "is -"), ("1e9", "fastest")):
        model = attrs.evolve(
            chain(40), reactions=[*chain(40).reactions, Reaction("-> S3", rate=law)]
        )
        with pytest.raises(SimulationError, match=f"reaction 43 .*{fault}"):
            simulate(model, framework="fixed", until=5, seed=1, max_events=10_000)


@pytest.mark.parametrize("copies", [1, 64], ids=["direct", "tree of sums"])
def test_a_total_propensity_of_minus_zero_fires_nothing(copies):
    def end(count, reaction):
        model = Model(species={"P": count, "D": 0}, reactions=[reaction] * copies)
        cells = simulate(model, framework="fixed", until=100, max_events=1000, seed=1).cells
        return cells["P_end"][0], cells["D_end"][0]

    assert end(10, Reaction("2 P -> D", mass_action=1)) == (0, 5)
    assert end(0, Reaction("-> P", propensity="(P > 5) * (P - 5)")) == (0, 0)


@pytest.mark.slow
def test_both_ways_of_compiling_agree_in_a_growing_cell_with_delays(monkeypatch):
    options = {"generations": 1, "burn_in": 4, "founders": 1500, "sample_every": 0}
    dense = simulate(models.oscillator(), seed=1, **options).cells
    monkeypatch.setattr(network_code, "LARGEST_DENSE", 0)
    sparse = simulate(models.oscillator(), seed=2, **options).cells
    for name in "XYZ":
        assert_alike(dense[f"{name}_end"], sparse[f"{name}_end"])


def test_the_direct_method_chooses_each_of_many_reactions_at_its_own_rate():
    rates = [3, 0, 1, 8, 0, 2, 5, 0.5, 4, 6, 0]
    reactions = [Reaction(f"-> S{i}", propensity=rate) for i, rate in enumerate(rates)]
    model = Model(species={f"S{i}": 0 for i in range(len(rates))}, reactions=reactions)
    cells = simulate(model, framework="fixed", until=1, founders=5000, seed=1).cells
    for index, rate in enumerate(rates):
        if rate:
            assert_poisson(cells[f"S{index}_end"], rate)
        else:
            assert not cells[f"S{index}_end"].any()
    draining = Model(species={"X": 0}, reactions=[Reaction("-> 2 X", propensity="5 - X")])
    with pytest.raises(SimulationError, match=r"reaction 1 .* is -1"):
        simulate(draining, framework="fixed", until=100, seed=1)
