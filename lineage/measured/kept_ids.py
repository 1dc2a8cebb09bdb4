"""Cut the track of a mother who keeps its id through division into one cell a cycle."""

from typing import Literal, NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column

from .tracks import UNSTATED, Tracks, is_after


class Cuts(NamedTuple):
    """By track and then time. Of n tracks, the cell that begins at cut i gets the number n + i."""

    tracks: Column
    times: Column
    track_count: int  # n

    def cell_at(self, tracks: Column, times: Column, side: Literal["left", "right"]) -> Column:
        """At the time of a cut, `left` gives the mother and `right` the old daughter."""
        instants = np.unique(self.times)
        stride = len(instants) + 1
        keys = self.tracks * stride + np.searchsorted(instants, self.times, "right")
        wanted = tracks * stride + np.searchsorted(instants, times, side)
        latest = np.searchsorted(keys, wanted, "right") - 1
        return np.where(
            (latest >= 0) & (self.tracks[latest] == tracks), self.track_count + latest, tracks
        )

    @property
    def mothers(self) -> Column:
        return self.cell_at(self.tracks, self.times, "left")

    @property
    def last_cells(self) -> Column:
        """The cell with which each track ends."""
        return self.cell_at(np.arange(self.track_count), np.full(self.track_count, np.inf), "right")

    def where(self, keep: Column) -> "Cuts":
        return Cuts(self.tracks[keep], self.times[keep], self.track_count)


def find_cuts(parents: Column, birth: Column, last: Column, is_kept: bool | None) -> Cuts | None:
    """Unless `is_kept` tells, ids are kept if most mothers live on beside a single newborn.

    So a mother who does that in a file of ordinary divisions stays a tracking error.
    """
    children = np.flatnonzero((parents >= 0) & (birth > birth[parents]))
    if is_kept is False or np.all(is_after(birth[children], last[parents[children]])):
        return None
    events, newborns = np.unique(parents[children] + 1j * birth[children], return_counts=True)
    cuts = Cuts(events.real.astype(np.int64), events.imag, len(parents))
    is_single, has_ended = newborns == 1, is_after(cuts.times, last[cuts.tracks])
    lives_on = is_after(last[cuts.tracks], cuts.times)
    if is_kept is None and np.sum(lives_on & is_single) <= np.sum(has_ended | ~is_single):
        return None
    is_cut = lives_on | (is_single & (last[cuts.tracks] >= cuts.times))
    return cuts.where(is_cut) if is_cut.any() else None


def cut_tracks(tracks: Tracks, birth: Column, cuts: Cuts) -> Tracks:
    """Each cycle keeps its track's label, and all but the first are old daughters."""
    origin = np.append(np.arange(cuts.track_count), cuts.tracks)
    parents = np.append(cuts.cell_at(tracks.parents, birth, "left"), cuts.mothers)
    cells = tracks.part(origin, parents)
    stated = {
        **cells.stated,
        "old_daughter": (np.arange(len(origin)) >= cuts.track_count).astype(np.int8),
    }
    if "fate" in stated:
        stated["fate"] = np.full(len(origin), UNSTATED)
        stated["fate"][cuts.last_cells] = tracks.stated["fate"]
    return cells._replace(stated=stated)
