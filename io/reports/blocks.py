"""What a report is made of. No text here is escaped yet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from ...lineage import LineageTree
from ...lineage.analysis.inference.sample import reasons
from ..plots.charts import Chart

_MOST_NAMED = 3


class Text(NamedTuple):
    text: str


class Notes(NamedTuple):
    notes: Sequence[str]


class Code(NamedTuple):
    text: str


class Table(NamedTuple):
    """`rows` are shown, under `header`. `numbers` are saved, as `name`.csv."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: pd.DataFrame


class Charts(NamedTuple):
    charts: Sequence[Chart]


class Explorer(NamedTuple):
    tree: LineageTree
    colours: Mapping[str, str]
    suspects: pd.DataFrame | None = None


Block: TypeAlias = Text | Notes | Code | Table | Charts | Explorer


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    title: str
    about: Sequence[str]
    findings: Sequence[str]
    caveats: Sequence[str]
    sections: Sequence[Section]


def sentences(notes: Iterable[str]) -> list[str]:
    """Each reason in these notes once. The analyses join theirs with semicolons."""
    return [f"{reason[0].upper()}{reason[1:]}." for reason in reasons(notes)]


def caveats(notes: Iterable[tuple[str, str]]) -> list[str]:
    """From statistics and their notes: each reason once, after the statistics that have it."""
    named: dict[str, list[str]] = {}
    for name, note in notes:
        for reason in reasons([note]):
            named.setdefault(reason, []).append(name)
    found = []
    for reason, listed in named.items():
        names = list(dict.fromkeys(listed))
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
        found += sentences([f"{listing(names)}: {reason}"])
    return found


def listing(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
