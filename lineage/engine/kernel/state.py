"""What the kernel changes: the cell that it is stepping, and the job around it."""

from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from cellkin.lineage.jit.records import Floats, Ints, Record, Records, Words

from .newborns import Newborns


class Status(IntEnum):
    """Why a compiled function returned."""

    OK = 0
    ENDED = 1
    PAUSED = 2
    HELD = 3
    WAITS = 4  # for the medium
    STEERED = 5  # and needs another scalar step before it enters its lane

    NEEDS_QUEUE = 10
    NEEDS_SAMPLES = 11
    NEEDS_NEWBORNS = 12
    NEEDS_ARRIVALS = 15
    NEEDS_CONTEXT_SAMPLES = 16  # more room in each, for samples
    NEEDS_SUSPENDED = 17

    BAD_PROPENSITY = 20
    NO_BOUND = 21
    BOUND_FAILED = 22
    BAD_DELAY = 23
    BAD_GROWTH = 24
    BAD_VOLUME = 25
    BAD_SHARE = 26
    UNREACHABLE = 27
    TOO_MANY_EVENTS = 28
    BAD_DETECTOR = 29
    BAD_EVENT = 30
    BAD_LANE = 31  # some propensity is bad or has no bound
    BAD_BURST = 32
    OVER_BOUND_IN_LANE = 33
    BAD_ARGUMENT = 34
    RULE_FAILED = 35
    DIVIDES_AT_BIRTH = 36


class Stage(IntEnum):
    """Where the kernel takes up the current cell."""

    UNBORN = 0
    NEWBORN = 1
    STEERED = 2  # a program has just changed it
    LIVING = 3
    DIVIDING = 4


# The terms of a growth rate's Taylor series, after the first.
TAYLOR_TERMS = 7


class Life(Record):
    row: int  # among the newborns
    birth_time: float
    birth_volume: float
    start_time: float  # its birth, unless it is a founder that was given in mid-life
    stretch_start: float
    stretch_volume: float
    growth_rate: float
    growth_deviation: float
    stretch_end: float
    # With feedback, the mean rate over a span s is growth_rate + s (series[0] + s (series[1] + ...
    has_series: bool
    series: Annotated[Floats, TAYLOR_TERMS]
    reach: float  # how long a stretch is likely to meet the tolerance
    to_grow: float  # from the start of the stretch to its threshold, as a rate times a span
    division_volume: float  # NaN if the trigger is an age
    end_time: float
    fate: int  # at the end time
    loss_time: float  # at which it is removed, if it lives that long
    intervention: int  # the row of the next one
    next_intervention: float

    # The next proposal comes when the total bound has used up `exposure`, counted from `clock`.
    # Neither changes when a caller stops to look, so looking cannot change the path.
    clock: float
    hazard_left: float
    pick: float  # uniform on [0, 1): where in the total bound that proposal falls
    next_due: float
    unqueued: int  # the size of a delayed burst that has yet to find room in the queues
    unqueued_due: float
    unqueued_reaction: int
    next_scheduled: float  # the next input, replication or step of growth
    last_scheduled: float
    next_look: float  # when growth or the clock may turn an event's condition
    next_input: int
    planned_cycle: float
    last_frame: float
    steps: int
    watched: float  # the time up to which the detectors have seen what growth does
    needs_check: bool  # the detectors have yet to see the last change
    culprit: int  # the reaction or detector behind a failure


# With this many escapes or more, every bound is renewed.
ALL_STALE = 16


class Window(Record):
    """The span of time over which the bounds hold."""

    end: float
    end_volume: float
    width: float
    slack: float  # half the width of each box, as a part of its count
    evaluations: int  # proposals that the present lower bounds could not settle
    escapes: int  # counts that have left their boxes, or ALL_STALE
    negative_from: float  # when a propensity turns negative, unless a count changes first
    negative_reaction: int
    is_lenient: bool  # whether the bounds of a root leave out arguments below 0

    volume_low: float
    volume_high: float
    time_low: float
    time_high: float
    age_low: float
    age_high: float


class Arrival(Record):
    """A cell reached a basin, -1 or 1. Its origin is 0 if its lineage has been in neither."""

    cell: int
    detector: int
    origin: int
    basin: int
    exit_time: float
    crossing_time: float
    time: float


