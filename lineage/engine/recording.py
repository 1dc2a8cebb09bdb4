"""Record a cell at the frames that it lives through, and at its end. This draws nothing."""

import math

from ..fate import Fate
from .jit import inline
from .state import Job, Log, Workspace
from .tables import Tables
from .volume import reported_volume, volume_at


@inline
def frame_time(job: Job) -> float:
    if job.frame_numerator == 0:
        return math.inf
    return job.frame * job.frame_numerator / job.frame_denominator


@inline
def seek_frame(job: Job, time: float) -> None:
    """Go to the first frame at or after `time`."""
    if job.frame_numerator:
        job.frame = int(time * job.frame_denominator / job.frame_numerator)
        while frame_time(job) < time:
            job.frame += 1


@inline
def record_sample(plan: Tables, cell: Workspace, log: Log, job: Job, time: float) -> None:
    sample = log.samples[job.samples]
    sample.cell, sample.time = job.cell, time
    sample.volume = volume_at(plan.rules, cell.life, time)
    for column in range(log.sample_counts.shape[1]):
        log.sample_counts[job.samples, column] = cell.counts[column]
    job.samples += 1
    job.frame += 1


@inline
def record_end(plan: Tables, cell: Workspace, log: Log, job: Job, has_ended: bool) -> None:
    end = log.ends[job.cell]
    end.time = cell.life.end_time if has_ended else job.until
    end.volume = reported_volume(plan.rules, cell.life, end.time)
    end.fate = cell.life.fate if has_ended else Fate.ALIVE.value
    for column in range(log.end_counts.shape[1]):
        log.end_counts[job.cell, column] = cell.counts[column]
