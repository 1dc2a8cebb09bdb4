"""What the kernel reads about a model. All threads share it, and none changes it."""

from enum import IntEnum
from typing import NamedTuple

from cellkin.lineage.jit.records import Ints, Record, Records


class DistributionKind(IntEnum):
    FIXED = 0
    GAMMA = 1
    UNIFORM = 2
    LOGNORMAL = 3
    EXPONENTIAL = 4
    NORMAL = 5
    EMPIRICAL = 6
    GEOMETRIC = 7
    POISSON = 8
    GAMMABYMEAN = 9


class TriggerKind(IntEnum):
    NEVER = 0
    VOLUME = 1
    AGE = 2


class EventKind(IntEnum):
    """All but the first fire at most once in a life."""

    SETS = 0
    REPLICATES = 1
    DIVIDES = 2


class Occasion(IntEnum):
    """When arguments that read a cell's state are worked out."""

    OLD_BIRTH = 0
    NEW_BIRTH = 1
    DIVISION_DELAY = 2
    DIVISION = 3
    BURST = 4  # plus the number of its reaction


class Founding(IntEnum):
    """The memories of a founder that was given in mid-life. They are NaN where unknown."""

    AGE = 0
    BIRTH_VOLUME = 1
    PLANNED_CYCLE = 2
    DIVISION_VOLUME = 3
    TIME_LEFT = 4


# In place of the address of a user's rule that is not compiled.
IN_PYTHON = -1


class Draw(Record):
    """A distribution, whose arguments are a run of the cell's constants."""

    family: int
    first_argument: int
    arguments: int


class Rules(Record):
    # Addresses of the generated functions. `derive` is 0 if all cells have the same parameters.
    bound: int  # 0 in a large network, where each reaction has its own
    direct: int  # 0 unless the direct method applies
    step_together: int  # this and the next three are 0 except in lanes
    step_alone: int
    enter_lane: int
    leave_lane: int
    detectors_quiet: int  # this and the next are 0 except in bulk
    events_quiet: int
    derive: int
    set_apart: int  # 0 unless the policy sets a daughter's parameters
    work_out: int  # 0 unless an argument of a rule or of a burst reads the state
    observe: int
    observations: int
    detectors_stay: int  # 0 unless growth or the clock can move a detector
    may_turn: int  # 0 unless growth or the clock can turn an event's condition
    look_ahead: float
    seeks_negatives: bool
    is_steady: bool  # the network is small, and no propensity changes between events

    species: int  # with the exchange counters
    # The last species count what it secreted, minus what it took up, and minus its firings.
    exchange_counters: int
    firing_counters: int  # the last of those
    varying: int  # how many parameters may differ between cells
    max_events: int
    largest_burst: int  # of a delayed reaction
    first_window: float
    longest_window: float

    grows_linearly: bool
    growth_slot: int
    growth_noise: float
    growth_step: float
    expand: int  # 0 unless growth has feedback
    growth_rate: int  # 0 unless its rate drifts, and thinning has to follow it
    may_switch: int  # 0 unless it then has a jump or a kink
    longest_stretch: float  # finite only if the rate reads the time or the age
    least_rate: float  # a rate that tends to 0 may pass it by the error of integration

    age_slot: int  # of its replicative age, or -1
    birth_volume_slot: int  # this and the next two are -1 unless needed
    cycle_rate_slot: int
    founding_slot: int
    joint: int  # how many parameters are inherited through a matrix
    joint_table: int  # the first slot of its numbers
    delay_draw: int  # from the condition of division to the division
    share_draw: int
    keeps_volume: bool  # its growth then only times the divisions
    own_trigger: int  # the address of a user's rule, or IN_PYTHON, or 0
    own_inheritance: int
    has_own_partition: bool
    calls_python: bool


class Trigger(Record):
    kind: int
    draw: int
    line_slot: int  # of the slope, and the next of the offset
    shared_slot: int  # where it keeps the part of the draw that its sister has too, or -1
    shared_draw: int
    own_draw: int


class ReactionRow(Record):
    """A reaction. Its late products are `Layout.late[first_late:last_late]`, and so for `taken`."""

    bound: int
    propensity: int
    drifts: bool  # whether its propensity changes between events
    is_plain: bool  # it may fire in bulk
    is_unusual: bool  # it affects growth, has bursts that vary, or takes pending molecules
    affects_growth: bool  # it changes a count that the growth rate reads
    fate: int  # of the cell when it fires
    delay_draw: int
    compensation_slot: int  # or -1
    first_late: int
    last_late: int
    first_taken: int
    last_taken: int
    burst_draw: int  # or -1
    burst_reads_state: bool


class Change(Record):
    target: int  # a column of the counts, or a queue
    amount: int


class Queue(Record):
    """The pending molecules of one species."""

    species: int
    is_ring: bool  # with one fixed delay they arrive in order; otherwise they need a heap
    affects_growth: bool


class SpeciesRow(Record):
    first_reader: int  # the reactions that read it are a run of `Layout.readers`
    last_reader: int
    falls: bool  # in any reaction
    partition: int  # a number in `division_rules`
    first_argument: int  # of that rule, among the constants
    own_partition: int  # as `Rules.own_trigger`


class Inherited(Record):
    """A value that passes from mother to daughter. These come first among the constants."""

    inheritance: int  # a number in `division_rules`
    shared: float
    first_argument: int


class InputRow(Record):
    time: float
    slot: int  # or -1, to do no more than test the events
    value: float


class FluctuationRow(Record):
    """Its memories are its standard normal deviate, and the time of its next step.

    A newborn carries that time as a span from its birth.
    """

    slot: int
    memory: int
    nominal: float
    spread: float
    is_lognormal: bool
    step: float
    kept: float  # the correlation of the deviate over one step


class Intervention(Record):
    cell: int  # its id
    time: float
    target: int  # a species; or their number plus a slot; or -1, to remove the cell
    value: float


class EventRow(Record):
    kind: int
    condition: int  # among the observed values
    reads_time: bool
    memory: int  # the slot that says whether it held before
    first_assignment: int
    last_assignment: int


class Assignment(Record):
    is_count: bool
    target: int
    value: int  # among the observed values


class Gene(Record):
    species: int
    slot: int  # of its phase of replication, or of whether its condition has held
    has_condition: bool


class DetectorRow(Record):
    """A detector's levels, and the first slot of its `Memory`."""

    low: float
    high: float
    crossing: float
    memory: int


class Memory(IntEnum):
    BASIN = 0
    EXIT = 1
    CROSSING = 2


class Layout(NamedTuple):
    rules: Rules
    triggers: Records  # of an old daughter, and of a new one
    reactions: Records
    changes: Records  # a row a reaction, padded so that each takes the same, predictable steps
    late: Records
    taken: Records
    queues: Records
    draws: Records
    species: Records  # then the queues, if a reaction reads any
    inherited: Records
    detectors: Records
    inputs: Records  # in order of time
    fluctuations: Records
    interventions: Records  # by cell, and then in order of time
    genes: Records
    events: Records
    assignments: Records
    operands: Ints  # a row a reaction of a large network
    readers: Ints

    @property
    def columns(self) -> int:
        """How many counts a cell has, mature and pending."""
        return int(self.rules.species) + len(self.queues)

    @property
    def quiet_limits(self) -> int:
        """Two for each detector and event."""
        return 2 * (len(self.detectors) + len(self.events))
