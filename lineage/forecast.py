"""Estimate the size of a tree before it grows."""

import math
from typing import NamedTuple

from .division.triggers import Timer
from .memory import require_memory
from .network.model import Model
from .settings import Settings


class Forecast(NamedTuple):
    cells: float
    samples: float
    frontier: float


def forecast(model: Model, settings: Settings) -> Forecast:
    trigger = model.division.trigger
    cycle = (trigger.duration if isinstance(trigger, Timer) else None) or model.doubling_time
    if settings.framework != "division":
        cycle = math.inf if settings.framework == "fixed" else model.doubling_time
    if settings.generations is not None:
        generations, unlived = float(settings.generations), 0.0
    else:
        generations, unlived = 1 + (settings.until or 0) / cycle, 1.0
    if settings.follow == "one":
        cells, frontier = generations, 1.0
    else:
        frontier = 2 ** min(generations - 1, 500)
        cells = 2 * frontier - 1
    lived = (settings.until or 0) if math.isinf(cycle) else (cells - unlived * frontier) * cycle
    samples = lived / settings.sample_every + frontier if settings.sample_every else 0
    return Forecast(*(settings.founders * count for count in (cells, samples, frontier)))


def require_room(model: Model, settings: Settings) -> None:
    size, species = forecast(model, settings), len(model.species)
    for_cells = size.cells * (57 + 16 * species) + size.frontier * (88 + 8 * species)
    for_traces = size.samples * (24 + 8 * species)
    require_memory(for_cells, f"a tree of {size.cells:.3g} cells", remedy(settings))
    require_memory(
        for_cells + for_traces,
        f"a tree of {size.cells:.3g} cells and {size.samples:.3g} samples",
        "Raise sample_every (--sample-every), or set it to 0 to keep no traces.",
    )


def remedy(settings: Settings) -> str:
    stop = "until" if settings.generations is None else "generations"
    lower = f"Lower {stop} (--{stop})" + (" or founders" if settings.founders > 1 else "")
    if settings.follow == "one" or settings.framework == "fixed":
        return f"{lower}."
    return f'{lower}, or keep one lineage with follow="one" (--follow one).'
