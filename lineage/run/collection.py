"""Collect the pieces of a run in memory."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import attrs

from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import TableBuilder, Tables
from cellkin.lineage.support.memory import require_memory
from cellkin.lineage.tree.renumbering import as_own_tree, only_frontier

from .forecast import forecast, remedy, require_room
from .pieces import Piece, Snapshot, Stream
from .starts import Founders, Start

# Is offered a function that gives the tables of the run as if it were interrupted now.
Offer: TypeAlias = Callable[[Callable[[], Tables]], None]


def collected(
    stream: Stream, start: Start, model: Model, settings: Settings, offer: Offer | None = None
) -> Tables:
    """All the pieces, or without history their last cells. What cannot fit is refused first."""
    sized = settings
    if isinstance(start, Founders):
        sized = attrs.evolve(settings, founders=start.size, founder_states=None)
    # A part of a frontier, on a cluster's worker, is far smaller than the whole tree.
    if isinstance(start, Founders) or start.number:
        require_room(model, sized)
    size = forecast(model, sized)
    expected = {"cells": size.cells, "traces": size.samples, "frontier": size.frontier}
    builder = TableBuilder(
        {n: int(1.1 * count) * settings.history for n, count in expected.items()}
    )
    for found in stream:
        if isinstance(found, Piece):
            _add(builder, [found], settings)
        elif offer:
            offer(partial(_interrupted, builder, found, settings))
    return _finished(builder, settings)


def _add(builder: TableBuilder, pieces: Iterable[Piece], settings: Settings) -> None:
    for tables, number, _ in pieces:
        builder.append(tables if settings.history else only_frontier(tables, number))
        require_memory(1.5 * builder.bytes, "the growing tree", remedy(settings))


def _finished(builder: TableBuilder, settings: Settings) -> Tables:
    tables = builder.finished()
    return tables if settings.history else as_own_tree(tables, tables["frontier"]["cell"])


def _interrupted(builder: TableBuilder, snapshot: Snapshot, settings: Settings) -> Tables:
    copy = TableBuilder({})
    copy.append(builder.so_far())
    _add(copy, snapshot(), settings)
    return _finished(copy, settings)
