"""Check a model's reactions and events."""

from collections.abc import Collection

from cellkin.lineage.support.checks import choice, number
from cellkin.lineage.support.errors import ModelError, excerpt, suggest

from ..changing import constant_parameters
from ..distributions import Distribution, arguments_of, as_distribution, resolved
from ..expressions.nodes import (
    Expression,
    Name,
    calls,
    evaluate,
    names,
    pending_species,
    substitute,
)
from ..expressions.operators import COMPARISONS
from ..expressions.parser import parse
from ..network.bursts import moments, reads_state
from ..network.event import Event, set_time, uses_of_time
from ..network.reaction import Reaction, equation_of, kind_of, law_of
from ..parts import ModelParts
from .readable import check_names, check_parameters_only


def check_reaction(model: ModelParts, reaction: Reaction, readable: Collection[str]) -> None:
    equation = equation_of(reaction)
    for name in (*equation.reactants, *equation.products):
        if pending_species(name):
            check_names(Name(name), readable, "its equation")
        elif name not in model.species and name not in model._in_medium:
            remedy = suggest(name, [*model.species, *model._in_medium])
            raise ModelError(f"{excerpt(name)} is not listed under species. {remedy}")
    law, where = law_of(reaction), f"its {kind_of(reaction)}"
    check_names(law, readable, where)
    read = names(law := substitute(law, model._expanded))
    if reaction.mass_action is not None and (
        counts := sorted(n for n in read if n in model._sizes or pending_species(n))
    ):
        raise ModelError(
            f"its mass_action constant reads the species {counts[0]}. Mass action multiplies by "
            "the reactants itself; give any other law as rate or propensity."
        )
    if all(name in model.parameters for name in read):
        number(float(evaluate(law, model.parameters)), where, least=0)
    if reaction.burst is not None:
        size = parse(*arguments_of(as_distribution(reaction.burst)))
        check_names(size, [name for name in readable if not pending_species(name)], "its burst")
        if not reads_state(reaction.burst, model.parameters):
            moments(reaction.burst, model.parameters)
    if reaction.delay is None:
        return
    if late := [name for name in model._in_medium if equation.changes.get(name, 0) > 0]:
        raise ModelError(
            f"it secretes {late[0]} after a delay, and the medium has no pending molecules. "
            "Delay a species of the cell, and secrete that."
        )
    for argument in arguments_of(as_distribution(reaction.delay)):
        check_parameters_only(model, parse(argument), "its delay")
    if isinstance(reaction.delay, Distribution):
        resolved(reaction.delay, model.parameters)
    else:
        number(float(evaluate(parse(reaction.delay), model.parameters)), "its delay", least=0)


def check_event(model: ModelParts, event: Event, readable: Collection[str]) -> None:
    if not isinstance(event, Event):
        raise ModelError(f"it is {excerpt(event)}. Give an Event.")
    for name, formula in event.set.items():
        choice(name, "species or parameter", [*model.species, *model.parameters])
        check_names(parse(formula), readable, f"the value of {name}")
    check_condition(model, event.when, readable)


def check_condition(
    model: ModelParts, text: str, readable: Collection[str], has_set_times: bool = True
) -> None:
    """An equality of what changes between reactions would hold for an instant, and be missed."""
    check_names(parse(text), readable, "its condition")
    condition = substitute(parse(text), model._written_out)
    constant = constant_parameters(model)
    of_time = (
        use
        for use in uses_of_time(condition)
        if not has_set_times or set_time(use, constant) is None
    )
    of_cycle = (
        node
        for node in calls(condition)
        if any(
            _is_smooth(part) and not names(part).isdisjoint(["age", "volume"])
            for part in node.arguments
        )
        and ("age" in names(node) or names(node).isdisjoint(model.species))
    )
    if any(use.operator in ("==", "!=") for use in (*of_time, *of_cycle)):
        raise ModelError(
            "its condition holds for an instant, at a time that cannot be found. Use >=, or in an "
            "event compare time itself with a constant, as in 'time == 5'."
        )


def _is_smooth(node: Expression) -> bool:
    return all(part.operator not in (*COMPARISONS, "floor", "ceil") for part in calls(node))
