import numpy as np
import pytest
from sampling import assert_follows
from scipy import stats

from cellkin import lineage, models
from cellkin.lineage import Model, Reaction, simulate


def test_firings_are_a_poisson_process_even_if_they_change_nothing(method):
    reactions = [Reaction("-> X", propensity=3000), Reaction("X -> X", propensity=500, name="idle")]
    model = Model(species={"X": 1000}, reactions=reactions)
    tree = simulate(model, generations=3, founders=2, seed=1)
    firings, cell = tree.firings(9), tree.cells.iloc[9]
    for name, rate in (("-> X", 3000), ("idle", 500)):
        times = firings["time"][firings["reaction"] == name]
        assert_follows(np.diff(times, prepend=cell["birth_time"]), stats.expon(scale=1 / rate))
    assert list(firings["X"]) == list(cell["X_birth"] + np.cumsum(firings["number"] == 1))
    assert firings["X"].iloc[-1] == cell["X_end"]


@pytest.mark.slow(but=["lanes-options0"])
@pytest.mark.parametrize("options", [{"burn_in": 3}, {"follow": "one"}, {"capacity": 6}])
def test_firings_give_the_samples_of_their_cell(method, options):
    model = models.toggle_switch().with_division(lineage.Adder(cv=0.2))
    tree = simulate(model, until=4, founders=3, seed=1, **options)
    for cell in (0, len(tree) // 2, len(tree) - 1):
        firings, samples = tree.firings(cell), tree.traces.query(f"cell == {cell}")
        counts = np.r_[tree.cells["X_birth"][cell], firings["X"]]
        assert list(counts[np.searchsorted(firings["time"], samples["time"])]) == list(samples["X"])
