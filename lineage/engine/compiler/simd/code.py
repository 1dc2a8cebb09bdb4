"""Compile a circuit's routines, of which one steps many cells at once and one a cell alone."""

import hashlib
import threading
from functools import cache

from llvmlite import ir

from cellkin.lineage.jit.machine_code import addresses
from cellkin.lineage.jit.routines import Routine

from ...kernel.simd_state import WIDTH
from .circuit import Circuit
from .lane_state import LaneState
from .step import Stepper

# The fields of `Rules` that hold their addresses.
_ROUTINES = ("step_together", "step_alone", "enter_lane", "leave_lane")
_compiling = threading.Lock()


def _names(circuit: Circuit) -> list[str]:
    digest = hashlib.sha256(repr(circuit).encode()).hexdigest()[:32]
    return [f"cellkin_{routine}_{digest}" for routine in _ROUTINES]


def module_of(circuit: Circuit) -> ir.Module:
    module, lane_state = ir.Module(), LaneState(circuit.species)
    together, alone, enter, leave = _names(circuit)
    Stepper(Routine(module, together, 4, WIDTH), lane_state, circuit).write()
    # In the narrowest vector a choice is still a mask. Between plain numbers it would be a branch.
    Stepper(Routine(module, alone, 4, 2, alone=True), lane_state, circuit).write()
    lane_state.write_entry(Routine(module, enter, 2))
    lane_state.write_exit(Routine(module, leave, 2))
    return module


def lane_rules(circuit: Circuit) -> dict[str, int]:
    # Two threads must not load the same names.
    with _compiling:
        return _compiled(circuit)


@cache
def _compiled(circuit: Circuit) -> dict[str, int]:
    found = addresses(_names(circuit), lambda: module_of(circuit))
    return dict(zip(_ROUTINES, found, strict=True))
