"""Run the pilot, and then replicas until the interval is narrow enough."""

import math
import time
from contextlib import closing
from functools import partial
from typing import Any, Literal

from tqdm import tqdm

from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import FrameworkChoice
from cellkin.lineage.run.calls import Calls, deadline_of
from cellkin.lineage.run.policy_checks import warn_of_drift, warn_of_lost_genes
from cellkin.lineage.run.progress import bar_options, compiling
from cellkin.lineage.run.simulation import with_policy
from cellkin.lineage.support.checks import checked_seed, number
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree.transitions import Direction

from .diagnostics import caveats
from .estimates import Pool
from .pilot import designed
from .question import Question
from .replicas import REPLICAS, Batch, generator, run_batch
from .result import EARLY, RarePassages
from .walkers import Walk, plan_for

_FIRST_BATCHES = 4
_MOST_GROWTH = 3


class _OutOfTime(Exception):
    """The budget ended during the pilot."""


def rare_passages(
    model: Model,
    *,
    detect: Detector,
    precision: float = 0.1,
    coordinate: str | None = None,
    direction: Direction = "both",
    division: Division | None = None,
    framework: FrameworkChoice = "division",
    follow: Literal["one", "mother"] = "one",
    time_budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> RarePassages:
    """Measure the passages of one endless lineage between a detector's basins, however rare.

    Args:
        precision: The half-width of the 95% interval of the mean time, as a part of it. The early
            share is found as precisely, or to that part of 0.1 if it is smaller.
        coordinate: An expression that rises on the way from the low basin to the high one, read
            as the detector's is. It may read `pending(X)`. By default it is the detector's, with
            pending molecules counted as if they had arrived. It affects only the cost.
        direction: `"up"` or `"down"` measures that passage alone, from a lineage that has settled
            in its basin. So there need be no way back.
        follow: `"one"` daughter chosen at random, or the old-pole cell of a `"mother"` machine.
        time_budget: After so many seconds, return what there is, with a warning.
        seed: Decides the result, on any threads or cluster, unless the budget cuts it short.
        division, framework, threads, client, progress: As for `simulate`.
    """
    model = with_policy(model, division, framework)
    options: dict[str, Any] = {"direction": direction, "framework": framework, "follow": follow}
    question = Question(model=model, detector=detect, coordinate=coordinate, **options)
    return answer(question, precision, time_budget, seed, threads, client, progress)


def answer(
    question: Question,
    precision: float = 0.1,
    time_budget: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> RarePassages:
    deadline, model = deadline_of(time_budget), question.model
    precision, seed = checked_precision(precision), checked_seed(seed)
    workers = Calls(threads, client, is_thread_safe=model.division._is_thread_safe)
    if question.framework == "division":
        warn_of_drift(model)
        warn_of_lost_genes(model)
    with compiling(progress):
        walk = Walk(question, plan_for(question), generator(seed))
        walk.step(walk.founders(1), math.ulp(0.0))
    with tqdm(desc="pilot", unit=" replicas", **bar_options(progress)) as bar:
        pool, notes = _measured(walk, seed, precision, deadline, workers, bar)
    for note in notes:
        warn(f"{note}.")
    return RarePassages(question, seed, pool, walk.time_lived, notes)


def checked_precision(precision: float) -> float:
    if (precision := number(precision, "precision", above=0, error=OptionError)) >= 1:
        raise OptionError(f"precision is a part of the mean, such as 0.1, and not {precision:g}.")
    return precision


def _measured(
    walk: Walk, seed: int, precision: float, deadline: float, workers: Calls, bar: Any
) -> tuple[Pool, list[str]]:
    def check() -> None:
        bar.update(0)
        if time.time() > deadline:
            raise _OutOfTime

    question, batches, wanted = walk.question, dict[int, Batch](), _FIRST_BATCHES
    nothing = Pool([]), ["the time budget ended before any replica had a result. Allow more time"]
    try:
        design = designed(walk, check)
    except _OutOfTime:
        return nothing
    bar.set_description("", refresh=False)
    while True:
        numbers, bar.total = range(len(batches), wanted), REPLICAS * wanted
        calls = [partial(run_batch, question, design, seed, n, deadline) for n in numbers]
        with closing(workers.results(calls, deadline)) as results:
            for index, batch in results:
                batches |= {numbers[index]: batch} if batch else {}
                bar.update(REPLICAS)
        if not batches:
            return nothing
        pool = Pool([batches[n] for n in sorted(batches)])
        reached = _precision_of(question, pool)
        if reached <= precision or time.time() > deadline:
            break
        bar.set_description(f"±{reached:.0%}", refresh=False)
        # A little more than seems needed, since stopping at the first chance would flatter.
        wanted = math.ceil(wanted * min(1.1 * (reached / precision) ** 2, _MOST_GROWTH))
    notes = list(caveats(question, design, pool, max(precision, reached)))
    if not reached <= precision:
        notes.insert(0, f"the time budget ended at a precision of {reached:.2g}")
    return pool, notes


def _precision_of(question: Question, pool: Pool) -> float:
    if not pool.has(question.sides):
        return math.inf
    mean, low, high = pool.passage_time(question.sides)
    widths = [(high - low) / mean]
    if question.framework != "fixed":
        share, low, high = pool.share(question.sides, "arrival", 0, EARLY)
        widths += [(high - low) / max(share, EARLY)] * (share >= 0)
    return max(widths) / 2
