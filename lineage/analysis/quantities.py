"""Read a quantity with one value a cell off a tree."""

import numpy as np

from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column, group
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded

from .corrections.bundle import corrections_of
from .corrections.design import has_no_times
from .inference.values import Values

CYCLE_QUANTITIES = ("cycle_time", "birth_volume", "division_volume", "added_volume", "growth_rate")
_MOST_OF_A_FILE = 12


def is_species(tree: LineageTree, quantity: str, *, over_time: bool = False) -> bool:
    """Whether `quantity` changes over a life. An unknown one is an error.

    A parameter stands for its value at birth, unless it has a trace and is wanted `over_time`.
    """
    data = data_of(tree)
    parameters = group(data.cells, "parameter")
    if quantity == "end_volume" and quantity not in (*tree.species, *parameters):
        raise OptionError("only complete cycles count, so end_volume is called division_volume.")
    if parts_of(tree, quantity):
        return False
    known = [*data.signals, *CYCLE_QUANTITIES, *parameters, *data.numeric_columns("cells")]
    if quantity not in known and f"user/{quantity}" in (*data.cells, *data.traces):
        raise OptionError(f"{quantity} is text, and no quantity. Give it as by, or select by it.")
    is_signal = choice(quantity, "quantity", known, error=OptionError) in data.signals
    return is_signal and (over_time or quantity not in parameters)


def parts_of(tree: LineageTree, quantity: str) -> tuple[str, str] | None:
    """Of one such as `gfp@birth`, or `stage@G1` for the time that a cell spends in a stage."""
    data, (name, at, part) = data_of(tree), str(quantity).partition("@")
    if not at or quantity in data.species:
        return None
    if name not in data.signals and name in group(data.traces, "user"):
        stages = decoded(np.unique(data.traces[f"user/{name}"]))
        return name, choice(part, f"value of {name}", stages, error=OptionError)
    choice(name, "species", data.signals, error=OptionError)
    return name, choice(part, "part of a cycle", ("birth", "division", "mean"), error=OptionError)


def is_parameter(tree: LineageTree, quantity: str) -> bool:
    return f"parameter/{quantity}" in data_of(tree).cells


def per_cell(tree: LineageTree, quantity: str, corrected: bool) -> Values:
    """One value for each cell. Those of a cycle mean nothing unless it is complete."""
    cells, everyone = data_of(tree).cells, np.arange(len(tree))
    if is_parameter(tree, quantity):
        # Founders have the model's own values, and would understate the spread.
        return Values(
            np.where(cells["parent"] < 0, np.nan, cells[f"parameter/{quantity}"]), everyone
        )
    if f"user/{quantity}" in cells:
        return Values(cells[f"user/{quantity}"].astype(float), everyone)
    if quantity == "cycle_time":
        return _cycle_times(tree, corrected)
    if corrected and (sizes := corrections_of(tree).sizes):
        found: Values = getattr(sizes, quantity.removesuffix("_volume"))
        return found
    birth, end = cells["birth_volume"], cells["end_volume"]
    if quantity == "growth_rate":
        with np.errstate(all="ignore"):
            return Values(np.log(end / birth) / time_between_sizes(tree), everyone)
    sizes_as_given = {"birth_volume": birth, "division_volume": end}
    return Values(sizes_as_given[quantity] if quantity in sizes_as_given else end - birth, everyone)


def _cycle_times(tree: LineageTree, corrected: bool) -> Values:
    data, everyone = data_of(tree), np.arange(len(tree))
    # A cycle time is a difference of clock readings, and carries their rounding.
    rounding = float(np.abs(data.cells["end_time"]).max(initial=0))
    if not corrected or not (frames := corrections_of(tree).frames).interval:
        return Values(data.lifetimes, everyone, None, rounding)
    errors = frames.errors(-frames.birth_error, frames.end_error)
    return Values(frames.end - frames.birth, everyone, errors, rounding)


def time_between_sizes(tree: LineageTree) -> Column:
    """A measured cell's end size is that of its last frame, which comes before its end."""
    data = data_of(tree)
    if tree.source is None or not data.has_samples:
        return data.lifetimes
    return np.asarray(data.traces["time"][data.sample_starts[1:] - 1] - data.cells["birth_time"])


def species_to_show(tree: LineageTree) -> list[str]:
    """The species in order of interest, which puts genes last."""
    if tree.model is None:
        return [*added_columns(tree, "traces"), *tree.species]
    rule_of = tree.model.division.partition_of
    return added_columns(tree, "traces") + sorted(
        tree.species, key=lambda name: isinstance(rule_of(name), Duplicate)
    )


def added_columns(tree: LineageTree, table: str) -> list[str]:
    """The numbers that a user gave to "cells" or to "traces", but not those of an import.

    In a tree without times, those of its file are all that there is.
    """
    if has_no_times(tree):
        return list(data_of(tree).numeric_columns(table)[:_MOST_OF_A_FILE])
    return [name for name in data_of(tree).numeric_columns(table) if name in tree._edits.added]


def has_sizes(tree: LineageTree) -> bool:
    return bool(np.any(np.isfinite(data_of(tree).cells["end_volume"])))
