"""Put the kernel's reasons for failing into words."""

import math
from typing import Any

import numpy as np

from cellkin.lineage.model.conditions import of_state
from cellkin.lineage.model.cycle_names import BIRTH_VOLUME, CYCLE_RATE
from cellkin.lineage.model.division.arguments import in_words
from cellkin.lineage.model.division.triggers.when import When
from cellkin.lineage.model.expressions.nodes import VOLUME, evaluate, names, pending_name
from cellkin.lineage.model.feedback import has_feedback
from cellkin.lineage.model.network.reaction import SYSTEM_SIZE
from cellkin.lineage.support.errors import SimulationError

from ..compiler.memories import conditions_of
from ..compiler.processes import Process
from ..kernel.events import MOST_AT_BIRTH
from ..kernel.state import Job, Status, Workspace
from ..kernel.volume import reported_volume
from ..plan import Plan


class TooManyFirings(SimulationError):
    """`place` is that of the fastest reaction, and `state` gives the time and the counts."""

    place: str
    state: str


def failure(status: Status, plan: Plan, cell: Workspace, job: Job) -> SimulationError:
    life, policy = cell.life, plan.model.division
    trigger = " and ".join(dict.fromkeys(map(str, policy._triggers)))
    when = f"at time {life.clock:.6g}" if job.clock_speed else "during burn-in"
    # Whatever fails in a cell with no usable volume, the volume is the cause.
    has_volume = 1e-300 < reported_volume(plan.layout.rules, life, life.clock) < 1e300
    is_waiting = isinstance(policy.trigger, When) and 1e-100 < life.birth_volume < 1e100
    if is_waiting and not has_volume:
        status, has_volume = Status.UNREACHABLE, True
    if status == Status.BAD_VOLUME or (life.clock < np.inf and not has_volume):
        return SimulationError(_volume_fault(plan, trigger, when))
    if status == Status.BAD_GROWTH:
        return SimulationError(
            f"a cell has the growth rate {life.growth_rate:.3g} {_state(plan, cell, when)}. "
            "Keep it finite and not negative, for instance with max(0, ...)."
        )
    if status == Status.BAD_ARGUMENT:
        check = plan.checks[life.culprit]
        return SimulationError(
            f"{check.place} is {evaluate(check.node, _values(plan, cell, job)):.6g} "
            f"{_state(plan, cell, when)}. Keep it {in_words(check.limits)}, for instance with max."
        )
    if status == Status.DIVIDES_AT_BIRTH:
        return SimulationError(
            f"{trigger} has divided {MOST_AT_BIRTH} generations in a row as they were born, "
            f"{_state(plan, cell, when)}. Let division end the condition, for instance with "
            '"reset" for its species or by reading age, or give it a delay.'
        )
    if status == Status.BAD_SHARE:
        return SimulationError(
            f"volume_share {policy.volume_share} gives no value between 0 and 1. Centre it there."
        )
    is_stuck = status in (Status.UNREACHABLE, Status.TOO_MANY_EVENTS) and job.until == np.inf
    if is_stuck and is_dormant(plan, cell):
        return SimulationError(
            f"a dormant cell, whose growth rate is 0, cannot reach a division under {trigger}, so "
            "its generation never ends. Stop with until (--until), and use no burn-in."
        )
    if status == Status.UNREACHABLE:
        remedy = (
            "Raise the division volume above the birth volume, and keep growth and hazard above 0."
        )
        if isinstance(policy.trigger, When):
            remedy = "See that its condition comes to hold, or stop with until and use no burn-in."
        return SimulationError(
            f"a cell of birth volume {life.birth_volume:.6g} and growth rate "
            f"{life.growth_rate:.6g} cannot reach a division under {trigger}. {remedy}"
        )
    if status == Status.BAD_DETECTOR:
        return SimulationError(
            f"detector {plan.detectors[life.culprit].name!r} is not a number {when}. "
            "Keep its divisors and the arguments of ln and sqrt away from 0."
        )
    if status == Status.BAD_EVENT:
        place = conditions_of(plan.model, plan.framework)[life.culprit].place
        return SimulationError(
            f"{place}: {when}, its condition or a value is not a finite number, "
            "or a count would be negative. Guard it, for instance with max(0, ...)."
        )
    if status == Status.TOO_MANY_EVENTS and life.needs_check and plan.model.events:
        return SimulationError(
            f"a cell passed {plan.layout.rules.max_events:,} steps {when}. Check that "
            "events do not set each other off for ever, or raise max_events (--max-events)."
        )
    if status == Status.TOO_MANY_EVENTS and not plan.processes:
        return SimulationError(
            "a cell took too many steps of growth. Raise the step or max_events."
        )
    if status == Status.OVER_BOUND_IN_LANE:
        return SimulationError(
            f"a propensity left its bounds {_state(plan, cell, when)}. This is a bug in cellkin; "
            'please report it, and use method="thinning".'
        )
    if status in (Status.TOO_MANY_EVENTS, Status.BAD_LANE):
        rates = np.array([_propensity(process, plan, cell, job) for process in plan.processes])
        is_bad = ~((rates >= 0) & (rates < np.inf))
        life.culprit = int(np.argmax(is_bad if is_bad.any() else rates))
        if status == Status.BAD_LANE:
            status = Status.BAD_PROPENSITY if is_bad.any() else Status.NO_BOUND
    place = plan.processes[life.culprit].place
    message = f"{place}: {_reaction_fault(status, plan, cell, job, when)}"
    if status != Status.TOO_MANY_EVENTS:
        return SimulationError(message)
    error = TooManyFirings(message)
    error.place, error.state = place, _state(plan, cell, when)
    return error


