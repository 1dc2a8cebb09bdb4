"""Allocate the contexts of cells that are simulated in SIMD lanes, and enlarge them."""

from typing import Any

import numpy as np

from cellkin.lineage.jit.records import isolated
from cellkin.lineage.support.memory import require_memory

from ..compiler.plan import Plan
from ..kernel.simd_state import WIDTH, Context, ContextPool
from ..kernel.state import Follow, Job, Life, Log

# Cells leave in order, so one long life must not stop the others from getting ahead of it.
_MOST_CONTEXTS = 256
# Every context is as large as the largest cell needs, so a pool for large cells has fewer.
_MOST_BYTES = 2**28
# The most words of a cell in the lane state, beside its arrays. Its random stream takes four.
_FIELDS = len(Context.__annotations__) + len(Life.__annotations__) + 4


def contexts_for(plan: Plan, job: Job) -> int:
    """A power of two. Policies in Python, and a Moran process, take one cell at a time."""
    rules = plan.layout.rules
    if job.holds or job.capacity or rules.divides_in_python or rules.triggers_in_python:
        return 1
    doublings = min(job.rounds - 1, 8) if job.follow == Follow.ALL else 0
    return min(
        1 << int(max(int(job.cells) - 1, 0).bit_length() + max(doublings, 0)), _MOST_CONTEXTS
    )


def affordable(pool: ContextPool, growth: int = 1) -> int:
    """The most contexts of this size, or of a multiple, that a pool should have."""
    each = growth * sum(array.nbytes for array in (pool.due, *pool.samples)) / len(pool.contexts)
    return 1 << max(int(_MOST_BYTES / (each + 1)).bit_length() - 1, 0)


def new_pool(plan: Plan, contexts: int, like: Log) -> ContextPool:
    def rows(columns: int, kind: Any) -> Any:
        return isolated((contexts + 1) * columns, kind).reshape(contexts + 1, columns)

    constants = rows(len(plan.constants), np.float64)
    constants[:] = plan.constants
    free = isolated(contexts, np.int64)
    free[:] = range(contexts)
    pool = ContextPool(
        contexts=isolated(contexts + 1, Context.dtype),
        lives=isolated(contexts + 1, Life.dtype),
        counts=rows(plan.columns + 1, np.int64),
        constants=constants,
        streams=rows(4, np.uint64),
        quiet=rows(plan.quiet_limits, np.float64),
        heads=rows(len(plan.delayed), np.int64),
        due=np.empty((contexts + 1, len(plan.delayed), 64)),
        samples=Log._make(column[:0].copy() for column in like),
        lane_state=_aligned(
            WIDTH * (_FIELDS + 2 * plan.columns + len(plan.constants) + plan.quiet_limits)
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


def samples_per_context(pool: ContextPool) -> int:
    return len(pool.samples.sample_times) // len(pool.contexts)


def with_more_samples(pool: ContextPool) -> ContextPool:
    contexts, before = len(pool.contexts), samples_per_context(pool)
    after, columns = max(2 * before, 16), pool.samples[3:]
    needed = 4.0 * sum(column.nbytes for column in columns)
    require_memory(needed, "the traces", "Raise sample_every (--sample-every).")

    def longer(column: Any) -> Any:
        rows = np.empty((contexts, after, *column.shape[1:]), column.dtype)
        rows[:, :before] = column.reshape(contexts, before, *column.shape[1:])
        return rows.reshape(contexts * after, *column.shape[1:])

    return _addressed(pool._replace(samples=Log(*pool.samples[:3], *map(longer, columns))))


def with_doubled_queues(pool: ContextPool, job: Job) -> ContextPool:
    """Only the contexts in use are copied, so the others cost no memory yet."""
    contexts, queues, room = pool.due.shape
    due = np.empty((contexts, queues, 2 * room))
    in_use = pool.order.take(np.arange(job.left, job.loaded), mode="wrap")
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
