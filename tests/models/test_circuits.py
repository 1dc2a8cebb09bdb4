import numpy as np
import pytest

from cellkin import models
from cellkin.lineage import simulate


@pytest.mark.parametrize(
    ("model", "fixed_point"),
    [
        (models.toggle_switch(system_size=3000), [23.382, 3.395]),
        (models.toggle_switch(system_size=3000, tau=0.5), [23.382, 3.395]),
        (models.excitable(system_size=3000), [4.817, 17.312]),
        (models.reporter(system_size=100), [10, 500]),
    ],
    ids=["toggle", "delayed toggle", "excitable", "reporter"],
)
def test_a_large_cell_rests_at_the_papers_fixed_point(model, fixed_point):
    tree = simulate(model, generations=30, burn_in=20, follow="one", seed=1)
    # The scarcest species has 1,000 molecules, or 3% noise, and 30 cycles average that to 1%.
    assert np.allclose(tree.concentrations[["X", "Y"]].mean(), fixed_point, rtol=0.04)
