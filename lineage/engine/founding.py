"""Founders that differ, from the columns of `Settings.founder_states`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellkin.lineage.jit.records import Floats
from cellkin.lineage.model.cycle_names import CYCLE_RATE
from cellkin.lineage.model.expressions.nodes import evaluate
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, group, runs
from cellkin.lineage.support.errors import OptionError

from .compiler.memories import conditions_of
from .kernel.layout import EventKind, FluctuationRow, Founding
from .kernel.newborns import Newborns, assembled
from .plan import Plan


def founders_of(plan: Plan, settings: Settings, which: range) -> Newborns:
    """Some of a run's founders. What the columns lack is as in the model."""
    cells = plan.founders(settings.seed, which)
    if not (states := settings.founder_states):
        return cells
    own = {key: column[which.start : which.stop] for key, column in states.items() if key != "due"}
    births, counts, carried, _ = cells
    births["volume"] = own["volume"]
    for name, values in group(own, "amount").items():
        counts[:, plan.species.index(name)] = values
    for name, values in group(own, "parameter").items():
        carried[:, plan.varying.index(name)] = values
    for row in plan.layout.fluctuations:
        if f"parameter/{plan.varying[row.slot]}" in own:
            carried[:, row.memory] = _deviates(row, carried[:, row.slot], plan.varying[row.slot])
    _mark_replicated(plan, cells, own)
    for place, values in group(own, "memory").items():
        carried[:, plan.memories.of_life[int(place)]] = values
    for field in Founding:
        carried[:, plan.memories.founding + field] = own.get(field.name.lower(), np.nan)
    return _with_pending(plan, states, which, cells) if "due" in states else cells


def _mark_replicated(plan: Plan, cells: Newborns, own: Mapping[str, Column]) -> None:
    """A founder in mid-life that meets the condition of a gene's replication has the copies."""
    model, conditions = plan.model, conditions_of(plan.model, plan.framework)
    values: dict[str, Any] = {SYSTEM_SIZE.name: model.system_size, "time": 0.0, **model._in_medium}
    values |= {name: own[name] for name in ("volume", "birth_volume", "age")}
    values |= model.parameters
    values |= zip(plan.varying, cells.carried.T, strict=False)
    values |= zip(model.species, cells.counts.T, strict=False)
    values[CYCLE_RATE] = 1 / model.doubling_time
    for condition, memory in zip(conditions, plan.memories.conditions, strict=True):
        if condition.kind == EventKind.REPLICATES:
            cells.carried[:, memory] = (own["age"] > 0) & (evaluate(condition.node, values) != 0)


def _deviates(row: FluctuationRow, values: Floats, name: str) -> Floats:
    """The standard normal deviates at which a fluctuating parameter has these values."""
    if np.all(values == row.nominal) and not row.nominal * row.spread:
        return np.zeros(len(values))
    with np.errstate(all="ignore"):
        ratios = values / row.nominal
        logarithmic = np.log(ratios) / row.spread + row.spread / 2
        deviates: Floats = logarithmic if row.is_lognormal else (ratios - 1) / row.spread
    if not np.all(np.isfinite(deviates) & (ratios >= 0)):
        raise OptionError(
            f"a founder's {name} is a value that its fluctuation never takes. Leave {name} out."
        )
    return deviates


def _with_pending(
    plan: Plan, states: Mapping[str, Column], which: range, cells: Newborns
) -> Newborns:
    """The due times are stored by founder, and then in the order of the columns `pending/`."""
    lengths = group(states, "pending")
    if lost := [name for name in lengths if name not in plan.delayed]:
        raise OptionError(
            f"the founders have pending molecules of {lost[0]}, which has no delay in this model. "
            "Give a table of their counts in place of the cells."
        )
    sizes = np.column_stack(list(lengths.values())).astype(np.int64)
    firsts = np.cumsum(sizes).reshape(sizes.shape) - sizes
    order = [list(lengths).index(name) for name in plan.delayed if name in lengths]
    sizes, firsts = (matrix[which.start : which.stop, order] for matrix in (sizes, firsts))
    queues = [len(plan.species) + n for n, name in enumerate(plan.delayed) if name in lengths]
    cells.counts[:, queues] = sizes
    due = states["due"][runs(firsts.ravel(), sizes.ravel())]
    return assembled(cells.births, cells.counts, cells.carried, due, sizes.sum(axis=1))
