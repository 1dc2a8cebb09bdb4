"""Turn laws and rate rules into reactions that run forwards only, in whole molecules."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import attrs

from ...lineage import ModelError
from ...lineage.model.expressions.nodes import (
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    call,
    calls,
    evaluate,
    names,
    show,
    substitute,
)
from .signs import Signs, Term, factors, has_backward_term, total
from .source import Flux, Source, undelayed, unmarked

_BY_SIGN = (
    "The law of {} may turn negative, and has no forward and backward part. It runs by its sign, "
    "which keeps its net rate, and leaves out the noise of firings that would cancel."
)
_OF_RULES = "The rate rule of {} became reactions of one molecule. Their noise is an assumption."
_OF_PARAMETERS = (
    "The parameter {} has a rate rule, so it is counted in molecules: it stops at 0, growth "
    "dilutes it and division shares it out."
)
_STOPS = "The loss of {} may go on where none is left. It stops at 0 here, and not in the file."
_ROUNDED = (
    "In {}, a stoichiometry is not whole. Each firing takes the whole number below or above it at "
    "random, so it holds on average, and the noise is an assumption."
)
_UNDEFINED = "The law of {} may be no number where one of its factors is 0. There it is taken as 0."
_DELAYED = (
    "The delay() of {} became a delayed production. Nothing is pending at time 0, where the file "
    "reads initial values for the past, and division shares out what is pending."
)


def runs_as_written(source: Source) -> bool:
    """Whether each reaction is a forward one of whole molecules, and no rate rule is left."""
    return not source.rates and not any(
        not all(change.is_integer() for change in flux.changes.values())
        or _delays(law := substitute(flux.law, source.written_out))
        or (flux.changes and flux.is_reversible and has_backward_term(law))
        or (flux.changes and _starts_backwards(flux, source))
        for flux in source.fluxes
    )


def _starts_backwards(flux: Flux, source: Source) -> bool:
    with contextlib.suppress(ModelError):  # a rule that it reads need have no value yet
        taken = (name for name, change in flux.changes.items() if change < 0)
        return all(map(source.start, taken)) and source.at_start(flux.law) < 0
    return False


def with_whole_molecules(flux: Flux, source: Source) -> Flux:
    """In the P - 1 of a dimerisation, the 1 is a molecule, which growth dilutes."""

    def marked(node: Expression) -> Expression:
        match node:
            case Call("+", (Name(name), Call("neg", (Number(less),)))) if (
                0 < less < flux.reactants.get(name, 0)
                and source.at_start(source.species[name].divisor) == 1
            ):
                return call("fewer", Name(name), Number(less))
            case Call(operator, parts):
                return Call(operator, tuple(map(marked, parts)))
        return node

    return attrs.evolve(flux, law=marked(flux.law))


def converted(source: Source) -> list[Flux]:
    signs = Signs(source)
    found = [each for flux in source.fluxes for each in _forwards(flux, source, signs)]
    found += _of_rate_rules(source, signs)
    for flux in found:
        for name in _unchecked(flux, signs):
            source.assume(_STOPS, name)
    found = [_defined(_postponed(flux, source, signs), source, signs) for flux in found]
    return [each for flux in found for each in _whole(flux, source)]


def _unchecked(flux: Flux, signs: Signs) -> list[str]:
    """The reactants without which it would still run."""
    return [
        n for n, change in flux.changes.items() if change < 0 and not signs.vanishes(flux.law, n)
    ]


def _forwards(flux: Flux, source: Source, signs: Signs) -> list[Flux]:
    if not flux.changes or signs.of(flux.law) > 0:
        return [flux]
    changes = {name: -change for name, change in flux.changes.items()}
    backward = attrs.evolve(flux, name=f"{flux.name}_reverse", changes=changes)
    if signs.of(flux.law) < 0:
        return [attrs.evolve(backward, law=call("neg", flux.law))]
    if flux.is_reversible and (terms := signs.terms(flux.law)):
        both = [attrs.evolve(f, law=total(terms, s)) for f, s in ((flux, 1), (backward, -1))]
        # A part that had to stop for want of a reactant would leave the other part uncancelled.
        if not any(_unchecked(each, signs) for each in both):
            return both
    source.assume(_BY_SIGN, flux.name)
    return _by_sign(flux, backward)


def _by_sign(flux: Flux, backward: Flux) -> list[Flux]:
    forward = attrs.evolve(flux, law=call("max", ZERO, flux.law))
    return [forward, attrs.evolve(backward, law=call("max", ZERO, call("neg", flux.law)))]


def _of_rate_rules(source: Source, signs: Signs) -> Iterator[Flux]:
    """A term that one species loses and another gains is one reaction, which conserves them."""
    alike: dict[str, list[tuple[str, Term]]] = defaultdict(list)
    for name, rate in source.rates.items():
        source.assume(_OF_RULES, name)
        if source.species[name].compartment is None:
            source.assume(_OF_PARAMETERS, name)
        terms = signs.terms(rate)
        if terms is None or not signs.vanishes(total(terms, -1), name):
            source.assume(_BY_SIGN, name)
            gain = Flux(f"{name}_gain", {name: 1.0}, source.amount(name, rate))
            yield from _by_sign(gain, Flux(f"{name}_loss", {name: -1.0}, ZERO))
            continue
        for sign, size in terms:
            law = signs.cancelled(source.amount(name, size))
            form = str([sorted(map(show, side)) for side in factors(law)])
            alike[form].append((name, Term(sign, law)))
    for group in alike.values():
        is_transfer = len({term.sign for _, term in group}) == 2 and len(dict(group)) == len(group)
        for members in [group] if is_transfer else [[member] for member in group]:
            name, (sign, law) = min(members, key=lambda member: member[1].sign)
            changes = {each: float(term.sign) for each, term in members}
            yield Flux(source.fresh(f"{name}_{'gain' if sign > 0 else 'loss'}"), changes, law)


def _delays(node: Expression) -> set[Call]:
    return {each for each in calls(node) if each.operator == "delay"}


def _postponed(flux: Flux, source: Source, signs: Signs) -> Flux:
    """Where all that a production reads is delayed alike, the products can be delayed instead."""
    delaying = {name: rule for name, rule in source.written_out.items() if _delays(rule)}
    if not (delays := _delays(law := substitute(flux.law, delaying))):
        return flux
    lags = {substitute(each.arguments[1], source.written_out) for each in delays}
    lag = lags.pop()
    if (
        lags
        or min(flux.changes.values(), default=1) < 0
        or not signs.is_constant(call("+", lag, _without(law, delays)))
        or not names(lag) <= source.parameters.keys()
        or any(_delays(each.arguments[0]) for each in delays)
    ):
        raise ModelError(
            f"reaction {flux.name}: delay() reads the past, and a delay here postpones products. "
            "Let the reaction take nothing, and delay all that its law reads by one fixed time."
        )
    source.assume(_DELAYED, flux.name)
    return attrs.evolve(flux, law=undelayed(law), delay=lag)


def _without(node: Expression, parts: set[Call]) -> Expression:
    if node in parts or not isinstance(node, Call):
        return ONE if node in parts else node
    return Call(node.operator, tuple(_without(part, parts) for part in node.arguments))


def _defined(flux: Flux, source: Source, signs: Signs) -> Flux:
    """A count reaches 0, which a concentration never does, and there X ln X is not a number."""
    law = unmarked(substitute(flux.law, source.written_out), ONE)
    counted = [name for name in source.counted if name in names(law)]
    values = {name: 1.0 if name in counted else source.start(name) for name in names(law)}
    for name in counted:
        if flux.changes.get(name, 0) >= 0 and signs.vanishes(flux.law, name):
            without = ({name: 0}, dict.fromkeys(counted, 0))
            if any(math.isnan(evaluate(law, values | absent)) for absent in without):
                source.assume(_UNDEFINED, flux.name)
                guarded = call("if", call(">", Name(name), ZERO), flux.law, ZERO)
                flux = attrs.evolve(flux, law=guarded)
    return flux


def _whole(flux: Flux, source: Source) -> Iterator[Flux]:
    """One random number rounds all its stoichiometries, so each range of that is a reaction."""
    sizes = {name: abs(change) for name, change in flux.changes.items()}
    cuts = sorted({0.0, 1.0, *(float(f"{size % 1:.12g}") for size in sizes.values())})
    if len(cuts) > 2:
        source.assume(_ROUNDED, flux.name)
    for index, (low, high) in enumerate(pairwise(cuts), start=1):
        rounded = {name: size // 1 + (size % 1 > (low + high) / 2) for name, size in sizes.items()}
        changes = {n: math.copysign(size, flux.changes[n]) for n, size in rounded.items() if size}
        if len(cuts) == 2:
            yield attrs.evolve(flux, changes=changes)
        elif changes:
            law = call("*", Number(float(f"{high - low:.12g}")), flux.law)
            yield attrs.evolve(flux, name=f"{flux.name}_{index}", changes=changes, law=law)
