"""Make one tree of several: of other cells, or of other channels of the same cells."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from cellkin.lineage.support.columns import Table, group
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.editing.lookup import Lookup
from cellkin.lineage.tree.provenance import Edits
from cellkin.lineage.tree.source import Source

from .joining import joined, of_the_same_cells
from .pooling import pooled

# What the trees of one pool must agree in, since the statistics take one value for all cells.
_TRAITS: dict[str, Callable[[LineageTree], Any]] = {
    "being simulated": lambda tree: tree.source is None,
    "having samples": lambda tree: data_of(tree).has_samples,
    "the unit of time": lambda tree: getattr(tree.source or tree.model, "time_unit", ""),
    "the unit of size": lambda tree: getattr(tree.source or tree.model, "size_unit", ""),
    "the system size": lambda tree: tree.model and tree.model.system_size,
    **{
        name: lambda tree, name=name: getattr(tree.settings, name, None)
        for name in ("framework", "follow", "generations", "sample_every", "sample_at")
    },
}


def pool(trees: Mapping[Any, LineageTree], column: str = "group") -> LineageTree:
    """Make one tree of several, such as those of conditions or of days.

    Args:
        trees: Each tree under its label. All are measured, in the same units, or all are simulated
            with the same kind of run. The result then has the first one's model and settings.
        column: The new column of cells, which holds the labels. Analyses take it as `by` or as
            `replicate`.

    Returns:
        A new tree. Each cell's id and lane start with its label, as in `drug/17`.

    Example:
        >>> runs = {day: lineage.simulate(models.reporter(), generations=3) for day in (1, 2)}
        >>> lineage.pool(runs, "day").cells["day"].value_counts().tolist()
        [7, 7]
    """
    named = _checked(trees, "pool")
    first = next(iter(named.values()))
    for trait, read in _TRAITS.items():
        for label, tree in named.items():
            if read(tree) != read(first):
                raise OptionError(
                    f"{next(iter(named))} and {label} differ in {trait}: "
                    f"{read(first) or 'none'} and "
                    f"{read(tree) or 'none'}. Make them alike, or use analysis.compare."
                )
    tables = {}
    for label, tree in named.items():
        if column in Lookup(data_of(tree)).of_cells:
            raise OptionError(f"{label} has a column {column} already. Give another name.")
        data = data_of(tree.with_column(column, np.array(label.encode(errors="replace"))))
        cells = data.cells | {"label": data.cells.get("label", np.arange(len(tree)))}
        tables[label] = {"cells": cells | _parameters(tree, named), "traces": data.traces}
    step = f"Pooled {', '.join(named)}, with these labels in the column {column}."
    if first.model:
        step += (
            " The model and settings are those of the first. Transitions and media are left out."
        )
    return LineageTree(
        pooled(tables),
        model=first.model,
        settings=first.settings,
        versions=first.versions,
        source=_source(named),
        edits=_edits(named).then(step),
    )


def _parameters(tree: LineageTree, trees: Mapping[str, LineageTree]) -> Table:
    """Where one varies between cells in any tree, those of the others have their model's value."""
    varying = {name for each in trees.values() for name in group(data_of(each).cells, "parameter")}
    fixed = varying - group(data_of(tree).cells, "parameter").keys()
    known = tree.model.parameters if tree.model else {}
    return {f"parameter/{n}": np.full(len(tree), known.get(n, np.nan)) for n in sorted(fixed)}


def join(trees: Mapping[Any, LineageTree]) -> LineageTree:
    """Join trees of one movie that hold one channel each, or several.

    Args:
        trees: Each under a label. They have the same cells, with the same ids, and the same frames.

    Returns:
        A new tree with all their channels and columns. Where several have one name and differ,
        the label tells them apart: a tree's only channel is called by it, and others `LABEL_NAME`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), generations=3, seed=1)
        >>> films = {name: lineage.Microscope(noise=1).observe(tree) for name in ("yfp", "rfp")}
        >>> lineage.join(films).species
        ('yfp', 'rfp')
    """
    named = _checked(trees, "join")
    first, parts, odd = next(iter(named.values())), {}, 0
    for label, tree in named.items():
        if not (found := of_the_same_cells(data_of(first), data_of(tree))):
            raise OptionError(
                f"{next(iter(named))} and {label} do not hold the same cells and frames. Use pool."
            )
        parts[label], odd = found[0], odd + found[1]
    step = f"Joined the channels of {', '.join(named)}."
    step += f" {odd:,} tracks differ between them, and follow the first." if odd else ""
    return first._edited(joined(data_of(first).tables, parts), _edits(named).then(step))


def _checked(trees: Any, function: str) -> dict[str, LineageTree]:
    is_valid = isinstance(trees, Mapping) and all(
        isinstance(t, LineageTree) for t in trees.values()
    )
    if not is_valid or not trees or len(set(map(str, trees))) < len(trees):
        raise OptionError(
            f'{function} takes trees under distinct labels, as in {{"drug": io.load("drug.h5")}}.'
        )
    return {str(label): tree for label, tree in trees.items()}


def _source(trees: Mapping[str, LineageTree]) -> Source | None:
    sources = {label: tree.source for label, tree in trees.items() if tree.source}
    problems: dict[str, list[str]] = {}
    for label, source in sources.items():
        for kind, ids in source.problems.items():
            problems.setdefault(kind, []).extend(f"{label}/{each}" for each in ids)
    notes = [f"{label}: {note}" for label, source in sources.items() for note in source.notes]
    first = next(iter(sources.values()), None)
    return first and attrs.evolve(first, name=", ".join(sources), notes=notes, problems=problems)


def _edits(trees: Mapping[str, LineageTree]) -> Edits:
    each = [tree._edits for tree in trees.values()]
    return Edits(
        tuple(f"{label}: {step}" for label, tree in trees.items() for step in tree.edits),
        tuple(dict.fromkeys(name for edits in each for name in edits.added)),
        tuple(dict.fromkeys(name for edits in each for name in edits.outcomes)),
        tuple(dict.fromkeys(name for edits in each for name in edits.uncorrected)),
        max(tree._bias for tree in trees.values()),
    )
