"""Check a model's growth."""

from collections.abc import Collection

from cellkin.lineage.support.checks import number
from cellkin.lineage.support.errors import ModelError, excerpt

from ..division.triggers.timer import Timer
from ..expressions.parser import parse
from ..feedback import first_rate
from ..growth import Growth, LinearGrowth
from ..parts import ModelParts
from ..replication import replicating_genes
from .readable import check_names


def check_growth(model: ModelParts, readable: Collection[str]) -> None:
    if not isinstance(model.growth, Growth):
        raise ModelError(
            f"give ExponentialGrowth() or LinearGrowth(), not {excerpt(model.growth)}."
        )
    check_names(parse(model.growth.rate), readable, "its rate")
    number(first_rate(model), "its rate", least=0)
    if model.compensate_delay and isinstance(model.growth, LinearGrowth):
        raise ModelError(
            "compensate_delay needs exponential growth, as linear growth has no single dilution "
            "rate. Turn it off."
        )


def check_feedback(model: ModelParts) -> None:
    cause = "growth that reads species, volume, age or time cannot go with"
    if getattr(model.growth, "noise", 0):
        raise ModelError(f"{cause} noise. Drop the noise, or let the rate read a noisy species.")
    if model.compensate_delay:
        raise ModelError(f"{cause} compensate_delay, which needs one dilution rate. Turn it off.")
    is_timed = all(isinstance(trigger, Timer) for trigger in model.division._triggers)
    if any(rule.at for rule in replicating_genes(model).values()) and not is_timed:
        raise ModelError(
            f"{cause} Duplicate's at, as a cell's phase is unknown until it divides. "
            "Give it a when in its place, or divide by a Timer."
        )
