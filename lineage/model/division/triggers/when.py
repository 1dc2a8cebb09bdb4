"""Division by a condition on the cell's state."""

import attrs

from cellkin.lineage.support.errors import ModelError

from ...distributions import Distribution, Normal
from ...expressions.parser import Formula, checked_condition, checked_formula
from ...network.bursts import RandomBurst
from ..built_in import BuiltInRule


def _delay(delay: Formula | Distribution) -> Formula | Distribution:
    if isinstance(delay, Normal | RandomBurst):
        raise ModelError(f"{delay} cannot be a delay. Use a gamma or lognormal one.")
    return delay if isinstance(delay, Distribution) else checked_formula(delay, "delay", least=0)


@attrs.frozen
class When(BuiltInRule):
    """Divide at the first moment of a life at which a condition holds, or a delay after that.

    Args:
        condition: Of species as counts, parameters, `volume`, `birth_volume`, `age` and `time`.
        delay: A number, an expression or a distribution. Once it runs, nothing stops the division.

    Example:
        >>> policy = lineage.DivisionPolicy(
        ...     trigger=lineage.When("X >= 20"), per_species={"X": lineage.Reset()}
        ... )
        >>> tree = lineage.simulate(models.constitutive(), division=policy, generations=3, seed=1)
        >>> set(tree.cells["X_end"])
        {20}
    """

    _kind = "when"

    condition: str = attrs.field(converter=checked_condition)
    delay: Formula | Distribution = attrs.field(default=0.0, converter=_delay, kw_only=True)
