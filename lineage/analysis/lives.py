"""Quantities with one value a cell, among them those that sum up the samples of its life."""

import math

import numpy as np
import pandas as pd

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .corrections.bundle import corrections_of
from .inference.values import Values
from .lines import samples_per_cycle
from .quantities import has_sizes, parts_of, per_cell
from .readings import SpeciesReader

_PARTS = ("birth", "division", "mean")
_FEWEST_SAMPLES = 2
_SOURCES_OF_SIZES = 4  # of noise, as `Sizes` numbers them


def reader_of(tree: LineageTree, name: str, counts: bool, corrected: bool) -> SpeciesReader:
    """Of concentrations, where the tree has sizes."""
    return SpeciesReader(tree, name, counts or not has_sizes(tree), corrected)


def of_lives(tree: LineageTree, quantity: str, corrected: bool, counts: bool) -> Values:
    if not (parts := parts_of(tree, quantity)):
        return per_cell(tree, quantity, corrected)
    (name, part), data, everyone = parts, data_of(tree), np.arange(len(tree))
    if name not in data.signals:
        return _time_in_stage(tree, name, part, corrected)
    if name == "volume" and part != "mean":
        return per_cell(tree, f"{part}_volume", corrected)
    reader = reader_of(tree, name, counts, corrected)
    if part == "mean":
        if (samples := samples_per_cycle(tree)) < _FEWEST_SAMPLES:
            raise OptionError(
                f"{quantity} needs {_FEWEST_SAMPLES} samples a cycle, and this tree has "
                f"{samples:.2g}. Use {name}@birth or {name}@division, or sample more often."
            )
        found = reader.after_birth(everyone)
        value = data.mean_of_lives(reader.at_rows(np.arange(len(data.traces["cell"]))).value)
        timing = found.errors and (np.zeros(len(tree)),) * 2
        found = Values(value, everyone, found.errors and found.errors._replace(timing=timing or ()))
    else:
        found = (reader.after_birth if part == "birth" else reader.before_division)(everyone)
    if not found.errors or not (sizes := corrections_of(tree).sizes):
        return found
    noise = _noise(
        found.value * reader.size_error, part, sizes.averaged, np.diff(data.sample_starts)
    )
    return found._replace(errors=found.errors._replace(noise=noise))


def _noise(error: Column, part: str, averaged: Column, frames: Column) -> tuple[Column, ...]:
    """The `error` that one size gives, by source.

    A size at birth or division is a mean over `averaged` frames, so it shares a part of the error.
    """
    averaged, frames = np.maximum(averaged, 1), np.maximum(frames, 1)
    shares = np.zeros((_SOURCES_OF_SIZES + len(_PARTS), len(error)))
    if part == "mean":
        shares[:2], whole = np.sqrt(averaged) / frames, 1 / frames
    else:
        shares[_PARTS.index(part)], whole = 1 / np.sqrt(averaged), np.ones(len(error))
    own = np.sqrt(np.maximum(whole - np.sum(shares**2, axis=0), 0))
    shares[_SOURCES_OF_SIZES + _PARTS.index(part)] = own
    return tuple(shares * error)


def _time_in_stage(tree: LineageTree, column: str, stage: str, corrected: bool) -> Values:
    """Each sample stands for the time up to the next, or up to the division."""
    data, frames = data_of(tree), corrections_of(tree).frames
    cell, time = data.traces["cell"], data.traces["time"]
    stages = data.traces[f"user/{column}"]
    # A sample without a stage has that of the one before it, or else of its cell's first.
    known = pd.Series(np.where(stages == b"", np.nan, np.arange(len(cell)))).groupby(cell)
    source = known.ffill().fillna(known.bfill()).fillna(-1).to_numpy()
    stages = np.append(stages, b"")[source.astype(np.int64)]
    is_last, is_first = np.diff(cell, append=-1) != 0, np.diff(cell, prepend=-1) != 0
    until = np.where(is_last, data.cells["end_time"][cell], np.append(time[1:], 0))
    spans = until - np.where(is_first, data.cells["birth_time"][cell], time)
    value = np.bincount(cell, spans * (stages == stage.encode()), len(tree))
    value[
        (np.bincount(cell, stages == b"", len(tree)) > 0) | (np.diff(data.sample_starts) == 0)
    ] = np.nan
    if not corrected or not frames.interval:
        return Values(value, np.arange(len(tree)))
    # Both its ends are rounded to frames.
    none, rounding = np.zeros(len(tree)), (value > 0) * frames.interval / math.sqrt(6)
    noise = [none] * (
        _SOURCES_OF_SIZES + len(_PARTS) + list(np.unique(stages)).index(stage.encode())
    )
    return Values(value, np.arange(len(tree)), frames.errors(none, none, *noise, rounding))
