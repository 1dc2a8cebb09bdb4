"""How much noise does each division policy add, and how does that change with protein number?"""

from cellkin import io, lineage, models
from cellkin.lineage import analysis


def noise_at_birth(tree):
    return {"CV of concentration at birth": analysis.phase_profile(tree, "X", at=0)["cv"][0]}


results = lineage.sweep(
    models.constitutive(),
    {
        "alpha": [10, 30, 100, 300],
        "division": ["binomial", "equal", "random-threshold", "resample"],
    },
    measure=noise_at_birth,
    generations=200,
    founders=10,
    follow="one",
    burn_in=20,
    seed=1,
)
print(results.pivot(index="alpha", columns="division", values="mean").round(3))
ax = io.plot_sweep(results)
ax.set(xscale="log", xlabel="production rate α (molecules a cycle at volume 1)")
ax.figure.savefig("policy_experiment.png")
print("wrote policy_experiment.png")
