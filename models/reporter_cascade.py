from math import log

from ..lineage import ExponentialGrowth, Model, Reaction


def reporter(
    *,
    alpha1: float = 10 * log(2),
    alpha2: float = 50 * log(2),
    gamma: float = log(2),
    system_size: float = 1,
) -> Model:
    """A constitutive protein X that drives a reporter Y."""
    return Model(
        name="reporter",
        parameters={"alpha1": alpha1, "alpha2": alpha2, "gamma": gamma},
        species={"X": 10, "Y": 500},
        reactions=[
            Reaction("-> X", rate="alpha1"),
            Reaction("-> Y", rate="alpha2 * X"),
        ],
        growth=ExponentialGrowth("gamma"),
        production_parameters=["alpha1", "alpha2"],
    ).with_system_size(system_size)
