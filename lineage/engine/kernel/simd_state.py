"""The state of cells that are simulated side by side in SIMD lanes.

Each has a context, as a thread has: it holds the cell's state whenever the cell is not in a lane.
"""

from typing import NamedTuple

from cellkin.lineage.jit.decorators import inline, pasted
from cellkin.lineage.jit.records import Floats, Ints, Record, Records, Words

from .state import Log, Workspace

# Several vectors of any processor, so that it has other work while one waits for a division.
WIDTH = 16
# With feedback, a lane closes in on its threshold until so little is left to grow.
GROWN = 1e-14


class Context(Record):
    """What the lanes need beside its `Life`. They take integers that are 0 or -1 as masks."""

    horizon: float  # its end or its next scheduled event
    removal_time: float  # or that of its next intervention, if sooner
    volume: float
    earlier_time: float  # at which its last step began
    earlier_volume: float
    width: float  # of its next window
    widest: float

    next_time: float  # of its next step: -inf if it was not ready, and NaN without sound bounds
    has_changed: int  # since the detectors and events were tested
    is_out_of_range: int  # a monitored value has left its quiet range
    ending: int  # 1 more than the fate of a reaction that fired, or 0
    is_stale: bool  # its window has yet to take in a scheduled event or an event
    is_done: bool
    has_ended: bool

    frame: float
    frame_time: float
    samples: int
    completed: int  # samples that have their volumes too

    # The addresses of its rows of the pool.
    life_at: int
    counts_at: int
    constants_at: int
    stream_at: int
    quiet_at: int
    heads_at: int
    due_at: int
    times_at: int
    volumes_at: int
    rows_at: int


class PoolState(Record):
    context: int  # the one that scalar code is working on
    loaded: int  # how many cells have taken a context
    retired: int  # how many have given theirs back
    running: int  # the lanes whose cells are in the lane state, a bit each
    stopped: int  # those whose cells are back in their contexts, for a scalar step
    cleared: int  # those that hold the empty context


class ContextPool(NamedTuple):
    """A row a context. The last context stays empty, for the lanes that have no cell."""

    state: PoolState
    contexts: Records
    lives: Records
    counts: Ints
    constants: Floats
    streams: Words
    quiet: Floats
    heads: Ints
    due: Floats
    samples: Log  # the same number of rows for each context
    lane_state: Ints  # the running cells, as `compiler/simd/lane_state.py` lays them out
    lane_contexts: Ints  # the context in each lane
    order: Ints  # a ring of the contexts in use, by the rows of their cells
    free: Ints  # a stack, so that the same few contexts stay in the processor's cache


def workspace_of(cell: Workspace, pool: ContextPool, context: int) -> Workspace:
    """The workspace of one context. Its stream has to be copied in and out."""
    return Workspace(
        life=pool.lives[context],
        counts=pool.counts[context],
        constants=pool.constants[context],
        quiet=pool.quiet[context],
        heads=pool.heads[context],
        due=pool.due[context],
        window=cell.window,
        probe=cell.probe,
        box_low=cell.box_low,
        box_high=cell.box_high,
        escaped=cell.escaped,
        lower=cell.lower,
        stacked=cell.stacked,
        sums=cell.sums,
        upper=cell.upper,
        fronts=cell.fronts,
        observed=cell.observed,
        arrivals=cell.arrivals,
        question=cell.question,
        stream=cell.stream,
        rng=cell.rng,
    )


in_context = pasted(workspace_of)


@inline
def copy_stream(source: Words, target: Words) -> None:
    for word in range(4):
        target[word] = source[word]
