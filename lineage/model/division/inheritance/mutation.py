"""Parameters that jump in a few daughters."""

import math
from collections.abc import Sequence

import attrs

from cellkin.lineage.support.checks import checked_field, fraction, numeric
from cellkin.lineage.support.errors import ModelError

from ..built_in import BuiltInInheritance, parameter_names
from ..draws import Rng, uniform


@attrs.frozen
class Mutation(BuiltInInheritance):
    """In each daughter, each parameter mutates with some chance, and is otherwise its mother's.

    Give one of `to`, `factor` and `sd`.

    Args:
        names: The parameters; by default the model's production parameters.
        chance: For one daughter and one parameter.
        to: The mutant's value.
        factor: What each mutation multiplies the value by.
        sd: The standard deviation of a normal step that is added to it.

    Example:
        >>> loss = lineage.Mutation(["alpha"], chance=0.2, to=0)
        >>> tree = lineage.simulate(models.constitutive(), division=loss, generations=8, seed=1)
        >>> float(tree.cells["alpha"].min())
        0.0
    """

    _kind = "mutation"

    names: tuple[str, ...] | None = attrs.field(default=None, converter=parameter_names)
    chance: float = checked_field(fraction, kw_only=True)
    to: float | None = numeric(default=None, kw_only=True)
    factor: float | None = numeric(default=None, least=0, kw_only=True)
    sd: float | None = numeric(default=None, least=0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if [self.to, self.factor, self.sd].count(None) != 2:
            raise ModelError("say what a mutation does: give exactly one of to, factor and sd.")

    @property
    def _keeps_sign(self) -> bool:
        return not self.sd and (self.to or 0) >= 0

    def _arguments(self, nominal: float) -> tuple[float, ...]:
        to = math.nan if self.to is None else self.to
        return self.chance, to, 1.0 if self.factor is None else self.factor, self.sd or 0.0

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Rng) -> float:
        chance, to, factor, sd = arguments[0], arguments[1], arguments[2], arguments[3]
        if uniform(rng) >= chance:
            return mothers
        return mothers * factor + sd * deviate if math.isnan(to) else to
