"""What a method of simulation must provide. The defaults suit one that steps a cell at a time."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cellkin.lineage.jit.intrinsics import VECTOR_WIDTH
from cellkin.lineage.jit.records import Floats, isolated
from cellkin.lineage.model.expressions.nodes import Expression
from cellkin.lineage.model.settings import MethodChoice
from cellkin.lineage.support.errors import SimulationError
from cellkin.lineage.support.memory import require_memory

from ..compiler import growth_plan, network_code
from ..compiler.monitor_plan import Monitored
from ..compiler.network import Network
from ..compiler.network_code import NetworkCode
from ..kernel.layout import Layout
from ..kernel.newborns import Newborns
from ..kernel.state import (
    ALL_STALE,
    TAYLOR_TERMS,
    Arrival,
    Job,
    Life,
    Log,
    MoranPopulation,
    Status,
    Suspended,
    Window,
    Workspace,
)
from ..kernel.streams import new_generator

_MOST_PENDING = 2**26


class Arrays(NamedTuple):
    """What every kernel works on, in the order of its arguments."""

    newborns: Newborns
    log: Log
    population: MoranPopulation
    suspended: Suspended


class Method(ABC):
    """The class says which models the method takes, and compiles them. An instance runs them.

    Attributes:
        name: As `simulate` takes it.
        cells_at_once: How many cells it takes to keep it busy.
        firings_per_step: Roughly how many firings it makes in the time of one step of thinning.
        steps_per_call: As many as take some tens of milliseconds, which Ctrl-C has to wait.
        cell: The state of the cell that the kernel last worked on.
    """

    name: ClassVar[MethodChoice]
    cells_at_once: ClassVar[int] = 1
    firings_per_step: ClassVar[int] = 1
    steps_per_call: ClassVar[int] = 2_000_000

    @staticmethod
    @abstractmethod
    def obstacle(network: Network) -> str | None:
        """Why it cannot run this network, as the end of a sentence, or None if it can."""

    @staticmethod
    def reaction_code(network: Network) -> NetworkCode:
        return network_code.compiled(network)

    @staticmethod
    def monitoring_code(network: Network, monitored: Monitored) -> dict[str, int]:
        """Fields of `Rules`: its own code that reads the detectors and the conditions of events."""
        return {}

    @staticmethod
    def growth_code(network: Network, rate: Expression) -> dict[str, Any]:
        """Fields of `Rules`, for a growth rate with feedback."""
        rules = growth_plan.series_rules(network.model, rate, network.slots, 1 + TAYLOR_TERMS)
        return rules | growth_plan.error_control_rules(rate, network.slots)

    @staticmethod
    def queue_margin(burst: int) -> int:
        """The free room that a delay queue needs, if a firing adds at most `burst` molecules."""
        return burst

    def __init__(self, layout: Layout, constants: Floats) -> None:
        """Allocate for one thread. `constants` are those of a cell with the model's parameters."""
        self.cell = _new_workspace(layout, constants)

    def start(self, layout: Layout, arrays: Arrays, job: Job) -> None:  # noqa: B027
        """Get ready for a job. Any earlier one has run to its end."""

    @abstractmethod
    def call_kernel(self, layout: Layout, arrays: Arrays, job: Job) -> Status:
        """Go on with the job, until it is done or needs Python."""

    def current_cell(self) -> Workspace:
        """The one that the kernel is working on, while it asks a user's rule."""
        return self.cell

    def samples_of_cell(self, job: Job) -> float:
        """How many samples the current cell has, when it needs room for more."""
        if not job.frame_numerator:
            return 0
        return job.frame - self.cell.life.birth_time * job.frame_denominator / job.frame_numerator

    def make_room(self, status: Status, layout: Layout, arrays: Arrays) -> bool:
        """Enlarge the buffers that the kernel has filled. If false, the job must start again."""
        require_room_for_queues(self.cell.due)
        # Twice over, a ring reads the same from any head.
        self.cell = self.cell._replace(due=np.tile(self.cell.due, 2))
        return True


def require_room_for_queues(due: Floats) -> None:
    """Refuse to double these delay queues, if they would be too large."""
    remedy = "Shorten the delays, or lower their rates."
    if due.shape[-1] >= _MOST_PENDING:
        raise SimulationError(
            f"a cell has about {_MOST_PENDING:,} pending molecules of one species, which is the "
            f"limit. {remedy}"
        )
    require_memory(4 * due.nbytes, "the delay queues", remedy)


def too_many_reactions(network: Network) -> str | None:
    """The obstacle to a method that needs all propensities in one function."""
    most = network_code.LARGEST_DENSE
    return f"it has more than {most} reactions" if len(network.laws) > most else None


def _new_workspace(layout: Layout, nominal: Floats) -> Workspace:
    reactions, queues = len(layout.reactions), len(layout.queues)
    constants = isolated(len(nominal), np.float64)
    constants[:] = nominal
    stacked = isolated(reactions + 1 + VECTOR_WIDTH, np.float64)
    stacked[reactions + 1 :] = np.inf
    sums, (rng, stream) = _binary_tree(reactions, 0.0), new_generator()
    return Workspace(
        life=Life.new(),
        window=Window.new(),
        probe=Window.new(),
        counts=isolated(layout.columns + 1, np.int64),
        box_low=isolated(layout.columns + 1, np.int64),
        box_high=isolated(layout.columns + 1, np.int64),
        constants=constants,
        lower=isolated(reactions, np.float64),
        sums=sums,
        upper=sums[len(sums) // 2 :],
        fronts=_binary_tree(queues, np.inf),
        escaped=isolated(ALL_STALE, np.int64),
        stacked=stacked,
        due=np.empty((queues, 256)),
        heads=isolated(queues, np.int64),
        observed=isolated(layout.rules.observations, np.float64),
        quiet=isolated(layout.quiet_limits, np.float64),
        arrivals=np.empty(0, Arrival.dtype),
        question=np.empty(0),
        stream=stream,
        rng=rng,
    )


def _binary_tree(leaves: int, value: float) -> Floats:
    """Its root is at 1, and its second half is the leaves, padded to a power of two."""
    nodes: Floats = isolated(2 << max(leaves - 1, 0).bit_length(), np.float64)
    nodes[:] = value
    return nodes
