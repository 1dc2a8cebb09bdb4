"""The circuits of Veliz-Cuba et al., "Effects of cell cycle noise on excitable gene circuits".

Each function returns a `Model`, with the paper's parameters as its defaults.
"""

from .constitutive_gene import constitutive
from .dual_feedback import oscillator
from .excitable_circuit import excitable
from .reporter_cascade import reporter
from .toggle import toggle_switch

__all__ = ["constitutive", "excitable", "oscillator", "reporter", "toggle_switch"]
