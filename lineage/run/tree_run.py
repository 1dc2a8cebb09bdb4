"""One run, from a model and its settings to the tables of its tree."""

import threading
from collections.abc import Iterator
from contextlib import closing
from functools import partial

from cellkin.lineage.engine import Engine, Plan, plan_of, with_method
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import Settings, with_sampling
from cellkin.lineage.support.columns import Tables, rows
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.support.threads import checked_threads
from cellkin.lineage.tree import LineageTree

from .burn_in import burned_in
from .collection import Offer, collected
from .culture.exchange import Exchange
from .forecast import forecast
from .pieces import Pause, Piece, Stream, pieces_of
from .policy_checks import check_policy, warn_of_outcome
from .population import grow_population
from .progress import Progress, compiling
from .rounds import Rounds, job_options
from .starts import Founders, Start
from .versions import versions


class TreeRun:
    """One run, whose cells can be taken as a tree, as tables, or piece by piece as they come.

    Args:
        stop_request: Once it is set, the run stops at its last pause, and can be continued later.
        medium_path: That of the earlier run, if this one continues a culture with a medium.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        *,
        threads: int | None = None,
        progress: bool | None = None,
        stop_request: threading.Event | None = None,
        medium_path: MediumPath | None = None,
    ) -> None:
        self.model = checked_model(model)
        if not isinstance(settings, Settings):
            raise OptionError(
                f"the settings are a {type(settings).__name__}. Give those of a simulated tree."
            )
        self.settings = with_method(self.model, with_sampling(self.model, settings))
        self.threads, self.progress = checked_threads(threads), progress
        self.stop_request = stop_request
        self._exchange = self.model.medium and Exchange(self.model, self.settings, medium_path)

    def tree(self) -> LineageTree:
        return self.tree_of(self.tables(Founders(range(self.settings.founders))))

    def tables(self, start: Start, offer: Offer | None = None) -> Tables:
        with closing(self.stream(start)) as stream:
            return collected(stream, start, self.model, self.settings, offer)

    def stream(self, start: Start, plan: Plan | None = None) -> Stream:
        """One run of cells after another, every mother before its daughters."""
        settings, plan = self.settings, plan or self._plan()
        # A rule in Python need not be safe to call from several threads.
        threads = self.threads if self.model.division._is_thread_safe else 1
        starts = range(start.number, start.number + start.size)
        with (
            Progress(settings, forecast(self.model, settings).cells, self.progress) as progress,
            Rounds(
                plan, threads, progress.at_time, self.stop_request or threading.Event()
            ) as rounds,
        ):

            def ending_at(pause: Pause) -> Iterator[Piece]:
                chunks = rounds.record_pause(pause, job_options(settings))
                return pieces_of(chunks, pause.number, starts)

            number = start.number
            for step in self._steps(start, rounds, progress):
                if isinstance(step, Pause):
                    yield (snapshot := partial(ending_at, step))
                else:
                    yield from pieces_of([step], number, starts)
                    number += rows(step["cells"])
                    progress.add_cells(rows(step["cells"]))
            if rounds.was_interrupted:
                yield from snapshot()

    def _steps(self, start: Start, rounds: Rounds, bar: Progress) -> Iterator[Tables | Pause]:
        settings, number, options = self.settings, start.number, job_options(self.settings)
        newborns = yield from burned_in(
            *start.newborns(rounds.plan, settings), number, settings, rounds, bar
        )
        if rounds.was_interrupted:
            return
        if self._exchange:
            yield (pause := Pause(partial(list, [newborns]), number))
            for time in self._exchange.run(newborns, rounds):
                bar.at_exchange(time)
                yield pause
            del pause
            if rounds.was_interrupted:
                return
            rounds.plan = rounds.plan.with_medium(self._exchange.path)
        if settings.capacity:
            steps = grow_population(settings, rounds, newborns, number, options)
        else:
            steps = rounds.grow(newborns, number, options)
        del newborns
        yield from steps

    def _plan(self) -> Plan:
        model, settings = self.model, self.settings
        check_policy(model, settings)
        if settings.detect and not settings.history:
            warn(
                "without history, only the transitions of the last cells are kept. To keep them "
                "all in little space, keep the history and set sample_every to 0."
            )
        return compiled_plan(model, settings, self.progress)

    def tree_of(self, tables: Tables, **more_versions: str) -> LineageTree:
        if self.settings.framework == "division" and rows(tables["cells"]):
            warn_of_outcome(self.model, tables["cells"])
        return LineageTree(
            tables,
            model=self.model,
            settings=self.settings,
            versions=versions() | more_versions,
            is_interrupted="pending" in tables,
            medium_path=self._exchange.path if self._exchange else None,
        )


def compiled_plan(model: Model, settings: Settings, progress: bool | None) -> Plan:
    with compiling(progress):
        plan = plan_of(model, settings)
        Engine(plan).compile()
    return plan
