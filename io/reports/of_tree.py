"""The report of a tree."""

import json
from collections.abc import Iterator, Mapping

import attrs
import pandas as pd

from ...lineage import LineageTree
from ...lineage.analysis.grouping import replicates
from ...lineage.analysis.quantities import species_to_show
from ...lineage.model.conditions import drivers
from ...lineage.tree import describe
from ..model_data import to_data
from ..plots.charts import Chart, Series
from ..plots.common import PALETTE, species_colours, time_label
from .blocks import Charts, Code, Explorer, Notes, Page, Section, Table, Text, caveats
from .of_cells import Cells
from .of_data import StateOfData
from .of_kin import Kin
from .of_lineages import Lineages
from .of_transitions import Transitions

MOST_SPECIES = 3


def tree_page(
    tree: LineageTree,
    uncensored: bool,
    colours: Mapping[str, str] | None = None,
    has_cells: bool = True,
) -> Page:
    colours, shown = colours or species_colours(tree), species_to_show(tree)[:MOST_SPECIES]
    coloured = {name: colours[name] for name in shown}
    kin, lineages = Kin(tree, coloured, uncensored), Lineages(tree, coloured)
    passages, state, cells = (
        Transitions(tree),
        StateOfData(tree),
        Cells({"": tree} if has_cells else {}),
    )
    counts = {
        key: kin.summary[key] for key in ("cells", "founders", "divisions", "complete_cycles")
    }
    header = [key.replace("_", " ").capitalize() for key in counts]
    extent = Table("counts", header, [[f"{n:,}" for n in counts.values()]], pd.DataFrame([counts]))
    cut = f"The curves are of the first {len(shown)} of {len(species_to_show(tree)):,} species."
    left_out = Notes([cut] * (len(shown) < len(species_to_show(tree))))
    origin, parts = tree.model or tree.source, (kin, passages, lineages, cells)
    return Page(
        origin.name if origin else "lineage tree",
        [describe(tree)],
        [finding for part in (state, *parts) for finding in part.findings],
        [*caveats(note for part in parts for note in part.notes), *_caveats(tree)],
        [
            Section("State of the data", state.blocks),
            Section("Lineage", [Explorer(tree, colours, state.suspects)] if len(tree) else []),
            Section("Kin correlations", [*kin.blocks, left_out]),
            Section("Sizes, fates and change", cells.blocks("cells")),
            Section("Transitions", passages.blocks("transitions")),
            Section("Memory, growth and selection", lineages.blocks("lineages")),
            Section("Medium", [Charts(_medium_charts(tree, len(tree.species)))]),
            Section("Provenance", [extent, *_origin(tree)]),
        ],
    )


def _caveats(tree: LineageTree) -> Iterator[str]:
    if tree._replicate:
        names = replicates(tree, tree._replicate)
        yield f"Each {tree._replicate} counts once, and intervals are over these {len(names)}."
    if tree.source and tree.source.problems:
        yield "The tracks have faults, which “State of the data” lists."
    if not (tree.model and tree.settings and len(tree) > 1):
        return
    trend = "Cells of all times are pooled, so a trend that they share counts as kin correlation."
    if tree.model.medium or not drivers(tree.model).isdisjoint(["time", *tree.model.inputs]):
        yield f"Conditions change with time. {trend}"
    elif tree.species and not tree.settings.burn_in:
        yield f"There was no burn-in, so cells may still be leaving the founders' state. {trend}"
    if tree.settings.interventions is not None:
        yield f"A program steered the cells, {len(tree.settings.interventions['id']):,} times."
    if tree.is_interrupted:
        yield "The run was interrupted."


def _medium_charts(tree: LineageTree, colours_taken: int) -> list[Chart]:
    """One for each of its first species, since their counts may lie far apart."""
    if not (tree.model and tree.model.medium):
        return []
    medium, charts = tree.medium, []
    stride = len(medium) // 5000 + 1
    medium = medium.iloc[sorted({*range(0, len(medium), stride), len(medium) - 1})]
    for place, name in enumerate(medium.columns[1:7], start=colours_taken):
        series = Series(medium["time"], medium[name], "", PALETTE[place % len(PALETTE)], "steps")
        title = name + f", at one step in {stride:,}" * (stride > 1)
        charts.append(Chart(title, time_label(tree), "molecules", [series], y_range=(0, None)))
    return charts


def _origin(tree: LineageTree) -> list[Text | Notes | Code]:
    if tree.source is not None:
        return [Text(f"Measured: {tree.source.name}"), Notes(tree.source.notes)]
    settings = tree.settings and attrs.evolve(
        tree.settings, founder_states=None, interventions=None
    )
    run = {"settings": to_data(settings), "versions": dict(tree.versions)}
    lines = (f"{name}: {json.dumps(values, ensure_ascii=False)}" for name, values in run.items())
    return [Code(str(tree.model)), Code("\n".join(lines))]
