"""Find the cells whose tracks look like errors. docs/working-with-trees.md gives each rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column, rows
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.links import link_counts

_HALVED, _REGROWN = 0.7, 1.15
_SPECK = 0.2  # of its largest sister
_CONTINUES = 0.88  # of its mother's last size
# The least changes that count, as logarithms, and how many standard deviations they must be.
_OF_SIZES, _OF_SIGNALS, _OF_FILAMENTS, _SURE = 0.2, 0.3, 0.6, 5.5
_FEWEST_TO_JUDGE = 8
_MOST_CHANNELS = 8


class Suspects(NamedTuple):
    """`reason` has a field for the figure of each of `cells`."""

    kind: str
    reason: str
    cells: Column
    figures: Column
    times: Column


def suspects(data: TreeData, frame_interval: float, is_measured: bool) -> Iterator[Suspects]:
    """The surest kinds first. A cell may be of several."""
    cells, traces = data.cells, data.traces
    with np.errstate(all="ignore"):
        small = specks(data)
        reason = "it is born at {:.2g} of its sister's size"
        yield Suspects("speck", reason, small, _shares(data)[small], cells["birth_time"][small])
        halved = halvings(data)
        falls = traces["volume"][halved] / traces["volume"][halved - 1]
        reason = "its size falls to {:.2f} of itself, and stays so"
        yield Suspects(
            "missed division", reason, traces["cell"][halved], falls, traces["time"][halved]
        )
        jumps = _jumps(data, traces["volume"], _OF_SIZES, traces["cell"][halved], frame_interval)
        yield from _false_divisions(data, small, jumps) if is_measured else ()
        yield from _filaments(data)
        if not is_measured:
            return
        yield _short_cycles(data, frame_interval)
        yield _of_steps(data, "size jump", "its size", jumps)
        # What is wrong with a daughter's first frames is not its mother's fault.
        odd = np.concatenate([small, traces["cell"][jumps[0][_is_early(data, jumps[0], 1)]]])
        yield _not_adding_up(data, "volume", "sizes", _OF_SIZES, cells["parent"][odd])
        unsound = np.append(traces["cell"][halved], traces["cell"][jumps[0]])
        for name in data.species[:_MOST_CHANNELS]:
            key, shown = f"amount/{name}", name.replace("{", "{{").replace("}", "}}")
            # Some trackers write 0 in the frames in which a channel was not imaged.
            values = np.where(traces[key] == 0, np.nan, traces[key])
            steps = _jumps(data, values, _OF_SIGNALS, unsound, frame_interval)
            yield _of_steps(data, "signal jump", f"its {shown}", steps)
            early = np.append(odd, traces["cell"][steps[0][_is_early(data, steps[0], 1)]])
            yield _not_adding_up(data, key, shown, _OF_SIGNALS, cells["parent"][early])


def halvings(data: TreeData, most_rows: int | None = None) -> Column:
    """The samples at which a size has halved, with no division, and stays so.

    A cell that slides out of view shrinks too, but its track is then lost before it grows again.
    """
    cell, size = data.traces["cell"][:most_rows], data.traces["volume"][:most_rows]
    found = np.flatnonzero((cell[1:] == cell[:-1]) & (size[1:] < _HALVED * size[:-1])) + 1
    owner = cell[found]
    before = size[np.maximum(found - 2, data.sample_starts[owner])]
    last = np.minimum(data.sample_starts[owner + 1], len(size)) - 1
    after, fate = size[np.minimum(found + 1, last)], data.cells["fate"][owner]
    # One frame that is too large, or too small, is a jump.
    is_lasting = (np.fmin(before, size[found - 1]) > size[found] / 0.8) & (
        after < 0.8 * size[found - 1]
    )
    grows_again = size[last] > _REGROWN * size[found]
    is_lasting &= np.where(fate == Fate.DIVIDED, (found < last), (fate == Fate.ALIVE) | grows_again)
    return np.asarray(found[is_lasting])


def _shares(data: TreeData) -> Column:
    """Each cell's birth size over that of the largest child of its mother."""
    parents, birth = data.cells["parent"], data.cells["birth_volume"]
    largest = np.full(len(parents) + 1, np.nan)
    with np.errstate(all="ignore"):
        np.fmax.at(largest, parents, birth)
        return np.where(parents >= 0, birth / largest[parents], np.nan)


