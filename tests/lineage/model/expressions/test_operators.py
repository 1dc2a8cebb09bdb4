"""Every back end against the table of operators, and the table against Python's own `math`."""

import math

import numpy as np
import pytest
from lane_functions import in_lanes
from sampling import assert_poisson
from scipy.integrate import quad, solve_ivp

from cellkin import io, lineage
from cellkin.lineage import Model, Reaction, SimulationError, simulate
from cellkin.lineage.engine.compiler import functions
from cellkin.lineage.engine.compiler.series import growth_series
from cellkin.lineage.engine.compiler.simd import code, operations
from cellkin.lineage.engine.compiler.slots import Slots
from cellkin.lineage.limits.compiled import compiled
from cellkin.lineage.model.expressions.nodes import Call, Name, evaluate, names, show
from cellkin.lineage.model.expressions.operators import FUNCTIONS, OPERATORS, Operator
from cellkin.lineage.model.expressions.parser import parse

ARGUMENTS = Name("age"), Name("time"), Name("volume")
POINT = {"age": 0.3, "time": 0.7, "volume": 1.6}
UNARY = [name for name, operator in OPERATORS.items() if operator.is_unary]


def node_of(name):
    return Call(name, ARGUMENTS[: OPERATORS[name].arity[0]])


def inside(operator):
    return np.linspace(max(operator.domain[0], -9), min(operator.domain[1], 9), 402)[1:-1]


@pytest.mark.parametrize("name", [name for name in UNARY if name in FUNCTIONS])
def test_a_function_has_the_value_of_its_namesake_in_math(name):
    peer, x = getattr(math, {"ln": "log", "abs": "fabs"}.get(name, name)), inside(OPERATORS[name])
    np.testing.assert_allclose(OPERATORS[name].value(x), list(map(peer, x)), rtol=1e-14)


@pytest.mark.parametrize("name", UNARY)
def test_what_the_table_declares_is_true(name):
    operator = OPERATORS[name]
    y = operator.value(x := inside(operator))
    steps = np.diff(y)
    assert operator.monotony == {(1, 0): "rising", (0, 1): "falling"}.get(
        (all(steps >= 0), all(steps <= 0))
    )
    signs = {"nonnegative": y >= 0, "common": x * y >= 0, "opposite": x * y <= 0}
    assert operator.sign == next((sign for sign, holds in signs.items() if holds.all()), None)
    with np.errstate(invalid="ignore"):
        for edge, beyond in zip(operator.domain, (-1e-9, 1e-9), strict=True):
            assert math.isinf(edge) or np.isnan(operator.value(edge + beyond))
    if operator.derivative:
        slope = evaluate(parse(operator.derivative), {"x": x, "y": y})
        np.testing.assert_allclose(slope, operator.value(x + 1e-30j).imag * 1e30, 1e-9, 1e-14)


