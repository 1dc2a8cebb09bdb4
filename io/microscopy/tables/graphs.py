"""Trees from a table of observations and a list of the edges between them."""

from typing import Any

import numpy as np
import pandas as pd

from ....lineage import LineageTree
from ....lineage.measured.assembly import from_links
from ....lineage.measured.tracks import Tracks
from ....lineage.support.columns import taken
from ..numbers import identifiers
from .fates import fates_of_rows
from .finishing import finished
from .sheet import Sheet


def read_graph(
    sheet: Sheet, node: str, ends: "tuple[pd.Series[Any], pd.Series[Any]]", directed: bool
) -> LineageTree:
    """Where edges are not `directed`, or all point to the past, each runs forward in time."""
    findings = sheet.findings
    is_usable = (
        np.isfinite(sheet.times("time", strict=False)) & sheet.table[node].notna().to_numpy()
    )
    sheet.keep(is_usable, "row without an id or a time, left out")
    (own, *edge_ends), labels = identifiers(sheet.take("observation", node), *ends)
    rows = np.flatnonzero(~pd.Series(own).duplicated().to_numpy())
    findings.problem("duplicate row, the first kept", labels[np.delete(own, rows)])
    stated = {} if (fates := fates_of_rows(sheet)) is None else {"fate": fates[rows]}
    samples = taken({"time": sheet.times("time"), **sheet.measurements()}, rows)

    place = np.full(len(labels) + 1, -1)
    place[own[rows]] = np.arange(len(rows))
    edges = np.unique(np.column_stack(edge_ends), axis=0)
    is_loose = np.any(place[edges] < 0, axis=1)
    shown = np.append(labels.astype(object), "?")[edges[is_loose]]
    findings.problem("edge to an unknown observation", (f"{a} -> {b}" for a, b in shown))
    edges, time, labels = place[edges[~is_loose]], samples["time"], labels[own[rows]]
    is_reversed = time[edges[:, 0]] > time[edges[:, 1]]
    if not directed or is_reversed.all():
        edges[is_reversed] = edges[is_reversed, ::-1]
        edges = np.unique(edges, axis=0)

    sources, targets = edges[np.argsort(time[edges[:, 0]], kind="stable")].T
    links = np.full(len(rows), -1)
    links[targets] = sources
    is_merge = np.bincount(targets, minlength=len(rows)) > 1
    findings.problem("merge of several tracks, the latest kept", labels[is_merge])
    findings.links, findings.cut_links = len(edges), int(is_merge.sum())
    findings.loose_links = int(is_loose.sum())
    observations = Tracks(labels, links, np.zeros(len(rows), int), stated)
    return finished(sheet, from_links(observations, samples, findings))
