"""Show a program the living cells as a table, and check which it chooses and what it sets."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.cell import Cell
from cellkin.lineage.model.expressions.nodes import evaluate
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column, stacked
from cellkin.lineage.support.errors import OptionError, excerpt

from .stepping import Stepping


def table_of(steps: Stepping) -> pd.DataFrame:
    model, columns = steps.plan.model, dict[str, Column]()
    table = stacked(part.columns(steps.plan, steps.time) for part in steps.parts)
    # The model's own names come first, so that `cells[name]` is what `set` takes.
    for key in sorted(table, key=lambda key: "/" not in key):
        name, values = key.rpartition("/")[2], table[key]
        if "/" in key and name in steps.changes:
            is_set = ~np.isnan(steps.changes[name])
            values[is_set] = steps.changes[name][is_set]
        columns[f"{name}_" if name in columns else name] = values
    known = {**model.parameters, "time": steps.time} | columns
    for name, node in model._expanded.items():
        columns[name] = evaluate(node, known) + np.zeros(len(steps.ids))
    frame = pd.DataFrame(columns, index=pd.Index(steps.ids, name="id"), copy=False)
    return frame.iloc[np.flatnonzero(~steps.is_removed)] if steps.is_removed.any() else frame


def places_of(steps: Stepping, cells: Any) -> Column:
    """Among the cells of this time, in the order in which they are given."""
    living = np.flatnonzero(~steps.is_removed)
    if cells is None:
        return living
    ids = _ids_or_mask(cells)
    if ids.dtype == bool:
        if ids.shape != living.shape:
            raise OptionError(
                f"the mask has {ids.size:,} entries for {len(living):,} living cells. "
                "Make it from the present scheduler.cells."
            )
        return np.asarray(living[ids])
    if np.array_equal(ids, steps.ids[living]):
        return living
    found = pd.Index(steps.ids[living]).get_indexer(pd.Index(ids))
    if np.any(found < 0):
        raise OptionError(
            f"no living cell has the id {ids[found < 0][0]}. A cell that divides or is removed "
            "is gone, so take ids from the index of the present scheduler.cells."
        )
    return np.asarray(living[found])


def _ids_or_mask(cells: Any) -> Column:
    if isinstance(cells, pd.Series) and pd.api.types.is_bool_dtype(cells):
        cells = cells.index[cells.to_numpy(bool)]
    elif isinstance(cells, pd.DataFrame | pd.Series):
        cells = cells.index
    elif not isinstance(cells, np.ndarray | pd.Index):
        listed = cells if isinstance(cells, Iterable) and not isinstance(cells, str) else [cells]
        cells = [cell.id if isinstance(cell, Cell) else cell for cell in listed]
    ids = np.asarray(cells)
    if ids.ndim != 1 or (ids.size and ids.dtype.kind not in "biu"):
        raise OptionError(
            f"the cells are {excerpt(cells)}. Give rows of scheduler.cells, a mask, ids or Cells."
        )
    return ids if ids.dtype == bool else ids.astype(np.int64)


def values_for(steps: Stepping, places: Column, values: Mapping[str, Any]) -> dict[str, Column]:
    model, checked = steps.plan.model, {}
    if not values:
        raise OptionError("say what to set, as in scheduler.set(cells, light=1).")
    for name, given in values.items():
        known = [*model.species, *model.parameters]
        if choice(name, "species or parameter", known, error=OptionError) in model.fluctuations:
            raise OptionError(f"{name} fluctuates, which would undo that. Set a factor beside it.")
        if isinstance(given, pd.Series) and given.index.name == "id":
            given = given.reindex(steps.ids[places])
        try:
            column = np.broadcast_to(np.asarray(given, float), len(places))
        except (TypeError, ValueError):
            raise OptionError(
                f"{name} is {excerpt(given)}. Give a number, or one for each of the "
                f"{len(places):,} cells."
            ) from None
        is_valid, wanted = np.isfinite(column), "a finite number"
        if name in model.species:
            is_valid &= (column >= 0) & (column <= 2**53) & (column == np.rint(column))
            wanted = "a whole number of molecules, 0 or more"
        if not is_valid.all():
            raise OptionError(f"{name} cannot be set to {column[~is_valid][0]:g}. Give {wanted}.")
        checked[name] = column
    return checked
