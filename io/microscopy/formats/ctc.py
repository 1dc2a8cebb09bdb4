"""Cell Tracking Challenge text: a label, a first frame, a last frame and a parent on each line."""

import numpy as np
import pandas as pd

from ....lineage import FileError, LineageTree
from ....lineage.measured.assembly import from_samples
from ....lineage.measured.cycles import Conventions, cycles_of_samples
from ....lineage.measured.tracks import Tracks
from ....lineage.support.columns import Table, runs
from ....lineage.support.memory import require_memory
from ..containers.tracker_file import TrackerFile
from ..numbers import numbers
from ..units import settled

NAME = "Cell Tracking Challenge text"


def recognises(file: TrackerFile) -> bool:
    options = file.options
    return list(file.table.columns) == list("1234") and not (options.cell or options.previous)


def read(file: TrackerFile) -> LineageTree:
    table, findings = file.table, file.findings
    values = np.column_stack([numbers(table[name], ".", file.name) for name in table])
    is_valid = np.all((values >= 0) & (values < 2**31) & (values == np.round(values)), axis=1)
    is_valid &= (values[:, 0] > 0) & (values[:, 1] <= values[:, 2])
    if not is_valid.all():
        raise FileError(
            f"{file.name}, line {table.index[~is_valid][0]}: a track is a label above 0, a "
            "first frame, a last frame and a parent. For another table, name its columns by number."
        )
    repeats = pd.Series(values[:, 0]).duplicated().to_numpy()
    if repeats.mean() > 0.5:
        raise FileError(f"{file.name} has no header. Name its columns by number, as in --cell 1.")
    findings.problem("duplicate row, the first kept", values[repeats, 0].astype(int))
    labels, first, last, mothers = values[~repeats].astype(np.int64).T
    is_loose, lengths = ~np.isin(mothers, labels) & (mothers > 0), last - first + 1
    findings.problem("mother not in the file, so made a founder", labels[is_loose])
    require_memory(200.0 * lengths.sum(), f"the frames of {file.name}", "Check its last frames.")

    # Cells are numbered in the order of their lines.
    place = pd.Index(labels).get_indexer(pd.Index(mothers))
    tracks = Tracks(labels, np.where(mothers == labels, -1, place), np.zeros(len(labels), int))
    frames, options = runs(first, lengths), file.options
    findings.links, findings.loose_links = int(np.sum(place >= 0)), int(is_loose.sum())
    stated = "" if options.frame_interval else "frames"
    findings.time_unit = settled("time", stated, options.time_unit, file.name)
    samples: Table = {
        "cell": np.repeat(np.arange(len(labels)), lengths),
        "time": frames * float(options.frame_interval or 1),
        "frame": frames.astype(np.int32),
        "volume": np.full(len(frames), np.nan),
    }
    conventions = Conventions(options.mother_keeps_id, options.only_child or "continuation")
    return from_samples(*cycles_of_samples(tracks, samples, conventions, findings), findings)
