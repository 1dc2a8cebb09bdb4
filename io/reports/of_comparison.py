"""The report of two trees."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...lineage import LineageTree, analysis
from ...lineage.analysis.comparison import UNDECIDED
from ...lineage.support.columns import Column
from ...lineage.tree import describe
from ..plots.charts import Chart, Series
from ..plots.common import INK, PALETTE, WINE, species_colours
from ..text import comparison_rows
from .blocks import Block, Charts, Notes, Page, Section, Table, Text
from .of_tree import tree_page

_MOST_FINDINGS, _MOST_DRAWN = 4, 80


def comparison_page(first: Any, second: LineageTree, uncensored: bool, options: Any) -> Page:
    table = analysis.compare(first, second, uncensored=uncensored, **options)
    colours = _second_colours(first, second, options.get("pairs") or {})
    pages = {
        "First": tree_page(first, uncensored),
        "Second": tree_page(second, uncensored, colours),
    }
    shown = table[~_is_dull(table)].sort_values(
        "verdict", key=lambda v: v != "differs", kind="stable"
    )
    header = ["Statistic", "First", "Second", "p", "Verdict"]
    compared: list[Block] = [
        Text("The chance of any false “differs” is 5%."),
        Table("comparison", header, comparison_rows(shown), table.reset_index()),
        Charts(list(_charts(shown))),
    ]
    sections = [Section("Comparison", compared)]
    for side, page in pages.items():
        own = Section("Findings", [Notes([*page.findings, *page.caveats])])
        sections += (Section(f"{side} tree: {t}", blocks) for t, blocks in (own, *page.sections))
    return Page(
        " against ".join(page.title for page in pages.values()),
        [_about("First", first), _about("Second", second)],
        list(_findings(table)),
        table.attrs["notes"],
        sections,
    )


def _about(side: str, tree: LineageTree) -> str:
    return f"{side}: {describe(tree)}" + (f"; {tree.model.division}" if tree.model else "")


def _second_colours(
    first: LineageTree, second: LineageTree, pairs: Mapping[str, str]
) -> dict[str, str]:
    """A channel has the colour of its partner."""
    taken = species_colours(first)
    taken |= {other: taken[one] for one, other in pairs.items()}
    new = enumerate((name for name in second.species if name not in taken), len(first.species))
    return taken | {name: PALETTE[place % len(PALETTE)] for place, name in new}


def _is_dull(table: pd.DataFrame) -> Column:
    """What exists in neither tree, or is one constant in both."""
    ends = table[["first_low", "first_high", "second_low", "second_high"]]
    is_constant = np.ptp(ends.to_numpy(), axis=1) <= 1e-9 * ends.abs().max(axis=1) + 1e-12
    return np.asarray(table[["first", "second"]].isna().all(axis=1) | is_constant)


def _findings(table: pd.DataFrame) -> Iterator[str]:
    tested = table.dropna(subset="p").sort_values("p")
    apart = tested[tested["verdict"].isin(["differs", UNDECIDED])]
    if tested.empty:
        yield "No statistic could be compared."
    elif apart.empty:
        yield f"None of the {len(tested)} statistics that were compared shows a difference."
    else:
        caveat = ", but one family cannot decide that" * bool((apart["verdict"] == UNDECIDED).any())
        yield f"The trees differ in {len(apart)} of the {len(tested)} statistics compared{caveat}."
    for name, first, second, *_ in comparison_rows(apart.head(_MOST_FINDINGS)):
        yield f"{name} is {first} in the first, and {second} in the second."


def _charts(table: pd.DataFrame) -> Iterator[Chart]:
    """The statistics without units, which can share an axis."""
    table = table[~table.index.str.contains(r": mean(?: at phase [\d.]+)?$|^growth rate of")]
    cut = f": the first {_MOST_DRAWN}" * (len(table) > _MOST_DRAWN)
    table, series = table.head(_MOST_DRAWN), []
    for variant, (side, colour) in enumerate({"first": INK, "second": WINE}.items()):
        places, ends = np.arange(len(table)) + 0.3 * variant - 0.15, ("_low", "_high")
        low, high = (table[side + end] for end in ends)
        series.append(Series(places, table[side], side, colour, "points", low, high, variant))
    names = [f"{name}{' *' * (x == 'differs')}" for name, x in table["verdict"].items()]
    label = "value (* differs)"
    if names:
        yield Chart(f"Statistics without units{cut}", "", label, series, [0], names, is_across=True)
