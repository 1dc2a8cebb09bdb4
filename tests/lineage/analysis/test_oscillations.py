import numpy as np
import pytest
from sampling import assert_within_interval

from cellkin import lineage, models
from cellkin.lineage import OptionError, analysis, simulate


def test_a_peak_in_a_shared_ancestor_counts_once():
    model = lineage.Model(
        species={"X": 2000},
        reactions=[
            lineage.Reaction("-> X", rate="40000 * (1 + 0.8 * sin(5 * time))"),
            lineage.Reaction("X ->", mass_action=20),
        ],
    )
    tree = simulate(model, generations=4, sample_every=0.02, seed=1)
    found = analysis.peaks(tree, "X", prominence=1000)
    crests = (np.pi / 2 + np.arctan(5 / 20.7) + 2 * np.pi * np.arange(3)) / 5
    expected = np.repeat(crests, 2 ** crests.astype(int))
    assert np.allclose(found["time"].sort_values(), expected, atol=0.08)
    assert np.allclose(found["period"].dropna(), 2 * np.pi / 5, atol=0.12)
    assert found["period"].isna().sum() == 1
    with pytest.raises(OptionError, match="there are 6 periods"):
        analysis.oscillation(tree, "X", prominence=1000)


@pytest.mark.parametrize(
    ("framework", "period", "cvs", "sisters"),
    [
        ("dilution", 43.8, (0.23, 0.54), (1, 0.86, 0.55)),
        ("division", 43.2, (0.22, 0.48), (0.99, 0.70, 0.52)),
    ],
)
def test_the_oscillator_runs_as_in_an_independent_simulator(framework, period, cvs, sisters):
    model = models.oscillator()
    options = {
        "framework": framework,
        "burn_in": 10,
        "sample_every": model.doubling_time / 46,
        "seed": 1,
    }
    tree = simulate(model, generations=400, founders=20, follow="one", **options)
    table = analysis.oscillation(tree, "Z", prominence=10, separation=10)
    pairs = simulate(model, generations=4, founders=200, **options)
    kin = analysis.sister_correlation(pairs, "Z", at=[0, 12, 22.6])
    found = [
        table.iloc[0, :3],
        *table[["cv", "cv_low", "cv_high"]].values,
        *kin[["r", "low", "high"]].values,
    ]
    for (value, low, high), expected in zip(found, (period, *cvs, *sisters), strict=True):
        # Their run was no shorter than this one, and is given to its last digit.
        their_error = np.hypot((high - low) / (2 * 1.96), 0.003)
        assert_within_interval(value, low, high, expected, their_error)
