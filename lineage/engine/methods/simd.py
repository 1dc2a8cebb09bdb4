"""`method="lanes"`: thinning of many cells at once, one in each SIMD lane."""

import math
from typing import Any

import numpy as np

from cellkin.lineage.jit.decorators import typed_once
from cellkin.lineage.jit.records import Floats, isolated
from cellkin.lineage.model.expressions.nodes import Expression
from cellkin.lineage.support.memory import require_memory

from ..compiler import growth_plan, network_code
from ..compiler.monitor_plan import Monitored
from ..compiler.network import Network
from ..compiler.network_code import NetworkCode
from ..compiler.simd.circuit import circuit_of
from ..compiler.simd.code import lane_rules
from ..compiler.simd.obstacles import obstacle_to_lanes
from ..kernel.layout import Layout
from ..kernel.simd_cycle import grow_in_simd_lanes
from ..kernel.simd_state import WIDTH, Context, ContextPool, PoolState, workspace_of
from ..kernel.state import Follow, Job, Life, Log, Status, Workspace
from .base import Arrays, Method, require_room_for_queues, too_many_reactions

_kernel = typed_once(grow_in_simd_lanes)

# Cells leave in order, so one long life must not stop the others from getting ahead of it.
_MOST_CONTEXTS = 256
# Every context is as large as the largest cell needs, so a pool for large cells has fewer.
_MOST_BYTES = 2**28
# The most words of a cell in the lane state, beside its arrays. Its random stream takes four.
_FIELDS = len(Context.__annotations__) + len(Life.__annotations__) + 4


