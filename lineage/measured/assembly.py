"""Build a tree from tracked cells, reporting each tracking error and never hiding one."""

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, Table, stable_order, taken
from cellkin.lineage.support.errors import FileError
from cellkin.lineage.tree import LineageTree
from cellkin.lineage.tree.links import climb, in_loops, link_counts, unbranched_runs
from cellkin.lineage.tree.schema import type_of

from .findings import Findings
from .ordering import in_order
from .tracks import UNSTATED, Tracks, encoded, fates_of_tracks


def from_links(observations: Tracks, samples: Table, findings: Findings) -> LineageTree:
    """From observations that each name the one before. A cell is an unbranched run of them.

    `samples` has the columns of a tree's traces, but for `cell`.
    """
    run, starts, parents = unbranched_runs(_sound_links(observations, samples["time"], findings))
    tracks, samples = observations.part(starts, parents), {"cell": run, **samples}
    if (fates := observations.stated.get("fate")) is not None:
        stated = {"fate": fates_of_tracks(fates, run, len(starts))}
        tracks = tracks._replace(stated={**tracks.stated, **stated})
        samples = until_death(tracks, samples, fates, findings)
    return from_samples(tracks, samples, findings)


def until_death(tracks: Tracks, samples: Table, fates: Column, findings: Findings) -> Table:
    """Without the rows of dead cells that stay in view, whose `fates` say when they died.

    Where every row of each such cell has its fate, that tells how a track ends, and not when.
    """
    cell, time, count = samples["cell"], samples["time"], len(tracks.parents)
    birth, death = np.full(count, np.inf), np.full(count, np.inf)
    np.minimum.at(birth, cell, time)
    np.minimum.at(death, cell[fates == Fate.DIED], time[fates == Fate.DIED])
    mothers = tracks.parents[tracks.parents >= 0]
    death[mothers[birth[tracks.parents >= 0] > death[mothers]]] = np.inf
    is_late = time > death[cell]
    if not is_late.any() or not np.any(np.isfinite(death[cell]) & (fates != Fate.DIED)):
        return samples
    findings.notes.append(f"Left out {is_late.sum():,} rows of cells that had already died.")
    return taken(samples, ~is_late)


def from_samples(tracks: Tracks, samples: Table, findings: Findings) -> LineageTree:
    """From a row for each cell and frame. Every cell has at least one."""
    if not len(samples["time"]):
        raise FileError(f"{findings.name} holds no observation. Check that it is the right file.")
    if "volume" not in samples:
        samples = {"volume": np.full(len(samples["time"]), np.nan), **samples}
    birth = np.full(len(tracks.labels), np.inf)
    np.minimum.at(birth, samples["cell"], samples["time"])
    tracks, order = _by_generation(tracks, birth, findings)
    samples = in_order(
        samples | {"cell": stable_order(order)[samples["cell"]]}, tracks.labels, findings
    )
    last = np.cumsum(np.bincount(samples["cell"])) - 1
    first = np.append(0, last[:-1] + 1)
    cells: Table = {}
    for name in samples:
        if type_of("traces", name).unit in ("time", "size", "amount"):
            cells |= {f"birth_{name}": samples[name][first], f"end_{name}": samples[name][last]}
    return _tree(tracks, dict(sorted(cells.items())), samples, findings)


def from_lives(tracks: Tracks, cells: Table, findings: Findings) -> LineageTree:
    """From a row for each cell, with its first and last time."""
    tracks, order = _by_generation(tracks, cells["birth_time"], findings)
    samples = {name[6:]: np.empty(0) for name in cells if name.startswith("birth_")}
    return _tree(tracks, taken(cells, order), {"cell": np.empty(0, np.int64), **samples}, findings)


def _by_generation(tracks: Tracks, birth: Column, findings: Findings) -> tuple[Tracks, Column]:
    """Number the cells as a simulated tree does. Also returns their old numbers."""
    parents = _sound_links(tracks, birth, findings)
    order = stable_order(climb(parents)[1])
    number = np.append(stable_order(order), -1)
    return tracks.part(order, number[parents[order]]), order


def _tree(tracks: Tracks, cells: Table, samples: Table, findings: Findings) -> LineageTree:
    parents, birth, last_seen = tracks.parents, cells["birth_time"], cells["end_time"]
    division = np.full(len(birth), np.inf)
    np.minimum.at(division, parents[parents >= 0], birth[parents >= 0])
    children = link_counts(parents)
    # In a table of cells, a mother's end and its daughter's birth may be rounded differently.
    rounding = 0 if len(samples["cell"]) else 1e-3 * (last_seen - birth)
    outlives = last_seen > division + 1e-9 * np.abs(last_seen) + rounding
    findings.problem("more than two children, so no division", tracks.labels[children > 2])
    findings.problem("still seen after a child appears, so no division", tracks.labels[outlives])
    divides = (children > 0) & (children <= 2) & ~outlives

    steps = np.diff(samples["time"][:10_000])[np.diff(samples["cell"][:10_000]) == 0]
    if step := float(np.median(steps)) if len(steps) else 0.0:
        _report_gaps(tracks, cells, step, division, findings)

    movie_end = np.full(tracks.movies.max() + 1, -np.inf)
    np.maximum.at(movie_end, tracks.movies, last_seen)
    # The cells of one frame need not have quite the same time.
    is_last = last_seen >= movie_end[tracks.movies] - 0.49 * step - 1e-9 * np.abs(last_seen)
    stated = dict(tracks.stated)
    fate = stated.pop("fate", np.array(UNSTATED))
    fate = np.where(fate == UNSTATED, np.where(is_last, Fate.ALIVE, Fate.LOST), fate)
    fate = np.where(children > 0, np.where(divides, Fate.DIVIDED, Fate.LOST), fate)
    cells = cells | {
        "end_time": np.where(divides, division, last_seen),
        "fate": fate.astype(np.int8),
    }

    if len(samples["cell"]) and np.any(shared := divides & (last_seen >= division)):
        findings.notes.append(
            f"{shared.sum():,} mothers are seen in their daughters' first frame. "
            "That row is kept as the mother's end, and is not among the traces."
        )
        samples = taken(
            samples, ~(shared[samples["cell"]] & (samples["time"] >= division[samples["cell"]]))
        )
    founders, generations = climb(parents)
    kinship = {"parent": parents, "founder": founders, "generation": generations}
    cells = kinship | cells | {"label": encoded(tracks.labels)} | stated
    return LineageTree({"cells": cells, "traces": samples}, source=findings.source())


def _report_gaps(
    tracks: Tracks, cells: Table, step: float, division: Column, findings: Findings
) -> None:
    mothers, birth = tracks.parents, cells["birth_time"]
    is_late = birth - division[mothers] > step / 2
    is_late |= birth - cells["end_time"][mothers] > 2.5 * step
    is_late &= (mothers >= 0) & (link_counts(mothers)[mothers] <= 2)
    kind = "first seen late after a division, which distorts cycle times"
    findings.problem(kind, tracks.labels[is_late])


def _sound_links(tracks: Tracks, times: Column, findings: Findings) -> Column:
    """Cut each link that does not lead back in time, which also opens every loop."""
    links = tracks.parents
    is_backward = (links >= 0) & (times <= times[links])
    if is_backward.any():
        findings.cut_links += int(is_backward.sum())
        looped = in_loops(links)
        findings.problem("in a loop of ancestors, cut open", tracks.labels[looped])
        older = np.setdiff1d(np.flatnonzero(is_backward), looped)
        findings.problem("no younger than its mother, so made a founder", tracks.labels[older])
    return np.where(is_backward, -1, links)
