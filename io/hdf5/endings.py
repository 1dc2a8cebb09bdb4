"""Read of a saved tree only what it takes to continue it."""

from collections.abc import Iterator

import numpy as np

from ...lineage import LineageTree, OptionError
from ...lineage.run.resumption import Ending
from ...lineage.support.columns import Tables, rows, stacked, taken
from ...lineage.support.memory import require_memory
from ...lineage.tree import data_of
from ...lineage.tree.consistency import check_block
from ...lineage.tree.renumbering import as_own_tree
from ..files import PathLike
from .partial_reader import blocks
from .reader import datasets_of, opened, provenance_of, tree_of


def read_ending(path: PathLike) -> Ending:
    with opened(path) as file:
        datasets = datasets_of(file, provenance := provenance_of(file))
        if "frontier" not in datasets:
            raise OptionError(
                f"{path} holds no simulated run. Give one that cellkin saved whole, and unedited."
            )
        cells, numbers = datasets["cells"], datasets["frontier"]["cell"][()]
        width = sum(dataset.dtype.itemsize for dataset in cells.values())
        require_memory(4.0 * width * len(numbers), "the last cells", "Use a larger machine.")
        parts, time, generation = [{key: dataset[:0] for key, dataset in cells.items()}], 0.0, 0
        for block in blocks(rows(cells)):
            check_block(part := taken(cells, block), block.start)
            first, stop = np.searchsorted(
                numbers, np.array([block.start, block.stop], numbers.dtype)
            )
            parts.append(taken(part, numbers[first:stop] - block.start))
            time = max(time, float(part["end_time"].max()))
            generation = max(generation, int(part["generation"].max()))
        tables = {"cells": stacked(parts), "traces": taken(datasets["traces"], slice(0))}
        listed = (name for name in ("frontier", "queues", "pending") if name in datasets)
        tables |= {name: taken(datasets[name], slice(None)) for name in listed}
        # It is checked as a tree of its own, and then gets its kin back.
        last = tree_of(as_own_tree(tables, numbers), provenance, file)
        whole = LineageTree(
            data_of(last).tables | {"cells": tables["cells"]},
            model=last.model,
            settings=last.settings,
            is_interrupted=last.is_interrupted,
            medium_path=last._medium_path,
        )
        return Ending(whole, numbers, rows(cells), time, generation)


def rows_before(path: PathLike, number: int) -> Iterator[Tables]:
    """The rows of the cells with lower numbers, in blocks. None of them stays pending."""
    with opened(path) as file:
        datasets = datasets_of(file, provenance_of(file))
        for name, table in datasets.items():
            if name != "pending":
                yield {name: taken(table, slice(0))}
                for block in blocks(number if name == "cells" else rows(table)):
                    part = taken(table, block)
                    yield {name: part if name == "cells" else taken(part, part["cell"] < number)}
