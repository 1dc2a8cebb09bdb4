from math import log

from ..lineage import ExponentialGrowth, Model, Reaction


def excitable(
    *,
    alpha1: float = 4.5,
    alpha2: float = 12,
    beta1: float = 5400,
    beta2: float = 600,
    k1: float = 240,
    k2: float = 180,
    n: float = 2,
    p: float = 5,
    delta: float = 0.04,
    tau: float = 0,
    gamma: float = log(2),
    system_size: float = 1,
) -> Model:
    """An activator X that fires pulses, and a protease Y that ends them.

    Founders start at rest.
    """
    production = {"alpha1": alpha1, "alpha2": alpha2, "beta1": beta1, "beta2": beta2}
    others = {"k1": k1, "k2": k2, "n": n, "p": p, "delta": delta, "tau": tau, "gamma": gamma}
    return Model(
        name="excitable circuit",
        parameters=production | others,
        species={"X": 5, "Y": 17},
        reactions=[
            Reaction("-> X", rate="alpha1 + beta1 * X^n / (k1^n + X^n)", delay="tau"),
            Reaction("-> Y", rate="alpha2 + beta2 * X^p / (k2^p + X^p)", delay="tau"),
            Reaction("X + Y -> Y", mass_action="delta"),
        ],
        growth=ExponentialGrowth("gamma"),
        compensate_delay=True,
        production_parameters=list(production),
    ).with_system_size(system_size)
