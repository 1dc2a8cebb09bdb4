"""Where cells wait while others are stepped beside them: a seat each, in one hall."""

from typing import NamedTuple

from cellkin.lineage.jit.decorators import inline, pasted
from cellkin.lineage.jit.records import Floats, Ints, Record, Records, Words

from .state import Log, Workspace

# Several vectors of any processor, so that it has other work while one waits for a division.
WIDTH = 16
# With feedback, a lane closes in on her threshold until so little is left to grow.
GROWN = 1e-14


class Seat(Record):
    """What the lanes need beside her `Life`. They take integers that are 0 or -1 as masks."""

    horizon: float  # her end or her next appointment
    removal_time: float
    volume: float
    earlier_time: float  # at which her last step began
    earlier_volume: float
    width: float  # of her next window
    widest: float

    next_time: float  # of her next step: -inf if she was not ready, and NaN without sound bounds
    has_changed: int  # since the detectors and events were tested
    is_uneasy: int  # a watched value has left its calm
    ending: int  # 1 more than the fate of a reaction that fired, or 0
    is_stale: bool  # her window has yet to take in an appointment or an event
    is_done: bool
    has_ended: bool

    frame: float
    frame_time: float
    samples: int
    completed: int  # samples that have their volumes too

    # The addresses of her rows of the hall.
    life_at: int
    counts_at: int
    constants_at: int
    stream_at: int
    calm_at: int
    heads_at: int
    due_at: int
    times_at: int
    volumes_at: int
    rows_at: int


class Hall(NamedTuple):
    """A row a seat. The last seat stays empty, for the lanes that have no cell."""

    seats: Records
    lives: Records
    counts: Ints
    constants: Floats
    streams: Words
    calm: Floats
    heads: Ints
    due: Floats
    samples: Log  # the same number of rows for each seat
    bank: Ints  # the running cells, as `compiler/lanes/seating.py` lays them out
    occupants: Ints  # the seat in each lane
    order: Ints  # a ring of the seats in use, by the rows of their cells
    vacant: Ints  # a stack, so that the same few seats stay in the processor's cache


def workspace_of(cell: Workspace, hall: Hall, seat: int) -> Workspace:
    """The workspace of one seat. Her stream has to be copied in and out."""
    return Workspace(
        life=hall.lives[seat],
        counts=hall.counts[seat],
        constants=hall.constants[seat],
        calm=hall.calm[seat],
        heads=hall.heads[seat],
        due=hall.due[seat],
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
        stream=cell.stream,
        rng=cell.rng,
    )


seated = pasted(workspace_of)


@inline
def copy_stream(source: Words, target: Words) -> None:
    for word in range(4):
        target[word] = source[word]
