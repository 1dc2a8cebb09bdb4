"""Estimate the three-state model from paths, and get those paths from a full simulation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cellkin.lineage.analysis.inference.confidence import jackknife
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.model import Model
from cellkin.lineage.run.simulation import simulate
from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .states import MOVES, STATES

H, MIDDLE, L = range(3)


class StatePath(NamedTuple):
    """The state from each of `times` on, and the times of all divisions."""

    times: Column
    states: Column
    divisions: Column
    end: float


def estimate(
    model: Model, conditions: Sequence[str], delay: float, **options: Any
) -> tuple[dict[str, Any], pd.DataFrame]:
    delay = number(delay, "delay", least=0, error=OptionError)
    if options["founders"] < 2:
        raise OptionError("intervals come from the spread between founders. Use two or more.")
    named = zip(STATES, conditions, strict=True)
    regions = [Detector(text, low=0.5, high=0.5, name=name) for name, text in named]
    tree = simulate(model, follow="one", sample_every=0, progress=False, detect=regions, **options)
    return fit([_path(tree, founder) for founder in tree.founders], delay)


def _path(tree: LineageTree, founder: int) -> StatePath:
    cells, arrivals = data_of(tree).cells, data_of(tree).tables["arrivals"]
    is_own = cells["founder"][arrivals["cell"]] == founder
    times = np.unique(np.append(arrivals["time"][is_own], 0))
    inside = []
    for detector in range(3):
        rows = np.flatnonzero(is_own & (arrivals["detector"] == detector))
        basins = np.append(cells[f"basin/{detector}"][founder], arrivals["basin"][rows])
        inside.append(basins[np.searchsorted(arrivals["time"][rows], times, "right")] > 0)
    regions = np.sum(inside, axis=0)
    if regions.max() != 1:
        fault = "overlap" if regions.any() else "are never reached"
        raise OptionError(
            f"the regions {fault}. Give conditions on concentrations that set them apart."
        )
    ends = cells["end_time"][cells["founder"] == founder]
    times, states = times[regions > 0], np.argmax(inside, axis=0)[regions > 0]
    return _merged(StatePath(times, states, ends[:-1][ends[:-1] > times[0]], float(ends[-1])))


def _merged(path: StatePath) -> StatePath:
    changes = np.append(True, path.states[1:] != path.states[:-1])
    return path._replace(times=path.times[changes], states=path.states[changes])


def _with_instant_jumps(path: StatePath) -> StatePath:
    """The reduced model has no jump into I. An excursion that a division starts ends at once."""
    states = path.states.copy()
    is_kicked = np.isin(path.times[:-1], path.divisions) & (states[:-1] == MIDDLE)
    states[:-1][is_kicked] = states[1:][is_kicked]
    return _merged(path._replace(states=states))


def _tally(path: StatePath, delay: float) -> dict[tuple[str, str], tuple[float, float]]:
    """For each move and memory: how often it happened, and the time or divisions at risk."""
    times, states, divisions, end = _with_instant_jumps(path)

    def state_before(instants: Column) -> Column:
        return states[np.maximum(np.searchsorted(times, instants) - 1, 0)]

    edges = np.unique(np.concatenate([times, times + delay, [end]]).clip(times[0] + delay, end))
    middles = (edges[1:] + edges[:-1]) / 2
    exposure = np.zeros((3, 3))
    np.add.at(exposure, (state_before(middles), state_before(middles - delay)), np.diff(edges))

    # Whatever passes from H to L and misses I has leapt over it at a division.
    is_jump, counts = np.abs(np.diff(states)) == 2, np.zeros((3, 3, 3))
    moved = ~is_jump & (times[1:] > times[0] + delay)
    memories = state_before(times[1:] - delay)
    np.add.at(counts, (states[:-1][moved], states[1:][moved], memories[moved]), 1)

    tally = {}
    for move in MOVES:
        old, new = STATES.index(move[0]), STATES.index(move[-1])
        for memory, name in enumerate(STATES):
            tally[move, name] = counts[old, new, memory], exposure[old, memory]
    for name, old, new in (("jump_down", H, L), ("jump_up", L, H)):
        jumps = np.sum(is_jump & (states[:-1] == old) & (states[1:] == new))
        tally[name, ""] = jumps, np.sum(state_before(divisions) == old)
    return tally


def fit(paths: Sequence[StatePath], delay: float) -> tuple[dict[str, Any], pd.DataFrame]:
    """The fields of a `ThreeStateModel`, and their table. A rate is its count over time at risk."""
    tallies = [_tally(path, delay) for path in paths]
    rows = []
    for move, memory in tallies[0]:
        sums, note = np.array([(1, *tally[move, memory]) for tally in tallies], float), ""
        if not sums[:, 2].any() and memory:
            sums[:, 1:] = [np.sum([tally[move, m] for m in STATES], axis=0) for tally in tallies]
            note = "never at risk with this memory, so pooled over the others"
        if not sums[:, 2].any():
            raise OptionError(
                f"no lineage was at risk of {move}. Run more generations, or check the regions."
            )
        found = jackknife(sums, lambda s: s[1] / s[2])
        value, half = found.centre, found.half_width
        events, at_risk = sums[:, 1:].sum(axis=0)
        if events < 10:
            # The score interval of a Poisson count, where the jackknife has too little to go on.
            half, note = (1.92 + 1.96 * np.sqrt(events + 0.96)) / at_risk, note or "few events"
        rows.append((move, memory, value, max(value - half, 0), value + half, int(events), note))
    table = pd.DataFrame(rows, columns=["move", "memory", "value", "low", "high", "events", "note"])
    values = {(move, memory): value for move, memory, value, *_ in rows}
    fields = {
        "rates": {move: {memory: values[move, memory] for memory in STATES} for move in MOVES},
        "delay": delay,
        "jump_down": values["jump_down", ""],
        "jump_up": values["jump_up", ""],
        "cycle_time": float(np.mean(np.concatenate([np.diff(path.divisions) for path in paths]))),
    }
    return fields, table
