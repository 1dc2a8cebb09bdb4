"""Take a cell from among the newborns, and decide when it will divide."""

import math

from cellkin.lineage.jit.decorators import inline, unsigned
from cellkin.lineage.jit.intrinsics import rarely
from cellkin.lineage.model.fate import Fate

from .arguments import work_out
from .draws import draw
from .interventions import seek_intervention
from .layout import Founding, Layout, Occasion, TriggerKind
from .newborns import Newborns
from .own_rules import Question, ask, describe_cell
from .queues import has_room, note_front
from .state import Job, Status, Workspace
from .streams import LIFE, open_stream
from .timeline import apply_inputs, apply_scheduled, derive, seek_input, set_cycle_constants
from .volume import time_to_grow

MOST_REDRAWS = 100_000
_MOST_REDRAWS_OF_FOUNDER = 10_000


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
    seek_input(layout, cell, job, birth.time)
    if apply_inputs(layout, cell):
        for slot in range(len(layout.inherited)):
            newborns.carried[row, slot] = cell.constants[slot]
    for fluctuation in range(len(layout.fluctuations)):
        cell.constants[layout.fluctuations[fluctuation].memory + 1] += birth.time
    seek_intervention(layout, life, birth, birth.time)

    open_stream(cell.stream, birth.key_0, birth.key_1, LIFE)
    life.birth_time = life.stretch_start = life.last_scheduled = life.last_frame = birth.time
    life.birth_volume = life.stretch_volume = birth.volume
    life.start_time, life.planned_cycle = birth.time, math.inf
    if rarely(_is_given(layout, cell)):
        life.birth_time -= cell.constants[rules.founding_slot + Founding.AGE.value]
        life.birth_volume = cell.constants[rules.founding_slot + Founding.BIRTH_VOLUME.value]
    set_cycle_constants(layout, cell)
    derive(layout, cell.constants)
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
def _is_given(layout: Layout, cell: Workspace) -> bool:
    """Whether it is a founder whose state a user gave."""
    slot = layout.rules.founding_slot
    return bool(slot >= 0 and cell.constants[slot + Founding.AGE.value] >= 0)


@inline
def schedule_division(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> Status:
    """Draw the cell's one threshold or lifetime, unless it is a founder that has one already."""
    rules, life, given = layout.rules, cell.life, layout.rules.founding_slot
    if rarely(given >= 0) and cell.constants[given + Founding.PLANNED_CYCLE.value] >= 0:
        life.planned_cycle = cell.constants[given + Founding.PLANNED_CYCLE.value]
        life.division_volume = cell.constants[given + Founding.DIVISION_VOLUME.value]
        life.end_time = life.clock + cell.constants[given + Founding.TIME_LEFT.value]
    else:
        status = _draw_division(layout, cell, newborns, job)
        if status != Status.OK:
            return status
        life.planned_cycle = life.end_time - life.birth_time
        if (len(layout.genes) or rules.cycle_rate_slot >= 0) and life.division_volume > 0:
            life.planned_cycle = time_to_grow(rules, life) + (life.clock - life.birth_time)
    if rarely(rules.cycle_rate_slot >= 0):
        set_cycle_constants(layout, cell)
        derive(layout, cell.constants)
    status = apply_scheduled(layout, cell, job)
    overflows = 600 < life.growth_rate * life.planned_cycle < math.inf and not rules.grows_linearly
    return Status.BAD_VOLUME if overflows and not rules.expand else status


@inline
def _draw_division(layout: Layout, cell: Workspace, newborns: Newborns, job: Job) -> Status:
    """A given founder draws until it has not divided yet, or else divides at once."""
    rules, life, is_given = layout.rules, cell.life, _is_given(layout, cell)
    is_new = int(rules.age_slot < 0 or cell.constants[rules.age_slot] == 0)
    trigger = layout.triggers[is_new]
    if not work_out(rules, cell, job, Occasion.OLD_BIRTH.value + is_new):
        return Status.BAD_ARGUMENT
    if trigger.kind == TriggerKind.NEVER.value:
        return Status.OK
    if rarely(rules.own_trigger != 0):
        describe_cell(layout, cell, newborns)
    slope, offset = cell.constants[trigger.line_slot], cell.constants[trigger.line_slot + 1]
    shared = cell.constants[trigger.shared_slot] if trigger.shared_slot >= 0 else math.nan
    for _ in range(_MOST_REDRAWS_OF_FOUNDER if is_given else MOST_REDRAWS):
        if rarely(rules.own_trigger != 0):
            value = ask(rules.own_trigger, Question.TRIGGER.value, cell.question, cell.stream, job)
            if math.isnan(value):
                return Status.RULE_FAILED
        else:
            source = trigger.draw if math.isnan(shared) else trigger.own_draw
            value = draw(layout.draws[source], cell.constants, cell.rng)
            value = value if math.isnan(shared) else value + shared
        # A second draw is this cell's alone, since the fault may lie in the shared part.
        shared, threshold = math.nan, slope * life.birth_volume + offset + value
        if trigger.kind == TriggerKind.VOLUME.value:
            if threshold > life.stretch_volume:
                life.division_volume = threshold
                return Status.OK
        elif not is_given or life.birth_time + value > life.clock:
            life.end_time = life.birth_time + value
            return Status.OK
    life.end_time = life.clock
    return Status.OK if is_given else Status.UNREACHABLE
