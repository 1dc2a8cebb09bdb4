"""Read part of a saved tree, a block of rows at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...lineage import OptionError
from ...lineage.support.checks import choice, number, whole
from ...lineage.support.columns import Column, Table, Tables, group, rows, stacked
from ...lineage.tree.renumbering import as_own_tree
from ...lineage.tree.schema import type_of

_ROWS_PER_BLOCK = 2**19

Datasets = Mapping[str, Any]


def blocks(count: int) -> Iterator[slice]:
    starts = range(0, count, _ROWS_PER_BLOCK)
    return (slice(start, min(start + _ROWS_PER_BLOCK, count)) for start in starts)


def read_part(
    datasets: Mapping[str, Datasets],
    founder: int | None = None,
    between: tuple[float, float] | None = None,
    species: Iterable[str] | str | None = None,
) -> Tables:
    cells, traces = datasets["cells"], datasets["traces"]
    start, stop = _span(between)
    if species is not None:
        known, listed = group(traces, "amount"), [species] if isinstance(species, str) else species
        wanted = {choice(name, "species", known, error=OptionError) for name in listed}
        cells, traces = _of_species("cells", cells, wanted), _of_species("traces", traces, wanted)
    if founder is not None:
        founder = whole(founder, "founder", error=OptionError)

    def is_wanted(block: slice) -> Column:
        keep = np.ones(block.stop - block.start, bool)
        if founder is not None:
            keep &= cells["founder"][block] == founder
        if between is not None:
            keep &= (cells["birth_time"][block] <= stop) & (cells["end_time"][block] >= start)
        return keep

    part, numbers = _rows(cells, is_wanted)
    if not len(numbers):
        raise OptionError("no cell is of that founder and time. Check founder and between.")

    def is_theirs(table: Datasets) -> Callable[[slice], Column]:
        def test(block: slice) -> Column:
            keep = np.isin(table["cell"][block], numbers)
            if between is not None and table is traces and keep.any():
                keep &= (start <= (times := table["time"][block])) & (times <= stop)
            return keep

        return test

    others = {"traces": traces, **{n: datasets[n] for n in datasets if n == "arrivals"}}
    tables = {"cells": part} | {n: _rows(table, is_theirs(table))[0] for n, table in others.items()}
    return tables if founder is None and between is None else as_own_tree(tables, numbers)


def _span(between: Any) -> tuple[float, float]:
    if between is None:
        return -np.inf, np.inf
    if not isinstance(between, Iterable) or len(ends := list(between)) != 2:
        raise OptionError("between takes a first and a last time, such as (2, 5).")
    start = number(ends[0], "the first time", error=OptionError)
    return start, number(ends[1], "the last time", least=start, error=OptionError)


def _of_species(name: str, table: Datasets, wanted: set[str]) -> Datasets:
    def is_kept(key: str) -> bool:
        return type_of(name, key).unit != "amount" or key.partition("/")[2] in wanted

    return {key: table[key] for key in filter(is_kept, table)}


def _rows(table: Datasets, is_wanted: Callable[[slice], Column]) -> tuple[Table, Column]:
    parts, numbers = [{key: dataset[:0] for key, dataset in table.items()}], [np.empty(0, np.int64)]
    for block in blocks(rows(table)):
        start, keep = block.start, np.flatnonzero(is_wanted(block))
        if len(keep):
            span = slice(start + keep[0], start + keep[-1] + 1)
            parts.append({key: dataset[span][keep - keep[0]] for key, dataset in table.items()})
            numbers.append(start + keep)
    return stacked(parts), np.concatenate(numbers)