@pytest.mark.parametrize("name", OPERATORS)
def test_every_back_end_has_every_operator(name):
    node, slots = node_of(name), Slots("", {}, ())
    expected = evaluate(node, POINT)
    assert parse(show(node)) == node
    assert compiled([node])(POINT)[0] == pytest.approx(expected)
    # The random expressions of test_bounds.py and test_formulas.py check these two.
    assert "stacked" in functions.bound_source([functions.Law(node, {}, {})], slots)
    if operations.has_vector_form(name):
        given = (np.full(8, POINT[part.name]) for part in node.arguments)
        (found,) = in_lanes(lambda *parts: [operations.applied(node, list(parts))], *given)
        assert found[0] == pytest.approx(expected)
    else:
        assert OPERATORS[name].monotony is None

    # The mean of a rate over a span has half its slope as its second coefficient.
    half = growth_series(node, 2, True, lambda part: bool(names(part)))[1]
    velocity = {"age": 1, "time": 1, "volume": expected}
    before, after = (
        evaluate(node, {key: POINT[key] + span * velocity[key] for key in POINT})
        for span in (-1e-6, 1e-6)
    )
    slope = 2 * evaluate(half, POINT | {"clock speed": 1})
    assert slope == pytest.approx((after - before) / 2e-6, abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*other tools see one cell")
def test_libsbml_reads_the_mathml_of_every_operator_as_that_operator(tmp_path):
    roadrunner = pytest.importorskip("roadrunner")
    point = dict(zip("abc", POINT.values(), strict=True))
    nodes = [Call(n, tuple(map(Name, "abc"))[: o.arity[0]]) for n, o in OPERATORS.items()]
    model = Model(
        species={f"X{i}": 0 for i in range(len(nodes))},
        parameters=point,
        reactions=[
            Reaction(f"-> X{i}", propensity=f"2 + ({show(n)})") for i, n in enumerate(nodes)
        ],
    )
    expected = [2 + evaluate(node, point) for node in nodes]
    io.save_sbml(model, tmp_path / "all.xml")
    rates = roadrunner.RoadRunner(str(tmp_path / "all.xml")).getReactionRates()
    np.testing.assert_allclose(rates, expected)

    document = (libsbml := pytest.importorskip("libsbml")).readSBML(str(tmp_path / "all.xml"))
    document.getModel().unsetAnnotation()
    libsbml.writeSBML(document, str(tmp_path / "bare.xml"))
    solved = lineage.limits.rate_equation(
        io.load_sbml(tmp_path / "bare.xml"), until=1, framework="fixed"
    )
    np.testing.assert_allclose(solved[list(model.species)].iloc[-1], expected, rtol=1e-6)


def made_at(propensity, **more):
    reaction = Reaction("-> X", propensity=f"6 * {propensity}")
    return Model(species={"X": 0}, parameters={"a": 0.4}, reactions=[reaction], **more)


def assert_counts_follow(law, of_volume, method):
    """A count is Poisson, with the integral of its propensity as its mean."""
    tree = simulate(made_at(law), until=0.99, founders=20_000, seed=1, method=method)
    assert tree.settings.method == method
    assert_poisson(tree.cells["X_end"], 6 * quad(lambda t: of_volume(2**t), 0, 0.99)[0])


@pytest.mark.parametrize("method", ["thinning", "lanes"])
def test_the_rising_functions_of_the_volume_are_exact(method):
    assert_counts_follow(
        "atan(3 * volume) * tanh(2 / volume) * acos(a) * asin(a)",
        lambda v: math.atan(3 * v) * math.tanh(2 / v) * math.acos(0.4) * math.asin(0.4),
        method,
    )


def test_asin_and_acos_are_exact_at_the_edge_of_their_domain():
    law = "acos(volume - 1) * asin(1 / volume)"
    assert_counts_follow(law, lambda v: math.acos(v - 1) * math.asin(1 / v), "thinning")


def test_a_falling_function_is_exact_in_lanes_once_it_has_its_row(monkeypatch):
    row = Operator(np.reciprocal, "", monotony="falling", sign="common", domain=(0, math.inf))
    for table in (OPERATORS, FUNCTIONS):
        monkeypatch.setitem(table, "inverse", row)
    monkeypatch.setitem(operations._OF_ONE, "inverse", lambda x: 1 / x)
    for method in ("thinning", "lanes"):
        assert_counts_follow("inverse(volume^4)", lambda v: v**-4, method)


def test_tan_has_bounds_up_to_its_pole_and_none_across_it():
    tree = simulate(made_at("tan(1.5 * time)"), generations=1, founders=20_000, seed=1)
    assert_poisson(tree.cells["X_end"], -4 * math.log(math.cos(1.5)))
    with pytest.raises(SimulationError, match="no finite bound"):
        simulate(made_at("abs(tan(2 * time))"), generations=1, seed=1)


@pytest.mark.filterwarnings("ignore:this model runs by thinning")
@pytest.mark.parametrize("method", ["thinning", "lanes"])
@pytest.mark.parametrize("law", ["acos(volume - 0.5)", "acos(a + X) + 9"])
def test_a_function_outside_its_domain_is_an_error(law, method):
    with pytest.raises(SimulationError, match=r"reaction 1.*(nan|no finite bound|not finite)"):
        simulate(made_at(law), generations=1, seed=1, method=method)


@pytest.mark.parametrize("method", ["thinning", "lanes"])
def test_growth_that_reads_these_functions_solves_its_equation(method):
    growth = lineage.ExponentialGrowth("tanh(volume) * acos(a) * atan(1 + age)")
    tree = simulate(made_at("1", growth=growth), until=0.4, seed=1, method=method)
    assert tree.settings.method == method

    def slope(t, v):
        return v * np.tanh(v) * np.arccos(0.4) * np.arctan(1 + t)

    exact = solve_ivp(slope, (0, 0.4), [1], rtol=1e-12, atol=1e-12).y[0, -1]
    assert tree.cells["end_volume"].item() == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("founders", [1, 100])
def test_lanes_report_a_bound_that_fails(founders, monkeypatch):
    """The table says that tanh rises, and here it falls."""
    monkeypatch.setitem(operations._OF_ONE, "tanh", lambda x: 1 / x)
    names_of = code._names
    monkeypatch.setattr(code, "_names", lambda circuit: [f"{n}_wrong" for n in names_of(circuit)])
    monkeypatch.setattr(code, "_compiled", code.cache(code._compiled.__wrapped__))
    with pytest.raises(SimulationError, match="left its bounds"):
        simulate(made_at("tanh(volume)"), generations=1, founders=founders, seed=1, method="lanes")
