"""Some tables have a row for every cell in every frame, which is blank outside its life."""

import numpy as np

from cellkin.lineage.support.columns import Table, taken
from cellkin.lineage.tree.schema import type_of

from .findings import Findings
from .tracks import Tracks


def without_padding(tracks: Tracks, samples: Table, findings: Findings) -> Table:
    """Blank rows may be failed measurements, so a run of three must reach a movie's edge."""
    is_blank = np.isnan(samples["volume"])
    if is_blank.all() or not is_blank.any():
        return samples
    for name in samples:
        if type_of("traces", name).unit in ("amount", "position"):
            is_blank &= np.nan_to_num(samples[name]) == 0
    cell, time, count = samples["cell"], samples["time"], len(tracks.parents)
    is_blank &= np.isin(time, time[~is_blank])  # Some frames are measured in no cell.

    is_padding = np.zeros(len(cell), bool)
    for clock in (time, -time):
        listed, measured = np.full(count, -np.inf), np.full(count, -np.inf)
        np.maximum.at(listed, cell, clock)
        np.maximum.at(measured, cell[~is_blank], clock[~is_blank])
        edge = np.full(tracks.movies.max() + 1, -np.inf)
        np.maximum.at(edge, tracks.movies, listed)
        reaches = (listed == edge[tracks.movies]) & np.isfinite(measured)
        is_padding |= reaches[cell] & (clock > measured[cell])
    if np.bincount(cell[is_padding]).max(initial=0) < 3:
        return samples
    findings.notes.append(f"Left out {is_padding.sum():,} blank rows outside their cells' lives.")
    return taken(samples, ~is_padding)
