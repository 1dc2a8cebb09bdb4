"""Convergence diagnostics of a weighted ensemble, as caveats for its result."""

import math
from collections.abc import Iterator

import numpy as np

from .estimates import Pool
from .pilot import Design
from .question import DIRECTIONS, Question

_FEWEST_ANCESTORS = 30
_BEYOND_CHANCE = 4  # standard errors


def caveats(question: Question, design: Design, pool: Pool, precision: float) -> Iterator[str]:
    if not design.timescales.forgets:
        yield (
            "the coordinate, or an inherited parameter, had not forgotten its start after a time "
            f"of {design.timescales.memory:.3g}, so there may be no steady state"
        )
    if design.timescales.sluggish:
        yield (
            f"{', '.join(design.timescales.sluggish)} hardly changed while the coordinate forgot "
            "its start, so replicas may have missed some of its states. If it matters to the "
            "passage, give a coordinate that reads it"
        )
    if (
        len(question.sides) == 1
        and pool.passage_time(question.sides).mean < design.timescales.memory / precision
    ):
        yield (
            "this is the time from a settled lineage, and passages are too common for it to be "
            "that from an arrival. Drop direction"
        )
    for side in question.sides:
        if (ancestors := pool.ancestors([side])) < _FEWEST_ANCESTORS:
            yield (
                f"the paths {DIRECTIONS[side]} descend from only {ancestors:.0f} ancestors, too "
                "few to be trusted. Ask for more precision, or give a better coordinate"
            )
        change, error = pool.drift(side)
        if abs(change) > max(_BEYOND_CHANCE * error, precision):
            yield f"the rate {DIRECTIONS[side]} was still changing, by {abs(change):.0%} in a block"
    if len(question.sides) > 1 and pool.has(question.sides):
        flux = pool.flux.sum(axis=0)
        # Newcomers who leave sooner than the rest carry an imbalance of the sides over.
        excess = pool.new_flux.sum(axis=0) / flux - pool.new_time.sum(axis=0) / pool.time.sum(
            axis=0
        )
        error = abs(math.log(flux[0] / flux[1])) * np.abs(excess).max()
        if error > precision / 2:
            yield (
                f"many passages are soon undone, so each direction's own time may be off by "
                f"{error:.0%}. Set the basins further apart"
            )
