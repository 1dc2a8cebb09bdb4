"""Ask a user's own policy, written in plain Python, and check its answers."""

from collections.abc import Mapping

import numpy as np

from cellkin.lineage.engine.driver.newborn_rows import cut
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.state import Newborns
from cellkin.lineage.model.division.custom import (
    AgeTrigger,
    CellView,
    CustomInheritance,
    CustomPartition,
    VolumeTrigger,
)
from cellkin.lineage.support.checks import choice, number, whole
from cellkin.lineage.support.errors import SimulationError, excerpt


def trigger(worker: Worker, cell: CellView) -> None:
    rule, life, rng = cell.policy.trigger, worker.cell.life, worker.cell.rng
    if isinstance(rule, VolumeTrigger):
        what = f"the answer of {type(rule).__name__}.division_volume, which the cell must grow to,"
        volume = rule.division_volume(cell, rng)
        life.division_volume = number(volume, what, above=cell.volume, error=SimulationError)
    elif isinstance(rule, AgeTrigger):
        what = f"the answer of {type(rule).__name__}.division_age"
        age = number(rule.division_age(cell, rng), what, above=0, error=SimulationError)
        life.end_time = life.birth_time + age


def division(worker: Worker, mother: CellView) -> None:
    """Finish a division. The kernel gave the first daughter all that a user's rule shares out."""
    daughters = cut(worker.filled(), worker.job.cells - 2, worker.job.cells)
    _partition(worker, mother, daughters)
    if isinstance(rule := mother.policy.inheritance, CustomInheritance):
        for parameters in daughters.carried:
            for name, value in _inherited(rule, mother, worker.cell.rng).items():
                parameters[worker.plan.varying.index(name)] = value
    worker.replace_daughters(daughters)


def _partition(worker: Worker, mother: CellView, daughters: Newborns) -> None:
    plan, rng = worker.plan, worker.cell.rng
    columns = [*plan.species, *plan.delayed]
    mature = len(plan.species)
    queues = np.split(daughters.due, np.cumsum(daughters.counts[:, mature:])[:-1])
    for column, name in enumerate(columns):
        rule = mother.policy.partition_of(name)
        if name not in plan.model.species or not isinstance(rule, CustomPartition):
            continue
        count = int(daughters.counts[0, column])
        answer = rule.split_molecules(count, float(worker.job.share), mother, rng)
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
