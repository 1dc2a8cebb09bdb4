"""A model in terms of concentrations: fluxes, stoichiometry and delay kernels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.model.changing import assigned_parameters
from cellkin.lineage.model.conditions import diluted_species, of_state, read_by_network
from cellkin.lineage.model.cycle_names import fixed_at_birth
from cellkin.lineage.model.distributions import arguments_of, as_distribution
from cellkin.lineage.model.division.partitions.reset import Reset
from cellkin.lineage.model.expressions.nodes import (
    AGE,
    Expression,
    Name,
    Number,
    call,
    evaluate,
    names,
    pending_species,
    substitute,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.expressions.zeros import vanishes
from cellkin.lineage.model.feedback import first_rate, growth_law, has_feedback
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.network.bursts import moments, reads_state
from cellkin.lineage.model.network.reaction import Reaction, equation_of, law_of, place_of
from cellkin.lineage.model.settings import FRAMEWORKS, frame_fraction
from cellkin.lineage.support.checks import choice, mapping, number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import ModelError, OptionError, SimulationError

from .compiled import compiled
from .delay_slices import sliced

_LAST_MOLECULES = 1e-6


class DelayKernel(NamedTuple):
    """A reaction's products arrive after each of `lags`, in the proportions `weights`."""

    reaction: int
    lags: Column
    weights: Column

    @property
    def mean_lag(self) -> float:
        return float(np.average(self.lags, weights=self.weights))


