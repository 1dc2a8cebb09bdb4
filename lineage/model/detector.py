"""A detector of transitions between two basins, which the engine tests as it runs."""

import attrs

from cellkin.lineage.support.checks import flag, numeric
from cellkin.lineage.support.errors import ModelError, excerpt

from .expressions.parser import checked_formula


@attrs.frozen
class Detector:
    """Records each passage of an expression from one basin to the other.

    The basins are `expression < low` and `expression > high`. The gap between them is the
    hysteresis: a cell keeps its basin, and passes it to its daughters, until it reaches the
    other. The test follows every event and every division.

    Args:
        expression: Of species, as concentrations, and of parameters, volume, age and time.
        crossing: A level in the gap whose last crossing is timed too; by default its middle.
        counts: Read species as counts.
        name: Tells several detectors apart; by default the expression.

    Example::

        Detector("X - Y", low=-15, high=15)             # a switch
        Detector("X", low=10, high=100, crossing=20)    # a pulse is a passage up
    """

    expression: str
    low: float = numeric(kw_only=True)
    high: float = numeric(kw_only=True)
    crossing: float = numeric(
        default=attrs.Factory(lambda self: (self.low + self.high) / 2, takes_self=True),
        kw_only=True,
    )
    counts: bool = flag()
    name: str = attrs.field(
        default=attrs.Factory(lambda self: self.expression, takes_self=True),
        kw_only=True,
        converter=str,
    )

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.expression, str):
            raise ModelError(f"a detector watches an expression, not {excerpt(self.expression)}.")
        checked_formula(self.expression, "the detector")
        if self.low > self.high:
            raise ModelError(
                f"the basins of detector {self.name!r} overlap: one lies below {self.low:g} and "
                f"the other above {self.high:g}. Make low the smaller number."
            )
        if not self.low <= self.crossing <= self.high:
            raise ModelError(f"the crossing of detector {self.name!r} must lie from low to high.")
