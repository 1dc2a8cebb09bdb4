"""Turn what the kernel wrote into a tree's tables, and a tree's frontier back into newborns.

The frontier is the cells that would go on if the run did. It keeps them as they were born: a cell
is repeated exactly from its birth, so no inner state of the engine has to be stored.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Ints, Records
from cellkin.lineage.model.cycle_names import BIRTH_VOLUME
from cellkin.lineage.model.division.daughter import REPLICATIVE_AGE
from cellkin.lineage.model.expressions.nodes import evaluate, names
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import (
    Column,
    Table,
    Tables,
    group,
    narrowest,
    runs,
    stacked,
    taken,
)
from cellkin.lineage.support.errors import OptionError

from ..kernel.newborns import Newborns, assembled, ids_of, new_births
from ..kernel.state import Arrival, Log
from ..plan import Plan


class Lives(NamedTuple):
    """What a job recorded, with no spare rows.

    Attributes:
        cells: First the `given` cells, and then their descendants in order of birth. The `parent`
            of a descendant is a row here.
        log: The ends of the cells that lived, which are the first, and their samples.
        arrivals: Each arrival of such a cell in a detector's basin.
        last_generation: As in the job's options.
        is_cut_short: Whether the lives were ended before their stop.
    """

    plan: Plan
    cells: Newborns
    given: int
    log: Log
    arrivals: Records
    last_generation: int
    is_cut_short: bool

    @property
    def size(self) -> int:
        """How many cells lived."""
        return len(self.log.ends)

    @property
    def births(self) -> Records:
        """Of the cells that lived."""
        return self.cells.births[: self.size]

    @property
    def exchanged(self) -> Ints:
        """The molecules of each medium species that they secreted, and then that they took up."""
        counters = self.log.end_counts[:, len(self.plan.model.species) : len(self.plan.species)]
        return np.abs(np.array([column.sum() for column in counters.T], np.int64))

    @property
    def unborn(self) -> Newborns:
        """A copy of the daughters that are left for another job."""
        return self.cells.cut(self.size, self.cells.size)


def tables_of(jobs: Sequence[Lives], first_number: int) -> tuple[Tables, Newborns]:
    """The tables of finished jobs, numbered by generation, and the cells that they left unborn."""
    lived = [job.size for job in jobs]
    rounds = np.concatenate([job.births["depth"] for job in jobs])
    numbers = first_number + np.arange(len(rounds))
    in_order = bool(np.all(rounds[1:] >= rounds[:-1]))
    if not in_order:
        numbers[np.argsort(rounds, kind="stable")] = numbers.copy()
    parts = list(map(_tables, jobs, np.split(numbers, np.cumsum(lived[:-1], dtype=int))))
    unborn = Newborns.joined([job.unborn for job in jobs])
    tables = parts[0]
    if len(parts) > 1:
        tables = {name: stacked(part[name] for part in parts) for name in tables}
    if not in_order:
        tables = {
            name: taken(table, np.argsort(table["cell"], kind="stable"))
            for name, table in tables.items()
        }
    del tables["cells"]["cell"]
    return tables, unborn


def _tables(job: Lives, numbers: Column) -> Tables:
    plan, born, log = job.plan, job.cells, job.log
    parents = born.births["parent"][job.given :]
    parents[:] = numbers[parents]
    births = job.births
    ends = log.ends
    sampled, narrow = log.sample_cells, _narrowed(numbers)
    cells = {
        "cell": numbers,
        "parent": births["parent"],
        "founder": births["founder"],
        "generation": births["generation"],
        "birth_time": births["time"],
        "end_time": ends["time"],
        "fate": ends["fate"].astype(np.int8),
        "birth_volume": births["volume"],
        "end_volume": ends["volume"],
        **_named(_counts(plan, "birth_"), born.counts[: job.size]),
        **_named(_counts(plan, "end_"), log.end_counts),
        **_named(_parameters(plan), born.carried[: job.size, : len(plan.varying)]),
    }
    for column in range(len(plan.model.species), len(plan.species)):
        cells[plan.species[column]] = np.abs(log.end_counts[:, column])
    if plan.layout.rules.age_slot >= 0:
        cells["old_daughter"] = (cells[f"parameter/{REPLICATIVE_AGE}"] > 0).astype(np.int8)
    traces = {
        "cell": narrow.take(sampled),
        "time": log.sample_times,
        "volume": log.sample_volumes,
        **_named(_counts(plan, ""), _narrowed(log.sample_counts)),
    }
    if plan.model.derived:
        origins = [column[: job.size] for column in plan.origins(born)]
        cells |= _derived(plan, "birth_", cells, born.carried[: job.size], origins)
        cells |= _derived(plan, "end_", cells, log.end_parameters, origins)
        origins = [column[sampled] for column in origins]
        traces |= _derived(plan, "", traces, log.sample_parameters, origins)
    for name in plan.traced:
        traces[f"parameter/{name}"] = log.sample_parameters[:, plan.varying.index(name)]
    if plan.model._needs.is_steered:
        cells["scheduler_id"] = ids_of(births)
    is_last = (births["generation"] == job.last_generation) & (cells["fate"] == Fate.DIVIDED)
    last = np.flatnonzero(is_last | (cells["fate"] == Fate.ALIVE))
    frontier = {"cell": numbers[last], **{key: births[key][last] for key in ("key_0", "key_1")}}
    sizes = born.counts[last, len(plan.species) :].sum(axis=1)
    is_run = len(last) and last[-1] - last[0] == len(last) - 1
    first = births["first_due"][last]
    places = slice(first[0], first[0] + sizes.sum()) if is_run else runs(first, sizes)
    queues = {"cell": np.repeat(narrow[last], sizes), "due_time": born.due[places]}
    frontier |= _named(_memories(plan), born.carried[last, len(plan.varying) :])
    tables = {"cells": cells, "traces": traces, "frontier": frontier, "queues": queues}
    if plan.detectors:
        for detector in range(len(plan.detectors)):
            cells[f"basin/{detector}"] = plan.basins(born, detector)[: job.size].astype(np.int8)
        arrivals = job.arrivals
        # Cells that live side by side arrive in any order.
        arrivals = arrivals[np.argsort(arrivals["cell"], kind="stable")]
        tables["arrivals"] = {name: arrivals[name] for name in Arrival.dtype.names or ()}
        tables["arrivals"]["cell"] = numbers[arrivals["cell"]]
    return tables


def _derived(
    plan: Plan, timepoint: str, table: Table, parameters: Column, origins: Sequence[Column]
) -> Table:
    model, time = plan.model, table[f"{timepoint}time"]
    birth, birth_volume = origins
    values: dict[str, Any] = {
        BIRTH_VOLUME: birth_volume,
        **model.parameters,
        **dict(zip(plan.varying, parameters.T, strict=False)),
    }
    values |= group(table, f"{timepoint}amount")
    values |= {"time": time, "age": time - birth, "volume": table[f"{timepoint}volume"]}
    constant = model.parameters.keys() - set(plan.varying)
    return {
        f"{timepoint}amount/{name}": evaluate(node, values)
        for name, node in model._expanded.items()
        if not names(node) <= constant
    }


def _counts(plan: Plan, timepoint: str) -> list[str]:
    """The exchange counters have no name here."""
    return [
        *(f"{timepoint}amount/{name}" for name in plan.model.species),
        *[""] * int(plan.layout.rules.exchange_counters),
        *(f"{timepoint}pending/{name}" for name in plan.delayed),
    ]


def _parameters(plan: Plan) -> list[str]:
    return [f"parameter/{name}" for name in plan.varying]


def _memories(plan: Plan) -> list[str]:
    return [f"memory/{index}" for index in range(plan.carried - len(plan.varying))]


def _narrowed(matrix: Column) -> Column:
    return matrix.astype(narrowest(matrix), copy=False)


def _named(keys: list[str], matrix: Column) -> Table:
    return {key: column for key, column in zip(keys, matrix.T, strict=True) if key}


def frontier(plan: Plan, tables: Tables) -> Newborns:
    """The cells of a tree's frontier, as they were born."""
    cells = taken(tables["cells"], tables["frontier"]["cell"])
    if tuple(group(cells, "birth_pending")) != plan.delayed:
        raise OptionError("the tree's queues are not those of its model. Simulate it again.")
    births = new_births(len(cells["parent"]))
    for name in ("parent", "founder", "generation"):
        births[name] = cells[name]
    births["time"], births["volume"] = cells["birth_time"], cells["birth_volume"]
    births["key_0"], births["key_1"] = tables["frontier"]["key_0"], tables["frontier"]["key_1"]
    counts = np.empty((len(births), plan.columns), np.int64)
    for column, name in enumerate(_counts(plan, "birth_")):
        counts[:, column] = cells[name] if name else 0
    carried = np.empty((len(births), plan.carried))
    for column, name in enumerate(_memories(plan), start=len(plan.varying)):
        carried[:, column] = tables["frontier"][name]
    for column, name in enumerate(plan.varying):
        carried[:, column] = cells[f"parameter/{name}"]
    sizes = counts[:, len(plan.species) :].sum(axis=1)
    return assembled(births, counts, carried, tables["queues"]["due_time"].copy(), sizes)
