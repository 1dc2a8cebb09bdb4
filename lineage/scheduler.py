"""Grow a lineage tree from a model."""

import os
from collections.abc import Sequence
from importlib import metadata
from platform import python_version

import numba
import numpy as np

from .cell import checked_model
from .checks import whole
from .columns import TableBuilder, Tables, group, rows
from .detector import Detector
from .division.drift import warn_of_drift, warn_of_drifted
from .division.policy import DivisionPolicy
from .engine import nursery
from .engine.plan import Plan, make_plan
from .engine.state import Job, Nursery
from .engine.tables import Trigger
from .engine.worker import Worker
from .errors import OptionError, warn
from .forecast import forecast, remedy, require_room
from .memory import require_memory
from .network.model import Model
from .progress import Progress, compiling
from .rounds import Rounds
from .settings import MAX_EVENTS, Settings, checked_seed, default_sample_every, frame_fraction
from .tree import LineageTree


def simulate(
    model: Model,
    *,
    generations: int | None = None,
    until: float | None = None,
    founders: int = 1,
    burn_in: int = 0,
    follow: str = "all",
    division: DivisionPolicy | str | None = None,
    framework: str = "division",
    sample_every: float | None = None,
    detect: Detector | Sequence[Detector] = (),
    seed: int | None = None,
    max_events: int = MAX_EVENTS,
    threads: int | None = None,
    progress: bool | None = None,
) -> LineageTree:
    """Simulate a model exactly, and return the tree of its cells.

    Args:
        generations: Grow generations 0 to this less one, each to the end of its life.
        until: Or else stop at this time.
        founders: How many independent trees to grow.
        burn_in: First run each founder alone for this many unrecorded generations. The clock
            reads 0 after them, and so does `time` in a rate during them.
        follow: `"all"` daughters, or `"one"` chosen at random.
        division: A policy in place of the model's, or a name that changes one choice in it:
            `"binomial"`, `"equal"`, `"random-threshold"` or `"resample"`.
        framework: `"division"`; `"dilution"`, where volume is 1, reactions dilute, and sisters
            are copies; or `"fixed"`, a plain compartment.
        sample_every: The time between samples of the traces. By default a tenth of the doubling
            time; 0 keeps no traces. It never changes what happens.
        detect: Detectors, whose findings go to `tree.transitions`. They change nothing either.
        seed: Decides the tree. With none, one is drawn and kept in `tree.settings.seed`.
        max_events: The most events in one cell, which stops a model that explodes.
        threads: By default, one for each core. It never changes the tree.
        progress: Whether to show a bar. By default it appears when a run takes over two seconds.
    """
    model = checked_model(model, division)
    if division is not None and framework in ("dilution", "fixed"):
        warn(f"the {framework} framework partitions nothing, so the division policy has no effect.")
    settings = Settings(
        generations=generations,
        until=until,
        founders=founders,
        burn_in=burn_in,
        follow=follow,
        framework=framework,
        sample_every=default_sample_every(model) if sample_every is None else sample_every,
        detect=detect,
        seed=checked_seed(seed),
        max_events=max_events,
    )
    return Scheduler(model, settings, threads=threads, progress=progress).run()


class Scheduler:
    """Grows the tree that a model and its settings stand for.

    `Scheduler(tree.model, tree.settings).run()` repeats a run.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        *,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.model, self.settings = checked_model(model, None), settings
        self._threads = _cores() if threads is None else threads
        whole(self._threads, "threads", least=1, most=4096, error=OptionError)
        self._progress = progress

    def run(self) -> LineageTree:
        model, settings = self.model, self.settings
        require_room(model, settings)
        if settings.framework == "division":
            warn_of_drift(model)
        with compiling(self._progress):
            plan = make_plan(model, settings.framework, settings.max_events, settings.detect)
            Worker(plan, nursery.founders(plan, 0, 0), Job.new()).resume()
        size = forecast(model, settings)
        expected = {"cells": size.cells, "traces": size.samples, "frontier": size.frontier}
        builder = TableBuilder({name: int(1.1 * count) for name, count in expected.items()})
        rules = plan.tables.rules
        # A user's policy need not be safe to call from several threads.
        threads = 1 if rules.divides_in_python or rules.trigger == Trigger.CUSTOM else self._threads
        with (
            Progress(settings, size.cells, self._progress) as progress,
            Rounds(plan, int(threads), progress.at_time) as rounds,
        ):
            founders = self._founders(plan, rounds, progress)
            for tables in rounds.grow(founders, 2**62, **self._options()):
                builder.append(tables)
                progress.add_cells(rows(tables["cells"]))
                require_memory(1.5 * builder.bytes, "the growing tree", remedy(settings))
        tables = _without_constant_parameters(builder.finished(), model)
        if settings.framework == "division":
            warn_of_drifted(model, tables["cells"]["birth_volume"])
        return LineageTree(tables, model=model, settings=settings, versions=_versions())

    def _options(self) -> dict[str, float]:
        settings = self.settings
        numerator, denominator = frame_fraction(settings.sample_every)
        return {
            "until": np.inf if settings.until is None else settings.until,
            "last_generation": (settings.generations or 0) - 1,
            "follows_one": settings.follow == "one",
            "clock_speed": 1,
            "frame_numerator": numerator,
            "frame_denominator": denominator,
        }

    def _founders(self, plan: Plan, rounds: Rounds, progress: Progress) -> Nursery:
        settings = self.settings
        founders = nursery.founders(plan, settings.seed, settings.founders)
        if not settings.burn_in:
            return founders
        options = {"until": np.inf, "last_generation": -1, "follows_one": True, "clock_speed": 0}
        for tables in rounds.grow(founders, settings.burn_in, **options):
            progress.add_cells(rows(tables["cells"]))
        founders = nursery.joined(rounds.unborn)
        nursery.restart_clock(plan, founders)
        return founders


def _without_constant_parameters(tables: Tables, model: Model) -> Tables:
    """A user's inheritance could change any parameter. Keep the columns of those that it did."""
    for name, values in group(tables["cells"], "parameter").items():
        if np.all(values == model.parameters[name]):
            del tables["cells"][f"parameter/{name}"]
    return tables


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _versions() -> dict[str, str]:
    return {
        "cellkin": metadata.version("cellkin"),
        "python": python_version(),
        "numpy": np.__version__,
        "numba": numba.__version__,
    }
