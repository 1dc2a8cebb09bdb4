"""`birth_volume` and `phase`, which expressions may read unless the model has such a name."""

from .division.triggers.hazard import Hazard
from .division.triggers.timer import Timer
from .division.triggers.when import When
from .expressions.nodes import AGE, Name, call
from .parts import ModelParts

BIRTH_VOLUME, PHASE = "birth_volume", "phase"
# One over the cycle time that was planned at birth. The space keeps it apart from a user's names.
CYCLE_RATE = "cycle rate"
PHASE_OF_PLAN = call("*", AGE, Name(CYCLE_RATE))


def free_names(model: ModelParts) -> list[str]:
    own = (model.parameters, model.species, model.derived, model._in_medium)
    return [name for name in (BIRTH_VOLUME, PHASE) if not any(name in names for names in own)]


def fixed_at_birth(model: ModelParts) -> dict[str, float]:
    """The names that keep one value through a life, each with a usual one."""
    return {CYCLE_RATE: 1.0} | ({BIRTH_VOLUME: 1.0} if BIRTH_VOLUME in free_names(model) else {})


def why_unplanned(model: ModelParts, has_feedback: bool) -> str | None:
    """Why a cell has no phase until it divides, or None if it has one."""
    triggers = model.division._triggers
    if isinstance(triggers[0], Hazard | When):
        return "under a hazard" if isinstance(triggers[0], Hazard) else "under a condition"
    if has_feedback and not all(isinstance(trigger, Timer) for trigger in triggers):
        return "with growth that reads species, volume, age or time, and no Timer,"
    return None
