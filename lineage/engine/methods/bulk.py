"""`method="bulk"`: exact leaps over many firings, for large counts. See `kernel/bulk.py`."""

import numpy as np

from cellkin.lineage.jit.decorators import typed_once
from cellkin.lineage.jit.records import Floats, isolated

from ..compiler.functions import address_of, quiet_source
from ..compiler.monitor_plan import Monitored
from ..compiler.network import Network
from ..kernel.bulk import DEEPEST, Leap, Leaps, Stretch
from ..kernel.layout import Layout
from ..kernel.life_cycle import grow_in_bulk
from ..kernel.state import Job, Status
from .base import Arrays, Method, too_many_reactions

_kernel = typed_once(grow_in_bulk)


class Bulk(Method):
    name = "bulk"
    firings_per_step = 100
    steps_per_call = 50_000

    @staticmethod
    def obstacle(network: Network) -> str | None:
        if too_many := too_many_reactions(network):
            return too_many
        if network.growth is not None:
            return "its growth has feedback"
        return "its cells share a medium" if network.model.medium else None

    @staticmethod
    def monitoring_code(network: Network, monitored: Monitored) -> dict[str, int]:
        detectors, conditions, _ = monitored
        groups = {"detectors_quiet": (detectors, 0), "events_quiet": (conditions, len(detectors))}
        return {
            field: address_of("is_quiet", quiet_source(nodes, first, network.slots))
            for field, (nodes, first) in groups.items()
            if nodes
        }

    def __init__(self, layout: Layout, constants: Floats) -> None:
        super().__init__(layout, constants)
        self._leaps = _new_leaps(layout)

    def call_kernel(self, layout: Layout, arrays: Arrays, job: Job) -> Status:
        return Status(_kernel(layout, self.cell, *arrays, job, self._leaps))


def _new_leaps(layout: Layout) -> Leaps:
    reactions, depth = len(layout.reactions), DEEPEST + 2
    return Leaps(
        leap=Leap.new(),
        steady=isolated(reactions, np.float64),
        stretches=isolated(depth, Stretch.dtype),
        firings=isolated(depth * reactions, np.int64).reshape(depth, reactions),
        lowest=isolated(layout.columns + 1, np.int64),
        highest=isolated(layout.columns + 1, np.int64),
        gains=isolated(layout.columns + 1, np.float64),
        losses=isolated(layout.columns + 1, np.float64),
        saved=isolated(4, np.uint64),
    )
