"""Does a model fit? If so, its standardised one-step residuals are white normal noise."""

from collections.abc import Iterable, Iterator

import numpy as np

from cellkin.lineage.jit.records import Floats

from .nodes import Nodes

# A departure counts if it is this many standard errors, and large enough to matter.
_SURE = 4.0
_LEAST_CORRELATION, _LEAST_SHIFT, _LEAST_SPREAD = 0.05, 0.1, 0.2
_OUTLIER, _LEAST_OUTLIERS = 5.0, 0.001
_LAGS, _PARTS = 3, 4


def faults_of(nodes: Nodes, residuals: Floats, channels: Iterable[str]) -> Iterator[str]:
    """The residuals have a column for the size, and then one for each channel."""
    for signal, name in enumerate(["size", *channels]):
        # Sizes that are all but exact have no residuals to speak of.
        if signal or np.nanstd(residuals[:, 0]) > 1 - _LEAST_SPREAD:
            yield from _departures(nodes, residuals[:, signal], name)


def _departures(nodes: Nodes, residuals: Floats, name: str) -> Iterator[str]:
    """Words for each way in which one signal's residuals, a value for each node, are not that."""
    values, cell = residuals.copy(), np.repeat(np.arange(len(nodes.births)), np.diff(nodes.starts))
    # A founder's first frame only meets its wide prior.
    values[nodes.starts[nodes.families[:-1]]] = np.nan
    is_known = np.isfinite(values)
    if (count := int(is_known.sum())) < 2 * _PARTS:
        return
    if (outliers := int(np.sum(np.abs(values) > _OUTLIER))) > max(_LEAST_OUTLIERS * count, 1):
        yield f"{outliers:,} frames of {name} lie over {_OUTLIER:g} standard deviations off"
    values = values.clip(-_OUTLIER, _OUTLIER)
    if _differs(values[is_known] ** 2 - 1, _LEAST_SPREAD):
        yield f"{name} scatters {np.nanstd(values):.2f} times as much as the model says"
    pairs = (
        np.where(cell[n:] == cell[:-n], values[n:] * values[:-n], np.nan)
        for n in range(1, _LAGS + 1)
    )
    if any(_differs(products[np.isfinite(products)], _LEAST_CORRELATION) for products in pairs):
        yield f"the errors in {name} are correlated from frame to frame"
    lives = nodes.times[nodes.starts[1:] - 1] - nodes.births
    is_whole = nodes.daughters[:, 0] >= 0
    is_whole[nodes.families[:-1]] = False
    with np.errstate(all="ignore"):
        phase = np.where(is_whole[cell], (nodes.times - nodes.births[cell]) / lives[cell], np.nan)
        time = (nodes.times - nodes.times.min()) / np.ptp(nodes.times)
    for place, words in ((phase, "the cell cycle"), (time, "the time in the movie")):
        parts = np.minimum(np.floor(place * _PARTS), _PARTS - 1)
        if any(
            _differs(values[is_known & (parts == part)], _LEAST_SHIFT) for part in range(_PARTS)
        ):
            yield f"the rate of change of {name} follows {words}"


def _differs(values: Floats, least: float) -> bool:
    """Whether their mean is not 0."""
    if len(values) < 10:
        return False
    return bool(abs(values.mean()) > max(least, _SURE * values.std() / np.sqrt(len(values))))
