"""Take a cell from among the newborns, and decide when it will divide."""

import math

from cellkin.lineage.jit.decorators import inline, unsigned
from cellkin.lineage.model.fate import Fate

from .draws import draw
from .layout import Layout, TriggerKind
from .newborns import Newborns
from .queues import has_room, note_front
from .state import Job, Status, Workspace
from .streams import LIFE, open_stream
from .timeline import apply_inputs, apply_scheduled, derive, seek_input
from .volume import time_to_grow

MOST_REDRAWS = 100_000


@inline
def unpack(layout: Layout, cell: Workspace, newborns: Newborns, row: int) -> Status:
    """Take a row's molecules and parameters, with empty exchange counters."""
    rules = layout.rules
    for column in range(newborns.counts.shape[1]):
        cell.counts[column] = newborns.counts[row, column]
    for column in range(rules.species - rules.exchange_counters, rules.species):
        cell.counts[column] = 0
    position, cell.life.next_due = newborns.births[row].first_due, math.inf
    for queue in range(len(layout.queues)):
        pending = cell.counts[rules.species + queue]
        if not has_room(layout, cell, queue):
            return Status.NEEDS_QUEUE
        cell.heads[queue] = 0
        for place in range(pending):
            cell.due[unsigned(queue), unsigned(place)] = newborns.due[unsigned(position + place)]
        position += pending
        note_front(layout, cell, queue)
    for slot in range(len(layout.inherited)):
        cell.constants[slot] = newborns.carried[row, slot]
    return Status.OK


@inline
def begin_life(layout: Layout, cell: Workspace, newborns: Newborns, job: Job, row: int) -> Status:
    """Start the life of the row that was just unpacked."""
    birth, life, rules = newborns.births[row], cell.life, layout.rules
    life.row, life.clock = row, birth.time
    seek_input(layout, cell, job)
    if apply_inputs(layout, cell):
        for slot in range(len(layout.inherited)):
            newborns.carried[row, slot] = cell.constants[slot]
    derive(layout, cell.constants)

    open_stream(cell.stream, birth.key_0, birth.key_1, LIFE)
    life.birth_time = life.stretch_start = life.last_scheduled = life.last_frame = birth.time
    life.birth_volume = life.stretch_volume = birth.volume
    life.growth_rate = cell.constants[rules.growth_slot]
    life.growth_deviation, life.stretch_end = 0.0, birth.time if rules.growth_noise else math.inf
    life.has_series, life.reach = False, rules.look_ahead / 16
    life.end_time, life.division_volume, life.steps = math.inf, math.nan, 0
    life.next_look, life.unqueued, life.watched = math.inf, 0, birth.time
    life.fate, life.needs_check = Fate.DIVIDED.value, layout.rules.observations > 0
    if not 1e-300 < birth.volume < 1e300:
        return Status.BAD_VOLUME
    return Status.OK if 0 <= life.growth_rate < math.inf else Status.BAD_GROWTH


@inline
def schedule_division(layout: Layout, cell: Workspace, job: Job) -> Status:
    """Draw the cell's one threshold or lifetime. A user's trigger has set one already."""
    rules, life = layout.rules, cell.life
    trigger = layout.triggers[int(rules.age_slot < 0 or cell.constants[rules.age_slot] == 0)]
    if trigger.kind == TriggerKind.AGE.value or trigger.kind == TriggerKind.VOLUME.value:
        base = trigger.slope * life.birth_volume + trigger.offset
        shared = cell.constants[trigger.shared_slot] if trigger.shared_slot >= 0 else math.nan
        for _ in range(MOST_REDRAWS):
            source = trigger.draw if math.isnan(shared) else trigger.own_draw
            value = draw(layout.draws[source], cell.constants, cell.rng)
            value = value if math.isnan(shared) else value + shared
            if trigger.kind == TriggerKind.AGE.value:
                life.end_time = life.birth_time + value
                break
            # A second draw is this cell's alone, since the fault may lie in the shared part.
            life.division_volume, shared = base + value, math.nan
            if life.division_volume > life.birth_volume:
                break
    if life.division_volume <= life.birth_volume:
        return Status.UNREACHABLE
    life.planned_cycle = life.end_time - life.birth_time
    if len(layout.genes) and life.division_volume > 0:
        life.planned_cycle = time_to_grow(rules, life)
    status = apply_scheduled(layout, cell, job)
    overflows = 600 < life.growth_rate * life.planned_cycle < math.inf and not rules.grows_linearly
    return Status.BAD_VOLUME if overflows and not rules.expand else status
