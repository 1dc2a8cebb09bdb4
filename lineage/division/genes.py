"""Warn of genes that partition would lose."""

from ..errors import warn
from ..network.model import Model
from ..network.reaction import equation_of
from .partitions import Binomial, Clustered, Equal


def warn_of_lost_genes(model: Model) -> None:
    """A gene is known by being on both sides of a reaction, while nothing makes more of it."""
    equations = list(map(equation_of, model.reactions))
    unmade = model.species.keys() - {name for event in model.events for name in event.set}
    # Pure production comes first, so that binding and release then count as a change of state.
    changes = sorted((e.changes for e in equations), key=lambda c: min(c.values(), default=0) < 0)
    for change in changes * 2:
        if sum(amount for name, amount in change.items() if name in unmade) > 0:
            unmade -= {name for name, amount in change.items() if amount > 0}
    catalysts = {name for e in equations for name in e.reactants if name in e.products}
    lost = [
        name
        for name in model.species
        if name in catalysts
        and name in unmade
        and isinstance(model.division.partition_of(name), Binomial | Clustered | Equal)
    ]
    if lost and any(model.species[name] for name in unmade):
        warn(
            f"nothing replaces {', '.join(lost)}, so division shares it out until most cells have "
            f'none. For a gene, add per_species = {{ {lost[0]} = "duplicate" }} to the policy.'
        )