class Kinetics:
    """dx/dt = immediate @ flux + late @ (flux, delayed by each kernel) - dilution * x."""

    def __init__(self, model: Model, framework: str, with_events: bool = False) -> None:
        choice(framework, "framework", FRAMEWORKS, error=OptionError)
        self.model, self.species = checked_model(model), list(model.species)
        _require_mature_reactants(model)
        _require_alike_cells(model)
        if model.events and (framework == "division" or not with_events):
            raise ModelError(
                "of the limits, only the rate equation has events, and not under division. "
                "Use that, or simulate."
            )
        diluted = [] if framework == "fixed" else diluted_species(model)
        if model.medium:
            raise ModelError("the limits describe one cell, and have no medium. Use simulate.")
        self._gamma, self.reactions = first_rate(model), list(model.reactions)
        if diluted and has_feedback(model):
            self._require_no_delay(framework)
            self._gamma, self.reactions = 0.0, self.reactions + _dilutions(model, diluted)
        self.dilution = np.array([self._gamma * (name in diluted) for name in self.species])
        self.fluxes = list(map(self._flux, self.reactions))
        self.inputs = _inputs(model)
        self.parameters = dict(model.parameters)
        if framework == "division":
            self._require_no_cycle(diluted)
            if any(isinstance(model.division.partition_of(name), Reset) for name in self.species):
                raise ModelError("the limits reset no species at division. Use simulate.")
        shape = len(self.species), len(self.reactions)
        self.immediate, self.late, self.kernels = np.zeros(shape), np.zeros(shape), []
        self._needs = np.zeros(shape)
        # The variance of each reaction's bursts, over the square of their mean.
        self.burst_noise = np.zeros(len(self.reactions))
        for index, reaction in enumerate(self.reactions):
            kernel = self._kernel(index, reaction, framework == "division")
            self.kernels += [kernel] if kernel else []
            size, variance = moments(reaction.burst, model.parameters)
            self.burst_noise[index] = variance and variance / size**2
            for name, amount in equation_of(reaction).changes.items():
                matrix = self.late if kernel and amount > 0 else self.immediate
                matrix[self.species.index(name), index] = amount * size if amount > 0 else amount
            self._needs[:, index] = [
                name in equation_of(reaction).reactants for name in self.species
            ]
        self._fluxes = compiled(self.fluxes)
        # Each reactant and reaction whose law goes on where that reactant is used up.
        self._unchecked = [
            (row, index)
            for row, index in np.argwhere(self._needs).tolist()
            if not vanishes(self.fluxes[index], self.species[row], self._is_positive)
        ]

    def _is_positive(self, node: Expression) -> bool:
        fixed = self.parameters.keys() - {*self.inputs, *assigned_parameters(self.model)}
        return names(node) <= fixed and bool(evaluate(node, self.parameters) > 0)

    def of_counts(self, node: Expression) -> Expression:
        """An expression of counts and derived quantities, as one of concentrations."""
        size = Number(self.model.system_size)
        node = substitute(node, self.model._expanded)
        read = names(node) & self.model.species.keys()
        return substitute(node, {name: call("*", Name(name), size) for name in read})

    def _flux(self, reaction: Reaction) -> Expression:
        law, size = law_of(reaction), Number(self.model.system_size)
        if reaction.propensity is not None:
            return call("/", self.of_counts(law), size)
        derived = {n: self.of_counts(Name(n)) for n in names(law) & self.model.derived.keys()}
        if reaction.rate is not None:
            amounts = derived.keys() & self.model._amounts
            derived |= {name: call("/", derived[name], size) for name in amounts}
        law = substitute(law, derived)
        if reaction.mass_action is not None:
            for name, order in equation_of(reaction).reactants.items():
                law = call("*", law, call("^", Name(name), Number(float(order))))
        return law

    def _require_no_cycle(self, diluted: list[str]) -> None:
        if len(diluted) < len(self.species) or any(
            reaction.propensity is not None
            or names(flux) & {"volume", "age"}
            or _reads_derived_counts(self.model, reaction)
            for reaction, flux in zip(self.reactions, self.fluxes, strict=True)
        ):
            raise ModelError(
                "with duplicated genes, or rates of counts, volume or age, the limit under "
                'division depends on the cell cycle. Use framework="dilution".'
            )

    def _require_no_delay(self, framework: str) -> None:
        delays = (as_distribution(reaction.delay or 0.0) for reaction in self.reactions)
        if framework == "division" and any(
            sliced(d, self.model.parameters)[0].any() for d in delays
        ):
            raise ModelError(
                "with feedback on growth, pending molecules are diluted at no one rate. "
                'Use framework="dilution".'
            )

    def _kernel(self, index: int, reaction: Reaction, divides: bool) -> DelayKernel | None:
        delay = as_distribution(reaction.delay or 0.0)
        lags, chances = sliced(delay, self.model.parameters)
        if not lags.any():
            return None
        weights = chances * np.exp(-self._gamma * lags * divides)
        if divides and self.model.compensate_delay:
            self.fluxes[index] = call("/", self.fluxes[index], Number(float(weights.sum())))
        return DelayKernel(index, lags, weights)

    def start(self, given: Mapping[str, float] | None) -> Column:
        """The founders' concentrations, with any that the caller gives in their place."""
        values = {name: n / self.model.system_size for name, n in self.model.species.items()}
        for name, value in mapping(given or {}, "start").items():
            choice(name, "species", self.species, error=OptionError)
            values[name] = number(value, f"the start of {name}", least=0, error=OptionError)
        return np.array(list(values.values()))

    def values(self, x: Column, time: float | Column) -> dict[str, Any]:
        """What each name stands for, at concentrations with a row a species."""
        values: dict[str, Any] = {**self.parameters, "volume": 1, "time": time, "age": time}
        for name, (times, levels) in self.inputs.items():
            values[name] = levels[np.searchsorted(times, time, "right")]
        values.update(zip(self.species, np.maximum(x, 0), strict=True))
        return values

    def flux(self, x: Column, time: float | Column = 0.0) -> Column:
        """A row a reaction, for concentrations with a row a species."""
        result = np.empty((len(self.fluxes), *x.shape[1:]))
        for index, value in enumerate(self._fluxes(self.values(x, time))):
            result[index] = value
        is_out = x <= 0
        return (
            np.where(np.tensordot(self._needs.T, is_out, 1), 0, result) if is_out.any() else result
        )

    def eased_flux(self, x: Column, time: float | Column) -> Column:
        """For a solver, which would step to and fro for ever where a flux jumps to 0.

        A loss that does not vanish with its reactant fades over the last millionth of a molecule.
        Then it takes just what is made, as it does on average in a cell.
        """
        flux, last = self.flux(x, time), _LAST_MOLECULES / self.model.system_size
        if not self._unchecked or not (x < last).any():
            return flux
        rows, reactions = np.transpose(self._unchecked)
        share = np.ones(flux.shape)
        np.minimum.at(share, reactions, x[rows] / last)
        # Below 0 it turns into a gain, which keeps the equation smooth.
        eased = x.copy()
        eased[rows] = np.where(x[rows] <= 0, 1e-300, x[rows])
        return np.asarray(self.flux(eased, time) * share)

    def checked_flux(self, x: Column, time: float | Column) -> Column:
        flux = self.flux(x, time)
        is_bad = ~((flux >= 0) & (flux < np.inf))
        if is_bad.any():
            index = int(np.argwhere(is_bad)[0, 0])
            reaction = self.reactions[index]
            raise SimulationError(
                f"{place_of(index, reaction.equation, reaction.name)}: its rate is negative or "
                f"not finite at time {np.max(time):.6g}. Check the rate, or use a smaller step."
            )
        return flux

    @property
    def steady_stoichiometry(self) -> Column:
        """The net effect of each reaction once its products have arrived."""
        arriving = np.ones(self.late.shape[1])
        for kernel in self.kernels:
            arriving[kernel.reaction] = kernel.weights.sum()
        return self.immediate + self.late * arriving

    def velocity(self, x: Column) -> Column:
        """dx/dt with every delay at zero."""
        made = np.tensordot(self.steady_stoichiometry, self.flux(x), 1)
        return np.asarray(made - (self.dilution * x.T).T)