def specks(data: TreeData) -> Column:
    """Where most divisions are uneven, as in budding, a speck is far smaller than the usual bud."""
    shares = _shares(data)
    smaller = shares[shares < 1]
    usual = np.median(smaller) if len(smaller) >= _FEWEST_TO_JUDGE else 1.0
    return np.flatnonzero(shares < min(_SPECK, usual / 3))


def _spread(deviations: Column) -> float:
    """A standard deviation that outliers do not raise."""
    known = deviations[np.isfinite(deviations)]
    return float(1.4826 * np.median(np.abs(known))) if len(known) >= _FEWEST_TO_JUDGE else 0.0


def _centred(values: Column, usual: float = 0.0) -> Column:
    known = values[np.isfinite(values)]
    return np.asarray(values - (np.median(known) if len(known) >= _FEWEST_TO_JUDGE else usual))


def _jumps(
    data: TreeData, values: Column, least: float, unsound: Column, interval: float
) -> tuple[Column, Column]:
    """The samples that differ too much from the one before, and the logarithms of those ratios."""
    cell, time = data.traces["cell"], data.traces["time"]
    # Near 0, noise makes any ratio.
    floor = np.nanmedian(np.append(np.abs(values[:: 1 + len(values) // 10**6]), 0)) / 4
    steps = np.diff(np.log(np.maximum(values, floor)))
    found = np.flatnonzero((cell[1:] == cell[:-1]) & np.isfinite(steps))
    if len(found) < _FEWEST_TO_JUDGE or not interval:
        return found[:0], steps[:0]
    steps, gaps = steps[found], np.diff(time)[found] / interval
    excess = steps - np.median(steps / gaps) * gaps
    # A change that all cells of a frame share is the lamp's.
    frame = np.unique(np.rint(time[found + 1] / interval), return_inverse=True)[1]
    count = np.bincount(frame)
    excess -= np.where(count >= 20, np.bincount(frame, excess) / count, 0)[frame]
    excess /= np.sqrt(np.maximum(gaps, 1))
    usual = excess[~np.isin(cell[found], unsound)]
    # The quantile allows for bursts, whose steps have a long tail.
    tail = 2.5 * np.quantile(np.abs(usual), 0.97) if len(usual) > 200 else 0.0
    is_jump = np.abs(excess) > max(least, _SURE * _spread(usual), tail)
    # A cell shrinks as it dies, or slides out of view.
    is_jump &= (excess > 0) | ~np.isin(data.cells["fate"], [Fate.DIED, Fate.LOST])[cell[found]]
    return found[is_jump] + 1, steps[is_jump]


def _is_early(data: TreeData, samples: Column, frames: int) -> Column:
    return np.asarray(samples - data.sample_starts[data.traces["cell"][samples]] <= frames)


def _of_steps(data: TreeData, kind: str, what: str, jumps: tuple[Column, Column]) -> Suspects:
    samples, reason = jumps[0], what + " changes {:.2g}-fold from one frame to the next"
    cell, time = data.traces["cell"][samples], data.traces["time"][samples]
    return Suspects(kind, reason, cell, np.exp(jumps[1]), time)


def _of_cells(data: TreeData, kind: str, reason: str, is_one: Column, figures: Column) -> Suspects:
    cells = np.flatnonzero(is_one)
    return Suspects(kind, reason, cells, figures[cells], data.cells["end_time"][cells])


def _false_divisions(
    data: TreeData, small: Column, jumps: tuple[Column, Column]
) -> Iterator[Suspects]:
    """Where a speck explains one, only the speck is named, and cutting it mends the mother."""
    cells, kind, count = data.cells, "false division", rows(data.cells)
    parents, is_free = cells["parent"], ~np.isin(np.arange(count), cells["parent"][small])
    children, largest = link_counts(parents), np.full(count + 1, np.nan)
    np.fmax.at(largest, parents, cells["birth_volume"])
    kept = np.where(cells["fate"] == Fate.DIVIDED, largest[:-1] / cells["end_volume"], np.nan)
    # A budding mother keeps most of its size at every division, and so does any in a coarse movie.
    is_odd = _centred(np.log(kept), np.log(0.5)) > max(
        _OF_SIZES, 4 * _spread(_centred(np.log(kept)))
    )
    is_odd &= (kept > _CONTINUES) & is_free
    yield _of_cells(data, kind, "a daughter is born with {:.0%} of its size", is_odd, kept)
    is_unclear = (children > 0) & (cells["fate"] != Fate.DIVIDED) & is_free
    reason = "it has {:.0f} children, but no division that gave them"
    yield _of_cells(data, kind, reason, is_unclear, children)
    # An outline that splits in two for a moment leaves a brief track, and its sister doubles.
    rising = jumps[0][(jumps[1] > 0.4) & _is_early(data, jumps[0], 3)]
    is_brief = (np.diff(data.sample_starts) <= 3) & (cells["fate"] == Fate.LOST)
    doubled = np.setdiff1d(data.traces["cell"][rising], np.flatnonzero(is_brief))
    is_split = np.isin(np.arange(count), np.intersect1d(parents[is_brief], parents[doubled]))
    yield _of_cells(data, kind, "its daughters merge again at once", is_split, children)


def _not_adding_up(data: TreeData, key: str, what: str, least: float, excused: Column) -> Suspects:
    cells, count = data.cells, rows(data.cells)
    born = np.flatnonzero(data.is_daughter)
    total = np.bincount(cells["parent"][born], cells[f"birth_{key}"][born], count)
    is_pair = np.bincount(cells["parent"][born], cells[f"birth_{key}"][born] != 0, count) == 2
    is_pair &= cells[f"end_{key}"] != 0
    floor = np.nanmedian(np.append(np.abs(cells[f"end_{key}"]), 0)) / 4
    kept = np.maximum(total, floor) / np.maximum(cells[f"end_{key}"], floor)
    excess = _centred(np.log(np.where(is_pair, kept, np.nan)))
    is_odd = np.abs(excess) > max(least, _SURE * _spread(excess))
    # A daughter that is born half out of view is too small, and is soon lost.
    is_leaving = (
        data.is_daughter & (cells["fate"] == Fate.LOST) & (np.diff(data.sample_starts) <= 3)
    )
    is_odd &= (excess > 0) | ~np.isin(np.arange(count), cells["parent"][is_leaving])
    is_odd &= ~np.isin(np.arange(count), excused)
    kind, whose = ("sizes", "size") if key == "volume" else ("signals", what)
    reason = f"its daughters together have {{:.0%}} of its {whose}"
    return _of_cells(data, f"{kind} do not add up", reason, is_odd, kept)


def _short_cycles(data: TreeData, interval: float) -> Suspects:
    lives = data.lifetimes
    usual = np.median(lives[data.is_complete]) if data.is_complete.any() else 0.0
    is_short = data.is_complete & (lives < max(min(2.5 * interval, 0.4 * usual), 0.1 * usual))
    reason = "its cycle lasts {:.2g} of the median one"
    return _of_cells(data, "short cycle", reason, is_short, lives / usual)


def _filaments(data: TreeData) -> Iterator[Suspects]:
    """By size where there is one. A cell that is only slow is no error."""
    cells, is_whole = data.cells, data.is_complete
    if is_whole.sum() < _FEWEST_TO_JUDGE:
        return
    lives = data.lifetimes / np.median(data.lifetimes[is_whole])
    has_sizes = np.isfinite(cells["end_volume"][is_whole]).any()
    values = (
        cells["end_volume"] / np.nanmedian(cells["end_volume"][is_whole]) if has_sizes else lives
    )
    spread = _spread(np.log(values[is_whole]))
    is_large = np.log(values) > max(_OF_FILAMENTS, (_SURE if has_sizes else 4) * spread)
    if not has_sizes:
        reason = "its cycle lasts {:.2g} times the median one, as after a missed division"
        yield _of_cells(data, "filament", reason, is_large & is_whole, lives)
        return
    # A filament's daughters are born large, and soon divide back to the usual size.
    is_large &= ~(is_large[cells["parent"]] & (cells["parent"] >= 0)) | (lives > 1.2)
    reason = "it grows to {:.2g} times the median size at division"
    yield _of_cells(data, "filament", reason, is_large, values)
