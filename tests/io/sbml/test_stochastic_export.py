"""libRoadRunner's Gillespie method runs an exported model as cellkin does."""

import warnings

import numpy as np
import pytest
import roadrunner
from scipy import stats

from cellkin import io
from cellkin.lineage import Model, Reaction, simulate

RUNS, UNTIL = 600, 2.0


def random_network(rng):
    """Few molecules, so that reactants often run out."""
    reactions = [Reaction("-> A", rate=1.5), Reaction("-> B", propensity=2)]
    for _ in range(4):
        one, other, made = rng.permutation(["A", "B", "C"])
        taken = rng.choice([one, f"2 {one}", f"3 {one}", f"{one} + {other}", f"2 {one} + {other}"])
        law = rng.choice(["", "k", f"k * {one}^n", f"k * {one}", f"k * {one}^2 / (1 + {other})"])
        kind = rng.choice(["rate", "propensity"]) if law else "mass_action"
        reactions.append(Reaction(f"{taken} -> {made}", **{str(kind): str(law or "k")}))
    size = int(rng.choice([1, 2]))
    species = dict(zip("ABC", rng.integers(4, size=3).tolist(), strict=True))
    return Model(
        species=species, parameters={"k": 0.8, "n": 0}, reactions=reactions, system_size=size
    )


NAMED = {
    "dimers": Model(species={"X": 5}, reactions=[Reaction("2 X ->", mass_action=0.4)]),
    "a power of 0": Model(
        species={"X": 3}, parameters={"k": 2, "n": 0}, reactions=[Reaction("X ->", rate="k * X^n")]
    ),
}


@pytest.mark.slow(but=["dimers", "power"])
@pytest.mark.parametrize("case", [*NAMED, *range(12)])
def test_counts_have_one_distribution_in_both(case, tmp_path):
    model = NAMED.get(case) or random_network(np.random.default_rng(case))
    with warnings.catch_warnings(action="ignore"):
        io.save_sbml(model, tmp_path / "m.xml")
    peer = roadrunner.RoadRunner(str(tmp_path / "m.xml"))
    peer.setIntegrator("gillespie")
    peer.integrator.seed, peer.integrator.variable_step_size, theirs = 1, False, []
    for _ in range(RUNS):
        peer.reset()
        theirs.append(peer.simulate(0, UNTIL, 2, list(model.species))[-1])
    cells = simulate(model, framework="fixed", until=UNTIL, founders=RUNS, seed=1).cells
    assert np.min(theirs) >= 0
    for name, counts in zip(model.species, np.rint(np.transpose(theirs)), strict=True):
        assert stats.ks_2samp(cells[f"{name}_end"], counts, method="asymp").pvalue > 1e-4
    assert io.load_sbml(tmp_path / "m.xml") == model
