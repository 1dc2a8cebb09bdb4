"""Choose the method of simulation, from the model and its framework alone.

Timing, the size of the run and the machine play no part, so a seed means the same everywhere.
"""

import math
from typing import Any

import attrs
import numpy as np

from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.distributions import arguments_of
from cellkin.lineage.model.expressions.nodes import evaluate, names
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.run_model import with_run_needs
from cellkin.lineage.model.settings import MethodChoice, Settings
from cellkin.lineage.support.errors import warn

from ..compiler.network import Network
from ..compiler.simd.obstacles import is_slow_alone
from ..kernel.bulk import FEWEST_MOLECULES
from .base import Method
from .bulk import Bulk
from .simd import SimdLanes
from .thinning import Thinning

METHODS: dict[str, type[Method]] = {method.name: method for method in (SimdLanes, Bulk, Thinning)}

# What a leap costs, in events of each other method.
_EVENTS_PER_LEAP: dict[type[Method], int] = {SimdLanes: 45, Thinning: 16}
_ROUGH_STEPS = 6


def with_method(model: Model, settings: Settings) -> Settings:
    """The settings, with the method that will really run."""
    wanted = Thinning.name if settings.revision == 1 else settings.method
    return attrs.evolve(
        settings, method=method_for(with_run_needs(model, settings), settings.framework, wanted)
    )


def method_for(model: Model, framework: str, wanted: MethodChoice) -> MethodChoice:
    """The name of the method that runs when a user asks for `wanted`, with a warning if another."""
    if wanted == Thinning.name:
        return wanted
    network = Network(model, framework)
    if wanted == "auto":
        return _fastest(network).name
    if obstacle := METHODS[wanted].obstacle(network):
        warn(f"this model runs by thinning and not in {wanted}, as {obstacle}.")
    return Thinning.name if obstacle else wanted


def preferred_method(model: Model, framework: str, name: MethodChoice) -> MethodChoice:
    """`name` if that method can run the model, and else thinning."""
    return Thinning.name if METHODS[name].obstacle(Network(model, framework)) else name


def _fastest(network: Network) -> type[Method]:
    stepwise = Thinning if SimdLanes.obstacle(network) or is_slow_alone(network) else SimdLanes
    may_leap = network.laws and not network.reacting and not Bulk.obstacle(network)
    return Bulk if may_leap and _events_per_leap(network) > _EVENTS_PER_LEAP[stepwise] else stepwise


def _events_per_leap(network: Network) -> float:
    """A rough forecast, along a few long steps of the rate equation."""
    model, species = network.model, list(network.model.species)
    span = model.doubling_time if model.doubling_time < math.inf else 1.0
    dilution = math.log(2) / span if network.framework == "division" else 0.0
    changes = np.array([[p.changes.get(name, 0) for name in species] for p in network.processes])
    read = set().union(*(names(law.propensity) | law.needs.keys() for law in network.laws))
    is_felt = (changes != 0) & np.array([name in read for name in species], bool)
    is_plain = list(map(network.is_plain, network.processes))
    counts, events, leaps = np.array(list(model.species.values()), float), 0.0, 0.0
    with np.errstate(all="ignore"):
        for _ in range(_ROUGH_STEPS):
            values: dict[str, Any] = {"volume": 1.0, "time": span, "age": span / 2}
            values |= network.slots.values | dict(zip(species, counts, strict=True))
            rates = np.array([evaluate(law.propensity, values) for law in network.laws], float)
            rates = np.where((rates > 0) & (rates < math.inf), rates, 0)
            means = (arguments_of(p.burst)[0] if p.burst else 1 for p in network.processes)
            bursts = [evaluate(of_state(size, model, counts=True), values) for size in means]
            gains, losses = (rates * bursts) @ changes.clip(0), rates @ (-changes).clip(0)
            counts = (counts + gains * span) / (1 + (losses / counts.clip(1e-9) + dilution) * span)
            # A leap fires about the root of the fewest molecules that it changes.
            fewest = np.where(is_felt, counts, math.inf).min(axis=1, initial=math.inf)
            is_bulk = (fewest >= FEWEST_MOLECULES) & is_plain
            sizes = np.where(is_bulk, np.sqrt(np.minimum(fewest, 1 + rates * span)), 1)
            events, leaps = events + rates.sum(), leaps + (rates / sizes).sum()
    return events / leaps if leaps else 0.0
