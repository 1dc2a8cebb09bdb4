"""Choose the method of simulation, from the model and its framework alone.

Timing, the size of the run and the machine play no part, so a seed means the same everywhere.
"""

import math
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np

from cellkin.lineage.model.expressions.nodes import evaluate, names
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.bursts import moments
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.errors import warn

from ..kernel.bulk import FEWEST_MOLECULES
from .network import Network
from .network_code import LARGEST_DENSE
from .simd.obstacles import is_slow_alone, obstacle_to_lanes

# What a leap costs, in events of each other method.
_EVENTS_PER_LEAP = {"lanes": 45, "thinning": 16}
_ROUGH_STEPS = 6


def with_method(model: Model, settings: Settings) -> Settings:
    """The settings, with the method that will really run."""
    wanted = "thinning" if settings.revision == 1 else settings.method
    return attrs.evolve(settings, method=method_for(model, settings.framework, wanted))


def method_for(model: Model, framework: str, wanted: str) -> str:
    if wanted == "thinning":
        return wanted
    network = Network(model, framework)
    if len(network.laws) > LARGEST_DENSE:
        obstacle: str | None = f"it has more than {LARGEST_DENSE} reactions"
    elif wanted == "bulk":
        obstacle = _obstacle_to_bulk(network)
    else:
        obstacle = obstacle_to_lanes(network)
    if wanted != "auto":
        if obstacle:
            warn(f"this model runs by thinning and not in {wanted}, as {obstacle}.")
        return "thinning" if obstacle else wanted
    method = "thinning" if obstacle or is_slow_alone(network) else "lanes"
    may_leap = 0 < len(network.laws) <= LARGEST_DENSE and not network.reacting
    may_leap &= not _obstacle_to_bulk(network)
    return "bulk" if may_leap and _events_per_leap(network) > _EVENTS_PER_LEAP[method] else method


def _obstacle_to_bulk(network: Network) -> str | None:
    if network.growth is not None:
        return "its growth has feedback"
    return "its cells share a medium" if network.model.medium else None


def _events_per_leap(network: Network) -> float:
    """A rough forecast, along a few long steps of the rate equation."""
    model, species = network.model, list(network.model.species)
    span = model.doubling_time if model.doubling_time < math.inf else 1.0
    dilution = math.log(2) / span if network.framework == "division" else 0.0
    changes = np.array([[p.changes.get(name, 0) for name in species] for p in network.processes])
    read = set().union(*(names(law.propensity) | law.needs.keys() for law in network.laws))
    is_felt = (changes != 0) & np.array([name in read for name in species], bool)
    is_plain = list(map(network.is_plain, network.processes))
    bursts = [moments(r.burst, model.parameters)[0] for r in model.reactions]
    bursts = [size if p.burst else 1 for size, p in zip_longest(bursts, network.processes)]
    counts, events, leaps = np.array(list(model.species.values()), float), 0.0, 0.0
    with np.errstate(all="ignore"):
        for _ in range(_ROUGH_STEPS):
            values: dict[str, Any] = {"volume": 1.0, "time": span, "age": span / 2}
            values |= network.slots.values | dict(zip(species, counts, strict=True))
            rates = np.array([evaluate(law.propensity, values) for law in network.laws], float)
            rates = np.where((rates > 0) & (rates < math.inf), rates, 0)
            gains, losses = (rates * bursts) @ changes.clip(0), rates @ (-changes).clip(0)
            counts = (counts + gains * span) / (1 + (losses / counts.clip(1e-9) + dilution) * span)
            # A leap fires about the root of the fewest molecules that it changes.
            fewest = np.where(is_felt, counts, math.inf).min(axis=1, initial=math.inf)
            is_bulk = (fewest >= FEWEST_MOLECULES) & is_plain
            sizes = np.where(is_bulk, np.sqrt(np.minimum(fewest, 1 + rates * span)), 1)
            events, leaps = events + rates.sum(), leaps + (rates / sizes).sum()
    return events / leaps if leaps else 0.0
