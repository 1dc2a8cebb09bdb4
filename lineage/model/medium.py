"""The medium that the cells of a culture share."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs

from cellkin.lineage.support.checks import FrozenMapping, choice, mapping, numeric, sequence
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import ModelError, excerpt

from .expressions.parser import Formula, checked_formula, formula
from .naming import species_counts
from .network.reaction import Reaction


def _reactions(reactions: Iterable[Reaction]) -> tuple[Reaction, ...]:
    return sequence(reactions, "reactions")


def _inflow(rates: Mapping[str, Formula]) -> Mapping[str, Formula]:
    listed = mapping(rates, "inflow").items()
    return FrozenMapping({n: checked_formula(f, f"the inflow of {n}", least=0) for n, f in listed})


@attrs.frozen(kw_only=True)
class Medium:
    """A well-mixed volume whose species all cells can secrete, take up and sense.

    A cell's reactions name these species as they do its own, and its rates read them.

    Args:
        species: The molecules of each at time 0.
        volume: In units of a founder's. A concentration is a count over system size times this.
        reactions: The medium's own, without delays.
        inflow: For some species, the concentration that is added per unit time.
        outflow: The rate at which each molecule leaves.
        washout: The rate at which each cell leaves, and is lost. In a chemostat it is the outflow.
        step: The time between exchanges with the cells, by default a hundredth of the doubling
            time. In between, cells see the medium as it was. The error is of the order of the step.
    """

    species: Mapping[str, int] = attrs.field(converter=species_counts)
    volume: float = numeric(above=0)
    reactions: tuple[Reaction, ...] = attrs.field(default=(), converter=_reactions)
    inflow: Mapping[str, Formula] = attrs.field(factory=dict, converter=_inflow)
    outflow: Formula = formula(default=0.0, least=0)
    washout: Formula = formula(default=0.0, least=0)
    step: float | None = numeric(default=None, above=0)

    def __attrs_post_init__(self) -> None:
        if not self.species:
            raise ModelError("a medium needs a species. List one, or drop the medium.")
        for name in self.inflow:
            choice(name, "species of the medium", self.species)
        for index, reaction in enumerate(self.reactions):
            if not isinstance(reaction, Reaction):
                raise ModelError(f"reaction {index + 1} is {excerpt(reaction)}. Give a Reaction.")


class MediumPath(NamedTuple):
    """A row for each exchange, from time 0. Cells see those counts until the next."""

    times: Column
    counts: Column


def all_reactions(medium: Medium) -> list[Reaction]:
    """Its own, and then its flows."""
    inflow = (Reaction(f"-> {n}", rate=rate, name="inflow") for n, rate in medium.inflow.items())
    leaving = medium.species if medium.outflow else ()
    outflow = (Reaction(f"{n} ->", mass_action=medium.outflow, name="outflow") for n in leaving)
    return [*medium.reactions, *inflow, *outflow]


def exchange_counter(species: str, change: int) -> str:
    """The name of a cell's count of what it has secreted, or minus what it has taken up."""
    return f"{'secreted' if change > 0 else 'taken'}/{species}"
