"""Cut cells out of a tree, as if the tracker had lost them at birth."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, Tables, rows, taken
from cellkin.lineage.support.errors import OptionError, excerpt

from ..data import TreeData
from ..dataframes import decoded
from ..description import counted
from ..links import climb, link_counts
from ..provenance import Edits, Provenance
from ..renumbering import only_cells
from .selecting import biased_by, chosen_cells, outcomes_of_mask

# Of its mother's last size. A daughter that has more has not come from a division.
_CONTINUES = 0.85
_MOST_NAMED = 20


def cut(
    data: TreeData, edits: Edits, which: Any, labels: Iterable[Any] | None, made: Provenance
) -> tuple[Tables, Edits]:
    is_cut, outcomes = _mask(data, edits, made, which)
    is_cut = is_cut.copy()
    if labels is not None:
        is_cut[cells_labelled(data, labels)] = True
    if not outcomes and not hasattr(which, "columns") and not is_cut.all():
        outcomes = outcomes_of_mask(data, ~is_cut)
    if is_cut.all():
        raise OptionError("that would cut every cell. Choose fewer.")
    names = decoded(data.cells.get("label", np.arange(len(is_cut)))[is_cut][:_MOST_NAMED])
    more = ", ..." if is_cut.sum() > _MOST_NAMED else ""
    step = (
        f"Cut out {counted(int(is_cut.sum()), 'cell')}: "
        f"{', '.join(map(str, names)) or 'none'}{more}."
    )
    tables, is_gone = data.tables, is_cut
    if made.source:
        tables, is_joined = _with_divisions_mended(data, is_cut, edits.outcomes)
        is_gone = is_cut | is_joined
        if is_joined.any():
            step += f" That undoes {counted(int(is_joined.sum()), 'false division')}."
    return only_cells(tables, ~is_gone), biased_by(edits.then(step), outcomes)


def cells_labelled(data: TreeData, labels: Any) -> Column:
    """The numbers of all cells with these ids. One id may stand for several cycles of a track."""
    listed = list(labels) if np.iterable(labels) and not isinstance(labels, str) else [labels]
    own = data.cells.get("label", np.arange(rows(data.cells)))
    wanted = np.array(
        [_as_stored(label, own) for label in listed], own.dtype.kind.replace("i", "q")
    )
    found = np.flatnonzero(np.isin(own, wanted))
    for label, is_known in zip(listed, np.isin(wanted, own[found]), strict=True):
        if not is_known:
            raise _unknown(label, own)
    return found


def _as_stored(label: Any, own: Column) -> Any:
    if own.dtype.kind == "S":
        return str(label).encode(errors="replace")
    try:
        if own.dtype.kind == "f" or int(label) == float(label):
            return own.dtype.type(label)
    except (ValueError, TypeError, OverflowError):
        pass
    raise _unknown(label, own)


def _unknown(label: Any, own: Column) -> OptionError:
    example = decoded(own[-1:])[0]
    return OptionError(f"no cell has the id {excerpt(str(label))}. Ids look like {example}.")


def _mask(data: TreeData, edits: Edits, made: Provenance, which: Any) -> tuple[Column, list[str]]:
    mask = np.zeros(rows(data.cells), bool)
    if which is None:
        return mask, []
    if hasattr(which, "columns"):
        if "cell" not in which.columns:
            raise OptionError("this table has no column `cell`. Give the result of analysis.check.")
        numbers = _numbers(which["cell"], len(mask))
        own = decoded(data.cells.get("label", np.arange(len(mask)))[numbers])
        if "label" in which.columns and not np.array_equal(own, which["label"]):
            raise OptionError("this table is of another tree. Check the tree that is to be cut.")
    elif isinstance(which, str) or np.asarray(which).dtype.kind == "b":
        return chosen_cells(data, edits, made, which)
    else:
        numbers = _numbers(list(which) if np.iterable(which) else [which], len(mask))
    mask[numbers] = True
    return mask, []


def _numbers(given: Any, count: int) -> Column:
    numbers = np.asarray(given)
    if numbers.size and (
        numbers.dtype.kind not in "iu" or not 0 <= numbers.min() <= numbers.max() < count
    ):
        raise OptionError(
            f"cells are numbered from 0 to {count - 1}. Give a file's ids as labels=."
        )
    return numbers.astype(np.int64)


def _with_divisions_mended(
    data: TreeData, is_cut: Column, outcomes: Iterable[str]
) -> tuple[Tables, Column]:
    """Without a speck, a mother may have two daughters after all, or may not have divided.

    Also gives the cells that have become the rest of their mothers' lives.
    """
    cells, parents = (
        {key: values.copy() for key, values in data.cells.items()},
        data.cells["parent"],
    )
    links = np.where(is_cut, -1, parents)
    left, had = link_counts(links), link_counts(parents)
    is_touched = (links >= 0) & (left < had)[links] & ~is_cut[links]
    is_after = cells["birth_time"] >= cells["end_time"][links]
    is_sister = is_touched & (left == 2)[links] & is_after & (cells["fate"] == Fate.LOST)[links]
    is_sister &= np.bincount(links[is_sister], minlength=len(links))[links] == 2
    cells["fate"][links[is_sister]] = Fate.DIVIDED
    cells["end_time"][links[is_sister]] = np.inf
    np.minimum.at(cells["end_time"], links[is_sister], cells["birth_time"][is_sister])

    is_joined = is_touched & (left == 1)[links] & is_after
    is_joined &= cells["birth_volume"] > _CONTINUES * cells["end_volume"][links]
    if not is_joined.any():
        return data.tables | {"cells": cells}, is_joined
    first = np.append(climb(np.where(is_joined, parents, -1))[0], -1)
    is_last = is_joined & ~np.isin(np.arange(len(parents)), parents[is_joined])
    for key in (key for key in cells if key.startswith("end_") or key == "fate"):
        cells[key][first[:-1][is_last]] = cells[key][is_last]
    # What was worked out from a part of a life does not hold for the whole.
    for key in (f"user/{name}" for name in outcomes):
        if key in cells and cells[key].dtype.kind != "S":
            cells[key] = np.where(
                np.isin(np.arange(len(parents)), parents[is_joined]), np.nan, cells[key]
            )
    cells["parent"] = first[parents]
    steps = climb(cells["parent"])[1]
    cells["generation"] = cells["generation"][cells["founder"]] + steps
    traces = data.traces | {"cell": first[data.traces["cell"]]}
    traces.setdefault("label", cells["label"][data.traces["cell"]])
    traces = taken(traces, np.argsort(traces["cell"], kind="stable"))
    return data.tables | {"cells": cells, "traces": traces}, is_joined
