"""Turn what the kernel wrote into a tree's tables, and a tree's frontier back into newborns.

The frontier is the cells that would go on if the run did. It keeps them as they were born: a cell
is repeated exactly from its birth, so no inner state of the engine has to be stored.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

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

from ..compiler.plan import Plan
from ..kernel.layout import Memory
from ..kernel.state import Arrival, Newborns
from . import newborn_rows
from .worker import Worker


def tables_of(workers: Sequence[Worker], first_number: int) -> tuple[Tables, Newborns]:
    """The tables of finished jobs, numbered round by round, and the cells that they left unborn."""
    lived = [worker.job.cell for worker in workers]
    rounds = np.concatenate([w.newborns.births["depth"][: w.job.cell] for w in workers])
    numbers = first_number + np.arange(len(rounds))
    in_order = bool(np.all(rounds[1:] >= rounds[:-1]))
    if not in_order:
        numbers[np.argsort(rounds, kind="stable")] = numbers.copy()
    parts = list(map(_tables, workers, np.split(numbers, np.cumsum(lived[:-1], dtype=int))))
    unborn = newborn_rows.joined(
        [newborn_rows.cut(w.filled(), w.job.cell, w.job.cells) for w in workers]
    )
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


def _tables(worker: Worker, numbers: Column) -> Tables:
    plan, job, born, log = worker.plan, worker.job, worker.filled(), worker.log
    parents = born.births["parent"][worker.inherited_rows :]
    parents[:] = numbers[parents]
    births = born.births[: job.cell]
    ends = log.ends[: job.cell]
    sampled, narrow = log.sample_cells[: job.samples], _narrowed(numbers)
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
        **_named(_counts(plan, "birth_"), born.counts[: job.cell]),
        **_named(_counts(plan, "end_"), log.end_counts[: job.cell]),
        **_named(_parameters(plan), born.carried[: job.cell, : len(plan.varying)]),
    }
    for column in range(len(plan.model.species), len(plan.species)):
        cells[plan.species[column]] = np.abs(log.end_counts[: job.cell, column])
    if plan.layout.rules.age_slot >= 0:
        cells["old_daughter"] = (cells[f"parameter/{REPLICATIVE_AGE}"] > 0).astype(np.int8)
    traces = {
        "cell": narrow.take(sampled),
        "time": log.sample_times[: job.samples],
        "volume": log.sample_volumes[: job.samples],
        **_named(_counts(plan, ""), _narrowed(log.sample_counts[: job.samples])),
    }
    if plan.model.derived:
        cells |= _derived(plan, "birth_", cells, born.carried[: job.cell], cells["birth_time"])
        cells |= _derived(plan, "end_", cells, log.end_parameters[: job.cell], cells["birth_time"])
        since = births["time"][sampled]
        traces |= _derived(plan, "", traces, log.sample_parameters[: job.samples], since)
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
        for detector, slot in enumerate(plan.layout.detectors["memory"] + Memory.BASIN):
            cells[f"basin/{detector}"] = born.carried[: job.cell, slot].astype(np.int8)
        arrivals = worker.cell.arrivals[: job.arrivals]
        # Cells that live side by side arrive in any order.
        arrivals = arrivals[np.argsort(arrivals["cell"], kind="stable")]
        tables["arrivals"] = {name: arrivals[name] for name in Arrival.dtype.names or ()}
        tables["arrivals"]["cell"] = numbers[arrivals["cell"]]
    return tables


def _derived(plan: Plan, timepoint: str, table: Table, parameters: Column, birth: Column) -> Table:
    model, time = plan.model, table[f"{timepoint}time"]
    values: dict[str, Any] = {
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
    births = newborn_rows.new_births(len(cells["parent"]))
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
    return newborn_rows.assembled(
        births, counts, carried, tables["queues"]["due_time"].copy(), sizes
    )
