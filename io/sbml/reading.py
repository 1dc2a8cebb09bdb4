"""Read libsbml's elements into a `Source`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import attrs

from ...lineage.model.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Expression,
    Name,
    Number,
    call,
    names,
)
from .document import library, refuse
from .mathml import Translator
from .source import Flux, Source, Species, Trigger


def read_source(sbml: Any) -> Source:
    return _Reader(sbml).source


class _Reader:
    def __init__(self, sbml: Any) -> None:
        self._sbml = sbml
        plain = [*sbml.getListOfCompartments(), *sbml.getListOfParameters()]
        # libsbml finds an id by reading through a whole list.
        self._elements = {each.getId(): each for each in (*plain, *sbml.getListOfSpecies())}
        self._reactions = {each.getId(): each for each in sbml.getListOfReactions()}
        self._references = {
            each.getId(): each
            for reaction in self._reactions.values()
            for each in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if each.isSetId()
        }
        self._read: set[str] = set()
        self._open_rates: set[str] = set()
        self._rounds = _rounds(sbml)
        self.source = source = Source(self._elements)
        for element in plain:
            self._add_value(element)
        for species in sbml.getListOfSpecies():
            self._add_species(species)
        self._add_rules()
        laws = {identity: self._law(reaction) for identity, reaction in self._reactions.items()}
        events = (event for event in sbml.getListOfEvents() if _has_formula(event.getTrigger()))
        source.triggers = [self._trigger(event, index) for index, event in enumerate(events)]
        source.rules |= {source.name(i): law for i, (law, _) in laws.items() if i in self._read}
        for name, value in (entry for _, local in laws.values() for entry in local.items()):
            source.initial[name] = Number(value)
        self._settle_rates()
        for element in plain:
            self._add_parameter(element)
        self._add_references()
        for identity, (law, local) in laws.items():
            source.parameters |= local
            source.fluxes.append(self._flux(self._reactions[identity], law))

    def _translated(
        self, element: Any, formula: Any, local: Mapping[str, Name] | None = None
    ) -> Expression:
        def symbol(identity: str) -> Expression | None:
            if local and identity in local:
                return local[identity]
            self._read.add(identity)
            known = (self._elements, self._reactions, self._references)
            return Name(self.source.name(identity)) if any(identity in k for k in known) else None

        return Translator(element, symbol, partial(self._rate_of, element), self._rounds)(formula)

    def _rate_of(self, element: Any, symbol: Name) -> Expression:
        """Written out, from its rate rule or the reactions that change it."""
        known = (*self._elements, *self._references, *self._reactions)
        identity = next((i for i in known if self.source.name(i) == symbol.name), None)
        if identity is None:  # a local parameter
            return ZERO
        rule, species = self._sbml.getRule(identity), self.source.species.get(symbol.name)
        if identity in self._reactions or (rule is not None and not rule.isRate()):
            refuse(element, f"rateOf({identity}) is of what a formula sets", "Write it out")
        if identity in self._open_rates:
            refuse(element, f"the rate of {identity} depends on itself", "Write it out")
        if rule is not None:
            self._open_rates.add(identity)
            rate = self._translated(rule, rule.getMath())
            self._open_rates.remove(identity)
            return rate
        if species is None or species.is_held:
            return ZERO
        amount: Expression = call("+", ZERO, *(list(self._gains(identity)) or [ZERO]))
        if (
            factor := self._elements[identity].getConversionFactor()
            or self._sbml.getConversionFactor()
        ):
            self._read.add(factor)
            amount = call("*", Name(self.source.name(factor)), amount)
        return call("/", amount, species.divisor)

    def _gains(self, species: str) -> Iterator[Expression]:
        """A reaction's id stands for its rate."""
        for identity, reaction in self._reactions.items():
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for reference in (each for each in side if each.getSpecies() == species):
                    amount: Expression = Number(reference.getStoichiometry())
                    if reference.isSetId():
                        self._read.add(reference.getId())
                        amount = Name(self.source.name(reference.getId()))
                    self._read.add(identity)
                    term = call("*", amount, Name(self.source.name(identity)))
                    yield term if sign > 0 else call("neg", term)

    def _add_value(self, element: Any) -> None:
        is_compartment = element.getElementName() == "compartment"
        if element.isSetSize() if is_compartment else element.isSetValue():
            value = element.getSize() if is_compartment else element.getValue()
            self.source.initial[self.source.name(element.getId())] = Number(value)

    def _add_species(self, species: Any) -> None:
        source, place = self.source, self._elements.get(species.getCompartment())
        if place is None:
            refuse(species, f"it has no compartment {species.getCompartment()!r}", "Declare it")
        name, size = source.name(species.getId()), Name(source.name(place.getId()))
        is_amount = species.getHasOnlySubstanceUnits() or place.getSpatialDimensionsAsDouble() == 0
        is_held = species.getBoundaryCondition() or species.getConstant()
        source.species[name] = Species(ONE if is_amount else size, place.getId(), is_held)
        if species.isSetInitialAmount():
            given = Number(species.getInitialAmount())
            source.initial[name] = given if is_amount else call("/", given, size)
            self._read |= set() if is_amount else {place.getId()}
        elif species.isSetInitialConcentration():
            given = Number(species.getInitialConcentration())
            source.initial[name] = call("*", given, size) if is_amount else given
            self._read.add(place.getId())

    def _add_rules(self) -> None:
        sbml, source = self._sbml, self.source
        targets = [(each, source.initial) for each in sbml.getListOfInitialAssignments()]
        targets += [
            (r, source.rates if r.isRate() else source.rules) for r in sbml.getListOfRules()
        ]
        for element, target in targets:
            identity = element.getSymbol() if target is source.initial else element.getVariable()
            if identity not in self._elements and identity not in self._references:
                refuse(element, "it sets no species, parameter or compartment", "Use a number")
            target[source.name(identity)] = self._translated(element, element.getMath())
        for name, species in source.species.items():
            self._read |= names(species.divisor)
            if name not in source.initial and name not in source.rules:
                source.initial[name] = ZERO
                source.assume("The file gives {} no initial value, so 0 is taken.", name)

    def _settle_rates(self) -> None:
        """What a rate rule changes is counted in molecules, unless it is a mere clock."""
        source = self.source
        for name in source.rates.keys() & source.species.keys():
            source.species[name] = source.species[name]._replace(is_held=False)
        changed = {name for trigger in source.triggers for name in trigger.values}
        for name, rate in list(source.rates.items()):
            if name in source.species:
                continue
            if name in changed or names(rate) & {*source.varying(), *source.rates, *source.rules}:
                source.species[name] = Species(ONE, None, False)
            else:
                start = Number(source.start(name))
                source.rules[name] = call("+", start, call("*", source.rates.pop(name), TIME))

    def _add_parameter(self, element: Any) -> None:
        source, name = self.source, self.source.name(element.getId())
        is_compartment = element.getElementName() == "compartment"
        is_set = any(name in trigger.values for trigger in source.triggers)
        if is_compartment and not self._is_constant(Name(name)):
            refuse(
                element, "a rule or event changes its size", "Remove that, and let the cell grow"
            )
        if name in source.rules or name in source.species:
            return
        if name not in source.initial:
            if element.getId() not in self._read and not is_set:
                return
            if not is_compartment:
                refuse(element, "it has no initial value", "Give it one")
            source.initial[name] = ONE
            source.assume("The file gives the compartment {} no size, so 1 is taken.", name)
        source.parameters[name] = source.start(name)
        is_used = any(species.divisor == Name(name) for species in source.species.values())
        if is_compartment and is_used and source.parameters[name] <= 0:
            refuse(element, "it has no size above 0", "Give it one")

    def _add_references(self) -> None:
        """A stoichiometry with an id can be read and set as a parameter can."""
        source = self.source
        for identity, reference in self._references.items():
            if identity in self._read and (name := source.name(identity)) not in source.rules:
                source.initial.setdefault(name, Number(reference.getStoichiometry()))
                source.parameters[name] = source.start(name)

    def _is_constant(self, node: Expression) -> bool:
        source = self.source
        read = {n for name in names(node) for n in names(source.written_out.get(name, Name(name)))}
        return read.isdisjoint(source.varying())

    def _law(self, reaction: Any) -> tuple[Expression, dict[str, float]]:
        law, local, values = reaction.getKineticLaw(), {}, {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            if not parameter.isSetValue():
                refuse(parameter, "it has no value", "Give it one")
            name = self.source.fresh(f"{reaction.getId()}_{parameter.getId()}")
            local[parameter.getId()], values[name] = Name(name), parameter.getValue()
        return self._translated(reaction, law.getMath(), local), values

    def _flux(self, reaction: Any, law: Expression) -> Flux:
        source = self.source
        changes: dict[str, float] = defaultdict(float)
        reactants: dict[str, float] = defaultdict(float)
        involved = set()
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in side:
                name = source.name(identity := reference.getSpecies())
                if name not in source.species:
                    refuse(reaction, f"{identity!r} is no species", "Declare it")
                involved.add(name)
                if source.is_counted(name) and name not in source.rates:
                    amount = self._stoichiometry(reaction, reference)
                    changes[name] += sign * amount * self._factor(self._elements[identity])
                    reactants[name] += amount * (sign < 0)
        net = {name: change for name, change in changes.items() if change}
        flux = Flux(reaction.getId(), net, law, reaction.getReversible())
        return attrs.evolve(flux, reactants=reactants, involved=frozenset(involved))

    def _stoichiometry(self, reaction: Any, reference: Any) -> float:
        source, name = self.source, self.source.name(reference.getId())
        node: Expression = Number(reference.getStoichiometry())
        if reference.isSetStoichiometryMath():
            node = self._translated(reaction, reference.getStoichiometryMath().getMath())
        elif name in source.initial or name in source.rules or name in source.varying():
            node = Name(name)
        if not self._is_constant(node) or not math.isfinite(amount := source.at_start(node)):
            refuse(reaction, "a stoichiometry is missing, or changes", "Make it a fixed number")
        return amount

    def _factor(self, species: Any) -> float:
        identity = species.getConversionFactor() or self._sbml.getConversionFactor()
        return self.source.start(self.source.name(identity)) if identity else 1.0

    def _trigger(self, event: Any, index: int) -> Trigger:
        def optional(part: Any) -> Expression | None:
            return self._translated(event, part.getMath()) if _has_formula(part) else None

        values, trigger, delay = {}, event.getTrigger(), optional(event.getDelay())
        for assignment in filter(_has_formula, event.getListOfEventAssignments()):
            identity = assignment.getVariable()
            if identity not in self._elements and identity not in self._references:
                cause = f"it sets {identity}, which is no species or parameter"
                refuse(event, cause, "Remove that")
            values[self.source.name(identity)] = self._translated(event, assignment.getMath())
        return Trigger(
            event.getId() or f"event{index + 1}",
            self._translated(event, trigger.getMath()),
            values,
            already_true=bool(trigger.getInitialValue()),
            delay=None if delay == ZERO else delay,
            priority=optional(event.getPriority()),
            is_persistent=bool(trigger.getPersistent()),
            has_early_values=bool(event.getUseValuesFromTriggerTime()),
        )


def _has_formula(part: Any) -> bool:
    return part is not None and bool(part.isSetMath())


def _rounds(sbml: Any) -> bool:
    text = library().writeSBMLToString(sbml.getSBMLDocument())
    return any(f"<{name}/>" in text for name in ("floor", "ceiling", "quotient", "rem"))
