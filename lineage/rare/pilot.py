"""The pilot run that designs a weighted ensemble.

Plain lineages first give the correlation time of the progress coordinate. Adaptive bins then follow
the walkers to each basin, and are fixed where they lay.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cellkin.lineage.model.conditions import drivers
from cellkin.lineage.model.division.partitions.duplicate import Duplicate
from cellkin.lineage.model.expressions.nodes import Name, names
from cellkin.lineage.model.network.reaction import equation_of
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import SimulationError

from .question import DIRECTIONS, Question
from .resampling import depths, levels_of, onward, remaining, resampled
from .tally import Tally
from .walkers import Walk, Walkers

_LINEAGES = 1024
_FORGOTTEN, _REMEMBERED = 0.25, 0.6  # correlations
_MOST_LOST_IN_A_STEP = 0.07  # of correlation
_MOST_CYCLES, _MOST_EVENTS = 128, 50_000
_STEPS_TO_TRY, _MOST_HALVINGS = 8, 6


class Timescales(NamedTuple):
    """`period` is the mean cycle, or at fixed volume the memory. It is a whole number of spans."""

    span: float
    period: float
    memory: float
    forgets: bool
    sluggish: tuple[str, ...]  # species that the coordinate does not read, and that far outlast it

    def steps(self, time: float) -> int:
        """In whole periods, so that every phase counts alike."""
        return math.ceil(time / self.period - 1e-9) * round(self.period / self.span)


def settled(walk: Walk, check: Callable[[], None]) -> tuple[Walkers, Timescales]:
    doubling, divides = walk.plan.model.doubling_time, walk.question.framework != "fixed"
    first = memory = doubling if divides and doubling < math.inf else 2.0**-20
    walkers = walk.step(walk.founders(_LINEAGES), memory).walkers
    while True:
        check()
        earlier, walkers = walkers, walk.step(walkers, memory).walkers
        cycle = _mean_cycle(earlier, walkers) if divides else memory
        forgets = _correlation(walk, earlier, walkers) < _FORGOTTEN and cycle < math.inf
        is_long = walkers.cells.steps.mean() > _MOST_EVENTS or memory > 2.0**80 * first
        if forgets or is_long or (divides and memory >= _MOST_CYCLES * cycle):
            break
        memory *= 2
    sluggish = tuple(_sluggish(walk, earlier, walkers))
    period = cycle if cycle < math.inf else memory
    span = period / (2 if divides else 8)
    for _ in range(_MOST_HALVINGS):
        check()
        walkers, lost = _lost_in_a_step(walk, walkers, span, round(period / span))
        if not lost > _MOST_LOST_IN_A_STEP:
            break
        span /= 2
    return walkers, Timescales(span, period, memory, forgets, sluggish)


def _mean_cycle(earlier: Walkers, later: Walkers) -> float:
    first, last = (w.cells.room.births[w.table["row"]] for w in (earlier, later))
    cycles = np.sum(last["generation"] - first["generation"])
    return (
        float(np.sum(last["time"] - first["time"]) / cycles) if cycles > _LINEAGES / 2 else math.inf
    )


def _correlation(walk: Walk, earlier: Walkers, later: Walkers) -> float:
    """The largest of the coordinate's and those of cells' own parameters, within a side."""
    stays = np.flatnonzero(earlier.table["side"] == later.table["side"])
    before, after = (_deviations(walk, w.chosen(stays)) for w in (earlier, later))
    scale = np.sqrt(np.sum(before**2, axis=0) * np.sum(after**2, axis=0))
    found = np.sum(before * after, axis=0)[scale > 0] / scale[scale > 0]
    return float(found.max()) if scale[0] > 0 else 1.0


def _sluggish(walk: Walk, earlier: Walkers, later: Walkers) -> Iterator[str]:
    """Among those that a reaction changes, and on which a rate depends."""
    model, equations = walk.plan.model, list(map(equation_of, walk.plan.model.reactions))
    changed = {name for each in equations for name, change in each.changes.items() if change}
    felt = drivers(model).union(*(each.reactants for each in equations))
    side = np.argmax(np.bincount(later.table["side"]))
    stays = np.flatnonzero((earlier.table["side"] == side) & (later.table["side"] == side))
    for name in sorted((changed & felt & set(model.species)) - names(walk.question.progress)):
        is_gene = isinstance(model.division.partition_of(name), Duplicate)
        before, after = (
            (walk.values(Name(name), w) / (1 if is_gene else w.table["volume"]))[stays]
            for w in (earlier, later)
        )
        # Few lineages say little of a correlation, but much by never changing.
        is_frozen = (
            np.mean(walk.values(Name(name), earlier) == walk.values(Name(name), later)) > 0.995
        )
        if is_frozen or (
            np.ptp(before) and np.ptp(after) and np.corrcoef(before, after)[0, 1] > _REMEMBERED
        ):
            yield name


def _deviations(walk: Walk, walkers: Walkers) -> Column:
    own = walkers.cells.room.carried[walkers.table["row"], : len(walk.plan.varying)]
    values = np.column_stack([walkers.table["progress"], own])
    for side in np.unique(walkers.table["side"]):
        members = walkers.table["side"] == side
        values[members] -= values[members][0]
        values[members] -= values[members].mean(axis=0)
    return np.asarray(values)


def _lost_in_a_step(walk: Walk, walkers: Walkers, span: float, steps: int) -> tuple[Walkers, float]:
    moved = spread = 0.0
    for _ in range(max(steps, _STEPS_TO_TRY)):
        earlier, walkers = walkers, walk.step(walkers, span).walkers
        stays = np.flatnonzero(earlier.table["side"] == walkers.table["side"])
        before, after = (_deviations(walk, w.chosen(stays))[:, 0] for w in (earlier, walkers))
        moved, spread = (
            moved + np.sum((after - before) ** 2),
            spread + before @ before + after @ after,
        )
    return walkers, moved / spread if spread else 0.0


# A depth is minus the logarithm of the share of weight that is further on.
_SPACING = 1.0
_FIRST_DEPTH, _MOST_DEPTH = 12.0, 96.0
_WALKERS_PER_BIN = 32
_MOST_ROUNDS, _MOST_VAIN_ROUNDS = 16, 3
_SAMPLE_EVERY = 3  # steps


class Design(NamedTuple):
    """All replicas start from `walkers`, and run in blocks that are long enough to forget that."""

    walkers: Walkers
    timescales: Timescales
    levels: tuple[Column, ...]
    steps_per_block: int
    is_steady: bool


class _Round(NamedTuple):
    """Each has an entry for each side. A rate is 0 where no walker passed."""

    rates: Column
    durations: Column
    samples: list[Column]


def designed(walk: Walk, check: Callable[[], None]) -> Design:
    """`check` is called often, and may raise."""
    (walkers, timescales), wanted = settled(walk, check), list(walk.question.sides)
    length, deepest = 3 * max(timescales.memory, timescales.period), np.full(2, _FIRST_DEPTH)
    earlier, vain_rounds, rounds = np.zeros(2), 0, 0
    while True:
        is_occupied = np.bincount(walkers.table["side"], minlength=2) > 0
        walkers, found = _round(
            walk, walkers, timescales.span, timescales.steps(length), deepest, check
        )
        rates, rounds = found.rates, rounds + 1
        is_stuck = is_occupied & (rates == 0) & np.isin((0, 1), _climbing(walk.question, walkers))
        if np.any(is_stuck & (deepest == _MOST_DEPTH)):
            vain_rounds, length = vain_rounds + 1, 2 * length
            if vain_rounds == _MOST_VAIN_ROUNDS:
                raise _unreachable(walk, walkers, int(np.argmax(is_stuck)))
        deepest = np.where(is_stuck, 2 * deepest, deepest)
        deepest[rates > 0] = 2 - np.log(np.minimum(rates[rates > 0] * timescales.span, 0.1))
        deepest = deepest.clip(max=_MOST_DEPTH)
        walkers, needed = _balanced(walkers, rates), 2 * found.durations[wanted].max()
        agrees = np.all((rates < 2 * earlier)[wanted] & (earlier < 2 * rates)[wanted])
        is_steady = bool(agrees and length >= needed)
        if is_steady or (rounds >= _MOST_ROUNDS and np.all(rates[wanted] > 0)):
            break
        earlier, length = rates, max(length, min(1.25 * needed, 2 * length))
    levels = (
        levels_of(x, w, _SPACING, d) for (x, w), d in zip(found.samples, deepest, strict=True)
    )
    block = timescales.steps(max(3 * timescales.memory, 3 * timescales.period, needed))
    return Design(walkers, timescales, tuple(levels), block, is_steady)


def _climbing(question: Question, walkers: Walkers) -> tuple[int, ...]:
    """The way back is needed only to get to the side that is wanted."""
    return question.sides if np.any(walkers.table["side"] == question.sides[0]) else (0, 1)


def _round(
    walk: Walk,
    walkers: Walkers,
    span: float,
    steps: int,
    deepest: Column,
    check: Callable[[], None],
) -> tuple[Walkers, _Round]:
    tally, spent, seen = Tally(1), np.zeros(2), []
    for number in range(steps):
        check()
        if len(sides := _climbing(walk.question, walkers)) == 1:
            walkers, _ = remaining(walkers, sides[0])
        walkers = _rebinned_by_depth(walkers, deepest, walk.rng)
        tally.add(walkers, step := walk.step(walkers, span))
        weights, arrivals = walkers.table["weight"][step.arrivals["cell"]], step.arrivals
        spent += np.bincount(
            arrivals["origin"] > 0, weights * (arrivals["time"] - arrivals["exit_time"]), 2
        )
        walkers = step.walkers
        if number % _SAMPLE_EVERY == 0:
            seen.append([onward(walkers), walkers.table["weight"], walkers.table["side"]])
    samples, flux, time = np.concatenate(seen, axis=1), tally.flux[0], tally.time[0]
    rates = np.divide(flux, time, np.zeros(2), where=time > 0)
    durations = np.divide(spent, flux, np.zeros(2), where=flux > 0)
    return walkers, _Round(rates, durations, [samples[:2, samples[2] == side] for side in (0, 1)])


def _rebinned_by_depth(walkers: Walkers, deepest: Column, rng: np.random.Generator) -> Walkers:
    places, weights, bins = onward(walkers), walkers.table["weight"], walkers.table["side"].copy()
    for side, most in enumerate(deepest):
        members = walkers.table["side"] == side
        depth = depths(places[members], weights[members]).clip(max=most)
        bins[members] += 2 * (depth / _SPACING).astype(int)
    index, weights = resampled(bins, weights, places, _WALKERS_PER_BIN, rng)
    return walkers.chosen(index, weight=weights)


def _balanced(walkers: Walkers, rates: Column) -> Walkers:
    """In a steady state as much weight passes each way, which walkers would take ages to find."""
    side, weight = walkers.table["side"], walkers.table["weight"]
    shares = rates[::-1] / rates.sum() if rates.all() else np.full(2, 0.5)
    return walkers.chosen(
        slice(None), weight=weight * shares[side] / np.bincount(side, weight)[side]
    )


def _unreachable(walk: Walk, walkers: Walkers, side: int) -> SimulationError:
    question, detector = walk.question, walk.question.detector
    values = walk.values(question.signal, walkers)[walkers.table["side"] == side]
    target = f"below {detector.low:g}" if side else f"above {detector.high:g}"
    remedy = "Check the detector's levels, or give a coordinate that rises step by step on the way."
    if len(question.sides) > 1 and np.any(walkers.table["side"] != side):
        remedy += f' If there is no way back, ask for direction="{DIRECTIONS[1 - side]}".'
    return SimulationError(
        f"{detector.name} {target} is unreachable, or rarer than 1 in "
        f"1e{_MOST_DEPTH / math.log(10):.0f}: the best lineages are at "
        f"{values.min() if side else values.max():.4g}. {remedy}"
    )
