"""Parameters that each daughter draws anew."""

from collections.abc import Sequence

import attrs

from cellkin.lineage.support.checks import numeric
from cellkin.lineage.support.later_fields import has_later_fields

from ..built_in import BuiltInInheritance, parameter_names, shared_noise
from ..draws import Rng, generator


@has_later_fields
@attrs.frozen
class ResampleParameters(BuiltInInheritance):
    """Each daughter draws parameters anew, from a normal distribution around the model's value.

    A draw of the wrong sign is drawn again. Founders keep the model's values.

    Args:
        names: The parameters to draw; by default the model's production parameters.
        cv: The standard deviation over the model's value.
        shared: The part of the noise's variance that sisters share.
    """

    _kind = "resample"

    names: tuple[str, ...] | None = attrs.field(default=None, converter=parameter_names)
    cv: float = numeric(default=0.2, least=0, kw_only=True)
    shared: float = shared_noise()

    def _arguments(self, nominal: float) -> tuple[float, ...] | None:
        return (nominal, self.cv) if nominal and self.cv**2 else None

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Rng) -> float:
        nominal, cv, factor = arguments[0], arguments[1], 1 + arguments[1] * deviate
        while factor <= 0:
            factor = 1 + cv * generator(rng).standard_normal()
        return nominal * factor
