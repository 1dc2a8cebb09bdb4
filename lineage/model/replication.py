"""Find the states that one replicating gene can be in."""

from cellkin.lineage.support.errors import ModelError

from .cycle_names import why_unplanned
from .division.partitions.duplicate import Duplicate
from .network.reaction import equation_of
from .parts import ModelParts


def replicating_genes(model: ModelParts) -> dict[str, Duplicate]:
    """The rule of each species that replicates. Those that turn into each other are adjacent."""
    rules = {name: model.division.partition_of(name) for name in model.species}
    phases = {n: r for n, r in rules.items() if isinstance(r, Duplicate) and (r.at or r.when)}
    if any(rule.at for rule in phases.values()) and (why := why_unplanned(model, False)):
        raise ModelError(
            f"{why} a cell has no phase until it divides. Give Duplicate a when in place of at."
        )
    genes = [[name] for name in phases]
    for reaction in model.reactions if phases else ():
        changes = equation_of(reaction).changes
        if reaction.delay and any(changes.get(name, 0) > 0 for name in phases):
            raise ModelError(
                f'"{reaction.equation}" makes a replicating gene after a delay, in which it could '
                "not be copied. Drop the delay, or Duplicate's at or when."
            )
        linked = [gene for gene in genes if not changes.keys().isdisjoint(gene)]
        genes = [gene for gene in genes if gene not in linked]
        genes += [[name for gene in linked for name in gene]] if linked else []
    for gene in genes:
        if len({phases[name] for name in gene}) > 1:
            raise ModelError(
                f"{', '.join(gene)} are states of one gene. Give them the same at or when."
            )
    return {name: phases[name] for gene in genes for name in gene}
