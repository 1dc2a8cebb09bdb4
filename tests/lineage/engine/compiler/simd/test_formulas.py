"""What is proved of a random expression, and its value and range in lanes, against numpy."""

import numpy as np
import pytest
from formulas import random_expression
from lane_functions import in_lanes

from cellkin.lineage.engine.compiler.simd.formulas import Formulas, common_divisors
from cellkin.lineage.engine.compiler.simd.traits import Prover
from cellkin.lineage.model.expressions.nodes import RESERVED, Number, evaluate
from cellkin.lineage.model.expressions.parser import parse

POINTS = 48


@pytest.mark.slow
def test_lanes_agree_with_numpy_and_enclose_the_true_value():
    with np.errstate(all="ignore"):
        taken = [check(np.random.default_rng(seed)) for seed in range(1500)]
    assert np.mean(taken) > 0.3


def check(rng):
    text = random_expression(rng, rng.integers(1, 4))
    node, prover = parse(text), Prover({"X", "Y", "a"})
    if not (traits := prover(node)).is_bounded:
        return False
    steady = {name: rng.integers(0, 9, POINTS) for name in "XY"}
    steady |= {"a": rng.choice([0, 1, 2.5, 5], POINTS), "b": rng.choice([-3, -0.5, 0, 2], POINTS)}
    ends = {name: np.sort(rng.uniform(0.01, 3, (2, POINTS)), axis=0) for name in RESERVED}
    now, later = ({name: rng.uniform(*ends[name]) for name in RESERVED} for _ in range(2))

    def traced(*values):
        named, instant, rest = dict(zip(steady, values, strict=False)), values[4:7], values[7:]
        formulas = Formulas(
            lambda leaf: (
                values[0].like(leaf.value) if isinstance(leaf, Number) else named[leaf.name]
            ),
            prover,
            common_divisors([node], prover),
        )
        window = dict(zip(RESERVED, zip(rest[::2], rest[1::2], strict=True), strict=True))
        value = formulas.at(dict(zip(RESERVED, instant, strict=True)))(node)
        return [value, *formulas.over(window)(node)]

    given = *steady.values(), *now.values(), *(end for pair in ends.values() for end in pair)
    value, low, high = in_lanes(traced, *given)
    expected, other = (np.broadcast_to(evaluate(node, steady | at), POINTS) for at in (now, later))
    np.testing.assert_allclose(value, expected, rtol=1e-9, atol=1e-9, err_msg=text)
    rounding, is_finite = 1e-9 * (1 + abs(expected)), np.isfinite(expected)
    assert not np.any(is_finite & ((expected < low - rounding) | (expected > high + rounding))), (
        text
    )
    assert not (traits.is_positive and np.any(expected < 0)), text
    assert not (traits.keeps_sign and np.any(np.sign(expected) * np.sign(other) < 0)), text
    return True
