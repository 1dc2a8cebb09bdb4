import math
from decimal import Decimal

import numpy as np
import pytest
from lane_functions import in_lanes

from cellkin.lineage.jit import vector_math

RNG = np.random.default_rng(1)


def last_places(function, exact, values):
    """The errors of a function, against decimal arithmetic of 28 digits."""
    (found,) = in_lanes(lambda x: [function(x)], values)
    wanted = [exact(Decimal(value)) for value in values]
    return [abs(Decimal(x) - y) / Decimal(math.ulp(y)) for x, y in zip(found, wanted, strict=True)]


def test_exp_is_right_to_two_units_in_the_last_place():
    values = np.concatenate([RNG.uniform(-745, 709.7, 4000), RNG.normal(0, 0.5, 4000)])
    assert max(last_places(vector_math.exp, Decimal.exp, values)) < 2


def test_log_is_right_to_two_units_in_the_last_place():
    wide, near = np.exp(RNG.uniform(-744, 709, 4000)), 1 + RNG.normal(0, 1e-6, 1000)
    values = np.concatenate([wide, near, RNG.uniform(0, 3, 8000)])
    assert max(last_places(vector_math.log, Decimal.ln, values)) < 2


@pytest.mark.parametrize("name", ["exp", "log"])
def test_the_edges_are_those_of_ieee_arithmetic(name):
    values = np.array([0.0, -0.0, -1e300, 1e308, -np.inf, np.inf, np.nan, -800, 710, 1])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(values)
    (found,) = in_lanes(lambda x: [getattr(vector_math, name)(x)], values)
    np.testing.assert_allclose(found, expected, rtol=5e-16)


def test_a_fraction_is_never_0_or_1():
    words = np.array([0, 2**64 - 1, 2**63], np.uint64).view(float)
    (found,) = in_lanes(lambda x: [vector_math.fraction(x.bits())], words)
    assert found.tolist() == [2**-53, 1 - 2**-53, 0.5 + 2**-53]


@pytest.mark.parametrize("name", ["tanh", "atan", "asin", "acos"])
def test_the_other_functions_are_right_to_eight_units_in_the_last_place(name):
    sizes = np.concatenate([np.exp(RNG.uniform(-40, 40, 2000)), RNG.uniform(0, 1.2, 6000)])
    values = np.concatenate([sizes, -sizes, 1 - sizes[:2000], [0, 1, -1, np.inf, np.nan]])
    with np.errstate(invalid="ignore"):
        expected = getattr(np, name.replace("a", "arc", name[0] == "a"))(values)
    (found,) = in_lanes(lambda x: [getattr(vector_math, name)(x)], values)
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    assert np.nanmax(abs(found - expected) / np.spacing(abs(expected))) <= 8
