"""All that can happen to a cell at a rate, in each framework."""

from collections.abc import Mapping
from typing import NamedTuple

from cellkin.lineage.model.conditions import diluted_species, of_state
from cellkin.lineage.model.distributions import Distribution, as_distribution
from cellkin.lineage.model.division.custom import CustomTrigger
from cellkin.lineage.model.division.triggers.hazard import Hazard
from cellkin.lineage.model.expressions.nodes import (
    Expression,
    Name,
    Number,
    call,
    names,
    substitute,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.feedback import growth_law
from cellkin.lineage.model.medium import exchange_counter
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.reaction import (
    equation_of,
    law_of,
    place_of,
    propensity_of,
)


class Process(NamedTuple):
    place: str  # what an error calls it
    propensity: Expression
    needs: Mapping[str, int]  # the counts without which it cannot fire
    changes: Mapping[str, int]
    delay: Distribution | None = None
    fate: Fate = Fate.ALIVE
    is_mass_action: bool = False  # with a constant that the model has checked
    burst: Distribution | None = None  # multiplies the gains among its changes


def processes(model: Model, framework: str) -> list[Process]:
    found = [
        Process(
            place_of(index, reaction.equation, reaction.name),
            substitute(propensity_of(reaction, model._sizes), model._written_out),
            # Mass action is zero without its reactants, and needs no test.
            {} if reaction.mass_action is not None else equation_of(reaction).reactants,
            equation_of(reaction).changes,
            None if reaction.delay is None else as_distribution(reaction.delay),
            is_mass_action=reaction.mass_action is not None
            and names(law_of(reaction)) <= model.parameters.keys(),
            burst=None if reaction.burst is None else as_distribution(reaction.burst),
        )
        for index, reaction in enumerate(model.reactions)
    ]
    if model.medium is not None:
        found = [_with_exchange_counters(process, model) for process in found]
        if model.medium.washout:
            washout = parse(model.medium.washout)
            found.append(Process("the washout", washout, {}, {}, fate=Fate.LOST))
    if model.death is not None:
        death = of_state(model.death.rate, model, model.death.counts)
        found.append(Process("the rate of death", death, {}, {}, fate=Fate.DIED))
    trigger = model.division.trigger
    if framework == "dilution":
        rate = growth_law(model)
        found += [
            Process(f"the dilution of {name}", call("*", rate, Name(name)), {}, {name: -1})
            for name in diluted_species(model)
        ]
    if framework != "division" or isinstance(trigger, CustomTrigger):
        return found
    if isinstance(trigger, Hazard):
        hazard = of_state(trigger.rate, model, trigger.counts)
        found.append(Process("the division hazard", hazard, {}, {}, fate=Fate.DIVIDED))
    return found


def _with_exchange_counters(process: Process, model: Model) -> Process:
    """To a cell the medium's counts are inputs. Its exchange counters hold its changes to them."""
    outside, propensity = model._in_medium, process.propensity
    for name in filter(outside.__contains__, process.needs):
        is_there = call(">=", Name(name), Number(float(process.needs[name])))
        propensity = call("*", is_there, propensity)
    return process._replace(
        propensity=propensity,
        needs={name: n for name, n in process.needs.items() if name not in outside},
        changes={
            exchange_counter(s, n) if s in outside else s: n for s, n in process.changes.items()
        },
    )
