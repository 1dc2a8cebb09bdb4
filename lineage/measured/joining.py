"""Put the channels of several files of one movie beside each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.columns import Column, Table, Tables, group, rows
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.schema import type_of

_LEAST_MATCHED, _SAME_SIZE = 0.9, 0.1


def of_the_same_cells(first: TreeData, other: TreeData) -> tuple[Tables, int] | None:
    """The channels and columns of `other` in the rows of `first`, if both are of one movie.

    A link may have been mended in one file only. The samples of such cells are matched by their
    time and id, or size, and the number of those cells is given too.
    """
    cell = _matched(*(_tracks(data) for data in (first, other)))
    owner = first.traces["cell"]
    offset = np.arange(len(owner)) - first.sample_starts[owner]
    sample = np.where(cell[owner] < 0, -1, other.sample_starts[cell[owner]] + offset)
    for key in "label", "volume":
        ours, theirs = (
            np.flatnonzero(sample < 0),
            np.setdiff1d(np.arange(rows(other.traces)), sample),
        )
        keys = (_samples(data, key, left) for data, left in ((first, ours), (other, theirs)))
        sample[ours] = np.append(theirs, -1)[_matched(*keys)]
    # A channel may have been imaged in some frames only.
    found, fewest = (sample, rows(other.traces)) if len(sample) else (cell, rows(other.cells))
    if np.sum(found >= 0) < _LEAST_MATCHED * min(len(found), fewest) or fewest < len(found) / 20:
        return None
    sizes = first.traces["volume"][sample >= 0] / other.traces["volume"][sample[sample >= 0]]
    if np.mean(np.append(np.abs(sizes - 1) > _SAME_SIZE, False)) > 0.5:
        return None
    traces, cells = _own(other.traces, "traces", sample), _own(other.cells, "cells", cell)
    odd = np.flatnonzero(cell < 0)
    for key in (key for key in cells if key.startswith("user/") and len(odd)):
        own = np.append(other.traces["cell"], -1)[np.append(sample, -1)[first.sample_starts[odd]]]
        cells[key][odd[own >= 0]] = other.cells[key][own[own >= 0]]
    for name in other.species if len(sample) and len(odd) else ():
        for end in ("birth_", "end_"):
            cells[f"{end}amount/{name}"][odd] = first.at_ends(traces[f"amount/{name}"], end, odd)
    return {"cells": cells, "traces": traces}, len(odd)


def _tracks(data: TreeData) -> Table:
    cells = data.cells
    labels = cells.get("label", np.arange(rows(cells))).astype("S")
    return {"label": labels, "birth": cells["birth_time"], "samples": np.diff(data.sample_starts)}


def _samples(data: TreeData, key: str, index: Column) -> Table:
    cell = data.traces["cell"][index]
    values = _tracks(data)["label"][cell] if key == "label" else data.traces[key][index]
    return {"time": data.traces["time"][index], key: values}


def _matched(ours: Table, theirs: Table) -> Column:
    """For each of our rows, the only one of theirs that is equal, or -1."""
    left, right = (
        pd.DataFrame(x).drop_duplicates(keep=False).reset_index() for x in (ours, theirs)
    )
    both, found = left.merge(right, on=list(ours)), np.full(rows(ours), -1)
    found[both["index_x"].to_numpy()] = both["index_y"]
    return found


def _own(table: Table, name: str, index: Column) -> Table:
    """Its channels and users' columns in these rows, and missing for -1."""
    own = {key: x for key, x in table.items() if _is_own(name, key)}
    if np.all(index >= 0):
        return {key: x[index] for key, x in own.items()}
    return {key: np.append(x, type_of(name, key).absent(1, x))[index] for key, x in own.items()}


def _is_own(table: str, key: str) -> bool:
    return key.startswith("user/") or type_of(table, key).unit == "amount"


def joined(base: Tables, parts: Mapping[str, Tables]) -> Tables:
    """`base`, with the channels and users' columns of `parts` in place of its own."""
    found: dict[tuple[bool, str], dict[str, dict[tuple[str, str], Column]]] = {}
    result: Tables = {
        name: {key: x for key, x in base[name].items() if not _is_own(name, key)}
        for name in ("cells", "traces")
    }
    for label, tables in parts.items():
        for table, columns in ((name, tables[name]) for name in result):
            for key, values in columns.items():
                prefix, _, name = key.partition("/")
                own = found.setdefault((prefix == "user", name), {}).setdefault(label, {})
                own[table, prefix] = values
    for (is_users, name), versions in found.items():
        first, *others = versions.values()
        is_one = all(are_equal(first, other) for other in others)
        for label, own in list(versions.items())[: 1 if is_one else None]:
            is_only = not is_users and len(group(parts[label]["traces"], "amount")) == 1
            new = name if is_one else label if is_only else f"{label}_{name}"
            for (table, prefix), values in own.items():
                result[table][f"{prefix}/{new}"] = values
    return result


def are_equal(one: Mapping[Any, Column], other: Mapping[Any, Column]) -> bool:
    return one.keys() == other.keys() and all(
        x.dtype.kind == other[key].dtype.kind
        and np.array_equal(x, other[key], equal_nan=x.dtype.kind == "f")
        for key, x in one.items()
    )