class Workspace(NamedTuple):
    """The cell being stepped."""

    life: Life
    window: Window
    probe: Window  # a span of time that `bisection.py` looks at
    counts: Ints  # each species, then the length of each queue, then a spare for padding
    box_low: Ints  # the bounds hold while each count stays in its box
    box_high: Ints
    constants: Floats
    escaped: Ints  # which counts have left their boxes
    lower: Floats  # the lower bound of each propensity
    stacked: Floats  # running sums of the upper bounds, from 0, padded with infinity
    sums: Floats  # a large network has a tree of sums, and of `stacked` only the total
    upper: Floats  # the leaves of that tree
    due: Floats  # a row a queue
    heads: Ints
    fronts: Floats  # a tree of the earliest due times
    observed: Floats
    quiet: Floats  # two limits for each detector and event, between which it notices nothing
    arrivals: Records
    question: Floats  # to a user's rule, as `own_rules.py` lays it out
    stream: Words  # the state inside `rng`
    rng: np.random.Generator


# Pickles of cells from the second release name it so.
Nursery = Newborns


class End(Record):
    time: float
    volume: float
    fate: int


class Log(NamedTuple):
    """What is recorded. The ends have the rows of the newborns."""

    ends: Records
    end_counts: Ints
    end_parameters: Floats  # these have no columns unless a derived quantity needs them
    sample_cells: Ints  # samples are many, so each of these is ready to be copied as a column
    sample_times: Floats
    sample_volumes: Floats
    sample_counts: Ints
    sample_parameters: Floats


class MoranState(Record):
    capacity: int  # 0 unless the job is a Moran process
    key_0: np.uint64  # of the removals' random stream
    key_1: np.uint64
    first_number: int  # in the tree, of the first member
    most_admitted: int
    admitted: int
    started: int  # the members whose lives are known
    waiting: int  # those in the heap
    living: int
    time: float


class MoranPopulation(NamedTuple):
    """The cells admitted to a population of constant size, in order of birth."""

    state: MoranState
    rows: Ints  # among the newborns
    is_living: Ints
    tally: Ints  # a Fenwick tree over `is_living`, to find the nth living cell
    end_times: Floats
    first_daughters: Ints
    heap: Ints  # of cells by end time


class StepState(Record):
    """What a method keeps of a cell beside its `Life`, between two of its windows."""

    width: float
    slack: float
    evaluations: int
    stream: Annotated[Words, 5]


class Suspended(NamedTuple):
    """Cells in mid-life, which one job suspends and the next restores.

    The first rows of the job's newborns go on from `lives` and `step_states`. Those that live
    to its stop are written to the other fields, with their counts as they are then. A life whose
    clock is NaN stands for a newborn.
    """

    lives: Records
    step_states: Records
    next_lives: Records
    next_step_states: Records
    next_cells: Newborns


class Follow(IntEnum):
    ALL = 0
    ONE = 1
    MOTHER = 2
    NONE = 3


class Job(Record):
    """What the kernel is to do, and how far it has got. Only `driver/worker.py` fills one."""

    until: float
    last_generation: int  # the last to be recorded: it has no daughters
    rounds: int  # generations to live, before the rest is left for another job
    follow: int
    holds: bool  # return in place of ending a cell
    clock_speed: float  # 0 during burn-in, when `time` reads 0

    # Frame k is at k * numerator / denominator, so that the third of 0.1 is 0.3, plus the float at
    # the address table + k * stride. That is 0, or one of the chosen times, or infinity.
    frame_table: int
    frame_stride: int
    frames: int  # in the table, of which the last is infinite
    frame_numerator: float
    frame_denominator: float
    frame: int

    cell: int
    stage: int
    share: float
    followed: int

    cells: int
    dues: int
    samples: int
    arrivals: int
    events: int
    steps_left: int  # steps left before returning to Python
    fires_singly: bool  # even in bulk
    python_rules: int  # the address of the function that asks a user's rule in Python

    waits: bool  # suspend each cell at `until`, before doing what is due then
    looks: bool  # copy each cell that lives through `until`, which leaves its life as it is
    suspended_rows: int
    suspended_dues: int

    # What the generated SIMD code reads.
    busy: int  # how many lanes are running
    context_samples: int  # the room in each context
    context_dues: int
    frame_limit: float  # the first time after `until`
