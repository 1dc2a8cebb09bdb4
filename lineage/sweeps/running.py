"""Run a sweep, on threads or on a Dask cluster."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, Protocol

import pandas as pd
from tqdm import tqdm

from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import REVISION
from cellkin.lineage.run.calls import Calls
from cellkin.lineage.run.progress import bar_options
from cellkin.lineage.run.tree_run import TreeRun
from cellkin.lineage.support.checks import checked_seed, whole
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree

from .grid import Run, described, runs_of
from .measures import Measure, measured, results_table, usual_measure
from .rare_measure import is_rare, rare_measure


class Outcome(NamedTuple):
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
    is_thread_safe = all(run.model.division._is_thread_safe for run in runs)
    workers = Calls(threads, client, is_thread_safe)
    values = store._resume(runs, measure, seed) if store else {}
    left, failures = [run for run in runs if run.number not in values], {}
    keep, each = bool(store and store.keep_trees), max(workers.threads // max(len(left), 1), 1)
    calls = (partial(_execute, run, measure, keep, each) for run in left)
    bar = tqdm(total=len(runs), initial=len(values), unit=" runs", **bar_options(progress))
    with bar, closing(workers.results(calls, keeps_going=True)) as outcomes:
        for index, outcome in outcomes:
            number = left[index].number
            found, tree, failure = _failed(outcome) if isinstance(outcome, Exception) else outcome
            if found is None:
                failures[number] = f"run {number} ({described(runs[number].point)}): {failure}"
            else:
                values[number] = found
                if store:
                    store._add(runs[number], found, tree)
            bar.update()
    results = results_table(runs, replicates, values)
    results.attrs |= {"seed": seed, "failures": [failures[number] for number in sorted(failures)]}
    results.attrs.update(workers.versions.items())
    if store:
        store._finish(results)
    if failures:
        warn(f"{len(failures)} of {len(runs)} runs failed. The first: {failures[min(failures)]}")
    return results


def _execute(
    run: Run, measure: Measure, keep: bool, threads: int, stop: threading.Event
) -> Outcome:
    try:
        tree = TreeRun(
            run.model, run.settings, threads=threads, progress=False, stop_request=stop
        ).tree()
        if tree.is_interrupted:
            return Outcome(None, failure="interrupted")
        return Outcome(measured(measure, tree), tree if keep else None)
    except Exception as error:
        return _failed(error)


def _failed(error: Exception) -> Outcome:
    return Outcome(None, failure=f"{type(error).__name__}: {error}")
