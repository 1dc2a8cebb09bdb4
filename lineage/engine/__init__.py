"""The simulation engine. These names are the only way into it, and none is public.

    plan = make_plan(model, "division", max_events, method=method_for(model, "division", "auto"))
    lives = Engine(plan).grow(plan.founders(seed, range(10)), JobOptions(until=5), generations=8)
    tables, unborn = tables_of([lives], first_number=0)

docs/method.md explains the algorithms.
"""

from .driver.cell_copy import CellCopy
from .driver.cohort import Cohort
from .driver.failures import TooManyFirings
from .driver.tables import Lives, frontier, tables_of
from .driver.worker import Control, JobOptions, Poll
from .founding import founders_of
from .interface import Engine, Members, OneCell
from .kernel.newborns import Newborns, ids_of
from .living import LivingCells, regrouped
from .methods import METHODS, method_for, preferred_method, with_method
from .plan import Plan
from .planner import make_plan, plan_of

__all__ = [
    "METHODS",
    "CellCopy",
    "Cohort",
    "Control",
    "Engine",
    "JobOptions",
    "Lives",
    "LivingCells",
    "Members",
    "Newborns",
    "OneCell",
    "Plan",
    "Poll",
    "TooManyFirings",
    "founders_of",
    "frontier",
    "ids_of",
    "make_plan",
    "method_for",
    "plan_of",
    "preferred_method",
    "regrouped",
    "tables_of",
    "with_method",
]
