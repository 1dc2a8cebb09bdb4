"""Build, cut and join newborns. Outside the kernel, their arrays have no spare rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellkin.lineage.jit.records import Floats, Ints, as_bytes
from cellkin.lineage.support.columns import runs

from ..compiler.plan import Plan
from ..kernel.layout import Memory
from ..kernel.state import Birth, Newborns
from .generators import founder_keys


def new_births(count: int) -> NDArray[Any]:
    births = np.zeros(count, Birth.dtype)
    births["removal_time"] = np.inf
    return births


def founders(plan: Plan, seed: int, which: range) -> Newborns:
    count = len(which)
    births = new_births(count)
    births["parent"], births["founder"], births["volume"] = (
        -1,
        np.arange(which.start, which.stop),
        1.0,
    )
    births["key_0"], births["key_1"] = founder_keys(seed, which.stop, which.start).T
    counts = [*plan.model.species.values(), *[0] * (plan.columns - len(plan.model.species))]
    return Newborns(
        births,
        np.tile(np.array(counts, np.int64), (count, 1)),
        np.tile(plan.constants[: plan.carried], (count, 1)),
        np.empty(0),
    )


def pending(newborns: Newborns) -> Ints:
    """How many due times each cell has."""
    offsets: Ints = newborns.births["first_due"]
    return np.diff(offsets, append=len(newborns.due))


def assembled(births: Any, counts: Ints, carried: Floats, due: Floats, sizes: Ints) -> Newborns:
    """Newborns whose cells have these numbers of due times. It takes `births` over."""
    births["first_due"] = np.cumsum(sizes) - sizes
    return Newborns(births, counts, carried, due)


def cut(newborns: Newborns, start: int, stop: int) -> Newborns:
    """A copy of a run of cells."""
    births, counts, carried, due = lent(newborns, start, stop)
    return Newborns(copied(births), counts.copy(), carried.copy(), due.copy())


def lent(newborns: Newborns, start: int, stop: int) -> Newborns:
    """As `cut`, but sharing what memory it can. For cells that nothing will change."""
    offsets, size = newborns.births["first_due"], len(newborns.births)
    first, last = (offsets[row] if row < size else len(newborns.due) for row in (start, stop))
    births = newborns.births[start:stop]
    if first:
        births = copied(births)
        births["first_due"] -= first
    rows = slice(start, stop)
    return Newborns(births, newborns.counts[rows], newborns.carried[rows], newborns.due[first:last])


def taken(newborns: Newborns, rows: Ints) -> Newborns:
    sizes = pending(newborns)[rows]
    due = newborns.due[runs(newborns.births["first_due"][rows], sizes)]
    return assembled(
        newborns.births.take(rows), newborns.counts[rows], newborns.carried[rows], due, sizes
    )


def joined(parts: Sequence[Newborns]) -> Newborns:
    if len(parts) == 1:
        return parts[0]
    return assembled(
        np.concatenate([as_bytes(part.births) for part in parts]).view(Birth.dtype),
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.carried for part in parts]),
        np.concatenate([part.due for part in parts]),
        np.concatenate([pending(part) for part in parts]),
    )


def copied(records: NDArray[Any]) -> NDArray[Any]:
    return as_bytes(records).copy().view(records.dtype)


def restart_clock(plan: Plan, descendants: Newborns, is_done: NDArray[np.bool_]) -> None:
    """Make founders, born at time 0, of the cells whose burn-in is done."""
    births, elapsed = descendants.births, np.where(is_done, descendants.births["time"], 0)
    descendants.due[:] -= np.repeat(elapsed, pending(descendants))
    for slot in plan.layout.detectors["memory"]:
        descendants.carried[:, [slot + Memory.EXIT, slot + Memory.CROSSING]] -= elapsed[:, None]
    births["time"] -= elapsed
    births["generation"], births["parent"] = 0, -1
