"""Why a model cannot run in SIMD lanes. docs/method.md lists the same."""

from cellkin.lineage.model.expressions.nodes import Call, calls
from cellkin.lineage.model.expressions.parser import parse

from ..growth_plan import reads_clock
from ..memories import conditions_of
from ..monitor_plan import drifts
from ..network import Network
from ..series import switches
from .circuit import Numbering

_LARGEST_BURST = 8
# Thinning seldom evaluates a propensity, and lanes do at every step.
_MOST_OPERATIONS = 400
_MOST_IN_GROWTH = 40
_MOST_COUNTS = 48
_MOST_BY_DEFAULT = 12  # reactions


def obstacle_to_lanes(network: Network) -> str | None:
    model, slots, numbering = network.model, network.slots, Numbering(network)
    if not network.laws:
        return "it has no reaction"
    if len(network.species) + len(network.delays) > _MOST_COUNTS:
        return f"it has more than {_MOST_COUNTS} species and queues"
    if network.reacting:
        return "its pending molecules react"
    for name in network.delays:
        delay = network.fixed_delay(name)
        if delay is None or slots.varies(parse(delay.value)):
            return f"the molecules of {name} do not all have one fixed delay"
    for condition in conditions_of(model, network.framework):
        if drifts(condition, model, slots):
            return f"the condition of {condition.place} reads volume, age or a time that is not set"
    if (growth := network.growth) is not None:
        is_sudden = any(map(reads_clock, switches(growth, slots.drifts)))
        if is_sudden or not numbering.traits(numbering(growth)).is_bounded:
            return (
                "its growth rate is discontinuous, has a kink in time, contains sin, cos or tan, "
                "or may be undefined"
            )
        if len(calls(growth)) > _MOST_IN_GROWTH:
            return "its growth rate is too long"
    operations: set[Call] = set()
    for process, law in zip(network.processes, network.laws, strict=True):
        if any(amount > _LARGEST_BURST for _, amount in network.late(process)):
            return f"{process.place} delays more than {_LARGEST_BURST} molecules at once"
        if process.burst and (network.is_delayed(process) or numbering.burst(process) is None):
            return (
                f"{process.place} has random bursts that are delayed or not geometric, "
                "or bursts that read the state"
            )
        traits = numbering.traits(numbered := numbering(law.propensity))
        if not traits.is_bounded:
            return (
                f"{process.place} is discontinuous, contains sin, cos or tan, or may be undefined"
            )
        if not traits.keeps_sign:
            return f"{process.place} might turn negative between events"
        operations |= calls(numbered)
    return "its rates are too long" if len(operations) > _MOST_OPERATIONS else None


def is_slow_alone(network: Network) -> bool:
    """Whether lanes would gain little on a tree, and lose much on a single lineage."""
    if network.growth is not None:
        return False
    growth, numbering = network.model.growth, Numbering(network)
    traits = [numbering.traits(numbering(law.propensity)) for law in network.laws]
    is_noisy = network.framework == "division" and bool(getattr(growth, "noise", 0))
    is_large = len(traits) > _MOST_BY_DEFAULT
    return is_noisy or is_large or any(law.drifts and not law.is_exact for law in traits)
