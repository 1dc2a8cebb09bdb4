"""Parameters that follow the mother's."""

import math
from collections.abc import Sequence

import attrs

from cellkin.lineage.support.checks import numeric
from cellkin.lineage.support.errors import ModelError
from cellkin.lineage.support.later_fields import has_later_fields

from ..draws import Rng
from .resample import ResampleParameters


@has_later_fields
@attrs.frozen
class CorrelatedParameters(ResampleParameters):
    """Each daughter's parameters follow its mother's, with a set `correlation`.

    Their logarithms are an autoregressive process. Along a lineage they settle to a lognormal
    distribution with the model's value as its mean and the given `cv`, so use a burn-in.
    """

    _kind = "correlated"

    correlation: float = numeric(least=0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.correlation >= 1:
            raise ModelError("a correlation of 1 or more leaves no room to vary. Keep it below 1.")

    def _arguments(self, nominal: float) -> tuple[float, ...] | None:
        if not (nominal and self.cv**2):
            return None
        memory = math.log1p(self.correlation * self.cv**2) / math.log1p(self.cv**2)
        return nominal, self.cv, memory

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Rng) -> float:
        # `memory` is the correlation of the logarithms.
        nominal, variance, memory = arguments[0], math.log1p(arguments[1] ** 2), arguments[2]
        fresh = math.sqrt(variance * (1 - memory**2)) * deviate
        kept = memory * (math.log(mothers / nominal) + variance / 2)
        return nominal * math.exp(kept + fresh - variance / 2)
