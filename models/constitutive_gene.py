from math import log

from ..lineage import ExponentialGrowth, Model, Reaction


def constitutive(
    *, alpha: float = 100 * log(2), tau: float = 0, gamma: float = log(2), system_size: float = 1
) -> Model:
    """One protein made at a constant rate.

    The mean concentration of X is exp(-gamma tau) alpha / gamma. Founders start empty.
    """
    return Model(
        name="constitutive production",
        parameters={"alpha": alpha, "tau": tau, "gamma": gamma},
        species={"X": 0},
        reactions=[Reaction("-> X", rate="alpha", delay="tau")],
        growth=ExponentialGrowth("gamma"),
        system_size=system_size,
        production_parameters=["alpha"],
    )
