"""A division policy in plain Python: one daughter keeps an aggregate of the protein."""

from cellkin import lineage, models
from cellkin.lineage import analysis


class Aggregate:
    def __init__(self, stuck):
        self.stuck = stuck

    def split_molecules(self, count, share, mother, rng):
        clump = rng.binomial(count, self.stuck)
        return clump + rng.binomial(count - clump, share)


for stuck in (0, 0.1, 0.3):
    policy = lineage.DivisionPolicy(partition=Aggregate(stuck))
    tree = lineage.simulate(
        models.constitutive(), division=policy, generations=5, founders=40, burn_in=10, seed=1
    )
    found = analysis.sister_correlation(tree, "X", at=0).iloc[0]
    print(f"{stuck:4.0%} stuck: r at birth = {found.r:5.2f} [{found.low:5.2f}, {found.high:5.2f}]")
