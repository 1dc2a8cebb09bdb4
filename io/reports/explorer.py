"""The cells that a report lets its reader point at: as many as fit in its room."""

import base64
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors

from ...lineage import DivisionPolicy, Duplicate, LineageTree
from ...lineage.analysis.quantities import has_sizes, per_cell, species_to_show
from ...lineage.support.columns import Column, group, rows
from ...lineage.tree import data_of
from ...lineage.tree.dataframes import FATES, decoded
from ...lineage.tree.description import counted
from ..plots import kymograph
from ..plots.common import INK, label_of, time_label
from ..plots.family import Family
from .blocks import Explorer

_MOST_FAMILIES, _MOST_SPECIES, _MOST_PARAMETERS = 200, 100, 30
# A browser draws a family of this size in a moment.
_FEWEST_CELLS, _MOST_CELLS, _MOST_POINTS = 255, 2047, 40_000
_MOST_IMPORTED = 6  # columns of samples, beside the channels
_SHADES = 48
_FLOAT = 16 / 3  # bytes in base64


def explorer_data(explorer: Explorer, room: int) -> dict[str, Any]:
    """What explorer.js reads. `room` is in bytes."""
    tree, data = explorer.tree, data_of(explorer.tree)
    imported = data.numeric_columns("traces")[:_MOST_IMPORTED]
    species = list(dict.fromkeys([*species_to_show(tree), *imported]))[:_MOST_SPECIES]
    of_cells, is_channel = dict(_of_cells(tree)), kymograph.is_mother_machine(tree)
    point_bytes, cell_bytes = _FLOAT * (len(species) + 5), _FLOAT * len(of_cells) + 90
    points = min(_MOST_POINTS, int(room / 2 / point_bytes))
    most_cells = int(
        np.clip(points / (2 + rows(data.traces) / len(tree)), _FEWEST_CELLS, _MOST_CELLS)
    )
    sizes = np.bincount(data.cells["founder"])
    families: list[Family] = []
    for founder in np.argsort(-sizes, kind="stable")[: min(_MOST_FAMILIES, np.sum(sizes > 0))]:
        family = Family(tree, int(founder), most_cells, points)
        room -= int(len(family.times) * point_bytes + len(family.cells) * cell_bytes)
        if families and room < 0:
            break
        families.append(family)
    families[1:] = sorted(families[1:], key=lambda family: family.cells[0])
    return {
        "left_out": _left_out(tree, families, len(species)),
        "timeLabel": time_label(tree),
        "stackLabel": kymograph.stack_label(tree) if is_channel else None,
        "generationsInView": kymograph.GENERATIONS_IN_VIEW,
        "shades": [colors.to_hex(c) for c in colormaps["viridis"](np.linspace(0, 1, _SHADES))],
        "fates": FATES,
        "systemSize": tree.model.system_size if tree.model else 1,
        "alongLives": list(_along_lives(explorer, species)),
        "ofCells": list(of_cells),
        "families": [
            _packed_family(tree, f, species, of_cells, is_channel) | _marks(f, explorer.suspects)
            for f in families
        ],
    }


def _along_lives(explorer: Explorer, species: list[str]) -> Iterator[dict[str, Any]]:
    """Column 0 is the size, and each species has the next."""
    tree, is_sized = explorer.tree, has_sizes(explorer.tree)
    columns = list(enumerate(species, start=1))
    # A gene or a state is not diluted.
    rule_of = (tree.model.division if tree.model else DivisionPolicy()).partition_of
    diluted = [(c, n) for c, n in columns if is_sized and not isinstance(rule_of(n), Duplicate)]
    scaled = [(c, n, False) for c, n in diluted if data_of(tree).has_concentration(n)]
    for column, name, counts in [
        *scaled,
        *((*each, True) for each in columns + [(0, "volume")] * is_sized),
    ]:
        label, colour = label_of(tree, name, counts), explorer.colours.get(name, INK)
        yield {"label": label, "colour": colour, "column": column, "isPerSize": not counts}


def _of_cells(tree: LineageTree) -> Iterator[tuple[str, Column]]:
    """Those of a cycle are NaN unless it is complete."""
    data, size = data_of(tree), "size" if tree.source else "volume"
    yield "generation", data.cells["generation"]
    sized = ("birth_volume", "division_volume", "growth_rate") * has_sizes(tree)
    for name in ("cycle_time", *sized):
        label = name.replace("volume", size).replace("_", " ")
        yield label, np.where(data.is_complete, per_cell(tree, name, False).value, np.nan)
    varied = [(n, x) for n, x in group(data.cells, "parameter").items() if np.ptp(x) > 0]
    yield from ((f"parameter {name}", values) for name, values in varied[:_MOST_PARAMETERS])
    own = sorted(data.numeric_columns("cells"), key=lambda name: name not in tree._edits.added)
    yield from ((name, data.cells[f"user/{name}"]) for name in own[:_MOST_PARAMETERS])
    yield from [("selected", data.is_selected)] if data.has_selection else []


def _packed_family(
    tree: LineageTree,
    family: Family,
    species: list[str],
    of_cells: dict[str, Column],
    is_channel: bool,
) -> dict[str, Any]:
    table, cells = data_of(tree).cells, family.cells
    names = [str(cell) for cell in cells]
    ids = list(map(str, decoded(table["label"][cells]))) if "label" in table else []
    if ids:
        names = [f"{name} (id {label!s:.24})" for name, label in zip(names, ids, strict=True)]
    lane = f", lane {decoded(table['lane'][cells[:1]])[0]!s:.24}" if "lane" in table else ""
    found = {
        "name": f"founder {names[0]}{lane}: {counted(len(cells), 'cell')}{family.cut}",
        "names": names,
        "ids": ids,
        "fates": table["fate"][cells].tolist(),
        "mothers": family.mothers.tolist(),
        "starts": family.starts.tolist(),
        "heights": _packed(family.heights()),
        "times": _packed(family.times, "<f8"),
        "columns": [_packed(family.values(name, True)) for name in ("volume", *species)],
        "ofCells": [_packed(values[cells]) for values in of_cells.values()],
    }
    if is_channel:
        floors, lengths = map(_packed, kymograph.stacked(family))
        found |= {"floors": floors, "lengths": lengths, "viewEnd": kymograph.view_end(family)}
    return found


def _marks(family: Family, suspects: pd.DataFrame | None) -> dict[str, Any]:
    """Each suspect's place in the family, the time of its fault, and what that is."""
    own = () if suspects is None else suspects[suspects["cell"].isin(family.cells)].values
    marks = [
        [int(np.searchsorted(family.cells, cell)), time, f"{kind}: {reason}"]
        for cell, _, kind, reason, time in own
    ]
    return {"suspects": marks}


def _packed(values: Column, kind: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(kind).tobytes()).decode()


def _left_out(tree: LineageTree, families: list[Family], species: int) -> str:
    cells, stride = sum(len(f.cells) for f in families), max(f.stride for f in families)
    parts = {
        f"{cells:,} of the {len(tree):,} cells": cells < len(tree),
        f"the {len(families):,} largest of {len(tree.founders):,} families": len(families)
        < len(tree.founders),
        "only their first generations": any(family.cut for family in families),
        f"as few as one sample in {stride:,}": stride > 1,
        f"the first {species} of {len(tree.species):,} species": species < len(tree.species),
    }
    held = "; ".join(part for part, is_cut in parts.items() if is_cut)
    return held and f"To stay small, this view holds {held}. The statistics use every cell."
