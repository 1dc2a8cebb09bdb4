"""`method="thinning"`: one cell and one event at a time, for any model.

Where no propensity changes between reactions, it needs no bounds, and is Gillespie's direct method.
"""

from cellkin.lineage.jit.decorators import typed_once
from cellkin.lineage.model.distributions import Fixed
from cellkin.lineage.model.fate import Fate

from ..compiler import network_code
from ..compiler.direct_code import react_source
from ..compiler.functions import address_of
from ..compiler.network import Network
from ..compiler.network_code import NetworkCode
from ..compiler.processes import Process
from ..kernel.layout import Layout
from ..kernel.life_cycle import grow_by_thinning
from ..kernel.state import Job, Status
from .base import Arrays, Method

_kernel = typed_once(grow_by_thinning)


class Thinning(Method):
    name = "thinning"

    @staticmethod
    def obstacle(network: Network) -> None:
        return None

    @staticmethod
    def reaction_code(network: Network) -> NetworkCode:
        code = network_code.compiled(network)
        is_plain = all(map(_may_be_plain, network.processes)) and not network.reacting
        if is_plain and network.growth is None and network.laws and code.rules.get("is_steady"):
            code.rules["direct"] = address_of("react", react_source(network.laws, network.slots))
        return code

    def call_kernel(self, layout: Layout, arrays: Arrays, job: Job) -> Status:
        return Status(_kernel(layout, self.cell, *arrays, job, None))


def _may_be_plain(process: Process) -> bool:
    """Whether it has no fate and no delay, for some parameters: changing one must not compile."""
    delay = process.delay or Fixed(0.0)
    may_be_zero = isinstance(delay, Fixed) and (isinstance(delay.value, str) or not delay.value)
    return process.fate == Fate.ALIVE and may_be_zero and not process.burst
