"""Generated code is plain Python too, so random expressions can be checked without compiling."""

import re
from functools import cache
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from formulas import random_expression

from cellkin import models
from cellkin.lineage import SimulationError, simulate
from cellkin.lineage.engine.compiler import functions
from cellkin.lineage.engine.compiler.regroup import regroup
from cellkin.lineage.engine.compiler.slots import Slots
from cellkin.lineage.engine.kernel import interval_arithmetic
from cellkin.lineage.model.expressions.nodes import evaluate
from cellkin.lineage.model.expressions.parser import parse


@cache
def compiled(name):
    helper = numba.njit(getattr(interval_arithmetic, name), error_model="numpy")
    return lambda *arguments: np.array(helper(*arguments))[()]


def generated(source, name):
    # Compiled code divides by zero as numpy does, and not as Python does.
    exec(re.sub(r"\((\d+\.\d+)\)", r"(np.float64(\1))", source), namespace := {})
    used = set(re.findall(r"(\w+)\(", source)) & set(vars(interval_arithmetic))
    namespace.update({helper: compiled(helper) for helper in used})
    return namespace[name]


@pytest.mark.slow
def test_bounds_enclose_the_true_propensity():
    with np.errstate(all="ignore"):
        bounded = [check_random_expression(np.random.default_rng(seed)) for seed in range(3000)]
    assert np.mean(bounded) > 0.5


def check_random_expression(rng):
    text = random_expression(rng, rng.integers(1, 4))
    parameters = dict(zip("ab", rng.choice([-3, -2, -0.5, 0, 1, 2.5, 5], 2), strict=True))
    slots, node = Slots("XY", parameters, ()), regroup(parse(text), "XY")
    laws = [functions.Law(node, {}, {})]
    bound = generated(functions.bound_source(laws, slots), "bound")
    propensity = generated(functions.propensity_source(laws, slots), "propensity")
    ranges = {name: np.sort(rng.integers(0, 9, 2)) for name in "XY"}
    ranges |= {
        name: np.sort(rng.choice([0, 1, *rng.uniform(0, 7, 4)], 2)) for name in ("time", "age")
    }
    ranges["volume"] = np.sort(rng.uniform(0.5, 2.5, 2))
    window = SimpleNamespace(
        is_lenient=False,
        **{
            f"{name}_{end}": ranges[name][i]
            for name in ranges
            for i, end in enumerate(("low", "high"))
        },
    )
    lower, stacked = np.zeros(1), np.zeros(2)
    bound(*np.transpose([ranges["X"], ranges["Y"]]), slots.nominal(), window, lower, stacked)
    for _ in range(12):
        point = {name: rng.choice([*ends, rng.uniform(*ends)]) for name, ends in ranges.items()}
        point |= {name: round(point[name]) for name in "XY"}
        reserved = (point[name] for name in ("volume", "time", "age"))
        value = propensity(0, (), [point["X"], point["Y"]], slots.nominal(), *reserved)
        expected = evaluate(node, parameters | point)
        assert (
            value == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True) or abs(expected) > 1e9
        )
        if np.isfinite(lower[0]) and np.isfinite(stacked[1]):
            rounding = 1e-12 * abs(value)
            assert lower[0] - rounding <= value <= stacked[1] + rounding, (text, parameters, point)
    return np.isfinite(lower[0] + stacked[1])


def test_regrouping_keeps_the_value_and_cancels_the_volume():
    node = parse("volume * a * (X / volume) / (2 + (Y / volume / b)^3)")
    values = {"volume": 1.3, "a": 0.7, "b": 11, "X": 5, "Y": 9}
    assert evaluate(regroup(node, "XY"), values) == pytest.approx(evaluate(node, values), rel=1e-14)
    assert regroup(parse("volume * a * (X / volume)"), "XY") == parse("a * X")


def test_a_bound_that_fails_is_an_error_and_not_clipped(monkeypatch):
    true_source = functions.propensity_source
    monkeypatch.setattr(
        functions,
        "propensity_source",
        lambda *a: true_source(*a).replace("return v", "return 2 * v"),
    )
    with pytest.raises(SimulationError, match="left its bounds"):
        simulate(models.constitutive(), generations=3, seed=1, method="thinning")


def test_values_policies_and_delays_compile_nothing_new():
    simulate(models.toggle_switch(), generations=1, method="thinning")
    compiled = len(functions._compiled)
    model = models.toggle_switch(alpha=3, k=2.5, tau=1, gamma=0.3, system_size=7)
    for policy in ("equal", "random-threshold"):
        simulate(model, generations=2, division=policy, method="thinning")
    assert len(functions._compiled) == compiled
