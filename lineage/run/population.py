"""A population of constant size (a Moran process), grown in epochs to keep memory small."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cellkin.lineage.engine.driver import newborn_rows
from cellkin.lineage.engine.driver.generators import founder_keys
from cellkin.lineage.engine.driver.worker import Worker
from cellkin.lineage.engine.kernel.state import Job, MoranPopulation, Newborns
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.columns import Column, Tables, rows

from .pieces import Pause
from .rounds import Rounds

_SECONDS_PER_EPOCH = 0.2
_MOST_BIRTHS_PER_EPOCH = 2**16


def grow_population(
    settings: Settings, rounds: Rounds, members: Newborns, number: int, **options: Any
) -> Iterator[Tables | Pause]:
    """The tables of cells in order of birth, numbered from `number`.

    An epoch only decides who is born and who is removed. Cells whose fate is then known live
    again, on all threads, to be recorded.
    """
    capacity, is_living, births = settings.capacity or 0, np.ones(len(members.births), bool), 16
    key_0, key_1 = founder_keys(settings.seed, 1)[0]
    choosing = options | {
        "frame_numerator": 0,
        "capacity": capacity,
        "key_0": key_0,
        "key_1": key_1,
    }
    now, is_last = float(members.births["time"].max()), False
    while not is_last:
        yield Pause(partial(list, [members]), number, until=now)
        started = time.perf_counter()
        job = Job.new(first_number=number, population_time=now, rounds=2**62, **choosing)
        population = _moran_population(job, is_living, max(births, 4 * int(is_living.sum())))
        worker = Worker(rounds.plan, newborn_rows.cut(members, 0, len(is_living)), job, population)
        if not rounds.finish(worker):
            return
        members = newborn_rows.taken(worker.filled(), population.rows[: job.admitted])
        is_living, now = population.is_living[: job.admitted] > 0, job.population_time
        is_last = job.admitted < job.most_admitted
        if time.perf_counter() - started < _SECONDS_PER_EPOCH:
            births = min(4 * births, _MOST_BIRTHS_PER_EPOCH)
        known = len(is_living) if is_last or not is_living.any() else int(np.argmax(is_living))
        for tables in rounds.record(newborn_rows.cut(members, 0, known), number, **options):
            number += rows(tables["cells"])
            yield tables
        members, is_living = newborn_rows.cut(members, known, len(is_living)), is_living[known:]
        is_last = is_last or not len(is_living)


def _moran_population(job: Job, is_living: Column, births: int) -> MoranPopulation:
    job.admitted, job.living = len(is_living), int(is_living.sum())
    job.most_admitted = job.admitted + births
    # The last instant may divide every cell, and there are at most as many as have been admitted.
    size = 1 << int(job.most_admitted + 2 * min(job.capacity, job.most_admitted)).bit_length()
    living = np.zeros(size, np.int64)
    living[: len(is_living)] = is_living
    nodes, before = np.arange(size), np.append(0, np.cumsum(living))
    return MoranPopulation(
        rows=np.arange(size),
        is_living=living,
        tally=before[nodes] - before[nodes & (nodes - 1)],
        end_times=np.empty(size),
        first_daughters=np.empty(size, np.int64),
        heap=np.empty(size, np.int64),
    )
