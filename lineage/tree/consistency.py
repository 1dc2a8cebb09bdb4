"""Check tables from outside before they become a tree. Compiled code trusts every index."""

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.columns import Column, Table, Tables, group, rows

from .schema import SCHEMA, type_of


class Inconsistent(Exception):
    """The tables contradict each other. The reader of the file says which file."""


def check(tables: Tables, model: Model | None) -> None:
    for name, table in tables.items():
        _require(len({len(column) for column in table.values()}) <= 1, f"{name} has ragged columns")
        _check_types(name, table)
    cells, traces = tables["cells"], tables["traces"]
    for name in group(traces, "amount"):
        _check_kinds(cells, (f"birth_amount/{name}", f"end_amount/{name}"), "if")
    _check_kinship(cells)
    _check_owners(traces["cell"], rows(cells), "traces")
    times, is_same_cell = traces["time"], traces["cell"][1:] == traces["cell"][:-1]
    in_order = np.all(np.isfinite(times)) and np.all((times[1:] > times[:-1]) | ~is_same_cell)
    _require(in_order, "a cell's samples are out of order")
    if "arrivals" in tables:
        _check_owners(tables["arrivals"]["cell"], rows(cells), "arrivals")
    if "frontier" in tables and model is not None:
        _check_frontier(tables, model)


def check_medium(times: Column, counts: Column) -> None:
    _check_kinds({"time": times}, ("time",), "f")
    _check_kinds({"count": counts}, ("count",), "i")
    in_order = len(times) and times[0] == 0 and np.all(np.diff(times) > 0) and times[-1] < np.inf
    _require(in_order and len(counts) == len(times), "the medium's times are out of order")
    _require(np.all((counts >= 0) & (counts <= 2**53)), "a count of the medium is out of range")


def check_block(cells: Table, first: int) -> None:
    """What can be checked of some cells, numbered from `first`, without the others."""
    _check_types("cells", cells)
    is_later = (cells["parent"] >= -1) & (cells["parent"] < first + np.arange(rows(cells)))
    _require(np.all(is_later), "a cell comes before its mother")


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise Inconsistent(fault)


def _check_types(name: str, table: Table) -> None:
    required = (column.key for column in SCHEMA.get(name, ()) if column.is_required)
    for key in (*required, *table):
        _check_kinds(table, (key,), type_of(name, key).kinds)


def _check_kinds(table: Table, names: tuple[str, ...], kinds: str) -> None:
    for name in names:
        is_valid = name in table and table[name].dtype.kind in kinds and table[name].dtype.isnative
        _require(is_valid, f"the column {name} is missing or has the wrong type")


def _check_kinship(cells: Table) -> None:
    parents, numbers = cells["parent"], np.arange(rows(cells))
    _require(np.all((parents >= -1) & (parents < numbers)), "a cell comes before its mother")
    founders = np.where(parents < 0, numbers, cells["founder"][parents])
    _require(np.array_equal(cells["founder"], founders), "a cell has the wrong founder")
    generations = np.where(
        parents < 0, np.abs(cells["generation"]), cells["generation"][parents] + 1
    )
    _require(np.array_equal(cells["generation"], generations), "a cell has the wrong generation")
    _require(np.all((cells["fate"] >= 0) & (cells["fate"] < len(Fate))), "a fate is unknown")
    lives = cells["end_time"] - cells["birth_time"]
    _require(np.all((lives >= 0) & (lives < np.inf)), "a cell ends before its birth")


def _check_owners(owners: Column, cells: int, table: str) -> None:
    is_valid = np.all(owners[1:] >= owners[:-1]) and np.all((owners >= 0) & (owners < cells))
    _require(is_valid, f"the cells of {table} are out of order or out of range")


def _check_frontier(tables: Tables, model: Model) -> None:
    cells, frontier, queues = tables["cells"], tables["frontier"], tables["queues"]
    _check_owners(frontier["cell"], rows(cells), "frontier")
    _check_kinds(cells, tuple(f"birth_amount/{name}" for name in model.species), "i")
    if "pending" in tables:
        unfinished = tables["pending"]
        is_valid = np.isin(unfinished["cell"], frontier["cell"]) & (unfinished["burn_in"] >= 0)
        is_valid &= np.isfinite(unfinished["clock"]) & (np.diff(unfinished["cell"], prepend=-1) > 0)
        _require(np.all(is_valid), "a pending cell is not of the frontier")
    pending = np.zeros(rows(frontier), np.int64)
    for name in (name for name in cells if name.startswith(("birth_amount/", "birth_pending/"))):
        counts = cells[name][frontier["cell"]]
        _require(np.all((counts >= 0) & (counts <= 2**53)), "a count is out of range")
        pending += counts if name.startswith("birth_pending/") else 0
    is_whole = np.all(pending <= rows(queues)) and pending.sum() == rows(queues)
    _require(
        is_whole and np.all(np.isfinite(queues["due_time"])), "the queues do not fit the cells"
    )
