"""Every firing in one cell, found by simulating its line of ancestors again."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cellkin.lineage.cell.cell import Cell
from cellkin.lineage.engine import Engine, JobOptions, Newborns, OneCell, Plan, founders_of, plan_of
from cellkin.lineage.model.medium import MediumPath
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.errors import OptionError, SimulationError

from .data import TreeData
from .dataframes import frame_of


def firings(
    data: TreeData, model: Model, settings: Settings, path: MediumPath | None, cell: int
) -> pd.DataFrame:
    if not settings.history or np.any(data.tables.get("pending", {}).get("burn_in", 0)):
        raise OptionError("firings need a cell's ancestors. Keep the history, and end the burn-in.")
    plan = plan_of(model, settings).with_medium(path)
    births, counts, carried, due = _as_born(data, plan, settings, cell)
    counting = plan_of(model, settings, counts_firings=True).with_medium(path)
    reactions, first = len(counting.processes), len(plan.species)
    counts = np.insert(counts, [first] * reactions, 0, axis=1)
    life = OneCell.born(counting, Newborns(births, counts, carried, due), Cell)
    times, rows = life.firings(float(data.cells["end_time"][cell]))
    recorded = [data.cells[f"end_amount/{name}"][cell] for name in model.species]
    if life.counts != recorded:
        raise SimulationError(
            f"cell {cell} does not live again as it was recorded. Use the software in "
            "tree.versions, and a policy that draws only from the rng that it is given."
        )
    fired = -np.diff(rows[:, first:], axis=0, prepend=0)
    steps, processes = (np.repeat(places, fired[fired > 0]) for places in np.nonzero(fired))
    names = [reaction.name or reaction.equation for reaction in model.reactions]
    names += [process.place for process in counting.processes[len(names) :]]
    return frame_of(
        [
            ("time", times[steps]),
            ("number", processes + 1),
            ("reaction", np.array(names, object)[processes]),
            *zip(model.species, rows[steps].T, strict=False),
        ]
    )


def _as_born(data: TreeData, plan: Plan, settings: Settings, cell: int) -> Newborns:
    line, engine = data.line(cell), Engine(plan, Cell)
    number = int(np.count_nonzero(data.cells["parent"][: line[0]] < 0))
    born = founders_of(plan, settings, range(number, number + 1))
    if settings.burn_in:
        options = JobOptions(
            follow="mother" if settings.follow == "mother" else "one", is_burn_in=True
        )
        born = engine.grow(born, options, settings.burn_in).unborn
        plan.end_burn_in(born, np.ones(1, bool))
    if settings.follow != "all":
        return engine.grow(born, JobOptions(follow=settings.follow), len(line) - 1).unborn
    starts, children = data.children
    for mother, daughter in pairwise(line):
        place = int(children[starts[mother]] != daughter)
        born = engine.grow(born, JobOptions()).unborn.cut(place, place + 1)
    return born
