"""Refuse work that cannot fit in memory, before the operating system ends the process."""

import os
import sys
from contextlib import suppress
from functools import cache

import psutil

from . import cgroups
from .errors import OptionError


def memory_limit() -> float:
    """The bytes that this process may use. A Dask worker that passes its own limit is killed."""
    with suppress(KeyError, ValueError, AttributeError):
        if of_worker := sys.modules["distributed"].get_worker().memory_manager.memory_limit:
            return min(_limit_of_process(), float(of_worker))
    return _limit_of_process()


@cache
def _limit_of_process() -> float:
    limits = [psutil.virtual_memory().total, cgroups.memory_limit()]
    # Where SLURM uses no cgroup, it kills a job that it finds above its request.
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, remedy: str, *, beside_used: bool = False) -> None:
    """With `beside_used`, it must fit beside all that the process holds already."""
    room = _memory_left() if beside_used else memory_limit()
    if needed > 0.8 * room:
        raise OptionError(
            f"{what} would need about {size_in_words(needed)} of memory, "
            f"and there is {size_in_words(room)}{' left' if beside_used else ''}. {remedy}"
        )


def _memory_left() -> float:
    used = psutil.Process().memory_info()
    left = memory_limit() - used.rss
    with suppress(ImportError):
        import resource

        if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            left = min(left, addresses - used.vms)
    return max(float(left), 0)


def size_in_words(size: float) -> str:
    for unit in ("MB", "GB", "TB", "PB"):
        size /= 1e6 if unit == "MB" else 1e3
        if size < 1000:
            break
    return f"{size:.3g} {unit}"
