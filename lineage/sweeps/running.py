"""Run a sweep, on threads or on a Dask cluster."""

import threading
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, Protocol

import pandas as pd
from tqdm import tqdm

from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import REVISION
from cellkin.lineage.run.progress import bar_options
from cellkin.lineage.run.scheduler import Scheduler
from cellkin.lineage.run.tasks import Tasks
from cellkin.lineage.support.checks import checked_seed, whole
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.support.threads import checked_threads
from cellkin.lineage.tree import LineageTree

from .grid import Run, described, runs_of
from .measures import Measure, measured, results_table, usual_measure
from .rare_measure import is_rare, rare_measure


class Outcome(NamedTuple):
    number: int
    values: dict[str, float] | None
    tree: LineageTree | None = None
    failure: str = ""


class Store(Protocol):
    """Where finished runs are kept. `cellkin.io.SweepFolder` is one."""

    keep_trees: bool

    def _stored_options(self) -> dict[str, int]: ...
    def _resume(self, runs: Sequence[Run], measure: Measure, seed: int) -> dict[int, Any]: ...
    def _add(self, run: Run, values: Mapping[str, float], tree: LineageTree | None) -> None: ...
    def _finish(self, results: pd.DataFrame) -> None: ...


def sweep(
    model: Model,
    vary: Mapping[str, Any],
    *,
    replicates: int = 5,
    measure: Measure | None = None,
    seed: int | None = None,
    division: Division | None = None,
    store: Store | None = None,
    client: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate each combination of values several times, and reduce each tree to numbers.

    Args:
        vary: Lists of values for parameters, founder counts, `system_size`, `division`,
            `framework`, `follow` or `capacity`. A dict in place of a list gives each a label.
        measure: Takes a tree, and returns a number or a dict of numbers. Or else
            `rare_passages`, whose options are then those of the sweep.
        store: A `cellkin.io.SweepFolder`. It keeps each run as it ends, so a sweep can resume.
        client: A `dask.distributed.Client` to run on, in place of local threads.
        options: As for `simulate`.

    Returns:
        A row for each combination and statistic, with the `mean` over replicates, its 95% interval,
        the `replicates` that gave a value, and a `note`. `attrs` has the `seed`, the `failures`,
        and the versions of a cluster's `workers`.
    """
    model, measure = checked_model(model, division), measure or usual_measure
    replicates = whole(replicates, "replicates", least=1, error=OptionError)
    if not callable(measure) or not (store is None or hasattr(store, "_resume")):
        raise OptionError("measure takes a function of a tree, and store an io.SweepFolder(path).")
    if is_rare(measure):
        measure, options = rare_measure(measure, model, options)
    stored = store._stored_options() if store else {}
    seed = checked_seed(stored.get("seed") if seed is None else seed)
    options.setdefault("revision", stored.get("revision", REVISION))
    options.setdefault("method", stored.get("method", "auto"))
    runs = runs_of(model, vary, replicates, seed, options)
    workers: Any = checked_threads(threads) if client is None else Tasks(client)
    if client is None and any(run.model.division._custom_rules for run in runs):
        workers = 1  # a user's policy need not be safe to call from several threads
    values = store._resume(runs, measure, seed) if store else {}
    left, failures = [run for run in runs if run.number not in values], {}
    execute = _on_threads if client is None else _on_cluster
    bar = tqdm(total=len(runs), initial=len(values), unit=" runs", **bar_options(progress))
    with (
        bar,
        closing(execute(left, measure, bool(store and store.keep_trees), workers)) as outcomes,
    ):
        for number, found, tree, failure in outcomes:
            if found is None:
                failures[number] = f"run {number} ({described(runs[number].point)}): {failure}"
            else:
                values[number] = found
                if store:
                    store._add(runs[number], found, tree)
            bar.update()
    results = results_table(runs, replicates, values)
    results.attrs |= {"seed": seed, "failures": [failures[number] for number in sorted(failures)]}
    results.attrs |= {} if client is None else workers.versions
    if store:
        store._finish(results)
    if failures:
        warn(f"{len(failures)} of {len(runs)} runs failed. The first: {failures[min(failures)]}")
    return results


def _execute(
    run: Run, measure: Measure, keep: bool, threads: int = 1, stop: threading.Event | None = None
) -> Outcome:
    try:
        scheduler = Scheduler(run.model, run.settings, threads=threads, progress=False)
        scheduler._stop_request = stop
        tree = scheduler.run()
        if tree.is_interrupted:
            return Outcome(run.number, None, failure="interrupted")
        return Outcome(run.number, measured(measure, tree), tree if keep else None)
    except Exception as error:
        return Outcome(run.number, None, failure=f"{type(error).__name__}: {error}")


def _on_threads(
    runs: Sequence[Run], measure: Measure, keep: bool, threads: int
) -> Generator[Outcome, None, None]:
    stop = threading.Event()
    pool = ThreadPoolExecutor(threads)
    each = max(threads // max(len(runs), 1), 1)
    try:
        for future in as_completed(
            pool.submit(_execute, run, measure, keep, each, stop) for run in runs
        ):
            yield future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    runs: Sequence[Run], measure: Measure, keep: bool, tasks: Tasks
) -> Generator[Outcome, None, None]:
    calls = (partial(_execute, run, measure, keep, 1) for run in runs)
    with closing(tasks.results(calls, keeps_going=True)) as results:
        for index, outcome in filter(None, results):
            if isinstance(outcome, Exception):
                failure = f"{type(outcome).__name__}: {outcome}"
                outcome = Outcome(runs[index].number, None, failure=failure)
            yield outcome
