"""The circuits of Veliz-Cuba et al., "Effects of cell cycle noise on excitable gene circuits".

Each function returns a `Model`, with the paper's parameters as its defaults.
"""

from .constitutive_gene import constitutive
from .dual_feedback import oscillator
from .excitable_circuit import excitable
from .mutual_repression import toggle_switch
from .reporter_cascade import reporter

__all__ = ["constitutive", "excitable", "oscillator", "reporter", "toggle_switch"]


def __dir__() -> list[str]:
    return __all__
