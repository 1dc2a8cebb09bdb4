"""Warn of policies under which volumes drift, no division is reached, or genes are lost."""

import math
from statistics import NormalDist

import numpy as np

from cellkin.lineage.model.changing import resampled_parameters, set_at_division, varying_parameters
from cellkin.lineage.model.division.arguments import expressions_of
from cellkin.lineage.model.division.built_in import BuiltInPartition
from cellkin.lineage.model.division.custom import CustomTrigger
from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.model.division.partitions.reset import Reset
from cellkin.lineage.model.division.policy import Trigger
from cellkin.lineage.model.division.triggers.hazard import Hazard
from cellkin.lineage.model.division.triggers.size_control import SizeControl
from cellkin.lineage.model.division.triggers.timer import Timer
from cellkin.lineage.model.division.triggers.when import When
from cellkin.lineage.model.expressions.nodes import names
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.feedback import growth_law, has_feedback
from cellkin.lineage.model.growth import ExponentialGrowth
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.reaction import equation_of
from cellkin.lineage.model.run_model import with_run_needs
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, Table
from cellkin.lineage.support.errors import ModelError, warn

_REMEDY = "Concentrations and noise drift with them. Use Adder, SizeControl or a threshold."


def check_policy(model: Model, settings: Settings) -> None:
    """Before a run."""
    model = with_run_needs(model, settings)
    for name, fluctuation in model.fluctuations.items():
        if fluctuation.kind == "normal" and (cv := fluctuation.cv) > 1 / 3:
            below = NormalDist().cdf(-1 / cv)
            excess = cv * NormalDist().pdf(1 / cv) - below
            warn(
                f"{name} is cut off at 0 for {below:.1%} of the time, which raises its mean by "
                f'{excess:.2%} and lowers its spread. For so large a CV, use kind="lognormal".'
            )
    if settings.framework == "division":
        require_growth(model, settings)
        warn_of_drift(model)
        warn_of_lost_genes(model)


def warn_of_outcome(model: Model, cells: Table) -> None:
    warn_of_drifted(model, cells["birth_volume"])
    if not isinstance(model.division.trigger, When):
        return
    is_instant = (cells["end_time"] == cells["birth_time"]) & (cells["fate"] == Fate.DIVIDED)
    if count := np.count_nonzero(is_instant & (cells["generation"] > 0)):
        warn(
            f"{count:,} cells met the condition of {model.division.trigger} as they were born, and "
            'have a cycle time of 0. Give its species "reset", or give it a delay.'
        )


def require_growth(model: Model, settings: Settings) -> None:
    """Dormant cells are welcome in a run that stops at a time."""
    counts_generations = settings.generations or settings.burn_in
    needs_volume = not isinstance(
        model.division._triggers[0], CustomTrigger | Hazard | Timer | When
    )
    if (
        counts_generations
        and needs_volume
        and math.isinf(model.doubling_time)
        and _is_steady(model)
    ):
        raise ModelError(
            f"the growth rate is 0, so no cell can reach {model.division._triggers[0]}. "
            "Raise the rate, or stop with until and use no burn-in."
        )


def _is_steady(model: Model) -> bool:
    """Whether all cells grow at one rate, at all times."""
    varying = varying_parameters(model, "division")
    return not has_feedback(model) and names(growth_law(model)).isdisjoint(varying)


def warn_of_drift(model: Model) -> None:
    if not _controls_size(model):
        warn(f"{model.division._triggers[0]} does not control size, so volumes drift. {_REMEDY}")


def _controls_size(model: Model) -> bool:
    """A lineage is a new daughter every other cycle, so control in one of the two is enough."""
    old, new = model._policy._triggers
    if old != new and isinstance(old, Timer) and isinstance(new, Timer):
        return not isinstance(model.growth, ExponentialGrowth)
    return _is_controlled(model, old) or _is_controlled(model, new)


def _is_controlled(model: Model, trigger: Trigger) -> bool:
    policy, growth = model._policy, model.growth
    if isinstance(trigger, CustomTrigger | When) or expressions_of(trigger):
        return True
    if isinstance(trigger, SizeControl):
        return abs(float(trigger.slope)) < 2
    # Linear growth adds a volume that does not depend on size, as an adder does.
    if not isinstance(growth, ExponentialGrowth):
        return True
    if isinstance(trigger, Hazard):
        read = names(parse(trigger.rate))
        return "volume" in read or not read.isdisjoint(model.species)
    if isinstance(trigger, Timer):
        doubles = math.isclose(float(trigger.duration or model.doubling_time), model.doubling_time)
        differing = [*resampled_parameters(model), *set_at_division(model), *model._in_medium]
        differing += model.fluctuations
        varies = has_feedback(model) or not names(growth_law(model)).isdisjoint(differing)
        return doubles and policy.volume_share == 0.5 and not (trigger.cv or growth.noise or varies)
    return True


def warn_of_drifted(model: Model, birth_volumes: Column) -> None:
    """For rules that cannot be judged ahead, such as a user's own: judge what happened."""
    smallest, largest = np.min(birth_volumes), np.max(birth_volumes)
    if _controls_size(model) and (smallest < 1e-3 or largest > 1e3):
        span = f"{smallest:.3g} and {largest:.3g}"
        warn(f"birth volumes have drifted from 1 to between {span}. {_REMEDY}")


def warn_of_lost_genes(model: Model) -> None:
    """A gene is known by being on both sides of a reaction, while nothing makes more of it."""
    catalysts = {
        name
        for equation in map(equation_of, model.reactions)
        for name in equation.reactants.keys() & equation.products.keys()
        if _shares_out(model.division.partition_of(name))
    }
    unmade = _unmade(model, catalysts)
    lost = [name for name in model.species if name in catalysts and name in unmade]
    if lost and any(model.species[name] for name in unmade):
        warn(
            f"nothing replaces {', '.join(lost)}, so division shares it out until most cells have "
            f'none. For a gene, add per_species = {{ {lost[0]} = "duplicate" }} to the policy.'
        )


def _shares_out(rule: object) -> bool:
    return isinstance(rule, BuiltInPartition) and not isinstance(rule, Duplicate | Reset)


def _unmade(model: Model, suspects: set[str]) -> set[str]:
    """Species whose total never rises. It stops early once no suspect is among them."""
    unmade = model.species.keys() - {name for event in model.events for name in event.set}
    changes = [equation_of(reaction).changes for reaction in model.reactions]
    while not unmade.isdisjoint(suspects):
        among = [{name: n for name, n in change.items() if name in unmade} for change in changes]
        gains = [change for change in among if sum(change.values()) > 0]
        # Pure production comes first, after which a ligand's release is only a change of state.
        gains = [change for change in gains if min(change.values()) > 0] or gains
        if not gains:
            break
        unmade -= {name for change in gains for name, n in change.items() if n > 0}
    return unmade
