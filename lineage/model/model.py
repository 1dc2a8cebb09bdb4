"""A model: a reaction network, with the growth and division of the cells that carry it."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import attrs

from cellkin.lineage.support.checks import FrozenMapping, choice, mapping, number, sequence
from cellkin.lineage.support.errors import ModelError, OptionError, located
from cellkin.lineage.support.later_fields import has_later_fields, later

from .changing import constant_parameters
from .cycle_names import PHASE, PHASE_OF_PLAN, free_names
from .division.partitions.duplicate import Duplicate
from .division.policy import Division, DivisionPolicy, replaced
from .division.triggers.hazard import Hazard
from .expressions.nodes import Expression, Number, call
from .expressions.parser import Formula, checked_formula
from .feedback import first_rate
from .fluctuation import Fluctuation
from .growth import ExponentialGrowth, Growth, doubling_time
from .inputs import Input
from .medium import Medium, all_reactions
from .naming import identifier, species_counts
from .network.derived import expanded, is_amount
from .network.event import Event
from .network.reaction import SIZE, SYSTEM_SIZE, Reaction
from .printing import as_html, describe
from .run_needs import RunNeeds
from .validation.whole import validate


def _parameters(values: Mapping[str, float]) -> Mapping[str, float]:
    return FrozenMapping(
        {
            identifier(name, "parameter"): number(value, f"parameter {name}")
            for name, value in mapping(values, "parameters").items()
        }
    )


def _reactions(reactions: Iterable[Reaction]) -> tuple[Reaction, ...]:
    return sequence(reactions, "reactions")


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return sequence(names, "production_parameters")


def _system_size(size: float) -> float:
    return number(size, "system_size", above=0)


def _division(division: Division) -> DivisionPolicy:
    return replaced(DivisionPolicy(), division)


def _death(rate: Hazard | Formula | None) -> Hazard | None:
    if rate is None or isinstance(rate, Hazard):
        return rate
    with located("death"):
        return None if rate == 0 else Hazard(rate)


def _inputs(inputs: Mapping[str, Input]) -> Mapping[str, Input]:
    return FrozenMapping(mapping(inputs, "inputs"))


def _fluctuations(fluctuations: Mapping[str, Fluctuation]) -> Mapping[str, Fluctuation]:
    return FrozenMapping(mapping(fluctuations, "fluctuations"))


def _derived(formulas: Mapping[str, Formula]) -> Mapping[str, Formula]:
    listed = mapping(formulas, "derived").items()
    return FrozenMapping(
        {identifier(n, "derived quantity"): checked_formula(f, n) for n, f in listed}
    )


def _events(events: Iterable[Event]) -> tuple[Event, ...]:
    return sequence(events, "events")


def _notes(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(str, sequence(notes, "notes")))


@has_later_fields
@attrs.frozen(kw_only=True)
class Model:
    """A reaction network in a growing, dividing cell. Print it to see each propensity.

    Args:
        name: Shown in summaries and plots.
        species: The molecules of each species in a founder.
        parameters: Named numbers that rates, delays and growth may read.
        reactions: The reactions.
        system_size: Molecules per unit of concentration at volume 1.
        compensate_delay: Pending molecules are shared out at division, so a delay τ lowers
            production by E[exp(-γτ)] at growth rate γ. This divides each delayed rate by that.
        growth: The growth law.
        division: The division policy, or a name or a rule that changes one choice in the default.
        death: Deaths per unit time: an expression as for `Hazard`, or a `Hazard`.
        inputs: For each parameter that changes with time, its `Steps` or `Pulses`.
        derived: Named expressions of counts. Rates can read them, and traces show them. One that
            is an amount, such as `A + B`, has a concentration as a species does.
        events: Assignments that happen when a condition comes true.
        notes: Remarks that go with the model, such as what an import assumed.
        production_parameters: The parameters that the `resample` policy draws anew.
        time_unit, size_unit: What time 1 and volume 1 stand for, such as "min" and "1.4 fL". They
            label results, and convert nothing.
        medium: A `Medium` that all cells of a run share.
        fluctuations: For each parameter that fluctuates in each cell, its `Fluctuation`.
    """

    name: str = "model"
    species: Mapping[str, int] = attrs.field(factory=dict, converter=species_counts)
    parameters: Mapping[str, float] = attrs.field(factory=dict, converter=_parameters)
    reactions: tuple[Reaction, ...] = attrs.field(default=(), converter=_reactions)
    system_size: float = attrs.field(default=1.0, converter=_system_size)
    compensate_delay: bool = False
    growth: Growth = attrs.field(factory=ExponentialGrowth)
    division: DivisionPolicy = attrs.field(factory=DivisionPolicy, converter=_division)
    death: Hazard | None = attrs.field(default=None, converter=_death)
    inputs: Mapping[str, Input] = attrs.field(factory=dict, converter=_inputs)
    derived: Mapping[str, Formula] = attrs.field(factory=dict, converter=_derived)
    events: tuple[Event, ...] = attrs.field(default=(), converter=_events)
    notes: tuple[str, ...] = attrs.field(default=(), converter=_notes)
    production_parameters: tuple[str, ...] = attrs.field(default=(), converter=_names)
    time_unit: str = later("", str)
    size_unit: str = later("", str)
    medium: Medium | None = later(None)
    fluctuations: Mapping[str, Fluctuation] = later(FrozenMapping({}), _fluctuations)
    _needs: RunNeeds = attrs.field(
        default=RunNeeds(), init=False, eq=False, repr=False, metadata={"absent": RunNeeds()}
    )

    def __attrs_post_init__(self) -> None:
        validate(self)
        with located("medium"):
            _ = self._compartment

    def __str__(self) -> str:
        return describe(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self)

    @cached_property
    def _expanded(self) -> Mapping[str, Expression]:
        return expanded(self.derived)

    @cached_property
    def _written_out(self) -> Mapping[str, Expression]:
        """Each name that stands for an expression."""
        return {**self._expanded, **({PHASE: PHASE_OF_PLAN} if PHASE in free_names(self) else {})}

    @cached_property
    def _policy(self) -> DivisionPolicy:
        """With a number for each argument that is the same in all cells."""
        constant = {name: self.parameters[name] for name in constant_parameters(self)}
        return self.division._with_numbers(constant)

    def _for_run(self, needs: RunNeeds) -> Self:
        if needs == self._needs:
            return self
        model = copy.copy(self)
        object.__setattr__(model, "_needs", needs)
        validate(model)
        return model

    @cached_property
    def _amounts(self) -> frozenset[str]:
        """The names that have a concentration: species, and derived quantities that count them."""
        derived = (name for name, node in self._expanded.items() if is_amount(node, self.species))
        return frozenset([*self.species, *derived])

    @property
    def _in_medium(self) -> Mapping[str, int]:
        return self.medium.species if self.medium else {}

    @cached_property
    def _sizes(self) -> Mapping[str, Expression]:
        """For each name that has a concentration, what its count is divided by."""
        outside = call("*", SYSTEM_SIZE, Number(self.medium.volume if self.medium else 1.0))
        return dict.fromkeys(self._amounts, SIZE) | dict.fromkeys(self._in_medium, outside)

    @cached_property
    def _compartment(self) -> "Model | None":
        """The medium without its cells, as a model for the fixed framework."""
        if self.medium is None:
            return None
        return Model(
            species=self.medium.species,
            parameters={n: x for n, x in self.parameters.items() if n != "system_size"},
            reactions=all_reactions(self.medium),
            system_size=self.system_size * self.medium.volume,
            inputs=self.inputs,
        )

    @property
    def doubling_time(self) -> float:
        """The time that a founder takes to grow from volume 1 to 2, at its first rate of growth."""
        return doubling_time(self.growth, first_rate(self))

    def with_values(self, /, **values: float) -> Self:
        """A copy with other parameter values, counts at time 0 or `system_size`."""
        for name in values:
            choice(name, "name", [*self.parameters, *self.species, *self._in_medium, "system_size"])
        is_resized = "system_size" in values and "system_size" not in self.species
        return self._changed(values["system_size"] if is_resized else self.system_size, values)

    def with_system_size(self, system_size: float) -> Self:
        """A copy at another system size, whose founders keep their concentrations."""
        return self._changed(system_size, {})

    def _changed(self, system_size: float, values: Mapping[str, Any]) -> Self:
        factor = _system_size(system_size) / self.system_size
        species = {n: values[n] if n in values else self._scaled(n, factor) for n in self.species}
        values = {"system_size": system_size, **values}
        parameters = {name: values.get(name, old) for name, old in self.parameters.items()}
        outside = {
            n: values.get(n, round(min(x * factor, 1e300))) for n, x in self._in_medium.items()
        }
        medium = self.medium and attrs.evolve(self.medium, species=outside)
        return attrs.evolve(
            self, species=species, parameters=parameters, system_size=system_size, medium=medium
        )

    def _scaled(self, name: str, factor: float) -> int:
        """A founder's count is soon forgotten, but that of a gene sets its rates for good."""
        exact = min(self.species[name] * factor, 1e300)
        is_gene = isinstance(self.division.partition_of(name), Duplicate)
        if is_gene and abs(round(exact) - exact) > 1e-9 * exact:
            raise ModelError(
                f"at that system size, a founder would have {exact:g} copies of {name}. "
                "Choose a size that makes them whole, or set their number too."
            )
        return round(exact)

    def with_inputs(self, /, **inputs: Input) -> Self:
        """A copy in which these parameters change with time."""
        return attrs.evolve(self, inputs={**self.inputs, **inputs})

    def with_fluctuations(self, /, **fluctuations: Fluctuation) -> Self:
        """A copy in which these parameters fluctuate. `Fluctuation` has an example."""
        return attrs.evolve(self, fluctuations={**self.fluctuations, **fluctuations})

    def with_division(self, division: Division) -> Self:
        """A copy with another policy, in which genes stay duplicated unless it names them.

        A name or a single rule, such as `Adder()`, changes only its own choice.
        """
        return attrs.evolve(self, division=replaced(self.division, division))


def checked_model(model: Model, division: Division | None = None) -> Model:
    if not isinstance(model, Model):
        raise OptionError(
            f"the model is a {type(model).__name__}. Give a Model, such as models.toggle_switch()."
        )
    return model if division is None else model.with_division(division)
