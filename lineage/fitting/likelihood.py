"""The likelihood of a movie under a model, in the linear noise approximation."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from cellkin.lineage.analysis.corrections.size_noise import power_in_total
from cellkin.lineage.likelihood import linear_noise
from cellkin.lineage.likelihood.circuit import LOG_VOLUME, Circuit, quantiles
from cellkin.lineage.likelihood.gradients import Gradients, gradients
from cellkin.lineage.likelihood.linear_noise import At, Split
from cellkin.lineage.likelihood.nodes import nodes_of
from cellkin.lineage.likelihood.passes import Dynamics, Results
from cellkin.lineage.likelihood.residuals import faults_of
from cellkin.lineage.likelihood.sizes import mean_birth_volume, sizes_of
from cellkin.lineage.likelihood.steady_state import through_a_cycle
from cellkin.lineage.likelihood.tree_filter import TreeFilter
from cellkin.lineage.model.distributions import as_distribution
from cellkin.lineage.model.division.formulas import formulas_of_cycle
from cellkin.lineage.model.expressions.nodes import Name, Number, names
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .simulator import Channel

_STEPS_PER_DOUBLING = 7
_LEAST_SIZE_NOISE = 1e-3
_FAR_FROM_STEADY = 4  # standard deviations


class Likelihood:
    """Of one movie and its paired channels, for any models that are like `model` in size.

    Attributes:
        unit: The measured size that stands for volume 1.
    """

    def __init__(self, tree: LineageTree, channels: Mapping[str, Channel], model: Model) -> None:
        data = data_of(tree)
        if data.has_selection:
            raise OptionError("a likelihood needs whole families. Select whole ones, or cut cells.")
        if not data.has_samples or not np.any(data.traces["volume"] > 0):
            raise OptionError("a likelihood needs a row for each cell and frame, with its size.")
        nodes, sizes = nodes_of(data, tree.source is not None), data.traces["volume"]
        # A model's time 0 is the first frame of a movie.
        origin = data.traces["time"].min() if tree.source else 0.0
        self.nodes = nodes = nodes._replace(
            births=nodes.births - origin, times=nodes.times - origin
        )
        logs = nodes.of_samples(np.log(np.where(sizes > 0, sizes, np.nan)))
        self._sizes = sizes_of(nodes, logs)
        self.unit = 1.0 if tree.model else self._unit(mean_birth_volume(model), logs)
        self._names, logs = list(channels), logs - math.log(self.unit)
        is_noisy = self._sizes.noise > 2 * _LEAST_SIZE_NOISE
        self._powers = [power_in_total(data, name) * is_noisy for name in channels]
        self._totals = [nodes.of_samples(data.traces[f"amount/{name}"]) for name in channels]
        pairs = zip(self._totals, self._powers, strict=True)
        self._signals = np.column_stack(
            [logs, *(x * np.exp(-p * logs) if p else x for x, p in pairs)]
        )
        self._firsts = nodes.starts[nodes.families[:-1]]
        self._filters: dict[int, TreeFilter] = {}

    def _unit(self, birth_volume: float, logs: Column) -> float:
        """Sizes whose mean at birth is the model's, within its error, are taken as they are."""
        birth, error = self._sizes.birth, self._sizes.birth_error
        if math.isnan(birth):
            birth, error = math.log(np.nanmean(np.exp(logs)) * math.log(2)), 0.1
        ratio = birth - math.log(birth_volume)
        return 1.0 if abs(ratio) < max(0.02, 3 * error) else math.exp(ratio)

    def evaluated(
        self,
        circuit: Circuit,
        channels: Mapping[str, Channel],
        size_noise: float | None,
        burn_in: int,
        smooths: bool = False,
    ) -> Results:
        """Its terms are given each founder's first frame. `size_noise` is that of the logarithm."""
        values = self._values(circuit, channels, size_noise)
        means, covariances = self._founders(circuit, channels, values, burn_in)
        addresses = (function.address for function in linear_noise.functions())
        dynamics, states = Dynamics(*addresses, values, means, covariances), len(circuit.states)  # type: ignore[call-arg]
        if states not in self._filters:
            self._filters[states] = TreeFilter(self.nodes, self._signals, states)
        found = (self._filters[states].smoothed if smooths else self._filters[states].filtered)(
            dynamics
        )
        found.terms[self.nodes.families[:-1]] -= found.first_terms
        return found

    def faults(self, found: Results) -> Iterator[str]:
        """How the residuals depart from white noise."""
        return faults_of(self.nodes, found.residuals, self._names)

    def _values(
        self, circuit: Circuit, channels: Mapping[str, Channel], size_noise: float | None
    ) -> Column:
        model, sizes, processes = circuit.model, self._sizes, circuit.processes
        rates = gradients([each.rate for each in processes], circuit.states)
        shown = [circuit.of_states(Name(each.species)) for each in channels.values()]
        amounts, width = gradients(shown, circuit.states), len(circuit.states) + 1
        shares = quantiles(as_distribution(model._policy.volume_share))
        share_variance = max(float(np.mean((shares - 0.5) ** 2)), sizes.share_variance)
        splits = np.array([[row.get(key, 0.0) for key in Split] for row in circuit.splits.values()])
        halved = math.log(0.25 - min(share_variance, 0.2)) / 2
        splits[0, [Split.OFFSET, Split.OWN, Split.FOLLOWS_SHARE]] = halved, sizes.jump, 1
        # Where a model's growth never varies, the filter still has to follow the sizes.
        is_rigid = not circuit.diffusion[LOG_VOLUME] and names(processes[0].rate).isdisjoint(
            list(circuit.states)[1:]
        )
        diffusion = circuit.diffusion | ({LOG_VOLUME: sizes.wander} if is_rigid else {})
        optics = [
            (x.brightness, x.background, x.noise, x.bleaching, x.noise_factor, power)
            for x, power in zip(channels.values(), self._powers, strict=True)
        ]
        times, slots, inputs = _inputs(model, [*rates.leaves, *amounts.leaves])
        numbers = {
            At.STATES: len(circuit.states),
            At.COUNTS: circuit.counts,
            At.PROCESSES: len(processes),
            At.LONGEST_STEP: self._cycle / _STEPS_PER_DOUBLING,
            At.RATES: rates.address,
            At.AMOUNTS: amounts.address,
            At.INPUT_CHANGES: len(times),
            At.SIZE_NOISE: max(
                sizes.noise if size_noise is None else size_noise, _LEAST_SIZE_NOISE
            ),
            At.SHARE_VARIANCE: share_variance,
        }
        tables = {
            At.CHANGES: circuit.matrix([each.changes for each in processes]),
            At.SPREADS: circuit.matrix([each.spreads for each in processes]),
            At.IS_RANDOM: [each.is_random for each in processes],
            At.DIFFUSION: circuit.matrix([diffusion]),
            At.DIVISION: splits,
            At.OPTICS: optics,
            At.INPUT_TIMES: times,
            At.INPUT_SLOTS: slots,
            At.INPUT_VALUES: inputs,
            At.RATE_CONSTANTS: _constants(model, rates),
            At.AMOUNT_CONSTANTS: _constants(model, amounts),
            At.RATE_TABLE: np.zeros(len(processes) * width),
            At.AMOUNT_TABLE: np.zeros(len(channels) * width),
        }
        return linear_noise.packed(numbers, tables)

    @cached_property
    def _cycle(self) -> float:
        """The movie's, so that no parameter changes the steps."""
        nodes = self.nodes
        lives, is_whole = (
            nodes.times[nodes.starts[1:] - 1] - nodes.births,
            nodes.daughters[:, 0] >= 0,
        )
        is_whole[nodes.families[:-1]] = False
        return float(lives[is_whole].mean() if is_whole.any() else lives.max()) or 1.0

    def _founders(
        self, circuit: Circuit, channels: Mapping[str, Channel], values: Column, burn_in: int
    ) -> tuple[Column, Column]:
        """The steady state at the age that a founder's size suggests, with that size left open."""
        means, covariances = through_a_cycle(circuit, values, burn_in, self._cycle)
        logs = self._signals[self._firsts, 0]
        logs = np.where(np.isfinite(logs), logs, means[len(means) // 2, 0])
        nearest = np.abs(logs[:, None] - means[:, 0]).argmin(axis=1)
        means, covariances, splits = means[nearest], covariances[nearest], circuit.splits.values()
        scales = np.array([bool(split.get(Split.FOLLOWS_SHARE)) for split in splits])
        factors = np.where(scales, np.exp(logs - means[:, 0])[:, None], 1.0)
        means, covariances = (
            means * factors,
            covariances * np.sqrt(factors[:, :, None] * factors[:, None]),
        )
        means[:, 0], along = logs, means * scales
        along[:, 0] = 1.0
        covariances += 0.1 * along[:, :, None] * along[:, None]
        for channel, totals in zip(channels.values(), self._totals, strict=True):
            if (state := circuit.states.get(channel.species)) and channel.brightness:
                seen = totals[self._firsts] - channel.background * np.exp(logs)
                squares = np.nan_to_num(seen / channel.brightness - means[:, state]) ** 2
                spread = covariances[:, state, state] - 0.1 * along[:, state] ** 2
                spread += (channel.noise / channel.brightness) ** 2
                # A founder that is far from the steady state is taken at its word.
                covariances[:, state, state] += np.maximum(
                    squares - _FAR_FROM_STEADY**2 * spread, 0
                )
        return np.ascontiguousarray(means), covariances


def _constants(model: Model, laws: Gradients) -> list[float]:
    known = {**model.parameters, SYSTEM_SIZE.name: model.system_size}
    return [leaf.value if isinstance(leaf, Number) else known[leaf.name] for leaf in laws.leaves]


def _inputs(model: Model, leaves: list[Name | Number]) -> tuple[Column, list[int], Column]:
    """The times of their changes, their slots, and a row of values for rest and for each time."""
    steps = {n: np.array(x._changes(model.parameters[n])).T for n, x in model.inputs.items()}
    times = np.unique(np.concatenate([[], *(own for own, _ in steps.values())]))
    read = {
        slot: x.name for slot, x in enumerate(leaves) if isinstance(x, Name) and x.name in steps
    }
    columns = [
        np.append(model.parameters[name], steps[name][1])[
            np.searchsorted(steps[name][0], np.append(-1, times), "right")
        ]
        for name in read.values()
    ]
    return times, list(read), np.transpose(columns)


def assumptions(circuit: Circuit, likelihood: Likelihood) -> Iterator[str]:
    model = circuit.model
    yield from circuit.notes
    if likelihood.unit != 1:
        yield f"size {likelihood.unit:.4g} is taken as the model's volume 1"
    formulas = [*formulas_of_cycle(model.division), *([model.death.rate] if model.death else [])]
    read = {name for formula in formulas for name in names(circuit.of_states(parse(formula)))}
    if model.division._custom_rules or not read.isdisjoint(model.species):
        yield (
            "the circuit may drive division or death, and the likelihood takes those as given: it "
            "ignores what they tell of the counts, which biases whatever they depend on"
        )
