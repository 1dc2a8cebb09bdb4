"""Ask a user's own policy, written in plain Python, and check its answers."""

from collections.abc import Mapping

import numpy as np

from cellkin.lineage.model.division.custom import (
    AgeTrigger,
    CellView,
    CustomInheritance,
    CustomPartition,
    VolumeTrigger,
)
from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.errors import SimulationError, excerpt

from ..kernel.newborns import Newborns
from ..kernel.state import Workspace
from ..plan import Plan


def trigger(state: Workspace, cell: CellView) -> None:
    rule, life, rng = cell.policy.trigger, state.life, state.rng
    if isinstance(rule, VolumeTrigger):
        what = f"the answer of {type(rule).__name__}.division_volume, which the cell must grow to,"
        volume = rule.division_volume(cell, rng)
        life.division_volume = number(volume, what, above=cell.volume, error=SimulationError)
    elif isinstance(rule, AgeTrigger):
        what = f"the answer of {type(rule).__name__}.division_age"
        age = number(rule.division_age(cell, rng), what, above=0, error=SimulationError)
        life.end_time = life.birth_time + age


def division(
    plan: Plan, state: Workspace, mother: CellView, share: float, daughters: Newborns
) -> None:
    """Finish a division. The kernel gave the first daughter all that a user's rule shares out."""
    _partition(plan, mother, float(share), daughters, state.rng)
    if isinstance(rule := mother.policy.inheritance, CustomInheritance):
        for parameters in daughters.carried:
            for name, value in _inherited(rule, mother, state.rng).items():
                parameters[plan.varying.index(name)] = value


def _partition(
    plan: Plan, mother: CellView, share: float, daughters: Newborns, rng: np.random.Generator
) -> None:
    columns = [*plan.species, *plan.delayed]
    mature = len(plan.species)
    queues = np.split(daughters.due, np.cumsum(daughters.counts[:, mature:])[:-1])
    for column, name in enumerate(columns):
        rule = mother.policy.partition_of(name)
        if name not in plan.model.species or not isinstance(rule, CustomPartition):
            continue
        count = int(daughters.counts[0, column])
        answer = rule.split_molecules(count, share, mother, rng)
        what = (
            f"the answer of {type(rule).__name__}.split_molecules for {count} molecules of {name}"
        )
        taken = whole(answer, what, most=count, error=SimulationError)
        daughters.counts[:, column] = taken, count - taken
        if column >= mature:
            first, second = column - mature, column - mature + len(plan.delayed)
            is_taken = rng.permutation(count) < taken
            queues[first], queues[second] = queues[first][is_taken], queues[first][~is_taken]
    daughters.due[:] = np.concatenate(queues)
    daughters.births["first_due"][1] = daughters.counts[0, mature:].sum()


def _inherited(
    rule: CustomInheritance, mother: CellView, rng: np.random.Generator
) -> dict[str, float]:
    source, answer = f"{type(rule).__name__}.inherit", rule.inherit(mother, rng)
    if not isinstance(answer, Mapping):
        raise SimulationError(f"{source} gave {excerpt(answer)}. Return a dict of parameters.")
    return {
        choice(name, f"parameter from {source}:", mother.parameters, error=SimulationError): number(
            value, f"{name} from {source}", error=SimulationError
        )
        for name, value in answer.items()
    }
