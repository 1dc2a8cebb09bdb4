"""Show a tree's columns as pandas tables and as a NetworkX graph."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cellkin.lineage.model.changing import resampled_parameters
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column, rows, widened
from cellkin.lineage.support.errors import OptionError, warn

from .data import TreeData
from .provenance import Provenance
from .schema import ColumnType, shown

if TYPE_CHECKING:
    import networkx as nx

FATES = [fate.name.lower() for fate in Fate]


def frame_of(named: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, values in named:
        # A species may be called `parent`; it must not replace the column of that name.
        while name in columns:
            name += "_"
        columns[name] = widened(values) if isinstance(values, np.ndarray) else values
    return pd.DataFrame(columns)


class Shown(NamedTuple):
    """A column as users see it. Its `name` may have to change, to differ from an earlier one."""

    key: str
    name: str
    values: Any


def shown_values(values: Column, column: ColumnType) -> Any:
    if column.meaning == "fate":
        return pd.Categorical.from_codes(values, pd.Index(FATES))
    if column.meaning == "flag":
        return values > 0
    return decoded(values) if column.meaning == "text" else values


def table_of(columns: Iterable[Shown]) -> pd.DataFrame:
    return frame_of((name, values) for _, name, values in columns)


def cells(data: TreeData, made: Provenance) -> pd.DataFrame:
    table, nominal = data.cells, made.model.parameters if made.model else {}
    stated = [*resampled_parameters(made.model), *made.model.fluctuations] if made.model else []
    named: list[tuple[str, Any]] = [("cell", np.arange(rows(table)))]
    for key, name, column in shown("cells", table, data.species):
        if column.key == "parameter/":
            # A user's inheritance could change any parameter. Show those that it did.
            if name not in stated and np.all(table[key] == nominal.get(name)):
                continue
            name = f"{name}_birth" if f"taken/{name}" in table else name
        named.append((name, shown_values(table[key], column)))
    return frame_of(named)


def interventions(data: TreeData, made: Provenance) -> pd.DataFrame:
    acts, ids = made.settings and made.settings.interventions, data.cells.get("scheduler_id")
    if not (acts and made.model and ids is not None):
        kinds = {"time": float, "cell": np.int64, "name": object, "value": float}
        return frame_of((name, np.empty(0, kind)) for name, kind in kinds.items())
    if not (index := pd.Index(ids)).is_unique:
        raise OptionError("these cells are of several runs. Ask each tree for its interventions.")
    cells = index.get_indexer(pd.Index(acts["id"]))
    names = np.array([*made.model.species, *made.model.parameters, "removed"], object)
    values = np.where(acts["target"] < 0, np.nan, acts["value"])
    columns = {"time": acts["time"], "cell": cells, "name": names[acts["target"]], "value": values}
    return frame_of((name, column[cells >= 0]) for name, column in columns.items())


def medium(path: MediumPath, model: Model, until: float) -> pd.DataFrame:
    """The last step may reach beyond the stop, and is left out then."""
    times, counts = path
    is_shown = times <= until
    named = zip(model._in_medium, counts[is_shown].T, strict=True)
    return frame_of([("time", times[is_shown]), *named])


def decoded(values: Column) -> Column:
    """Ids or lanes as they stood in their file."""
    if values.dtype.kind != "S":
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return np.char.decode(distinct, errors="replace").astype(object)[index]


def traces(data: TreeData, index: Column | None = None, kind: str = "amount") -> pd.DataFrame:
    return table_of(trace_columns(data, index, kind))


def trace_columns(data: TreeData, index: Column | None = None, kind: str = "amount") -> list[Shown]:
    """`kind` is what is shown of each species: its "amount", "concentration" or "pending"."""
    table, found = data.traces, []
    index = np.arange(rows(table)) if index is None else index
    for key, name, column in shown("traces", table, data.species):
        if column.unit != "amount":
            values = shown_values(table[key][index], column)
        elif kind == "concentration":
            values = data.values(name, "", index, counts=False)
        else:
            counts = table.get(f"{kind}/{name}")
            values = np.zeros(len(index), np.int64) if counts is None else counts[index]
        found.append(Shown(key, name, values))
        if key == "cell":
            found += [Shown(kin, kin, data.cells[kin][values]) for kin in ("parent", "founder")]
    return found


def snapshot(data: TreeData, made: Provenance, time: float) -> pd.DataFrame:
    time, times = number(time, "time", error=OptionError), data.traces["time"]
    if not len(times):
        raise OptionError("this tree has no traces. Run it again with sample_every above 0.")
    nearest = float(times[np.argmin(np.abs(times - time))])
    if abs(nearest - time) > 1e-9 * abs(time):
        raise OptionError(
            f"there is no sample at time {time:.12g}. The nearest is at {nearest:.12g}."
        )
    if made.is_interrupted or (
        made.settings and not made.settings.history and nearest != made.settings.until
    ):
        warn("this run was interrupted or kept no history, so a snapshot may lack cells.")
    elif made.settings is not None and made.settings.generations is not None:
        last = data.cells["generation"] == made.settings.generations - 1
        horizon = np.min(data.cells["end_time"][last], initial=np.inf)
        if nearest >= horizon:
            warn(
                f"lineages end from time {horizon:.6g} on, so this snapshot holds only the slower "
                "ones. Simulate with until to get a whole population."
            )
    return traces(data, np.flatnonzero(times == nearest))


def graph(data: TreeData, made: Provenance) -> "nx.DiGraph[int]":
    import networkx as nx

    result: nx.DiGraph[int] = nx.DiGraph()
    table = cells(data, made)
    names = list(table.columns)
    values = zip(*(table[name].tolist() for name in names), strict=True)
    result.add_nodes_from((row[0], dict(zip(names[1:], row[1:], strict=True))) for row in values)
    parents = enumerate(data.cells["parent"].tolist())
    result.add_edges_from((parent, cell) for cell, parent in parents if parent >= 0)
    return result
