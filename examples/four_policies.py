"""Swap the paper's four division policies, and see what each does to the likeness of sisters."""

from matplotlib import pyplot

from cellkin import io, lineage, models
from cellkin.lineage import analysis

figure, ax = pyplot.subplots(layout="constrained")
for policy in ("binomial", "equal", "random-threshold", "resample"):
    tree = lineage.simulate(
        models.constitutive(), division=policy, generations=6, founders=200, burn_in=20, seed=1
    )
    sisters = analysis.sister_correlation(tree, "X", against="phase")
    io.plot_correlation(sisters, label=policy, ax=ax)
    first, *_, last = sisters["r"]
    print(f"{policy:<17} r = {first:5.2f} at birth, {last:5.2f} at division")
figure.savefig("four_policies.png")
print("wrote four_policies.png")
