"""A user's own rule against a built-in one, and a steered run against a plain one."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import Row, seconds

from cellkin import lineage, models

_QUIETLY = {"seed": 1, "threads": 1, "progress": False}


class Burdened:
    def division_volume(self, cell, rng):
        return cell.birth_volume + 1 + 0.01 * cell.concentrations["X"] * rng.random()


@lineage.compiled
class Compiled(Burdened):
    pass


def own_rules() -> Iterator[Row]:
    grow = partial(lineage.simulate, models.toggle_switch(), sample_every=0, **_QUIETLY)
    if grow(division=Burdened(), generations=10) != grow(division=Compiled(), generations=10):
        raise SystemExit("The compiled rule gives another tree.")
    runs = (lineage.Adder(cv=0.1), 18), (Compiled(), 18), (Burdened(), 14)
    times = seconds(*(partial(grow, division=rule, generations=n) for rule, n in runs))
    adder, fast, plain = (1e6 * time / 2**n for time, (_, n) in zip(times, runs, strict=True))
    for name, cost in (("A compiled", fast), ("An uncompiled", plain)):
        work = f"{name} trigger: time a cell over an adder's"
        yield Row(work, f"{cost:.2f} µs; {adder:.2f} µs", cost / adder)


def steering() -> Iterator[Row]:
    def steered(model: lineage.Model, takes_tree: bool, **options: object) -> None:
        scheduler = lineage.Scheduler(model, founders=10_000, **options, **_QUIETLY)
        alpha = model.parameters["alpha"]
        for _ in range(50):
            scheduler.advance(0.1)
            cells = scheduler.cells
            scheduler.set(cells, alpha=alpha * np.where(cells["X"] < cells["X"].mean(), 1.05, 0.95))
        if takes_tree:
            scheduler.tree()

    cases = {
        "toggle lineages": (models.toggle_switch(), {"follow": "one"}),
        "toggle cells at a capacity": (models.toggle_switch(), {"capacity": 10_000}),
        "toggle lineages with τ = 0.5": (models.toggle_switch(tau=0.5), {"follow": "one"}),
        "toggle lineages of system size 10": (
            models.toggle_switch(system_size=10),
            {"follow": "one"},
        ),
    }
    for name, (model, options) in cases.items():
        model = model.with_division(lineage.Adder(cv=0.1))
        plain = partial(lineage.simulate, model, founders=10_000, until=5, **options, **_QUIETLY)
        runs = (partial(steered, model, takes_tree, **options) for takes_tree in (True, False))
        whole, steps, alone = seconds(*runs, plain, repeats=3)
        work = f"10,000 {name}, each set ten times a cycle: time over the plain run's"
        yield Row(
            work, f"{whole:.2f} s, or {steps:.2f} s without the tree; {alone:.2f} s", whole / alone
        )
