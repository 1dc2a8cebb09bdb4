"""Sisters who share their fate, and parameters that are inherited together."""

import numpy as np
import pytest
from sampling import assert_follows, assert_mean, assert_variance
from scipy import linalg, stats

from cellkin import io, lineage
from cellkin.lineage import Adder, JointParameters, Model, ModelError, SizeControl, Timer, simulate

MATRIX, OWN = np.array([[0.2, 0.7], [-0.6, 0.1]]), np.array([[0.04, 0.01], [0.01, 0.09]])
BETWEEN = np.array([[0.03, 0.0], [0.0, -0.02]])
JOINT = JointParameters(["b", "a"], matrix=MATRIX, covariance=OWN, shared=BETWEEN)


def families(rule, burn_in=30):
    """Seven cells of each: a mother, its two daughters, and two daughters of each of those."""
    model = Model(parameters={"a": 3, "b": 5}, growth=lineage.LinearGrowth(), division=rule)
    cells = simulate(
        model, generations=3, founders=20_000, burn_in=burn_in, sample_every=0, seed=1
    ).cells
    cells = cells.eval("added = end_volume - birth_volume\nlife = end_time - birth_time")
    cells = cells.sort_values("founder", kind="stable")
    return lambda name: cells[name].to_numpy().reshape(-1, 7).T


@pytest.mark.parametrize("shared", [0.4, 1])
@pytest.mark.parametrize(
    ("kind", "options", "name", "law"),
    [
        (Adder, {"cv": 0.5}, "added", stats.gamma(4, scale=0.25)),
        (Timer, {"cv": 0.5}, "life", stats.gamma(4, scale=0.25)),
        (SizeControl, {"noise": 0.1}, "added", stats.norm(1, 0.1)),
        (lineage.RandomThreshold, {"minimum": 9}, "end_volume", stats.gamma(4, 9, 0.2)),
    ],
)
def test_sisters_share_part_of_a_trigger_whose_law_stays_as_it_was(
    kind, options, name, law, shared
):
    values = families(kind(**options, shared=shared), burn_in=0)(name)
    for place in (0, 1, 6):
        assert_follows(values[place], law)
    z = (values - law.mean()) / law.std()
    assert_mean(z[1] * z[2], shared)
    assert_mean(z[0] * z[1], 0)
    assert_mean(z[3] * z[5], 0)


def test_an_inherited_trait_has_the_kin_correlations_of_theory():
    rule = lineage.CorrelatedParameters(["a"], cv=0.3, correlation=0.6, shared=0.5)
    variance = np.log1p(0.09)
    memory = np.log1p(0.6 * 0.09) / variance
    z = (np.log(families(rule)("a") / 3) + variance / 2) / variance**0.5
    sisters = memory**2 + (1 - memory**2) * 0.5
    assert_variance(z[1], 1)
    for one, other, expected in ((0, 1, memory), (1, 2, sisters), (3, 5, memory**2 * sisters)):
        assert_mean(z[one] * z[other], expected)


def test_sisters_share_part_of_a_resampled_parameter():
    z = (families(lineage.ResampleParameters(["b"], cv=0.1, shared=0.7), 0)("b") - 5) / 0.5
    assert_follows(z[2], stats.norm)
    assert_mean(z[1] * z[2], 0.7)


def test_a_matrix_gives_the_covariances_of_theory():
    of = families(JOINT)
    settled = linalg.solve_discrete_lyapunov(MATRIX, OWN)
    sisters = MATRIX @ settled @ MATRIX.T + BETWEEN
    x = [
        np.log(of(name) / mean) + settled[i, i] / 2
        for i, (name, mean) in enumerate((("b", 5), ("a", 3)))
    ]
    assert_mean(of("a")[0], 3)
    kin = {
        (1, 1): settled,
        (1, 0): MATRIX @ settled,
        (1, 2): sisters,
        (3, 5): MATRIX @ sisters @ MATRIX.T,
    }
    for (one, other), expected in kin.items():
        for i, j in np.ndindex(2, 2):
            assert_mean(x[i][one] * x[j][other], expected[i, j])


def test_such_a_model_is_saved_and_continued(tmp_path):
    policy = lineage.DivisionPolicy(trigger=Adder(cv=0.2, shared=0.5), inheritance=JOINT)
    model = Model(
        parameters={"a": 1, "b": 5}, growth=lineage.ExponentialGrowth("a"), division=policy
    )
    io.save_model(model, tmp_path / "m.toml")
    assert io.load_model(tmp_path / "m.toml") == model
    options = {"founders": 9, "seed": 1}
    io.save(simulate(model, until=0.7, **options), tmp_path / "t.h5")
    assert lineage.extend(io.load(tmp_path / "t.h5"), until=3) == simulate(
        model, until=3, **options
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrix": [[1, 0], [0, 0]]}, "drift without bound"),
        ({"matrix": [[0.5]]}, "matrix needs 2 rows of 2"),
        ({"covariance": [[1, 2], [2, 1]]}, "no negative eigenvalue"),
        ({"covariance": [[1, 0.1], [0, 1]]}, "must be symmetric"),
        ({"shared": 2 * OWN}, "cannot share more noise"),
        ({"shared": 1.5}, "at most 1"),
    ],
)
def test_a_meaningless_matrix_is_refused(changes, message):
    with pytest.raises(ModelError, match=message):
        JointParameters(["a", "b"], **{"matrix": MATRIX, "covariance": OWN} | changes)
