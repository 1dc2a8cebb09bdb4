"""Founders that differ: from a table, from `Cell` objects, or from the first cells of a tree."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from cellkin.lineage.cell import Cell
from cellkin.lineage.model.changing import varying_parameters
from cellkin.lineage.model.distributions import Distribution
from cellkin.lineage.model.expressions.nodes import evaluate
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.feedback import first_rate
from cellkin.lineage.model.growth import LinearGrowth
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.network.reaction import Reaction
from cellkin.lineage.model.settings import Settings, settings_for
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column, Table, group
from cellkin.lineage.support.errors import OptionError, excerpt, warn
from cellkin.lineage.tree import LineageTree, data_of

# A number of them, a table with a row for each, `Cell` objects, or a tree.
GivenFounders: TypeAlias = Any

# Columns of snapshots and of a scheduler's cells that say nothing of a cell's state.
_OF_KIN = ("cell", "id", "parent", "founder", "generation", "time")
# Measured sizes whose mean at birth is within this factor of 1 are in the model's unit already.
_NEARLY_ONE = 1.25


def run_settings(model: Model, **options: Any) -> Settings:
    """From the options of `simulate`."""
    founders = options.get("founders", 1)
    if isinstance(founders, Real | str | None):
        return settings_for(model, **options)
    framework = options.get("framework", "division")
    if isinstance(founders, LineageTree):
        states = _of_table(model, _first_cells(model, founders, framework), framework)
    elif isinstance(founders, Mapping) or hasattr(founders, "columns"):
        states = _of_table(model, {name: founders[name] for name in founders}, framework)
        _warn_of_lacking(model, set(founders))
    else:
        listed = list(founders) if isinstance(founders, Iterable) else [founders]
        states = _of_list(model, listed, framework)
    if framework != "division" and np.any(np.r_[states["volume"], states["birth_volume"]] != 1):
        raise OptionError(f"in the {framework} framework each volume is 1. Give the founders none.")
    given = {"founders": len(states["volume"]), "founder_states": states}
    return settings_for(model, **options | given)


def _of_table(model: Model, table: Mapping[Any, Any], framework: str) -> Table:
    keys = {name: name for name in ("volume", "birth_volume", "age")}
    keys |= {name: f"amount/{name}" for name in model.species}
    keys |= {name: f"parameter/{name}" for name in model.parameters}
    states = {
        keys[choice(name, "column of the founders", keys, error=OptionError)]: _numbers(
            name, values
        )
        for name, values in table.items()
        if name in keys or name not in (*_OF_KIN, *model.derived)
    }
    sizes = {len(values) for values in states.values() if values.ndim}
    if len(sizes) != 1 or 0 in sizes:
        raise OptionError("the table of founders needs columns of one length, and a row or more.")
    (size,) = sizes
    states = _with_growth(model, states) if framework == "division" else states
    states = {"volume": np.ones(1), "birth_volume": np.ones(1), "age": np.zeros(1)} | states
    states = {key: np.broadcast_to(values, size) for key, values in states.items()}
    for key, values in states.items():
        name, is_count = key.rpartition("/")[2], key.startswith("amount/")
        if is_count:
            is_valid = (values >= 0) & (values <= 2**53) & (values == np.rint(values))
            _require(is_valid, name, values, "a whole number of molecules, 0 or more")
        elif key == "age":
            _require(values >= 0, name, values, "0 or more")
        elif key in ("volume", "birth_volume"):
            _require(values > 0, name, values, "above 0")
    return states


def _with_growth(model: Model, states: Table) -> Table:
    """Of volume, birth volume and age, two give the third, at the model's rate of growth."""
    rate, is_linear = first_rate(model), isinstance(model.growth, LinearGrowth)

    def grown(volume: Column, time: Column) -> Column:
        return np.asarray(volume + rate * time if is_linear else volume * np.exp(rate * time))

    with np.errstate(all="ignore"):
        age = states.get("age", np.zeros(1))
        volume = states.get("volume", grown(states.get("birth_volume", np.ones(1)), age))
        born = states.get("birth_volume", grown(volume, -age) if "volume" in states else np.ones(1))
        if "age" not in states and rate:
            age = np.maximum(volume - born if is_linear else np.log(volume / born), 0) / rate
    return {"volume": volume, "birth_volume": born, "age": age} | states


def _warn_of_lacking(model: Model, columns: set[str]) -> None:
    """A snapshot or a scheduler's table looks like the whole state of its cells, and is not."""
    if "founder" not in columns:
        return
    own = set(varying_parameters(model, "division")) & model.parameters.keys() - model.inputs.keys()
    has_delays = any(_is_delayed(reaction, model) for reaction in model.reactions)
    lacking = [
        *(
            ["ages, so they start as newborns"]
            if columns.isdisjoint(["age", "birth_volume"])
            else []
        ),
        *(f"own values of {name}" for name in sorted(own - columns)),
        *(["pending molecules"] if has_delays else []),
    ]
    if lacking:
        warn(f"this table lacks the cells' {'; '.join(lacking)}. Give living_cells() in its place.")


def _is_delayed(reaction: Reaction, model: Model) -> bool:
    if reaction.delay is None or isinstance(reaction.delay, Distribution):
        return reaction.delay is not None
    return bool(evaluate(parse(reaction.delay), model.parameters) > 0)


