"""Run a batch of independent replicas of the ensemble, side by side."""

import threading
import time
from typing import NamedTuple

import numpy as np

from cellkin.lineage.engine import Cohort
from cellkin.lineage.model.expressions.nodes import Name, names
from cellkin.lineage.support.columns import Column, Table, stacked, taken
from cellkin.lineage.support.memory import require_memory

from .genealogy import Entry, Genealogy
from .pilot import Design
from .question import Question
from .resampling import rebinned, remaining, resampled
from .tally import Tally
from .walkers import Step, Walk, plan_for

REPLICAS = 4
_FEWEST_PER_BIN = 10
_BLOCKS = 3  # after one that is not counted
# Of each block and direction: the passages whose phases a replica keeps, and the paths of a batch.
_PASSAGES, _PATHS = 256, 32


class Batch(NamedTuple):
    """`passages` are a weighted sample, and `nodes` the steps of some, in the first batch only."""

    tallies: list[Tally]
    passages: list[Table]
    nodes: list[Table]
    time_lived: float


def generator(seed: int, *purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def run_batch(
    question: Question,
    design: Design,
    seed: int,
    number: int,
    deadline: float,
    stop: threading.Event,
) -> Batch | None:
    """If stopped, it has the blocks that were whole. `deadline` is on the clock of `time.time`."""
    ensemble = _Ensemble(
        Walk(question, plan_for(question), generator(seed, number)), design, not number
    )
    tallies, tally = list[Tally](), Tally(REPLICAS)
    for step in range((1 + _BLOCKS) * design.steps_per_block):
        if stop.is_set() or time.time() > deadline:
            break
        block, left = divmod(step + 1, design.steps_per_block)
        ensemble.step(tally, is_counted=step >= design.steps_per_block)
        if not left:
            tallies, tally = [*tallies, tally] if block > 1 else [], Tally(REPLICAS)
            ensemble.trace()
    if not tallies:
        return None
    return Batch(tallies, ensemble.passages, ensemble.nodes, ensemble.walk.time_lived)


class _Ensemble:
    def __init__(self, walk: Walk, design: Design, draws_paths: bool) -> None:
        self.walk, self._design, start, question = walk, design, design.walkers, walk.question
        copies = np.tile(np.arange(start.size), REPLICAS)
        self._walkers = start.chosen(
            copies,
            replica=np.repeat(np.arange(REPLICAS), start.size),
            has_arrived=np.zeros(len(copies), bool),
        )
        read = names(question.signal) | names(question.progress)
        shown = {name: Name(name) for name in (*question.model.species, "volume") if name in read}
        self._shown = {"": question.signal} | shown if draws_paths else {}
        bins = sum(len(levels) + 1 for levels in design.levels)
        # Each level adds to the variance of a replica, whose law would otherwise be skewed.
        self._per_bin = max(_FEWEST_PER_BIN, *map(len, design.levels))
        each = 2 * design.steps_per_block * (16 + 8 * len(self._shown))
        require_memory(each * bins * self._per_bin * REPLICAS, "the paths", "Use simulate.")
        self._genealogy = Genealogy(2 * design.steps_per_block)
        self.passages: list[Table] = []
        self.nodes: list[Table] = []
        self._arrivals: list[Table] = []
        self._arrived: list[Cohort] = []

    def step(self, tally: Tally, is_counted: bool) -> None:
        walk, walkers, kept = self.walk, self._walkers, np.arange(self._walkers.size)
        if len(sides := walk.question.sides) == 1:
            walkers, kept = remaining(walkers, sides[0])
        walkers, sources = rebinned(walkers, self._design.levels, self._per_bin, walk.rng)
        tally.add(walkers, step := walk.step(walkers, self._design.timescales.span))
        if is_counted and len(step.arrivals):
            self._note(step)
        self._walkers = after = step.walkers
        shown = {name: walk.values(node, after) for name, node in self._shown.items()}
        divisions = step.dividers, step.division_times
        self._genealogy.add(Entry(after.time, kept[sources].astype(np.int32), *divisions, shown))

    def _note(self, step: Step) -> None:
        walker = step.arrivals["cell"]
        named = {key: step.arrivals[key] for key in ("cell", "exit_time", "crossing_time", "time")}
        named |= {key: step.walkers.table[key][walker] for key in ("weight", "replica")}
        named["side"] = (step.arrivals["origin"] > 0).astype(int)
        self._arrivals.append(named | {"step": np.full(len(walker), self._genealogy.steps)})
        self._arrived.append(self.walk.copies(step.walkers, walker))

    def trace(self) -> None:
        """Keep a sample of the passages since the last call, and the paths of a few."""
        if not self._arrivals:
            return
        walk, genealogy, every = self.walk, self._genealogy, stacked(self._arrivals)
        passages, index = _sampled(every, 2 * every["replica"] + every["side"], _PASSAGES, walk.rng)
        lines, exits = genealogy.lines(passages), genealogy.exits(passages)
        found = {key: passages[key] for key in ("weight", "replica", "side")}
        found["ancestor"] = genealogy.node(exits, lines[exits, np.arange(len(exits))])
        if walk.question.framework != "fixed":
            found |= genealogy.phases(passages, lines, walk.next_divisions(self._arrived, index))
        self._arrivals, self._arrived = [], []
        self.passages.append(found)
        if not self._shown:
            return
        paths, index = _sampled(passages, passages["side"], _PATHS, walk.rng)
        nodes = genealogy.nodes(paths, lines[:, index])
        nodes |= {key: paths[key][nodes["passage"]] for key in ("weight", "side")}
        nodes["passage"] += 2 * _PATHS * len(self.nodes)
        self.nodes.append(nodes)


def _sampled(
    table: Table, bins: Column, each: int, rng: np.random.Generator
) -> tuple[Table, Column]:
    index, weights = resampled(bins, table["weight"], table["time"], each, rng)
    return taken(table, index) | {"weight": weights}, index
