"""All of a model that its lane code depends on, with numbers in place of every name."""

from collections.abc import Sequence
from typing import NamedTuple

from cellkin.lineage.model.changing import assigned_parameters, resampled_parameters
from cellkin.lineage.model.cycle_names import fixed_at_birth
from cellkin.lineage.model.division.custom import CustomInheritance
from cellkin.lineage.model.expressions.nodes import (
    ONE,
    Call,
    Expression,
    Name,
    Number,
    call,
    evaluate,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.feedback import growth_law
from cellkin.lineage.model.growth import ExponentialGrowth, LinearGrowth
from cellkin.lineage.model.network.bursts import Geometric

from ..functions import Law
from ..growth_plan import feedback_limits
from ..network import Network
from ..processes import Process
from .operations import LARGEST_WHOLE_POWER
from .traits import Prover

COUNT, OWN, SHARED = "count", "own", "shared"


class Rule(NamedTuple):
    """A reaction. Its pairs are a column of the counts, or a queue, and an amount."""

    propensity: Expression
    needs: tuple[tuple[int, int], ...]
    changes: tuple[tuple[int, int], ...]
    late: tuple[tuple[int, int], ...]
    ending: int  # as in a `Context`
    burst: Expression | None  # times the logarithm of a uniform number, and rounded down, its size


class Feedback(NamedTuple):
    """A growth rate that reads the cell's state. The rest is as in `Rules`."""

    rate: Expression
    longest_stretch: Expression
    least_rate: Expression


class Circuit(NamedTuple):
    species: int
    rules: tuple[Rule, ...]
    delayed: tuple[int, ...]  # the species of each queue
    delays: tuple[Expression, ...]
    monitored: tuple[Expression, ...]  # the detectors, then the conditions of events
    watched: int  # how many detectors there are, if their crossings between steps are sought
    positive: tuple[str, ...]  # the names that are never negative
    grows_linearly: bool
    may_shrink: bool
    feedback: Feedback | None


class Numbering:
    """Renames species `count 0`, and constants `own 1` or, if all cells agree, `shared 2`."""

    def __init__(self, network: Network) -> None:
        self._network, self._slots = network, (slots := network.slots)
        self._of_parameters = Prover(_never_negative(network))
        self.positive = {f"{COUNT} {column}" for column in slots.species.values()}
        self.traits = Prover(self.positive)
        self._known: dict[Expression, Expression] = {}

    def __call__(self, node: Expression) -> Expression:
        if node not in self._known:
            self._known[node] = self._renamed(node)
        return self._known[node]

    def _renamed(self, node: Expression) -> Expression:
        slots = self._slots
        if slots.is_constant(node):
            name = f"{OWN if slots.varies(node) else SHARED} {slots.slot(node)}"
            if self._is_positive(node):
                self.positive.add(name)
            return Name(name)
        if isinstance(node, Name):
            return (
                Name(f"{COUNT} {slots.species[node.name]}") if node.name in slots.species else node
            )
        assert isinstance(node, Call)
        first, last = node.arguments[0], node.arguments[-1]
        if node.operator == "^" and slots.is_constant(last) and not slots.varies(last):
            exponent = float(evaluate(last, slots.values))
            if exponent in range(1, LARGEST_WHOLE_POWER + 1):
                return call("^", self(first), Number(exponent))
        return Call(node.operator, tuple(map(self, node.arguments)))

    def _is_positive(self, constant: Expression) -> bool:
        return self._of_parameters(self._folded(constant)).is_positive

    def _folded(self, node: Expression) -> Expression:
        if not self._slots.varies(node):
            return Number(float(evaluate(node, self._slots.values)))
        if isinstance(node, Call):
            return Call(node.operator, tuple(map(self._folded, node.arguments)))
        return node

    def burst(self, process: Process) -> Expression | None:
        if not isinstance(process.burst, Geometric) or self._network.burst_reads_state(process):
            return None
        mean = parse(process.burst.mean)
        scale = call("/", ONE, call("ln", call("/", mean, call("+", ONE, mean))))
        return self(scale) if self._is_positive(mean) else None

    def rule(self, process: Process, law: Law) -> Rule:
        network, propensity = self._network, self(law.propensity)
        if law.factor_slot >= 0 and network.is_delayed(process):
            differs = self._slots.varying or self._slots.varies(growth_law(network.model))
            factor = f"{OWN if differs else SHARED} {law.factor_slot}"
            self.positive.add(factor)
            propensity = call("*", Name(factor), propensity)
        needs = tuple((self._slots.species[name], n) for name, n in law.needs.items())
        ending = 0 if process.fate == Fate.ALIVE else int(process.fate) + 1
        changes, late = tuple(network.prompt(process)), tuple(network.late(process))
        return Rule(propensity, needs, changes, late, ending, self.burst(process))


def _never_negative(network: Network) -> set[str]:
    """Among the parameters that vary, and the names of the cycle."""
    model, rule = network.model, network.model.division.inheritance
    if isinstance(rule, CustomInheritance):
        return set(fixed_at_birth(model))

    def values(name: str) -> list[float]:
        nominal, schedule = network.slots.values[name], model.inputs.get(name)
        return [nominal, *(value for _, value in (schedule._changes(nominal) if schedule else ()))]

    known = set(network.slots.varying) - set(assigned_parameters(model))
    known -= {name for name, is_positive in model._needs.own.items() if not is_positive}
    known -= set() if rule is None or rule._keeps_sign else set(resampled_parameters(model))
    positive = {name for name in known if min(values(name)) >= 0} | fixed_at_birth(model).keys()
    fixed = {
        n for n, x in network.slots.values.items() if x >= 0 and n not in network.slots.varying
    }
    settings = [item for daughter in model.division._daughters for item in daughter.set.items()]
    while unproved := positive & {
        name
        for name, formula in settings
        if not Prover(positive | fixed)(parse(formula)).is_positive
    }:
        positive -= unproved
    return positive


def circuit_of(network: Network, monitored: Sequence[Expression], watched: int = 0) -> Circuit:
    numbering, growth = Numbering(network), network.model.growth
    rules = tuple(map(numbering.rule, network.processes, network.laws))
    delays = [delay for name in network.delays if (delay := network.fixed_delay(name))]
    feedback = None
    if network.growth is not None:
        limits = feedback_limits(network.model, network.growth).items()
        slots = {name: network.slots.run([Number(value)]) for name, value in limits}
        shared = {name: Name(f"{SHARED} {slot}") for name, slot in slots.items()}
        feedback = Feedback(numbering(network.growth), **shared)
    return Circuit(
        species=len(network.species),
        rules=rules,
        delayed=tuple(network.slots.species[name] for name in network.delays),
        delays=tuple(numbering(parse(delay.value)) for delay in delays),
        monitored=tuple(map(numbering, monitored)),
        watched=watched,
        positive=tuple(sorted(numbering.positive)),
        grows_linearly=isinstance(growth, LinearGrowth),
        may_shrink=isinstance(growth, ExponentialGrowth) and bool(growth.noise),
        feedback=feedback,
    )
