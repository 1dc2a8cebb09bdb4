"""A model as the states, processes and division of the linear noise approximation."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cellkin.lineage.jit.records import Floats
from cellkin.lineage.model import distributions
from cellkin.lineage.model.changing import resampled_parameters
from cellkin.lineage.model.conditions import read_by_network
from cellkin.lineage.model.cycle_names import fixed_at_birth
from cellkin.lineage.model.distributions import arguments_of, as_distribution, resolved
from cellkin.lineage.model.division.arguments import expressions_of
from cellkin.lineage.model.division.built_in import BuiltInPartition
from cellkin.lineage.model.division.inheritance.correlated import CorrelatedParameters
from cellkin.lineage.model.division.inheritance.resample import ResampleParameters
from cellkin.lineage.model.expressions.nodes import (
    AGE,
    ONE,
    VOLUME,
    Expression,
    Name,
    Number,
    call,
    names,
    pending_species,
    substitute,
)
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.feedback import first_rate, growth_law
from cellkin.lineage.model.growth import LinearGrowth
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.bursts import moments
from cellkin.lineage.model.network.reaction import Reaction, equation_of, law_of, propensity_of
from cellkin.lineage.model.replication import replicating_genes
from cellkin.lineage.support.errors import OptionError

from .linear_noise import Split

# The space keeps the name of a state apart from a user's names.
LOG_VOLUME = "log volume"
MOST_STAGES, _MOST_STATES = 8, 60
_PARTITIONS = ("binomial", "equal", "clustered", "duplicate", "reset")


class Process(NamedTuple):
    rate: Expression
    changes: dict[str, float]
    spreads: dict[str, float]
    is_random: bool = True


class Circuit:
    """Its first state is the logarithm of the volume, and the next `counts` are of molecules.

    Attributes:
        splits: For each state, its entries of `Split`.
        diffusion: Of each state that has any beside that of the processes.
        variances: Of each deviate of a parameter, in a founder.
        notes: What is approximated.
    """

    def __init__(self, model: Model) -> None:
        for obstacle in _obstacles(model):
            raise OptionError(
                f"a likelihood cannot take {obstacle}. Drop it, or fit by simulation."
            )
        self.model, self.notes = model, list[str]()
        self.splits: dict[str, dict[Split, float]] = {LOG_VOLUME: {Split.KEPT: 1}}
        self.splits |= {name: _split(model._policy.partition_of(name)) for name in model.species}
        self.diffusion = {LOG_VOLUME: getattr(model.growth, "noise", 0.0) ** 2}
        self.variances: dict[str, float] = {}
        growth, self._written = growth_law(model), {VOLUME.name: call("exp", Name(LOG_VOLUME))}
        growth = call("/", growth, VOLUME) if isinstance(model.growth, LinearGrowth) else growth
        found = [Process(growth, {LOG_VOLUME: 1}, {}, is_random=False)]
        for number, reaction in enumerate(model.reactions):
            found += self._of_reaction(number, reaction)
        self.counts = len(self.splits) - 1
        found += self._fluctuations()
        self._inheritance()
        self.processes = [each._replace(rate=self.of_states(each.rate)) for each in found]
        self.states = {name: place for place, name in enumerate(self.splits)}
        if len(self.states) > _MOST_STATES:
            raise OptionError(
                f"a likelihood cannot take over {_MOST_STATES} states. Fit by simulation."
            )

    def of_states(self, node: Expression) -> Expression:
        """An expression of counts, with the volume and the parameters that vary written out."""
        return substitute(substitute(node, self.model._expanded), self._written)

    def matrix(self, rows: Sequence[dict[str, float]]) -> Floats:
        return np.array([[row.get(name, 0.0) for name in self.states] for row in rows])

    def _of_reaction(self, number: int, reaction: Reaction) -> Iterator[Process]:
        """A delay is a chain of stages that each firing passes, before it gives its products."""
        model, changes = self.model, equation_of(reaction).changes
        rate, (size, variance) = (
            propensity_of(reaction, model._sizes),
            moments(reaction.burst, model.parameters),
        )
        taken = {name: float(n) for name, n in changes.items() if n < 0}
        made = {name: n * size for name, n in changes.items() if n > 0}
        spreads = {name: n * math.sqrt(variance) for name, n in changes.items() if n > 0}
        delays = _delays(reaction, model) if made else np.zeros(1)
        if mean := float(delays.mean()):
            stages = int(np.clip(round(mean**2 / (delays.var() + 1e-9 * mean**2)), 1, MOST_STAGES))
            if abs(stages**-0.5 - (cv := delays.std() / mean)) > 0.05:
                self.notes.append(
                    f"the delay of reaction {number + 1} is a chain of {stages} stages, which has "
                    f"its mean, and a CV of {stages**-0.5:.2f} in place of {cv:.2f}"
                )
            if model.compensate_delay:
                rate = call("/", rate, Number(float(np.exp(-first_rate(model) * delays).mean())))
            for stage in range(stages):
                self.splits[name := f"stage {stage} of {number}"] = self.splits[
                    next(iter(made))
                ] | {Split.OFFSET: 0}
                yield Process(rate, taken | {name: 1}, {})
                rate, taken = call("*", Number(stages / mean), Name(name)), {name: -1}
        yield Process(rate, taken | made, spreads)

    def _deviate(self, parameter: str, spread: float, is_lognormal: bool) -> str:
        """Write a parameter in terms of a new state, whose stationary variance is 1."""
        name, self.variances[f"deviate of {parameter}"] = f"deviate of {parameter}", 1.0
        scaled = call("*", Number(spread), Name(name))
        factor = call("+", Number(-(spread**2) / 2) if is_lognormal else ONE, scaled)
        self._written[parameter] = call(
            "*", Name(parameter), call("exp", factor) if is_lognormal else factor
        )
        return name

    def _fluctuations(self) -> Iterator[Process]:
        for parameter, each in self.model.fluctuations.items():
            name = self._deviate(parameter, each._spread, each.kind == "lognormal")
            self.splits[name], self.diffusion[name] = {Split.KEPT: 1}, 2 / each.memory
            yield Process(call("/", Name(name), Number(each.memory)), {name: -1}, {}, False)

    def _inheritance(self) -> None:
        rule: Any = self.model.division.inheritance
        for parameter in resampled_parameters(self.model) if rule and rule.cv else ():
            is_log = isinstance(rule, CorrelatedParameters)
            spread = math.sqrt(math.log1p(rule.cv**2)) if is_log else rule.cv
            kept = math.log1p(rule.correlation * rule.cv**2) / spread**2 if is_log else 0.0
            fresh = {
                Split.OWN: (1 - kept**2) * (1 - rule.shared),
                Split.SHARED: (1 - kept**2) * rule.shared,
            }
            self.splits[self._deviate(parameter, spread, is_log)] = {Split.KEPT: kept} | fresh


def _split(rule: Any) -> dict[Split, float]:
    if rule._kind == "duplicate":
        return {Split.KEPT: 1}
    if rule._kind == "reset":
        return {Split.OFFSET: rule.value}
    # Half of all counts leave an odd molecule, which one daughter gets.
    noise = (
        {Split.OPPOSITE: 1 / 8}
        if rule._kind == "equal"
        else {Split.PER_MOLECULE: getattr(rule, "size", 1) / 4}
    )
    return {Split.KEPT: 0.5, Split.FOLLOWS_SHARE: 1} | noise


def _delays(reaction: Reaction, model: Model) -> Floats:
    """Equally likely values of its delay."""
    return quantiles(resolved(as_distribution(reaction.delay or 0.0), model.parameters))


def quantiles(source: distributions.Distribution) -> Floats:
    """Equally likely values, with the exact mean, of a distribution that has numbers."""
    arguments, levels = np.array(arguments_of(source), float), (np.arange(200) + 0.5) / 200
    first, second = arguments[0], arguments[-1]
    if isinstance(source, distributions.Fixed | distributions.Empirical):
        return arguments
    if isinstance(source, distributions.Uniform):
        return np.asarray(first + (second - first) * levels)
    if isinstance(source, distributions.Normal):
        return np.asarray(first + second * special.ndtri(levels))
    if isinstance(source, distributions.LogNormal):
        values = np.exp(math.sqrt(math.log1p(second**2)) * special.ndtri(levels))
    else:
        values = special.gammaincinv(
            first if isinstance(source, distributions.Gamma) else 1, levels
        )
    return np.asarray(
        values
        / values.mean()
        * (first * second if isinstance(source, distributions.Gamma) else first)
    )


def _obstacles(model: Model) -> Iterator[str]:
    policy, read = model._policy, read_by_network(model) | names(growth_law(model))
    partitions = [policy.partition_of(name) for name in model.species]
    sides = (
        name
        for each in model.reactions
        for name in (*equation_of(each).reactants, *names(law_of(each)))
    )
    sources = (
        as_distribution(x or 0.0) for each in model.reactions for x in (each.delay, each.burst)
    )
    in_arguments = {
        name for each in sources for x in arguments_of(each) for name in names(parse(x))
    }
    varying = {*model.inputs, *model.fluctuations, *resampled_parameters(model)}
    shares = arguments_of(as_distribution(policy.volume_share))
    found = {
        "a medium": model.medium is not None,
        "events": bool(model.events),
        "pending molecules that react": any(map(pending_species, sides)),
        "rates that read age, phase or birth_volume": not read.isdisjoint(
            [AGE.name, *fixed_at_birth(model)]
        ),
        "a delay or a burst that varies": not in_arguments <= model.parameters.keys() - varying,
        "a gene that replicates within the cycle": bool(replicating_genes(model)),
        "old and new daughters": policy._has_poles,
        f"a partition other than {', '.join(_PARTITIONS)}": not all(
            isinstance(rule, BuiltInPartition) and rule._kind in _PARTITIONS for rule in partitions
        ),
        "a partition or a volume share that reads the state": any(map(expressions_of, partitions))
        or any(isinstance(share, str) for share in shares),
        "an inheritance other than resample or correlated": not isinstance(
            policy.inheritance, ResampleParameters | None
        ),
    }
    return filter(found.get, found)
