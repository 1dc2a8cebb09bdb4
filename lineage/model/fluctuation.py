"""A parameter that fluctuates in each cell: extrinsic noise."""

import math

import attrs

from cellkin.lineage.support.checks import choice, numeric
from cellkin.lineage.support.errors import ModelError

_STEPS = 20  # in the memory or the doubling time, whichever is shorter


def _kind(kind: str) -> str:
    return choice(kind, "kind of fluctuation", ("normal", "lognormal"))


@attrs.frozen(kw_only=True)
class Fluctuation:
    """An Ornstein-Uhlenbeck process around a parameter's value, which runs on through division.

    It is drawn exactly every `step`, and constant in between. Founders start from its stationary
    distribution, and sisters from their mother's last value.

    Args:
        kind: `"normal"`, which is cut off at 0, or `"lognormal"`, whose logarithm is the process.
        cv: The standard deviation over the mean. The mean is the model's value.
        memory: The time in which the process's autocorrelation falls to 1 / e.
        step: By default a twentieth of the memory or of the doubling time, whichever is shorter.

    Example:
        >>> noise = lineage.Fluctuation(kind="lognormal", cv=0.3, memory=2)
        >>> model = models.constitutive().with_fluctuations(alpha=noise)
        >>> "alpha" in lineage.simulate(model, generations=3, seed=1).traces
        True
    """

    kind: str = attrs.field(default="normal", converter=_kind)
    cv: float = numeric(least=0)
    memory: float = numeric(above=0)
    step: float | None = numeric(default=None, above=0)

    def __attrs_post_init__(self) -> None:
        if self.step and self.step > self.memory / 4:
            raise ModelError(
                f"a step of {self.step:g} is too long for a memory of {self.memory:g}. "
                "Keep it to a quarter of that."
            )
        if self.cv > 1e6:
            raise ModelError(f"a CV of {self.cv:g} is too large to draw from. Lower it.")

    def _step(self, doubling_time: float) -> float:
        return self.step or min(self.memory, doubling_time) / _STEPS

    @property
    def _spread(self) -> float:
        """The standard deviation of the value over its mean, or of its logarithm."""
        return math.sqrt(math.log1p(self.cv**2)) if self.kind == "lognormal" else self.cv
