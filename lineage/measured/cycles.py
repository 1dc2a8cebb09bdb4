"""Make each track one cell cycle: cut those that span several, and join those that a gap split."""

from typing import NamedTuple

import numpy as np

from cellkin.lineage.support.columns import Column, Table, taken

from .findings import Findings
from .kept_ids import Cuts, cut_tracks, find_cuts
from .only_children import continuing, joined, only_children
from .tracks import Tracks, encoded


class Conventions(NamedTuple):
    """How a tracker writes its lineages. The data decide what is None."""

    mother_keeps_id: bool | None
    only_child: str | None  # "division" or "continuation"


def cycles_of_samples(
    tracks: Tracks, samples: Table, conventions: Conventions, findings: Findings
) -> tuple[Tracks, Table]:
    birth, last = _spans(samples, len(tracks.parents))
    cuts = find_cuts(tracks.parents, birth, last, conventions.mother_keeps_id)
    if cuts is not None:
        cells = cuts.cell_at(samples["cell"], samples["time"], "right")
        is_seen = np.bincount(cells, minlength=len(birth) + len(cuts.times))[len(birth) :] > 0
        if not is_seen.all():
            cuts = cuts.where(is_seen)
            cells = cuts.cell_at(samples["cell"], samples["time"], "right")
        tracks, samples = _cut(tracks, birth, cuts, findings), samples | {"cell": cells}
        birth, last = _spans(samples, len(tracks.parents))

    if not len(only := only_children(tracks, birth, last)):
        return tracks, samples
    lives = {"birth_time": birth, "end_time": last}
    for timepoint, times in (("birth", birth), ("end", last)):
        rows = np.flatnonzero(samples["time"] == times[samples["cell"]])
        lives[f"{timepoint}_volume"] = np.full(len(birth), np.nan)
        lives[f"{timepoint}_volume"][samples["cell"][rows]] = samples["volume"][rows]
    if not len(later := continuing(only, tracks.parents, lives, conventions.only_child, findings)):
        return tracks, samples
    # Where the two tracks share a frame, one row of it is enough.
    handover = np.full(len(birth), np.inf)
    handover[tracks.parents[later]] = birth[later]
    if np.any(last >= handover):
        samples = taken(samples, samples["time"] < handover[samples["cell"]])
    result, track = joined(tracks, later), samples["cell"]
    samples = samples | {
        "cell": result.cell_of_track[track],
        "label": encoded(tracks.labels)[track],
    }
    return result.cells, samples


def cycles_of_lives(
    tracks: Tracks, lives: Table, conventions: Conventions, findings: Findings
) -> tuple[Tracks, Table]:
    cuts = find_cuts(
        tracks.parents, lives["birth_time"], lives["end_time"], conventions.mother_keeps_id
    )
    if cuts is not None:
        tracks = _cut(tracks, lives["birth_time"], cuts, findings)
        whole, lives = lives, {name: np.full(len(tracks.parents), np.nan) for name in lives}
        for name, values in whole.items():
            cells = cuts.last_cells if name.startswith("end_") else slice(len(values))
            lives[name][cells] = values
        lives["birth_time"][cuts.track_count :] = lives["end_time"][cuts.mothers] = cuts.times

    if not len(only := only_children(tracks, lives["birth_time"], lives["end_time"])):
        return tracks, lives
    result = joined(
        tracks, continuing(only, tracks.parents, lives, conventions.only_child, findings)
    )
    return result.cells, {
        name: values[result.last_track if name.startswith("end_") else result.first_track]
        for name, values in lives.items()
    }


def _spans(samples: Table, count: int) -> tuple[Column, Column]:
    birth, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(birth, samples["cell"], samples["time"])
    np.maximum.at(last, samples["cell"], samples["time"])
    return birth, last


def _cut(tracks: Tracks, birth: Column, cuts: Cuts, findings: Findings) -> Tracks:
    findings.notes.append(
        f"A mother keeps its id, so tracks are cut at {len(cuts.times):,} divisions, and it goes "
        "on as the old daughter; see --mother-ends."
    )
    return cut_tracks(tracks, birth, cuts)
