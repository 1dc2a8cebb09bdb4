"""Work out the arguments that read a cell's state, just before they are used."""

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at, rarely

from .layout import Rules
from .state import Job, Workspace
from .volume import reported_volume


@inline
def work_out(rules: Rules, cell: Workspace, job: Job, occasion: int) -> bool:
    """Returns false if one is outside its limits, and makes it the culprit."""
    if not rarely(rules.work_out != 0):
        return True
    life = cell.life
    volume = reported_volume(rules, life, life.clock)
    instant = volume, life.clock * job.clock_speed, life.clock - life.birth_time
    fault = int(call_at(rules.work_out, (occasion, cell.counts, cell.constants, *instant)))
    if fault:
        life.culprit = fault - 1
    return not fault
