"""Grow and save trees of the reporter circuit, and draw one beside its sister correlation."""

from matplotlib import pyplot

from cellkin import io, lineage, models
from cellkin.lineage import analysis

tree = lineage.simulate(models.reporter(), generations=7, founders=100, burn_in=20, seed=1)
io.save(tree, "reporter.h5")
print(tree)

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
io.plot_tree(tree, "Y", ax=left)
for relative in (False, True):
    sisters = analysis.sister_correlation(tree, "Y", relative_to_mother=relative)
    io.plot_correlation(sisters, ax=right)
figure.savefig("full_tree.png")
print("wrote reporter.h5 and full_tree.png")
