"""Choose the cells that count. Their families stay whole, for kinship and the corrections."""

from typing import Any

import numpy as np

from cellkin.lineage.support.columns import Column, Tables, rows
from cellkin.lineage.support.errors import OptionError, excerpt

from ..data import TreeData
from ..dataframes import decoded
from ..provenance import Edits, Provenance
from ..renumbering import only_cells
from .lookup import Lookup
from .queries import Query, as_condition

_FEWEST_TO_TELL = 20
_MOST_SHOWN = 8


def selected(data: TreeData, edits: Edits, made: Provenance, where: Any) -> tuple[Tables, Edits]:
    keep, outcomes = chosen_cells(data, edits, made, where)
    keep = keep & data.is_selected
    if not keep.any():
        raise OptionError(f"no cell meets {_described(where)}.{_values_read(data, where)}")
    if not isinstance(where, str):
        outcomes = outcomes_of_mask(data, keep)
    step = f"Selected {keep.sum():,} of {data.is_selected.sum():,} cells by {_described(where)}."
    return with_selection(data, keep), biased_by(edits.then(step), outcomes)


def biased_by(edits: Edits, outcomes: list[str]) -> Edits:
    if not outcomes:
        return edits
    return edits._replace(
        bias=f"cells were selected by an outcome or a noisy size, {', '.join(outcomes)}, "
        "which biases what is related to it, and no correction undoes that"
    )


def with_selection(data: TreeData, keep: Column) -> Tables:
    """Without the families in which no cell counts."""
    founders, has_any = data.cells["founder"], np.zeros(len(keep), bool)
    has_any[founders[keep]] = True
    stays = has_any[founders]
    cells = {key: values for key, values in data.cells.items() if key != "selected"}
    if not np.array_equal(stays, keep):
        cells["selected"] = keep.astype(np.int8)
    return only_cells(data.tables | {"cells": cells}, stays)


def chosen_cells(
    data: TreeData, edits: Edits, made: Provenance, where: Any
) -> tuple[Column, list[str]]:
    """A mask from an expression or a mask, and the outcomes that it reads."""
    count, outcomes = rows(data.cells), list[str]()
    if isinstance(where, str):
        query = Query(where, (lookup := Lookup(data)).of_cell)
        outcomes = sorted(query.names & outcomes_in(lookup, edits, made, data.has_samples))
        if (mask := as_condition(query.value)) is None:
            raise OptionError(f"{excerpt(where)} is not true or false. Compare it with a value.")
        return np.broadcast_to(mask, count), outcomes
    mask = np.asarray(in_order_of_rows(where, count))
    if mask.dtype.kind != "b" or mask.shape != (count,):
        raise OptionError(
            f"give an expression, or True or False for each of the {count:,} rows of tree.cells."
        )
    return mask, outcomes


def outcomes_in(lookup: Lookup, edits: Edits, made: Provenance, has_samples: bool) -> set[str]:
    """The names by which a choice of cells is biased.

    A measured birth size is one, since a limit on it also chooses its errors. So is the time of
    birth in a run by generations, whose late cells are those of slow ancestors.
    """
    names = {*lookup.outcomes, *edits.outcomes}
    if made.source and has_samples:
        names |= {"birth_volume", "volume_birth", *edits.uncorrected}
    return names | ({"birth_time"} if made.settings and made.settings.generations else set())


def in_order_of_rows(values: Any, count: int) -> Any:
    """A pandas Series may have been sorted, and its index still names the rows."""
    index = getattr(values, "index", None)
    if index is None or callable(index) or len(index) != count or index.dtype.kind not in "iu":
        return values
    return values.sort_index() if np.array_equal(np.sort(index), np.arange(count)) else values


def outcomes_of_mask(data: TreeData, keep: Column) -> list[str]:
    """A mask does not say what it was made from, but a limit on an outcome shows."""
    is_near = np.isin(data.cells["founder"], data.cells["founder"][keep]) & data.is_born
    inside, outside = keep & is_near, ~keep & is_near
    if inside.sum() < _FEWEST_TO_TELL:
        return []
    lookup, is_whole = Lookup(data), data.is_complete
    for name in ("cycle_time", "division_volume", "added_volume", "growth_rate"):
        values = lookup.of_cell(name)
        own, others = values[inside & is_whole], values[outside & is_whole]
        is_apart = len(own) and (own.min() < own.max()) and len(others) >= _FEWEST_TO_TELL / 2
        if is_apart and np.all((others < own.min()) | (others > own.max())):
            return [name]
    fates = data.cells["fate"]
    is_left_out = np.bincount(fates[inside], minlength=4) == 0
    late = data.cells["birth_time"] > data.cells["birth_time"][inside].max()
    others = is_left_out[fates[outside & ~late]]
    return ["fate"] if len(others) >= _FEWEST_TO_TELL / 2 and others.all() else []


def _described(where: Any) -> str:
    return where if isinstance(where, str) else "a mask"


def _values_read(data: TreeData, where: Any) -> str:
    """Those of each text that it reads, which show a misspelling."""
    lookup, found = Lookup(data), ""
    for name in sorted(Query(where, lookup.of_cell).names) if isinstance(where, str) else ():
        if (values := lookup.of_cell(name)).dtype.kind == "S":
            distinct = decoded(np.unique(values)[:_MOST_SHOWN])
            found += f" {name} has {', '.join(map(excerpt, distinct))}."
    return found or " Choose other cells."
