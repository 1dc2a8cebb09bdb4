"""Grow the lineages of one simulation on the workers of a Dask cluster."""

import itertools
import math
import threading
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property, partial
from typing import Any

import numpy as np

from cellkin.lineage.engine import Plan
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Tables, rows
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

from .forecast import forecast, require_room
from .grafting import Graft
from .pieces import Piece, Stream
from .progress import Progress
from .starts import Founders, Start
from .tasks import ClusterLost, Tasks
from .tree_run import TreeRun, compiled_plan

_ROWS_PER_TASK = 100_000


class ClusterRun:
    """Each task is some cells of the start with all their descendants, and ends when it will.

    Attributes:
        loss: If the cluster was lost, why. The run then ended as an interrupted one.
    """

    def __init__(self, run: TreeRun, client: Any) -> None:
        self._run, self._model, self._settings = run, run.model, run.settings
        if self._settings.capacity or not self._settings.history:
            raise OptionError(
                "a cluster grows independent founders with their history. Drop client."
            )
        if self._model.medium:
            raise OptionError("cells that share a medium cannot grow on a cluster. Drop client.")
        self.tasks = Tasks(client)
        self.loss: ClusterLost | None = None

    def stream(self, start: Start) -> Stream:
        size, stop_request = forecast(self._model, self._settings), self._run.stop_request
        count = max(self.tasks.wanted(), math.ceil((size.cells + size.samples) / _ROWS_PER_TASK))
        edges = np.linspace(0, start.size, min(count, start.size) + 1).astype(int).tolist()
        left = dict(enumerate(itertools.starmap(range, itertools.pairwise(edges))))
        parts = list(left.values())
        calls = (partial(_grown, self._model, self._settings, start.part(part)) for part in parts)

        def snapshot() -> Iterator[Piece]:
            for part in _merged(list(left.values())):
                yield from self._unstarted(start.part(part), part.start)

        with (
            Progress(self._settings, size.cells, self._run.progress) as progress,
            closing(self.tasks.results(calls)) as results,
        ):
            try:
                for result in results:
                    if result:
                        yield Piece(result[1], 0, left.pop(result[0]))
                        progress.add_cells(rows(result[1]["cells"]))
                    if stop_request:
                        # Compiling must not wait for a signal, after which time is short.
                        _ = self._plan
                        if stop_request.is_set():
                            break
                        yield snapshot
            except ClusterLost as loss:
                if not stop_request:
                    raise ClusterLost(f"{loss} io.simulate_to would keep what was done.") from None
                self.loss = loss
        yield from snapshot()

    @cached_property
    def _plan(self) -> Plan:
        return compiled_plan(self._model, self._settings, self._run.progress)

    def _unstarted(self, start: Start, first: int) -> Iterator[Piece]:
        (stopped := threading.Event()).set()
        run = TreeRun(self._model, self._settings, threads=1, progress=False, stop_request=stopped)
        for found in run.stream(start, self._plan):
            if isinstance(found, Piece):
                starts = found.starts
                yield found._replace(starts=range(first + starts.start, first + starts.stop))


def _merged(parts: list[range]) -> list[range]:
    merged = parts[:1]
    for part in parts[1:]:
        merged.append(
            range(merged.pop().start, part.stop) if merged[-1].stop == part.start else part
        )
    return merged


def _grown(model: Model, settings: Settings, start: Start, cancelled: threading.Event) -> Tables:
    return TreeRun(model, settings, threads=1, progress=False, stop_request=cancelled).tables(start)


def grow_on_cluster(run: TreeRun, client: Any) -> LineageTree:
    cluster, start = ClusterRun(run, client), Founders(range(run.settings.founders))
    require_room(run.model, run.settings)
    graft = Graft(0, np.empty(0, np.int64), start.size)
    parts = [graft.placed(found) for found in cluster.stream(start) if isinstance(found, Piece)]
    return run.tree_of(graft.joined(parts, is_by_birth=False), **cluster.tasks.versions)
