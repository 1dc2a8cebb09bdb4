"""Print a model, with each propensity as it is simulated."""

from collections.abc import Mapping

from cellkin.lineage.support.errors import excerpt
from cellkin.lineage.support.notebook import html_table

from .expressions.nodes import ONE, Call, Expression, Number, call, show, substitute
from .medium import all_reactions
from .network.reaction import SYSTEM_SIZE, Reaction, equation_of, propensity_of
from .parts import ModelParts


def describe(model: ModelParts) -> str:
    lines = [model.name, *(f"  {name:<13}{text}" for name, text in _facts(model))]
    lines.append("  propensities (species are counts)")
    width = max((len(reaction.equation) for reaction in model.reactions), default=0)
    lines += [
        f"    {reaction.equation:<{width}}  at  {_propensity(model, reaction)}"
        for reaction in model.reactions
    ]
    return "\n".join(lines)


def as_html(model: ModelParts) -> str:
    laws = ((each.equation, f"at {_propensity(model, each)}") for each in model.reactions)
    return html_table(
        f"{model.name} (in propensities, species are counts)", [*_facts(model), *laws]
    )


def _facts(model: ModelParts) -> list[tuple[str, object]]:
    return [
        ("species", _listed(model.species)),
        ("parameters", _listed(model.parameters)),
        ("system size", f"{model.system_size:g}"),
        *[("time unit", model.time_unit)] * bool(model.time_unit),
        *[("size unit", model.size_unit)] * bool(model.size_unit),
        ("growth", model.growth),
        ("division", model.division),
        *[("death", model.death)] * (model.death is not None),
        *(("input", f"{name}: {excerpt(steps)}") for name, steps in model.inputs.items()),
        *(("fluctuation", f"{name}: {noise}") for name, noise in model.fluctuations.items()),
        *(("derived", f"{name} = {formula}") for name, formula in model.derived.items()),
        *(("event", f"when {event.when}: set {dict(event.set)}") for event in model.events),
        *_medium(model),
        *(("note", note) for note in model.notes),
    ]


def _medium(model: ModelParts) -> list[tuple[str, object]]:
    if (medium := model.medium) is None:
        return []
    step = f"{medium.step:g}" if medium.step else "a hundredth of the doubling time"
    return [
        ("medium", f"{_listed(medium.species)}; volume {medium.volume:g}; step {step}"),
        *(("medium", reaction) for reaction in all_reactions(medium)),
        *[("washout", medium.washout)] * bool(medium.washout),
    ]


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in values.items()) or "none"


def _propensity(model: ModelParts, reaction: Reaction) -> str:
    node = propensity_of(reaction, model._sizes)
    text = show(_tidied(substitute(node, {SYSTEM_SIZE.name: Number(model.system_size)})))
    needs = equation_of(reaction).reactants
    if needs and reaction.mass_action is None:
        text += ", while " + " and ".join(f"{name} >= {count}" for name, count in needs.items())
    if reaction.burst is not None:
        text += f", in bursts of {reaction.burst}"
    if reaction.delay is not None:
        text += f", delayed by {reaction.delay}"
        if model.compensate_delay:
            text += ", over E[exp(-growth rate * delay)] under division"
    return text


def _tidied(node: Expression) -> Expression:
    if not isinstance(node, Call):
        return node
    parts = tuple(map(_tidied, node.arguments))
    if node.operator in ("*", "/") and parts[1] == ONE:
        return parts[0]
    if node.operator == "*" and parts[0] == ONE:
        return parts[1]
    if (
        node.operator == "*"
        and isinstance(right := parts[1], Call)
        and right.operator in ("*", "/")
    ):
        first, second = right.arguments
        return call(right.operator, _tidied(call("*", parts[0], first)), second)
    return Call(node.operator, parts)
