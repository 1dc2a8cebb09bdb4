"""The table of transitions: each arrival that a detector saw, placed in its lineage."""

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.expressions.nodes import names
from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, Table, taken
from cellkin.lineage.support.errors import OptionError

from .data import TreeData
from .provenance import Provenance

Direction: TypeAlias = Literal["both", "up", "down"]
Timing: TypeAlias = Literal["exit", "crossing", "arrival"]
TIMINGS = {"exit": "exit_time", "crossing": "crossing_time", "arrival": "time"}
OUTDATED = (
    "an earlier cellkin made these transitions, and put those that growth causes too late, often "
    "at phase 0, or missed them: simulate again"
)


def detectors(data: TreeData, made: Provenance) -> tuple[Detector, ...]:
    if made.settings is None or not made.settings.detect or "arrivals" not in data.tables:
        raise OptionError("this tree was grown with no detector. Give one with detect= (--detect).")
    return made.settings.detect


def outdated_transitions(made: Provenance) -> str:
    """A note if an earlier engine made them, and missed what growth alone did to a detector."""
    model, settings = made.model, made.settings
    if model is None or settings is None or settings.revision > 2:
        return ""
    drifting = {"time", "age", *["volume"] * (settings.framework == "division")}
    read = (names(of_state(d.expression, model, d.counts)) for d in settings.detect)
    return OUTDATED if any(drifting & each for each in read) else ""


def transitions(data: TreeData, made: Provenance) -> pd.DataFrame:
    called = np.array([detector.name for detector in detectors(data, made)], object)
    arrivals = data.tables["arrivals"]
    arrivals = taken(arrivals, arrivals["origin"] != 0)
    columns: dict[str, Any] = {
        "detector": called[arrivals["detector"]],
        "direction": np.where(arrivals["basin"] > 0, "up", "down"),
    }
    cells = data.cells
    for timing, key in TIMINGS.items():
        time = arrivals[key]
        cell = _alive_at(cells, arrivals["cell"], time)
        birth, end = cells["birth_time"][cell], cells["end_time"][cell]
        has_phase = (cell >= 0) & (cells["fate"][cell] == Fate.DIVIDED)
        phase = np.divide(time - birth, end - birth, np.full(len(cell), np.nan), where=has_phase)
        columns |= {f"{timing}_cell": cell, f"{timing}_time": time, f"{timing}_phase": phase}
    return pd.DataFrame(columns)


def _alive_at(table: Table, cells: Column, times: Column) -> Column:
    """Each cell, or its ancestor, that lived at that time; -1 if it was during burn-in."""
    found = cells.astype(np.int64)
    climbing = np.arange(len(found))
    while len(climbing):
        climbing = climbing[table["birth_time"][found[climbing]] > times[climbing]]
        found[climbing] = table["parent"][found[climbing]]
        climbing = climbing[found[climbing] >= 0]
    return found
