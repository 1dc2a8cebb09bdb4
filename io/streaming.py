"""Write a tree to disk as it grows."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..lineage import Detector, FileError, LineageTree, Model, SimulationError
from ..lineage.model.division.policy import Division
from ..lineage.model.settings import (
    MAX_EVENTS,
    REVISION,
    FollowChoice,
    FrameworkChoice,
    MethodChoice,
)
from ..lineage.run.cluster import ClusterRun
from ..lineage.run.continuation import continued
from ..lineage.run.forecast import forecast, is_foreseeable, remedy, require_room
from ..lineage.run.founders import GivenFounders, run_settings
from ..lineage.run.grafting import Graft
from ..lineage.run.resumption import Resumption, resumption
from ..lineage.run.simulation import with_policy
from ..lineage.run.starts import Founders, Start
from ..lineage.run.tree_run import TreeRun
from ..lineage.support.checks import suggests_keywords
from ..lineage.support.columns import Tables
from ..lineage.support.memory import size_in_words
from ..lineage.tree import data_of
from ..lineage.tree.description import Extent, extent_of, in_words
from .checkpoints import Checkpoints
from .drafts import NotWritten
from .files import PathLike, check_writable
from .hdf5 import writer
from .hdf5.endings import read_ending, rows_before
from .hdf5.growing import GrowingFile
from .hdf5.reader import read_hdf5
from .signals import StopRequest


@suggests_keywords
def simulate_to(
    model: Model,
    path: PathLike,
    *,
    generations: int | None = None,
    until: float | None = None,
    founders: GivenFounders = 1,
    burn_in: int = 0,
    follow: FollowChoice = "all",
    capacity: int | None = None,
    division: Division | None = None,
    framework: FrameworkChoice = "division",
    sample_every: float | None = None,
    sample_at: Iterable[float] | None = None,
    detect: Detector | Sequence[Detector] = (),
    history: bool = True,
    seed: int | None = None,
    max_events: int = MAX_EVENTS,
    method: MethodChoice = "auto",
    revision: int = REVISION,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    checkpoint_every: float | None = None,
) -> str:
    """As `lineage.simulate`, but into a file, so that memory holds only the living cells.

    Ctrl-C or SIGTERM writes a file that `lineage.extend` can continue, and then raises
    KeyboardInterrupt. The arguments that are not listed here are those of `simulate`.

    Args:
        path: The HDF5 file. Any earlier one is replaced.
        revision: That of an earlier engine, to repeat one of its runs.
        checkpoint_every: The seconds between files that could be continued: by default 600, and
            never if 0.

    Returns:
        A line that describes the tree.

    Example:
        >>> line = io.simulate_to(models.constitutive(), "tree.h5", generations=3, seed=1)
        >>> len(io.load("tree.h5"))
        7
    """
    model = with_policy(model, division, framework)
    settings = run_settings(
        model,
        generations=generations,
        until=until,
        founders=founders,
        burn_in=burn_in,
        follow=follow,
        capacity=capacity,
        framework=framework,
        sample_every=sample_every,
        sample_at=sample_at,
        detect=detect,
        history=history,
        seed=seed,
        max_events=max_events,
        method=method,
        revision=revision,
    )
    stop = StopRequest()
    run = TreeRun(model, settings, threads=threads, progress=progress, stop_request=stop)
    start = Founders(range(settings.founders))
    return _RunToFile(run, stop, path, client, checkpoint_every).grow(start)


def continue_to(
    earlier: PathLike,
    path: PathLike,
    *,
    generations: int | None = None,
    until: float | None = None,
    client: Any = None,
    checkpoint_every: float | None = None,
    **how: Any,
) -> str:
    """As `lineage.extend` from one file to another, which may be the same."""
    rest, stop = resumption(read_ending(earlier), generations, until, division=None), StopRequest()
    run = TreeRun(rest.model, rest.settings, stop_request=stop, medium_path=rest.medium_path, **how)
    return _RunToFile(run, stop, path, client, checkpoint_every).grow(rest.start, earlier, rest)


class _RunToFile:
    def __init__(
        self,
        run: TreeRun,
        stop_request: StopRequest,
        path: PathLike,
        client: Any,
        every: float | None,
    ) -> None:
        self._run, self._stop_request = run, stop_request
        self._path, self._checkpoints = path, Checkpoints(every)
        self._cluster = None if client is None else ClusterRun(run, client)

    def grow(self, start: Start, earlier: PathLike = "", rest: Resumption | None = None) -> str:
        check_writable(self._path)
        save = self._streamed if self._run.settings.history else self._of_last_cells
        try:
            with self._stop_request.listening():
                header, extent = save(start, earlier, rest)
        except NotWritten as failure:
            if not self._checkpoints.has_replaced:
                raise
            raise FileError(
                f"{failure.cause}. It holds this run's last checkpoint, in place of any earlier "
                f"file. {failure.remedy} Then go on with 'cellkin continue'."
            ) from failure
        self._checkpoints.tidy()
        held = f"{self._path} holds the first {extent.cells:,} cells"
        if self._cluster and self._cluster.loss:
            raise SimulationError(f"{self._cluster.loss} {held}; go on with 'cellkin continue'.")
        if header.is_interrupted:
            raise self._stop_request.interruption(held)
        if self._stop_request.is_set():
            raise self._stop_request.interruption("")
        return in_words(extent, data_of(header), header._provenance)

    def _of_last_cells(
        self, start: Start, earlier: PathLike, rest: Resumption | None
    ) -> tuple[LineageTree, Extent]:
        """A tree without history is no larger than its living cells, so it grows in memory."""
        old = data_of(read_hdf5(earlier)).tables if rest else {}

        def save(grown: Callable[[], Tables]) -> tuple[LineageTree, Extent]:
            tables = grown() if start.size else old
            tables = continued(old, rest, tables) if rest and start.size else tables
            writer.save(tree := self._run.tree_of(tables), self._path)
            return tree, extent_of(tables)

        def offer(grown: Callable[[], Tables]) -> None:
            self._checkpoints.offer(partial(save, grown))

        return save(partial(self._run.tables, start, offer))

    def _streamed(
        self, start: Start, earlier: PathLike, rest: Resumption | None
    ) -> tuple[LineageTree, Extent]:
        _require_room(self._run, self._path, is_shared_out=self._cluster is not None)
        graft = None
        if self._cluster or (rest and not rest.only_appends):
            size, relived = (start.number + start.size, rest.relived) if rest else (0, np.arange(0))
            graft = Graft(size, relived, start.size)
        old: Iterable[Tables] = ()
        if rest:
            old = rows_before(earlier, graft.size if graft else start.number)
        grow = self._cluster.stream if self._cluster else self._run.stream
        file = GrowingFile(self._path, self._header, graft, start, self._run.settings)
        with closing(grow(start)) as stream:
            return file.write(old, stream if start.size else (), self._checkpoints.offer)

    def _header(self, tables: Tables) -> LineageTree:
        return self._run.tree_of(tables, **(self._cluster.tasks.versions if self._cluster else {}))


def _require_room(run: TreeRun, path: PathLike, is_shared_out: bool) -> None:
    model, settings = run.model, run.settings
    if not is_shared_out:
        require_room(model, settings, streamed=True)
    size, free = forecast(model, settings), shutil.disk_usage(check_writable(path).parent).free
    # Even compressed, a cell takes a few bytes and a sample about one.
    if is_foreseeable(model, settings) and (least := 4 * size.cells + size.samples) > free:
        raise FileError(
            f"{size.cells:.3g} cells and {size.samples:.3g} samples need over "
            f"{size_in_words(least)} on disk, and {size_in_words(free)} is free. "
            f"{remedy(settings)} Or raise --sample-every."
        )