class SimdLanes(Method):
    name = "lanes"
    cells_at_once = WIDTH

    @staticmethod
    def obstacle(network: Network) -> str | None:
        return too_many_reactions(network) or obstacle_to_lanes(network)

    @staticmethod
    def reaction_code(network: Network) -> NetworkCode:
        return network_code.without_code(network)

    @staticmethod
    def monitoring_code(network: Network, monitored: Monitored) -> dict[str, int]:
        """All its code, since the step reads them too."""
        detectors, conditions, is_watched = monitored
        watched = len(detectors) if is_watched else 0
        return lane_rules(circuit_of(network, [*detectors, *conditions], watched))

    @staticmethod
    def growth_code(network: Network, rate: Expression) -> dict[str, Any]:
        terms = growth_plan.TERMS_IN_LANES
        return growth_plan.series_rules(network.model, rate, network.slots, terms)

    @staticmethod
    def queue_margin(burst: int) -> int:
        """A masked lane goes on writing beyond the end of its queue."""
        return 2 * burst + 1

    def __init__(self, layout: Layout, constants: Floats) -> None:
        super().__init__(layout, constants)
        self._constants, self._size = constants, 0

    def start(self, layout: Layout, arrays: Arrays, job: Job) -> None:
        """The pool of the last job is kept if it serves, since its contexts have grown to fit."""
        # A rule in Python may keep state, so it meets the cells in one order.
        calls_python = layout.rules.calls_python
        is_sequential = job.holds or arrays.population.state.capacity or calls_python
        most = 1 if is_sequential else _MOST_CONTEXTS
        most = min(most, _affordable(self._pool)) if self._size else most
        doublings = min(job.rounds - 1, 8) if job.follow == Follow.ALL else 0
        wanted = min(1 << int(max(int(job.cells) - 1, 0).bit_length() + doublings), most)
        if wanted <= self._size <= most:
            self._pool.state.loaded = self._pool.state.retired = 0
        else:
            self._allocate(layout, arrays, wanted)

    def _allocate(self, layout: Layout, arrays: Arrays, contexts: int) -> None:
        self._pool, self._size = _new_pool(layout, self._constants, contexts, arrays.log), contexts

    def call_kernel(self, layout: Layout, arrays: Arrays, job: Job) -> Status:
        pool = self._pool
        job.context_samples, job.context_dues = _samples_per_context(pool), pool.due.shape[-1]
        job.frame_limit = math.nextafter(job.until, math.inf)
        status = _kernel(layout, self.cell, *arrays, job, pool)
        self.cell = workspace_of(self.cell, pool, pool.state.context)
        return Status(status)

    def current_cell(self) -> Workspace:
        return workspace_of(self.cell, self._pool, self._pool.state.context)

    def samples_of_cell(self, job: Job) -> float:
        return job.context_samples

    def make_room(self, status: Status, layout: Layout, arrays: Arrays) -> bool:
        if self._size > _affordable(self._pool, growth=2):
            self._allocate(layout, arrays, max(self._size // 4, 1))
            return False
        if status == Status.NEEDS_QUEUE:
            require_room_for_queues(self._pool.due)
            self._pool = _with_doubled_queues(self._pool)
        else:
            self._pool = _with_more_samples(self._pool)
        return True


def _affordable(pool: ContextPool, growth: int = 1) -> int:
    """The most contexts of this size, or of a multiple, that a pool should have."""
    each = growth * sum(array.nbytes for array in (pool.due, *pool.samples)) / len(pool.contexts)
    return 1 << max(int(_MOST_BYTES / (each + 1)).bit_length() - 1, 0)


def _new_pool(layout: Layout, nominal: Floats, contexts: int, like: Log) -> ContextPool:
    def rows(columns: int, kind: Any) -> Any:
        return isolated((contexts + 1) * columns, kind).reshape(contexts + 1, columns)

    constants = rows(len(nominal), np.float64)
    constants[:] = nominal
    free = isolated(contexts, np.int64)
    free[:] = range(contexts)
    pool = ContextPool(
        state=PoolState.new(),
        contexts=isolated(contexts + 1, Context.dtype),
        lives=isolated(contexts + 1, Life.dtype),
        counts=rows(layout.columns + 1, np.int64),
        constants=constants,
        streams=rows(4, np.uint64),
        quiet=rows(layout.quiet_limits, np.float64),
        heads=rows(len(layout.queues), np.int64),
        due=np.empty((contexts + 1, len(layout.queues), 64)),
        samples=Log._make(column[:0].copy() for column in like),
        lane_state=_aligned(
            WIDTH * (_FIELDS + 2 * layout.columns + len(nominal) + layout.quiet_limits)
        ),
        lane_contexts=isolated(WIDTH, np.int64),
        order=isolated(contexts, np.int64),
        free=free,
    )
    return _addressed(pool)


def _aligned(words: int) -> Any:
    """So that no vector straddles two cache lines."""
    room = isolated(words + 8, np.int64)
    return room[-room.ctypes.data // 8 % 8 :][:words]


def _samples_per_context(pool: ContextPool) -> int:
    return len(pool.samples.sample_times) // len(pool.contexts)


def _with_more_samples(pool: ContextPool) -> ContextPool:
    contexts, before = len(pool.contexts), _samples_per_context(pool)
    after, columns = max(2 * before, 16), pool.samples[3:]
    needed = 4.0 * sum(column.nbytes for column in columns)
    require_memory(needed, "the traces", "Raise sample_every (--sample-every).")

    def longer(column: Any) -> Any:
        rows = np.empty((contexts, after, *column.shape[1:]), column.dtype)
        rows[:, :before] = column.reshape(contexts, before, *column.shape[1:])
        return rows.reshape(contexts * after, *column.shape[1:])

    return _addressed(pool._replace(samples=Log(*pool.samples[:3], *map(longer, columns))))


def _with_doubled_queues(pool: ContextPool) -> ContextPool:
    """Only the contexts in use are copied, so the others cost no memory yet."""
    contexts, queues, room = pool.due.shape
    due = np.empty((contexts, queues, 2 * room))
    in_use = pool.order.take(np.arange(pool.state.retired, pool.state.loaded), mode="wrap")
    due[in_use, :, :room] = due[in_use, :, room:] = pool.due[in_use]
    return _addressed(pool._replace(due=due))


def _addressed(pool: ContextPool) -> ContextPool:
    arrays = {
        "life": pool.lives,
        "counts": pool.counts,
        "constants": pool.constants,
        "stream": pool.streams,
        "quiet": pool.quiet,
        "heads": pool.heads,
        "due": pool.due,
        "times": pool.samples.sample_times,
        "volumes": pool.samples.sample_volumes,
        "rows": pool.samples.sample_counts,
    }
    numbers = np.arange(len(pool.contexts))
    for name, array in arrays.items():
        pool.contexts[f"{name}_at"] = array.ctypes.data + numbers * (array.nbytes // len(numbers))
    return pool
