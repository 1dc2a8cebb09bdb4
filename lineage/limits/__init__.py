"""A model's limits at large system size: the delay Langevin and rate equations."""

from .langevin_equation import langevin
from .phase_plane import fixed_points, nullclines, separatrix
from .rate_equations import rate_equation

__all__ = ["fixed_points", "langevin", "nullclines", "rate_equation", "separatrix"]


def __dir__() -> list[str]:
    return __all__
