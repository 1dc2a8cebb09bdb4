"""The report of a tree's groups, such as its treatments."""

from collections.abc import Iterator

import pandas as pd

from ...lineage import LineageTree, analysis
from ...lineage.analysis.grouping import groups
from ...lineage.support.errors import OptionError
from ...lineage.tree import describe
from ..text import comparison_rows, group_rows
from .blocks import Block, Notes, Page, Section, Table, Text
from .of_cells import Cells
from .of_data import StateOfData
from .of_tree import tree_page

_MOST_GROUPS, _MOST_FINDINGS = 8, 5


def groups_page(tree: LineageTree, by: str, uncensored: bool) -> Page:
    trees = dict(groups(tree, by))
    if len(trees) > _MOST_GROUPS:
        raise OptionError(
            f"{by} has {len(trees)} values. Select up to {_MOST_GROUPS} for a report."
        )
    if len(trees) == 1:
        return tree_page(next(iter(trees.values())), uncensored)
    table, state, cells = (
        analysis.compare(tree, by=by, uncensored=uncensored),
        StateOfData(tree),
        Cells(trees),
    )
    header, *rows = group_rows(table)
    compared: list[Block] = [
        Text("Each pair of groups is tested. The chance of any false “differs” is 5%."),
        Table("comparison", header, rows, table.reset_index()),
    ]
    sections = [
        Section("State of the data", state.blocks),
        Section("Comparison", compared),
        Section("Sizes, fates and change", cells.blocks("groups")),
    ]
    for name, group in trees.items():
        page = tree_page(group, uncensored, has_cells=False)
        own = Section("Findings", [Notes([*page.findings, *page.caveats])])
        shown = (own, *(each for each in page.sections if each.title != "State of the data"))
        sections += (Section(f"{name}: {title}", blocks) for title, blocks in shown)
    origin = tree.model or tree.source
    return Page(
        f"{origin.name if origin else 'lineage tree'}, by {by}",
        [describe(tree)],
        [*state.findings, *_findings(table)],
        table.attrs["notes"],
        sections,
    )


def _findings(table: pd.DataFrame) -> Iterator[str]:
    apart = table[table["verdict"] == "differs"].sort_values("p")
    yield f"The groups differ in {len(apart)} of the {table['p'].count()} comparisons."
    best = apart.head(_MOST_FINDINGS)
    for (name, first, second, *_), row in zip(
        comparison_rows(best), best.itertuples(), strict=True
    ):
        yield f"{name} is {first} in {row.first_group}, and {second} in {row.second_group}."
