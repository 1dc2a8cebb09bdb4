"""An only child is a daughter whose sister was lost, or its mother again after a gap."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, Table
from cellkin.lineage.tree.links import climb, in_loops, link_counts

from .findings import Findings
from .tracks import Tracks, is_after


class Joined(NamedTuple):
    cells: Tracks
    cell_of_track: Column
    first_track: Column
    last_track: Column


def only_children(tracks: Tracks, birth: Column, last: Column) -> Column:
    mothers = tracks.parents
    is_only = (mothers >= 0) & (link_counts(mothers)[mothers] == 1) & (birth > birth[mothers])
    if np.any((mothers >= 0) & (birth <= birth[mothers])):
        is_only[in_loops(mothers)] = False
    if "fate" in tracks.stated:
        is_only &= tracks.stated["fate"][mothers] != Fate.DIVIDED
    return np.flatnonzero(is_only & ~is_after(last[mothers], birth))


def continuing(
    only: Column, mothers: Column, lives: Table, reading: str | None, findings: Findings
) -> Column:
    """Those of the only children who are their mothers still."""
    if reading is not None:
        continues, why = np.full(len(only), reading == "continuation"), ""
    else:
        kept, half_way = _kept_sizes(mothers, lives)
        is_told = np.isfinite(kept[only]) & np.isfinite(half_way)
        continues = kept[only] > half_way
        continues[~is_told] = 2 * continues.sum() > is_told.sum()
        why = ", by their sizes" if is_told.any() else ", since no sizes tell"
    findings.notes.append(
        f"Of {len(only):,} only children, {continues.sum():,} continue their mother's track and "
        f"{np.sum(~continues):,} come from a division that lost a daughter{why}; see --only-child."
    )
    return np.asarray(only[continues])


def _kept_sizes(mothers: Column, lives: Table) -> tuple[Column, float]:
    """Each child's share of its mother's size, and the share between a daughter's and the whole."""
    first, last = lives["birth_volume"], lives["end_volume"]
    with np.errstate(all="ignore"):
        rates = np.log(last / first) / (lives["end_time"] - lives["birth_time"])
        rates = rates[np.isfinite(rates)]
        rate = max(float(np.median(rates)), 0) if len(rates) else 0
        gap = lives["birth_time"] - lives["end_time"][mothers]
        kept = first / last[mothers] * np.exp(-rate * gap)
    # After budding the larger daughter keeps far more than half.
    sisters = np.flatnonzero((mothers >= 0) & (link_counts(mothers)[mothers] == 2))
    larger = np.full(len(mothers), np.nan)
    np.fmax.at(larger, mothers[sisters], kept[sisters])
    larger = larger[np.isfinite(larger)]
    share = float(np.median(larger)) if len(larger) else 0.5
    return kept, (share + 1) / 2 if share < 0.9 else np.nan


def joined(tracks: Tracks, continuations: Column) -> Joined:
    links = np.full(len(tracks.parents), -1)
    links[continuations] = tracks.parents[continuations]
    first = np.flatnonzero(links < 0)
    cell = (np.cumsum(links < 0) - 1)[climb(links)[0]]
    ends = np.flatnonzero(link_counts(links) == 0)
    last = ends[np.argsort(cell[ends])]
    cells = tracks.part(first, np.append(cell, -1)[tracks.parents[first]])
    if "fate" in cells.stated:
        cells = cells._replace(stated={**cells.stated, "fate": tracks.stated["fate"][last]})
    return Joined(cells, cell, first, last)