def _numbers(name: str, values: Any) -> Column:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty((0, 0))
    if numbers.ndim > 1:
        raise OptionError(f"the founders' {name} is no list of numbers. Give a number for each.")
    _require(np.isfinite(numbers.ravel()), name, numbers.ravel(), "a finite number")
    return numbers


def _require(is_valid: Column, name: str, values: Column, wanted: str) -> None:
    for row in np.flatnonzero(~is_valid)[:1]:
        raise OptionError(f"founder {row} has {name} = {values[row]:g}. Make it {wanted}.")


def _of_list(model: Model, cells: list[Any], framework: str) -> Table:
    if cells and all(isinstance(row, Mapping) and row.keys() == cells[0].keys() for row in cells):
        return _of_table(
            model, {name: [row[name] for row in cells] for name in cells[0]}, framework
        )
    if not cells or not all(isinstance(cell, Cell) for cell in cells):
        raise OptionError(
            f"founders is {excerpt(cells)}. Give a number, a table, a tree, or Cells: at least one."
        )
    if any(cell.is_dead for cell in cells):
        raise OptionError("one of these cells has died, and cannot be a founder. Leave it out.")
    for name in {name for cell in cells for name in cell.species} - model.species.keys():
        raise OptionError(f"these cells hold {name}, which the model lacks. Give a table instead.")
    table: dict[str, Any] = {
        name: [getattr(cell, name) for cell in cells] for name in ("volume", "age", "birth_volume")
    }
    states = _of_table(model, table | _own_values(model, cells), framework)
    # What they have planned and remember holds only under the same rules.
    if all(_rules(cell.model, cell._plan.framework) == _rules(model, framework) for cell in cells):
        plans = [cell._as_founder() for cell in cells]
        states |= {key: np.array([plan[key] for plan in plans]) for key in plans[0]}
        if framework != "division":
            states["division_volume"][:] = math.nan
            states["planned_cycle"][np.isinf(states["time_left"])] = math.nan
    queues = [{name: due - cell.time for name, due in cell.pending.items()} for cell in cells]
    delayed = [name for name in model.species if any(len(each.get(name, ())) for each in queues)]
    for name in delayed:
        states[f"pending/{name}"] = np.array([len(each.get(name, ())) for each in queues])
    if delayed:
        states["due"] = np.concatenate([each.get(n, ()) for each in queues for n in delayed])
    return states


def _own_values(model: Model, cells: list[Cell]) -> dict[str, list[float]]:
    """Their counts, and the parameters in which any differs from its model, but for inputs."""
    rows = [
        {
            name: value
            for name, value in cell.parameters.items()
            if value != cell.model.parameters[name] and name not in cell.model.inputs
        }
        | dict(cell.species)
        for cell in cells
    ]
    known = {name for row in rows for name in row} - model.inputs.keys()
    nominal = {**model.species, **model.parameters}.items()
    return {name: [row.get(name, x) for row in rows] for name, x in nominal if name in known}


def _rules(model: Model, framework: str) -> tuple[Any, ...]:
    return framework, model._policy, model.events, tuple(model.fluctuations.items())


def _first_cells(model: Model, tree: LineageTree, framework: str) -> dict[str, Column]:
    """Those that are there at its first time."""
    data, first = data_of(tree), tree.founders
    first = first[data.cells["birth_time"][first] == data.cells["birth_time"].min(initial=math.inf)]
    first = data.selected(first)
    totals = group(data.cells, "birth_amount")
    table = {name: totals[name][first] for name in model.species if name in totals}
    volumes = data.cells["birth_volume"][first]
    if tree.source is None:
        own = group(data.cells, "parameter").items()
        known = model.parameters.keys() - model.inputs.keys()
        return table | {"volume": volumes} | {n: x[first] for n, x in own if n in known}
    for name, values in table.items():
        table[name] = np.where(np.isfinite(values), np.rint(values).clip(0), model.species[name])
    counts = f"Totals of {', '.join(table)} are taken as numbers of molecules"
    said = counts if table else "No channel has the name of a species, so counts are the model's"
    scale = _unit_of_size(model, tree)
    volumes = np.where((volumes > 0) & (framework == "division"), volumes / scale, 1.0)
    born = np.minimum(volumes, 1.0)
    warn(
        f"the founders are the {len(first):,} cells of the first frame, with size {scale:.4g} as "
        f"volume 1. Larger ones are taken to have grown from that. {said}. For anything else, "
        "give a table."
    )
    return table | {"volume": volumes, "birth_volume": born}


def _unit_of_size(model: Model, tree: LineageTree) -> float:
    """The measured size that the model's volume 1 stands for."""
    unit, data = getattr(tree.source, "size_unit", ""), data_of(tree)
    amount, _, stated = model.size_unit.partition(" ")
    if unit and model.size_unit == unit:
        return 1.0
    if unit and stated == unit and amount.replace(".", "", 1).isdigit() and float(amount):
        return float(amount)
    sizes = data.cells["birth_volume"]
    newborns, any_cells = (sizes[chosen & (sizes > 0)] for chosen in (data.is_born, True))
    if not len(any_cells):
        return 1.0
    # A population's mean volume is 2 ln 2 times that of its newborns.
    mean = float(newborns.mean() if len(newborns) else any_cells.mean() / math.log(4))
    return 1.0 if 1 / _NEARLY_ONE < mean < _NEARLY_ONE else mean
