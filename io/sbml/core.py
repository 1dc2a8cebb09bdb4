"""A model at fixed volume, as SBML level 3.

The compartment's size is the system size. So amounts are counts of molecules, and concentrations
are those of the rate equation.
"""

import re
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from ...lineage import Model, Reaction
from ...lineage.model.changing import assigned_parameters
from ...lineage.model.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    call,
    names,
    pending_species,
    substitute,
)
from ...lineage.model.expressions.operators import COMPARISONS, OPERATORS
from ...lineage.model.expressions.parser import parse
from ...lineage.model.expressions.zeros import vanishes
from ...lineage.model.medium import all_reactions
from ...lineage.model.network.bursts import moments
from ...lineage.model.network.reaction import equation_of, law_of
from .document import library
from .signs import factors

# The spaces keep these apart from any name that a user can write.
_CELL, _MEDIUM = " cell", " medium"
_IS_WHOLE = "abs(amount - floor(amount + 0.5)) < 1e-9"
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


class Identities(dict[str, str]):
    """The id of each name. Ids are ASCII, and no two things share one."""

    def __init__(self, model: Model) -> None:
        listed = [*model.species, *model._in_medium, *model.parameters, *model.derived]
        self._taken = {name for name in listed if name.isascii()} | {"time"}
        super().__init__({n: n if n.isascii() else self._fresh(n) for n in listed})
        self.update({name: self._fresh(name.strip()) for name in (_CELL, _MEDIUM)})
        reactions = enumerate(_all_reactions(model), start=1)
        ids = [self._fresh(each.name or f"reaction{number}") for number, each in reactions]
        self.reactions, self.all_reactions = ids[: len(model.reactions)], ids

    def _fresh(self, wanted: str) -> str:
        identity = re.sub(r"^(?=\d)|[^A-Za-z0-9_]", "_", wanted) or "_"
        while identity in self._taken:
            identity += "_"
        self._taken.add(identity)
        return identity


def _all_reactions(model: Model) -> list[Reaction]:
    return [*model.reactions, *(all_reactions(model.medium) if model.medium else ())]


def reads_pending(reaction: Reaction) -> bool:
    return any(map(pending_species, (*equation_of(reaction).reactants, *names(law_of(reaction)))))


