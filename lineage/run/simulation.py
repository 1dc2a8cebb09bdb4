"""The entry point of a simulation."""

from collections.abc import Iterable, Sequence
from typing import Any

from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.model import Model, checked_model
from cellkin.lineage.model.settings import (
    MAX_EVENTS,
    FollowChoice,
    FrameworkChoice,
    MethodChoice,
)
from cellkin.lineage.support.errors import warn
from cellkin.lineage.tree import LineageTree

from .founders import GivenFounders, run_settings
from .tree_run import TreeRun


def simulate(
    model: Model,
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
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> LineageTree:
    """Simulate a model exactly, and return the tree of its cells.

    Args:
        generations: Grow generations 0 to this less one, each to the end of its life.
        until: Or else stop at this time.
        founders: How many independent trees to grow. Or else founders that differ: a table with a
            row for each and columns of counts, parameters, `volume`, `birth_volume` or `age`; some
            `Cell` objects; or a tree, whose first cells are taken.
        burn_in: First run each founder alone for this many unrecorded generations, without death.
            The clock reads 0 after them, and so does `time` in a rate during them.
        follow: `"all"` daughters, `"one"` chosen at random, or the old-pole cell of a `"mother"`
            machine, which is the first daughter.
        capacity: Hold the population at this size, by removing cells at random.
        division: A policy in place of the model's, which keeps its duplicated genes. Or else what
            changes one choice in it: a rule such as `Adder()`, or its name, such as `"equal"` or
            `"adder:cv=0.1"`.
        framework: `"division"`; `"dilution"`, where volume is 1, reactions dilute, and sisters
            are copies; or `"fixed"`, a plain compartment.
        sample_every: The time between samples of the traces. By default a tenth of the doubling
            time; 0 keeps no traces. It never changes what happens.
        sample_at: Or else the times of the samples.
        detect: Detectors, whose findings go to `tree.transitions`. They change nothing either.
        history: If false, keep only the cells at which the run stops.
        seed: Decides the tree. With none, one is drawn and kept in `tree.settings.seed`.
        max_events: The most events in one cell, which stops a model that explodes.
        method: `"lanes"`, `"bulk"` or `"thinning"`, which are all exact. `"auto"` picks the one
            that should be fastest for the model. Each makes another tree of the same seed, and
            `"thinning"` makes that of the first release.
        threads: By default, one for each core. It never changes the tree.
        client: A `dask.distributed.Client`, whose workers then share out the founders.
        progress: Whether to show a bar. By default one appears after two seconds, on a terminal
            or in a notebook.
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
    )
    if client is not None:
        from .cluster import grow_on_cluster

        return grow_on_cluster(TreeRun(model, settings, progress=progress), client)
    return TreeRun(model, settings, threads=threads, progress=progress).tree()


def with_policy(model: Model, division: Division | None, framework: object) -> Model:
    if division is not None and framework in ("dilution", "fixed"):
        warn(f"the {framework} framework partitions nothing, so the division policy has no effect.")
    return checked_model(model, division)
