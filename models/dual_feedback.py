from ..lineage import ExponentialGrowth, Model, Reaction


def oscillator(
    *,
    alpha: float = 0.06,
    k1: float = 0.08,
    k2: float = 0.34,
    beta1: float = 30,
    beta2: float = 6.25,
    beta3: float = 60,
    delta1: float = 2.4,
    delta2: float = 0.8,
    delta3: float = 4.8,
    R0: float = 0.0046,
    tau1: float = 5.5,
    tau2: float = 6.0,
    tau3: float = 5.0,
    gamma: float = 0.03,
    system_size: float = 4,
) -> Model:
    """The dual-feedback oscillator: activator X, repressor Y and reporter Z, in minutes.

    The paper gives no system size; 4 is cellkin's choice.
    """
    promoter = "(alpha + X / k1) / (1 + X / k1) / (1 + Y / k2)^2"
    protease = "(R0 + X + Y + Z)"
    production = {"beta1": beta1, "beta2": beta2, "beta3": beta3}
    binding = {"alpha": alpha, "k1": k1, "k2": k2}
    removal = {"delta1": delta1, "delta2": delta2, "delta3": delta3, "R0": R0, "gamma": gamma}
    return Model(
        name="dual-feedback oscillator",
        parameters=production | binding | removal | {"tau1": tau1, "tau2": tau2, "tau3": tau3},
        species={"X": 0, "Y": 0, "Z": 0},
        reactions=[
            Reaction("-> X", rate=f"beta1 * {promoter}", delay="tau1"),
            Reaction("-> Y", rate=f"beta2 * {promoter}", delay="tau2"),
            Reaction("-> Z", rate=f"beta3 * {promoter}", delay="tau3"),
            Reaction("X ->", rate=f"delta1 * X / {protease}"),
            Reaction("Y ->", rate=f"delta2 * Y / {protease}"),
            Reaction("Z ->", rate=f"delta3 * Z / {protease}"),
        ],
        growth=ExponentialGrowth("gamma"),
        system_size=system_size,
        compensate_delay=True,
        production_parameters=list(production),
    )
