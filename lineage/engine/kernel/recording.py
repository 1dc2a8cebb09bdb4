"""Record a cell at the frames that it lives through, and at its end. This draws nothing."""

import math
from typing import Any

from cellkin.lineage.jit.decorators import inline, unsigned
from cellkin.lineage.jit.intrinsics import float_at
from cellkin.lineage.model.fate import Fate

from .layout import Layout
from .state import Job, Log, Workspace
from .volume import reported_volume, volume_at


@inline
def time_of_frame(frame: Any, numerator: Any, denominator: Any, from_table: Any) -> Any:
    """Of numbers, or of the values of lanes."""
    return frame * numerator / denominator + from_table


@inline
def frame_time(job: Job) -> float:
    from_table = float_at(job.frame_table + job.frame * job.frame_stride)
    return float(time_of_frame(job.frame, job.frame_numerator, job.frame_denominator, from_table))


@inline
def seek_frame(job: Job, time: float) -> None:
    """Go to the first frame at or after `time`."""
    if job.frame_numerator:
        job.frame = int(time * job.frame_denominator / job.frame_numerator)
        while frame_time(job) < time:
            job.frame += 1
        return
    low, high = 0, job.frames - 1
    while low < high:
        job.frame = (low + high) // 2
        low, high = (job.frame + 1, high) if frame_time(job) < time else (low, job.frame)
    job.frame = low


@inline
def record_sample(layout: Layout, cell: Workspace, log: Log, job: Job, time: float) -> None:
    row = unsigned(job.samples)
    log.sample_cells[row], log.sample_times[row] = job.cell, time
    for column in range(log.sample_counts.shape[1]):
        log.sample_counts[row, unsigned(column)] = cell.counts[unsigned(column)]
    complete_sample(layout, cell, log, row, False)
    job.samples += 1
    job.frame += 1


@inline
def complete_sample(layout: Layout, cell: Workspace, log: Log, row: int, has_volume: bool) -> None:
    """Add to a sample what no reaction changes."""
    time = cell.life.last_frame = log.sample_times[row]
    if layout.rules.keeps_volume:
        log.sample_volumes[row] = 1.0
    elif not has_volume:
        log.sample_volumes[row] = volume_at(layout.rules, cell.life, time)
    for slot in range(log.sample_parameters.shape[1]):
        log.sample_parameters[row, slot] = cell.constants[slot]


@inline
def copy_sample(source: Log, place: int, log: Log, row: int, job: Job) -> None:
    log.sample_cells[row], log.sample_times[row] = job.cell, source.sample_times[place]
    log.sample_volumes[row] = source.sample_volumes[place]
    for column in range(log.sample_counts.shape[1]):
        log.sample_counts[row, unsigned(column)] = source.sample_counts[place, unsigned(column)]
    for slot in range(log.sample_parameters.shape[1]):
        log.sample_parameters[row, slot] = source.sample_parameters[place, slot]


@inline
def record_end(layout: Layout, cell: Workspace, log: Log, job: Job, has_ended: bool) -> None:
    end, life, removal = log.ends[job.cell], cell.life, cell.life.loss_time
    end.time, end.fate = life.end_time, life.fate
    if not has_ended:
        # An interrupted job stops at once, which may be after its new `until`.
        end.time = max(min(job.until, removal), life.clock, life.last_frame)
        end.fate = (
            Fate.LOST.value if removal <= job.until and removal < math.inf else Fate.ALIVE.value
        )
    end.volume = reported_volume(layout.rules, life, end.time)
    for column in range(log.end_counts.shape[1]):
        log.end_counts[job.cell, column] = cell.counts[column]
    for slot in range(log.end_parameters.shape[1]):
        log.end_parameters[job.cell, slot] = cell.constants[slot]