def _dilutions(model: Model, species: list[str]) -> list[Reaction]:
    """Where growth has feedback, dilution is a reaction like any other."""
    return [
        Reaction(f"{name} ->", rate=f"({model.growth.rate}) * {name}", name="dilution")
        for name in species
    ]


def _require_mature_reactants(model: Model) -> None:
    for index, reaction in enumerate(model.reactions):
        if any(map(pending_species, (*equation_of(reaction).reactants, *names(law_of(reaction))))):
            raise ModelError(
                f"{place_of(index, reaction.equation, reaction.name)}: the limits have no pending "
                "molecules that react. Use simulate."
            )


def _require_alike_cells(model: Model) -> None:
    read = read_by_network(model) | names(growth_law(model))
    lacking = {
        "fluctuations": bool(model.fluctuations),
        "birth_volume or phase": not read.isdisjoint(fixed_at_birth(model)),
        "bursts that read the state": any(
            reads_state(r.burst, model.parameters) for r in model.reactions
        ),
        "events that read age": any(
            AGE.name in names(of_state(e.when, model, True)) for e in model.events
        ),
    }
    for feature in filter(lacking.get, lacking):
        raise ModelError(f"the limits have no {feature}. Use simulate.")


def _reads_derived_counts(model: Model, reaction: Reaction) -> bool:
    read = (names(law_of(reaction)) & model.derived.keys()) - model._amounts
    return any(not names(model._expanded[name]).isdisjoint(model.species) for name in read)


def _inputs(model: Model) -> dict[str, tuple[Column, Column]]:
    """The times of each input's steps, and its values before, between and after them."""
    sources = (as_distribution(x or 0.0) for r in model.reactions for x in (r.delay, r.burst))
    delays = (argument for source in sources for argument in arguments_of(source))
    fixed = {name for formula in delays for name in names(parse(formula))}
    fixed |= set() if has_feedback(model) else names(growth_law(model))
    assigned = set(assigned_parameters(model))
    if model.death is not None or fixed & {*model.inputs, *assigned} or assigned & {*model.inputs}:
        raise ModelError(
            "the limits have no death, no input or event that changes growth, a delay or a "
            "burst, and no event that sets an input. Use simulate."
        )
    steps = {n: np.array(s._changes(model.parameters[n])).T for n, s in model.inputs.items()}
    return {n: (times, np.append(model.parameters[n], v)) for n, (times, v) in steps.items()}


def sample_times(until: float, sample_every: float | None) -> Column:
    until = number(until, "until", above=0, error=OptionError)
    if sample_every is None:
        return np.linspace(0, until, 201)
    interval = number(sample_every, "sample_every", least=until / 1e7, error=OptionError)
    numerator, denominator = frame_fraction(interval)
    return np.arange(int(until / interval + 1e-9) + 1) * numerator / denominator
