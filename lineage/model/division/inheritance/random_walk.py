"""Parameters that take a random step at each division."""

import math
from collections.abc import Sequence

import attrs

from cellkin.lineage.support.checks import flag, numeric

from ..built_in import BuiltInInheritance, parameter_names, shared_noise
from ..draws import Rng


@attrs.frozen
class RandomWalk(BuiltInInheritance):
    """Each daughter gets its mother's value plus normal noise, and nothing draws it back.

    Args:
        names: The parameters; by default the model's production parameters.
        sd: The standard deviation of one step.
        logarithmic: Whether the logarithm takes the step, which keeps a rate positive.
        shared: The part of the step's variance that sisters share.

    Example:
        >>> walk = lineage.RandomWalk(["alpha"], sd=0.1, logarithmic=True)
        >>> tree = lineage.simulate(models.constitutive(), division=walk, generations=3, seed=1)
        >>> tree.cells["alpha"].nunique()
        7
    """

    _kind = "random-walk"

    names: tuple[str, ...] | None = attrs.field(default=None, converter=parameter_names)
    sd: float = numeric(least=0, kw_only=True)
    logarithmic: bool = flag()
    shared: float = shared_noise()

    @property
    def _keeps_sign(self) -> bool:
        return self.logarithmic

    def _arguments(self, nominal: float) -> tuple[float, ...]:
        return self.sd, float(self.logarithmic)

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Rng) -> float:
        step = arguments[0] * deviate
        return mothers * math.exp(step) if arguments[1] else mothers + step
