"""A cell's life is its own, whoever is stepped beside it and by whatever processor."""

import platform
import re
from functools import partial

import attrs
import numpy as np
import pytest
from sampling import assert_poisson

from cellkin import lineage, models
from cellkin.lineage import DivisionPolicy, Model, Reaction, SimulationError
from cellkin.lineage.engine.compiler.network import Network
from cellkin.lineage.engine.compiler.simd import code
from cellkin.lineage.engine.compiler.simd.circuit import circuit_of
from cellkin.lineage.engine.methods import simd
from cellkin.lineage.jit import machine_code

simulate = partial(lineage.simulate, method="lanes", seed=1)
on_x86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="not an x86")

TOGGLE = models.toggle_switch(tau=0.4, k=2.5)
BUSY = attrs.evolve(
    TOGGLE,
    reactions=[*TOGGLE.reactions, Reaction("X -> 3 Y", mass_action=0.1, delay="tau")],
    inputs={"alpha": lineage.Pulses(start=1, duration=0.3, value=90)},
    events=[lineage.Event("X > 60", {"X": 5})],
    derived={"drive": "alpha * X"},
    growth=lineage.ExponentialGrowth("gamma", noise=0.1, step=0.2),
    death=0.1,
)
RUNS = {
    "busy": (BUSY, {"until": 4, "detect": lineage.Detector("X - Y", low=-5, high=5)}),
    "hazard": (
        models.excitable(tau=0.5),
        {"generations": 4, "division": DivisionPolicy(trigger=lineage.Hazard("0.2 * volume^4"))},
    ),
    "resampled": (models.oscillator(), {"generations": 3, "division": "resample", "burn_in": 2}),
    "fixed": (TOGGLE, {"until": 9, "framework": "fixed", "sample_every": 0.01}),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_number_of_cells_at_once_changes_nothing(name, monkeypatch):
    model, options = RUNS[name]
    together = simulate(model, founders=60, threads=1, **options)
    assert together.settings.method == "lanes"
    for contexts in (1, 8):
        monkeypatch.setattr(simd, "_MOST_CONTEXTS", contexts)
        assert simulate(model, founders=60, threads=2, **options) == together


@on_x86
def test_a_processor_with_narrow_vectors_and_no_fused_arithmetic_gives_the_same_tree(monkeypatch):
    model, options = RUNS["busy"]
    here, names = simulate(model, founders=60, **options), code._names
    monkeypatch.setattr(code, "_names", lambda circuit: [f"{n}_old" for n in names(circuit)])
    monkeypatch.setattr(code, "_compiled", code.cache(code._compiled.__wrapped__))
    monkeypatch.setattr(
        code,
        "addresses",
        lambda names, write: machine_code.load(machine_code.object_code(write(), "x86-64"), names),
    )
    assert simulate(model, founders=60, **options) == here
    assert code._compiled.cache_info().currsize == 1


@on_x86
@pytest.mark.parametrize(("processor", "register"), [("haswell", "ymm"), ("znver4", "zmm")])
def test_the_step_is_vector_instructions_and_calls_nothing(processor, register):
    circuit = circuit_of(Network(TOGGLE, "division"), [])
    text = machine_code.assembly(code.module_of(circuit), processor)
    together = text[: text.index("cellkin_step_alone")]
    wide, single = (
        len(re.findall(rf"\sv(mul|div){kind}", together)) for kind in (f"pd.*{register}", "sd")
    )
    # A frame's time is the only scalar product and quotient.
    assert (wide > 100, single) == (True, 2)
    assert not re.search(r"\s(call|vfn?m(add|sub))", together)


def test_values_and_policies_compile_nothing_new():
    simulate(models.toggle_switch(tau=1), generations=1)
    compiled = code._compiled.cache_info().misses
    model = models.toggle_switch(alpha=3, beta=2, tau=0.2, gamma=0.3, system_size=7)
    for policy in ("equal", "random-threshold"):
        simulate(model, generations=2, division=policy)
    assert code._compiled.cache_info().misses == compiled


def test_a_reaction_too_fast_for_the_clock_to_show_still_fires():
    model = Model(
        species={"A": 0, "B": 0},
        reactions=[Reaction("-> A", rate=7), Reaction("A -> B", propensity="1e30 * A / volume")],
    )
    cells = simulate(model, generations=1, founders=5000, max_events=1000).cells
    assert_poisson(cells["B_end"], 7 / np.log(2))


def test_a_steep_rise_is_neither_missed_nor_a_hang():
    # The integral of 50 t^400 up to 1.01 is 50 * 1.01^401 / 401.
    model = Model(species={"X": 0}, reactions=[Reaction("-> X", propensity="50 * time^400")])
    tree = simulate(
        model, framework="fixed", until=1.01, founders=5000, sample_every=0, max_events=5000
    )
    assert_poisson(tree.cells["X_end"], 50 * 1.01**401 / 401)


@pytest.mark.parametrize(
    ("propensity", "found"),
    [
        ("(3 - X) * volume", "-"),
        ("1 / (X / volume)", "inf"),
        ("1 + min(1, volume * sqrt(2 - X))", "nan"),
        ("9 / (1 + max(0, 0.5 - age) / max(0, 0.5 - time))", "nan"),
    ],
)
def test_a_bad_propensity_is_named(propensity, found):
    reactions = [Reaction("-> 2 X", propensity=20), Reaction("-> Y", propensity=propensity)]
    with pytest.raises(SimulationError, match=f"reaction 2 .*its propensity is {found}"):
        simulate(Model(species={"X": 0, "Y": 0}, reactions=reactions), generations=1, founders=40)


@pytest.mark.parametrize("rate", ["X * (X - 2)", "volume * (X - 2 * A)", "1 / (1 + 2 * A - X)^2"])
def test_no_rate_sees_half_of_a_burst(rate):
    reactions = [Reaction("-> A + 2 X", propensity=5, delay=0.5), Reaction("-> C", propensity=rate)]
    model = Model(species={"A": 0, "X": 0, "C": 0}, reactions=reactions)
    assert_poisson(simulate(model, generations=1, founders=2000).cells["A_end"], 2.5)


def test_a_pool_gives_up_contexts_when_its_cells_need_much_room(monkeypatch):
    model = models.constitutive(tau=0.5, alpha=1).with_inputs(alpha=lineage.Steps([4.1], [3000]))
    options = {"until": 4.5, "founders": 16, "sample_every": 0.002, "threads": 1}
    options["detect"] = lineage.Detector("X", low=0.5, high=1)
    roomy, build, sizes = simulate(model, **options), simd._addressed, []

    def measured(built):
        sizes.append((len(built.order), built.due.nbytes))
        return build(built)

    monkeypatch.setattr(simd, "_MOST_BYTES", 100_000)
    monkeypatch.setattr(simd, "_addressed", measured)
    assert simulate(model, **options) == roomy
    assert max(contexts for contexts, _ in sizes) > 8
    assert max(size for _, size in sizes) < 200_000


def test_a_detector_changes_nothing_when_an_input_and_an_event_coincide():
    model = Model(
        species={"X": 0},
        parameters={"g": 0.7},
        reactions=[Reaction("-> X", propensity="3 * volume")],
        growth=lineage.ExponentialGrowth("g"),
        events=[lineage.Event("g > 2", {"g": 0.7})],
        inputs={"g": lineage.Pulses(start=0.05, duration=0.05, value=50, period=0.1, count=40)},
    )
    run = partial(simulate, model, until=3, founders=300, threads=1)
    for seed in range(3):
        monitored = run(seed=seed, detect=lineage.Detector("X", low=2, high=2.5))
        assert monitored.cells.equals(run(seed=seed).cells)
