"""What a model's expressions read, and whether its cells' conditions change through a run."""

from cellkin.lineage.support.errors import ModelError

from .distributions import arguments_of, as_distribution
from .division.formulas import formulas_of_cycle, formulas_of_partitions
from .division.partitions.duplicate import Duplicate
from .expressions.nodes import TIME, Expression, names, substitute
from .expressions.parser import Formula, parse
from .growth import ExponentialGrowth
from .model import Model
from .network.reaction import in_concentrations, kind_of


def cycles_change_in_time(model: Model) -> bool:
    """Whether an input, the medium or the clock can reach growth, division or death."""
    read = _read_by_cycle(model)
    if not read.isdisjoint(model.species):
        read |= _read_by_reactions(model) | set(model._in_medium)
    timed = (n for e in model.events if TIME.name in _read_by(model, e.when) for n in e.set)
    return not read.isdisjoint([TIME.name, *model.inputs, *model._in_medium, *timed])


def drivers(model: Model) -> set[str]:
    """The names that reactions, events, growth, division or death read."""
    of_partitions = _read_by(model, *formulas_of_partitions(model.division))
    return _read_by_cycle(model) | read_by_network(model) | of_partitions


def read_by_network(model: Model) -> set[str]:
    """The names that reactions or events read."""
    formulas = (formula for event in model.events for formula in (event.when, *event.set.values()))
    return _read_by_reactions(model) | _read_by(model, *formulas)


def of_state(formula: float | str, model: Model, counts: bool) -> Expression:
    """A hazard or a detector's expression, in terms of counts."""
    node = parse(formula) if counts else in_concentrations(parse(formula), model._sizes)
    return substitute(node, model._written_out)


def diluted_species(model: Model) -> list[str]:
    """All but the genes, which replication keeps up with growth."""
    if not isinstance(model.growth, ExponentialGrowth):
        raise ModelError("dilution has no volume, so it needs exponential growth. Use that.")
    rule_of = model.division.partition_of
    return [name for name in model.species if not isinstance(rule_of(name), Duplicate)]


def _read_by_cycle(model: Model) -> set[str]:
    death = [model.death.rate] if model.death else []
    return _read_by(model, model.growth.rate, *death, *formulas_of_cycle(model.division))


def _read_by_reactions(model: Model) -> set[str]:
    laws = (getattr(reaction, kind_of(reaction)) for reaction in model.reactions)
    bursts = (as_distribution(each.burst) for each in model.reactions if each.burst is not None)
    return _read_by(model, *laws, *(size for burst in bursts for size in arguments_of(burst)))


def _read_by(model: Model, *formulas: Formula) -> set[str]:
    return {name for f in formulas for name in names(substitute(parse(f), model._written_out))}
