from math import log

from ..lineage import ExponentialGrowth, Model, Reaction


def toggle_switch(
    *,
    alpha: float = 16.25,
    beta: float = 15,
    k: float = 4,
    tau: float = 0,
    gamma: float = log(2),
    system_size: float = 1,
) -> Model:
    """Two genes, X and Y, that repress each other.

    Founders start in the state where X is high.
    """
    return Model(
        name="toggle switch",
        parameters={"alpha": alpha, "beta": beta, "k": k, "tau": tau, "gamma": gamma},
        species={"X": 23, "Y": 3},
        reactions=[
            Reaction("-> X", rate="alpha / (1 + (Y / beta)^k)", delay="tau"),
            Reaction("-> Y", rate="alpha / (1 + (X / beta)^k)", delay="tau"),
        ],
        growth=ExponentialGrowth("gamma"),
        compensate_delay=True,
        production_parameters=["alpha"],
    ).with_system_size(system_size)
