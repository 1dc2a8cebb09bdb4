"""Estimate the size of a tree before it grows."""

import math
from typing import NamedTuple

from cellkin.lineage.model.division.triggers.timer import Timer
from cellkin.lineage.model.feedback import has_feedback
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.support.memory import require_memory


class Forecast(NamedTuple):
    cells: float
    samples: float
    frontier: float


def forecast(model: Model, settings: Settings) -> Forecast:
    cycle = _doubling_of_numbers(model)
    if settings.framework != "division":
        cycle = math.inf if settings.framework == "fixed" else model.doubling_time
    if settings.generations is not None:
        generations, unlived = float(settings.generations), 0.0
    else:
        generations, unlived = 1 + (settings.until or 0) / cycle, 1.0
    if settings.follow != "all":
        cells, frontier = generations, 1.0
    else:
        most = settings.capacity / settings.founders if settings.capacity else math.inf
        doublings = min(generations - 1, math.log2(most), 500)
        frontier = 2**doublings
        # At its capacity, a population makes 2 ln 2 cells for each that it holds, every doubling.
        turnover = 2 * math.log(2) * (generations - 1 - doublings) if settings.capacity else 0
        cells = (2 + turnover) * frontier - 1
    lived = (settings.until or 0) if math.isinf(cycle) else (cells - unlived * frontier) * cycle
    samples = lived / settings.sample_every + frontier if settings.sample_every else 0
    for time in settings.sample_at:
        samples += min(frontier, 2 ** min(time / cycle, 500))
    return Forecast(*(settings.founders * count for count in (cells, samples, frontier)))


def _doubling_of_numbers(model: Model) -> float:
    """The time t at which 2^(-old cycle / t) + 2^(-new cycle / t) is 1."""
    timed = (rule.duration if isinstance(rule, Timer) else None for rule in model._policy._triggers)
    cycles = [
        duration if isinstance(duration, float) else model.doubling_time for duration in timed
    ]
    short, long = sorted(cycles)
    while long < math.inf and long - short > 1e-3 * long:
        middle = (short + long) / 2
        is_too_long = sum(2 ** (-cycle / middle) for cycle in cycles) > 1
        short, long = (short, middle) if is_too_long else (middle, long)
    return long


def is_foreseeable(model: Model, settings: Settings) -> bool:
    """Else only the growing tree can be watched."""
    is_plain = model.death is None and model.medium is None and settings.interventions is None
    return is_plain and not has_feedback(model)


def require_room(model: Model, settings: Settings, *, streamed: bool = False) -> None:
    size, species = forecast(model, settings), len(model.species)
    if not is_foreseeable(model, settings) and settings.framework != "fixed":
        return
    for_living = size.frontier * (96 + 8 * species)
    if streamed or not settings.history:
        what = f"the last {size.frontier:.3g} cells of a tree of {size.cells:.3g} cells"
        require_memory(for_living * (1 if streamed else 2), what, remedy(settings))
        return
    for_cells = size.cells * (45 + 8 * species) + for_living
    require_memory(for_cells, f"a tree of {size.cells:.3g} cells", remedy(settings))
    require_memory(
        for_cells + size.samples * (20 + 4 * species),
        f"a tree of {size.cells:.3g} cells and {size.samples:.3g} samples",
        "Raise sample_every (--sample-every), or set it to 0 to keep no traces.",
    )


def remedy(settings: Settings) -> str:
    stop = "until" if settings.generations is None else "generations"
    lower = f"Lower {stop} (--{stop})" + (" or founders" if settings.founders > 1 else "")
    if settings.follow != "all" or settings.capacity or settings.framework == "fixed":
        return f"{lower}."
    return f'{lower}, or keep one lineage with follow="one" (--follow one).'