def core_document(model: Model, *, as_of_0_1: bool = False) -> Any:
    """`as_of_0_1` gives the laws that version 0.1 wrote, by which its files are recognised."""
    return (_EarlierWriter if as_of_0_1 else _Writer)(model).document


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, self._ids = model, Identities(model)
        self._places = dict.fromkeys(model.species, _CELL) | dict.fromkeys(
            model._in_medium, _MEDIUM
        )
        self._counts: dict[str, Expression] = {
            name: call("*", Name(name), Name(place)) for name, place in self._places.items()
        }
        self._changing = {*self._places, *model.derived}
        self.document = library().SBMLDocument(3, 2)
        self._sbml = sbml = self.document.createModel()
        sbml.setName(_printable(model.name))
        sbml.setSubstanceUnits("item")
        sbml.setExtentUnits("item")
        self._add_compartments()
        self._add_quantities()
        for index, reaction in enumerate(_all_reactions(model)):
            place = _CELL if index < len(model.reactions) else _MEDIUM
            if not reads_pending(reaction):
                self._add_reaction(reaction, self._ids.all_reactions[index], Name(place))
        events = list(self._events())
        for index, event in enumerate(events):
            self._add_event(*event, priority=len(events) - index)

    def _named(self, element: Any, name: str, is_constant: bool) -> Any:
        element.setId(self._ids[name])
        element.setName(name.strip())
        element.setConstant(is_constant)
        return element

    def _add_compartments(self) -> None:
        model = self._model
        for name, volume in (
            {_CELL: 1} | ({_MEDIUM: model.medium.volume} if model.medium else {})
        ).items():
            place = self._named(self._sbml.createCompartment(), name, True)
            place.setSpatialDimensions(3)
            place.setSize(model.system_size * volume)

    def _add_quantities(self) -> None:
        model, sbml = self._model, self._sbml
        for name, count in {**model.species, **model._in_medium}.items():
            species = self._named(sbml.createSpecies(), name, False)
            species.setCompartment(self._ids[self._places[name]])
            species.setInitialAmount(float(count))
            species.setHasOnlySubstanceUnits(False)
            species.setBoundaryCondition(False)
        changing = {*model.inputs, *assigned_parameters(model)}
        for name, value in model.parameters.items():
            self._named(sbml.createParameter(), name, name not in changing).setValue(value)
        for name, formula in model.derived.items():
            self._named(sbml.createParameter(), name, False)
            rule = sbml.createAssignmentRule()
            rule.setVariable(self._ids[name])
            rule.setMath(self._math(substitute(parse(formula), self._counts)))

    def _add_reaction(self, reaction: Reaction, identity: str, place: Name) -> None:
        element, equation = self._sbml.createReaction(), equation_of(reaction)
        element.setId(identity)
        element.setReversible(False)
        burst = moments(reaction.burst, self._model.parameters)[0]
        products = {
            name: amount + max(equation.changes.get(name, 0), 0) * (burst - 1)
            for name, amount in equation.products.items()
        }
        sides = (element.createReactant, equation.reactants), (element.createProduct, products)
        for create, side in sides:
            for name, amount in side.items():
                reference = create()
                reference.setSpecies(self._ids[name])
                reference.setStoichiometry(float(amount))
                reference.setConstant(True)
        law = self._law(reaction, place)
        for name in sorted(names(law) & self._places.keys() - {*equation.reactants, *products}):
            element.createModifier().setSpecies(self._ids[name])
        element.createKineticLaw().setMath(self._math(law))

    def _law(self, reaction: Reaction, place: Name) -> Expression:
        model, law, taken = self._model, law_of(reaction), equation_of(reaction).reactants
        if reaction.propensity is not None:
            law = substitute(law, self._counts)
        elif reaction.rate is not None:
            amounts = model._amounts & model.derived.keys()
            law = call("*", place, substitute(law, {n: call("/", Name(n), place) for n in amounts}))
        else:
            law = reduce(lambda a, b: call("*", a, b), self._met(taken), call("*", place, law))
        for name, needed in taken.items():
            if (least := self._least(law, name, needed)) is not None:
                law = self._guarded(law, call(">", Name(name), least))
        return law

    def _guarded(self, law: Expression, condition: Expression) -> Expression:
        """libRoadRunner cannot compile a rule's variable that it first meets inside a branch."""
        if names(law).isdisjoint(self._model.derived):
            return call("if", condition, law, ZERO)
        return call("*", law, call("if", condition, Number(1.0), ZERO))

    def _molecules(self, name: str, count: int) -> Expression:
        """As a concentration, where the amount is whole, as it is in a stochastic run.

        Elsewhere it is 0, so that a deterministic run still follows the rate equation.
        """
        if not count:
            return ZERO
        parts = {"amount": self._counts[name], "size": Name(self._places[name])}
        return substitute(parse(f"if({_IS_WHOLE}, {count} / size, 0)"), parts)

    def _met(self, taken: Mapping[str, int]) -> Iterator[Expression]:
        """The factors of mass action. No molecule meets itself, so two of X give X (X - 1)."""
        for name, needed in taken.items():
            yield Name(name)
            for count in range(1, needed):
                yield call("+", Name(name), call("neg", self._molecules(name, count)))

    def _least(self, law: Expression, name: str, needed: int) -> Expression | None:
        """The concentration that a reactant must exceed, unless the law is 0 without it anyway.

        Other tools fire whatever has a propensity, and another may edit any parameter.
        """
        above, below = factors(law)
        own = [factor for factor in above if name in names(factor)]
        is_plain = own == [Name(name)] and all(names(x).isdisjoint(self._changing) for x in below)
        return None if needed == 1 and is_plain else self._molecules(name, needed - 1)

    def _events(self) -> Iterator[tuple[Expression, dict[str, Expression], bool]]:
        for name, schedule in self._model.inputs.items():
            for time, value in schedule._changes(self._model.parameters[name]):
                yield call(">=", TIME, Number(time)), {name: Number(value)}, False
        for event in self._model.events:
            values = {name: substitute(parse(x), self._counts) for name, x in event.set.items()}
            for name in values.keys() & self._places.keys():
                values[name] = call("/", values[name], Name(self._places[name]))
            yield substitute(parse(event.when), self._counts), values, event.already_true

    def _add_event(
        self, when: Expression, values: dict[str, Expression], already_true: bool, priority: int
    ) -> None:
        event = self._sbml.createEvent()
        event.setUseValuesFromTriggerTime(True)
        event.createPriority().setMath(self._math(Number(priority)))
        trigger = event.createTrigger()
        trigger.setPersistent(True)
        trigger.setInitialValue(already_true)
        trigger.setMath(self._math(when, is_test=True))
        for name, value in values.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(self._ids[name])
            assignment.setMath(self._math(value))

    def _math(self, node: Expression, is_test: bool = False) -> Any:
        node = substitute(node, {"volume": ONE, "age": TIME})
        body = self._test(node) if is_test else self._number(node)
        return library().readMathMLFromString(
            f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'
        )

    def _test(self, node: Expression) -> str:
        """SBML keeps truth and numbers apart."""
        if not isinstance(node, Call) or node.operator not in COMPARISONS:
            return self._test(call("!=", node, ZERO))
        return self._applied(node)

    def _number(self, node: Expression) -> str:
        if isinstance(node, Number):
            return f"<cn>{float(node.value)!r}</cn>"
        if isinstance(node, Name):
            return _TIME if node == TIME else f"<ci>{self._ids[node.name]}</ci>"
        if node.operator in COMPARISONS:
            return self._number(call("if", node, ONE, ZERO))
        if node.operator != "if":
            return self._applied(node)
        test, then, otherwise = node.arguments
        piece = f"<piece>{self._number(then)}{self._test(test)}</piece>"
        return f"<piecewise>{piece}<otherwise>{self._number(otherwise)}</otherwise></piecewise>"

    def _applied(self, node: Call) -> str:
        tag = OPERATORS[node.operator].mathml
        return f"<apply><{tag}/>{''.join(map(self._number, node.arguments))}</apply>"


class _EarlierWriter(_Writer):
    """Its laws have the right rate equations, but can fire without enough reactants."""

    def _met(self, taken: Mapping[str, int]) -> Iterator[Expression]:
        return (Name(n) if k == 1 else call("^", Name(n), Number(k)) for n, k in taken.items())

    def _least(self, law: Expression, name: str, needed: int) -> Expression | None:
        return None if vanishes(law, name, lambda _: True) else ZERO

    def _guarded(self, law: Expression, condition: Expression) -> Expression:
        return call("if", condition, law, ZERO)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
