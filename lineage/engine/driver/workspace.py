"""Allocate what the kernel keeps of the cell that it is stepping."""

import numpy as np

from cellkin.lineage.jit.intrinsics import VECTOR_WIDTH
from cellkin.lineage.jit.records import Floats, isolated

from ..compiler.plan import Plan
from ..kernel.bulk import DEEPEST, Leap, Leaps, Stretch
from ..kernel.state import ALL_STALE, Arrival, Life, Window, Workspace
from .generators import new_generator


def new_workspace(plan: Plan) -> Workspace:
    reactions, queues = len(plan.layout.reactions), len(plan.delayed)
    constants = isolated(len(plan.constants), np.float64)
    constants[:] = plan.constants
    stacked = isolated(reactions + 1 + VECTOR_WIDTH, np.float64)
    stacked[reactions + 1 :] = np.inf
    sums, (rng, stream) = _binary_tree(reactions, 0.0), new_generator()
    return Workspace(
        life=Life.new(),
        window=Window.new(),
        probe=Window.new(),
        counts=isolated(plan.columns + 1, np.int64),
        box_low=isolated(plan.columns + 1, np.int64),
        box_high=isolated(plan.columns + 1, np.int64),
        constants=constants,
        lower=isolated(reactions, np.float64),
        sums=sums,
        upper=sums[len(sums) // 2 :],
        fronts=_binary_tree(queues, np.inf),
        escaped=isolated(ALL_STALE, np.int64),
        stacked=stacked,
        due=np.empty((queues, 256)),
        heads=isolated(queues, np.int64),
        observed=isolated(plan.layout.rules.observations, np.float64),
        quiet=isolated(plan.quiet_limits, np.float64),
        arrivals=np.empty(0, Arrival.dtype),
        stream=stream,
        rng=rng,
    )


def _binary_tree(leaves: int, value: float) -> Floats:
    """Its root is at 1, and its second half is the leaves, padded to a power of two."""
    nodes: Floats = isolated(2 << max(leaves - 1, 0).bit_length(), np.float64)
    nodes[:] = value
    return nodes


def new_leaps(plan: Plan) -> Leaps:
    reactions, depth = len(plan.layout.reactions), DEEPEST + 2
    return Leaps(
        leap=Leap.new(),
        steady=isolated(reactions, np.float64),
        stretches=isolated(depth, Stretch.dtype),
        firings=isolated(depth * reactions, np.int64).reshape(depth, reactions),
        lowest=isolated(plan.columns + 1, np.int64),
        highest=isolated(plan.columns + 1, np.int64),
        gains=isolated(plan.columns + 1, np.float64),
        losses=isolated(plan.columns + 1, np.float64),
        saved=isolated(4, np.uint64),
    )