def _volume_fault(plan: Plan, trigger: str, when: str) -> str:
    model, rules, noise = plan.model, plan.layout.rules, plan.layout.rules.growth_noise
    # The standard deviation that noise gives the logarithm of the volume in one doubling.
    if noise * math.sqrt(rules.look_ahead) > 3:
        return (
            f"the noise in growth, {noise:g}, has taken a volume beyond what a number can hold "
            f"{when}. Lower it: a usual value is under 0.3 for a doubling time of 1."
        )
    remedy = "Use a trigger that does, or run fewer generations."
    read = [process.propensity for process in plan.processes]
    read += [of_state(event.when, model, counts=True) for event in model.events]
    read += [of_state(each.expression, model, each.counts) for each in plan.detectors]
    if not has_feedback(model) and all(VOLUME.name not in names(node) for node in read):
        remedy = (
            f"No reaction reads the volume, so use LinearGrowth({1 / rules.look_ahead:.6g}), which "
            "keeps it in range and changes no count."
        )
    return (
        f"volumes have drifted beyond what a number can hold {when}, as {trigger} does not control "
        f"size. {remedy}"
    )


def is_dormant(plan: Plan, cell: Workspace) -> bool:
    """Whether it waits for a volume that it does not grow to."""
    life = cell.life
    return (
        life.division_volume > life.birth_volume
        and life.growth_rate < 1e-9 / plan.layout.rules.look_ahead
    )


def _values(plan: Plan, cell: Workspace, job: Job) -> dict[str, Any]:
    model, life = plan.model, cell.life
    return {
        BIRTH_VOLUME: life.birth_volume,
        CYCLE_RATE: 1 / life.planned_cycle if life.planned_cycle else 0.0,
        **model.parameters,
        **dict(zip(plan.varying, cell.constants, strict=False)),
        **dict(
            zip(
                [*plan.species, *map(pending_name, plan.delayed)],
                cell.counts.tolist(),
                strict=False,
            )
        ),
        SYSTEM_SIZE.name: model.system_size,
        "volume": reported_volume(plan.layout.rules, life, life.clock),
        "time": life.clock * job.clock_speed,
        "age": life.clock - life.birth_time,
    }


def _propensity(process: Process, plan: Plan, cell: Workspace, job: Job) -> float:
    values = _values(plan, cell, job)
    has_reactants = all(values[name] >= least for name, least in process.needs.items())
    return float(evaluate(process.propensity, values)) if has_reactants else 0.0


def _state(plan: Plan, cell: Workspace, when: str) -> str:
    model, life = plan.model, cell.life
    counts = dict(zip(model.species, cell.counts.tolist(), strict=False))
    volume = reported_volume(plan.layout.rules, life, life.clock)
    listed = [f"{name} = {count}" for name, count in list(counts.items())[:8]]
    return f"{when} ({', '.join([*listed, f'volume = {volume:.6g}'])})"


def _reaction_fault(status: Status, plan: Plan, cell: Workspace, job: Job, when: str) -> str:
    life, state = cell.life, _state(plan, cell, when)
    if status == Status.BAD_PROPENSITY:
        value = _propensity(plan.processes[life.culprit], plan, cell, job)
        found = "not finite" if 0 <= value < np.inf else f"{value:.6g}"
        return (
            f"its propensity is {found} {state}. "
            "Keep it finite and not negative, for instance with max(0, ...)."
        )
    if status == Status.NO_BOUND:
        return (
            f"its propensity has no finite bound {state}. "
            "Keep divisors and the arguments of ln and sqrt away from 0, for instance with max."
        )
    if status == Status.BAD_BURST:
        return (
            f"its burst is negative, too large or not whole {state}. "
            "Keep what it reads where the burst is valid, and round a plain one with floor."
        )
    if status == Status.BAD_DELAY:
        return (
            f"its delay is negative or not finite {state}. "
            "Keep inputs and inherited parameters where the delay is valid."
        )
    if status == Status.TOO_MANY_EVENTS:
        return (
            f"this is the fastest reaction in a cell that passed {plan.layout.rules.max_events:,} "
            f"events {state}. If the model does not explode, raise max_events (--max-events)."
        )
    return f"its propensity left its bounds {state}. This is a bug in cellkin; please report it."
