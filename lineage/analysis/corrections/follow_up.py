"""How long each cell could have been followed: Kaplan-Meier estimates of loss and of censoring."""

from functools import cached_property

import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree.data import TreeData
from cellkin.lineage.tree.links import link_counts

from .design import has_whole_generations

_STEPS_A_CYCLE = 100
_MOST_STEPS = 2**20
_FEWEST_AT_RISK = 10
_CYCLES_OF_ARREST = 3


class FollowUp:
    """Times are whole steps from the start of each cell's family.

    Attributes:
        cycle: The plain mean of the complete cycles.
        is_windowed: Whether the end of the movie decided which cycles are complete.
        lost: How many tracks of newborns end before their movie does.
        loss: For each age, minus the logarithm of the chance that a track lasts that long.
        loss_to_end: The same, for a life that ends at that age.
        uncut: For each time, the chance that a family's movie lasts that long.
    """

    def __init__(self, data: TreeData, frame_interval: float) -> None:
        self._data, cells = data, data.cells
        self.cycle = float(data.lifetimes.mean(where=data.is_complete))
        start = cells["birth_time"][cells["founder"]]
        birth, end = cells["birth_time"] - start, cells["end_time"] - start
        self.step = max(
            frame_interval, self.cycle / _STEPS_A_CYCLE, end.max() / _MOST_STEPS, 1e-300
        )
        self.end = np.maximum(self.steps(end), 0)
        self.birth = np.clip(self.steps(birth), 0, self.end)
        self.age, self.length = self.end - self.birth, int(self.end.max()) + 1
        self.is_windowed = not has_whole_generations(data)
        self._is_at_risk = data.is_born
        if not self.is_windowed:
            self._is_at_risk = data.is_born & (cells["generation"] < cells["generation"].max())
        self._is_at_risk = self._is_at_risk & data.is_selected
        cut, lost = self._endings()
        at_risk = self.age[self._is_at_risk]
        self._lives = np.bincount(at_risk, minlength=self.length)
        self._cut, self._lost = (self._ages(group) for group in (cut, lost))
        self.lost = int(self._lost.sum())
        self.loss, self.loss_to_end = self._cumulative_loss()
        self.uncut = self._chance_uncut(cut) if self.is_windowed else np.ones(self.length + 1)

    def steps(self, time: Column) -> Column:
        return np.asarray((time / self.step + 0.5).astype(np.int64))

    def _ages(self, cells: Column) -> Column:
        return np.bincount(self.age[cells[self._is_at_risk[cells]]], minlength=self.length)

    def _endings(self) -> tuple[Column, Column]:
        """The cells that the end of their movie cut, and those that were lost before it.

        A file need not say which field ended early, but then its cells all vanish at once.
        """
        cells = self._data.cells
        open_ended = np.flatnonzero(cells["fate"] >= Fate.LOST)
        families, last = cells["founder"][open_ended], np.zeros(len(self.end), np.int64)
        np.maximum.at(last, cells["founder"], self.end)
        is_last = self.end[open_ended] == last[families]
        together = np.bincount(families[is_last], minlength=len(last))[families]
        is_cut = is_last & ((cells["fate"][open_ended] == Fate.ALIVE) | (together > 1))
        return open_ended[is_cut], open_ended[~is_cut]

    def _cumulative_loss(self) -> tuple[Column, Column]:
        # A cell that was last seen at an age could be lost there; one that ended there could not.
        at_risk = self._lives.sum() - np.cumsum(self._lives) + self._lost
        exposed = self._exposure_of_last_gap(self._lost.sum() / max(at_risk.sum(), 1))
        ending_next = np.append((self._lives - self._cut - self._lost)[1:], 0)
        hazard = self._lost / np.maximum(at_risk - (1 - exposed) * ending_next, 1)
        hazard = np.minimum(hazard, 1 - 1e-9)
        loss = np.append(0, np.cumsum(-np.log1p(-hazard)))
        return loss, np.append(0, loss[:-1] - np.log1p(-exposed * hazard))

    def _exposure_of_last_gap(self, hazard: float) -> float:
        """A mother's part of the risk between its last frame and its daughters' first.

        The rest is theirs, and shows as divisions with one daughter.
        """
        daughters = link_counts(self._data.cells["parent"])
        one, two = (int(np.sum(daughters == count)) for count in (1, 2))
        unseen = one / max(one + 2 * two, 1)
        return float(np.clip(1 - unseen * (1 - unseen) / hazard, 0, 1)) if hazard else 0.0

    def _chance_uncut(self, cut: Column) -> Column:
        def count(times: Column) -> Column:
            return np.bincount(times, minlength=self.length)

        ending = count(self.end[cut])
        present = np.cumsum(count(self.birth) - count(self.end)) + ending
        hazard = np.minimum(ending / np.maximum(present, 1), 1 - 1e-12)
        return np.concatenate([[1], np.cumprod(1 - hazard)])

    @cached_property
    def well_seen_age(self) -> int:
        """The highest age that ten cells were seen to reach."""
        at_risk = np.cumsum(self._lives[::-1])[::-1]
        return int(np.flatnonzero(at_risk >= _FEWEST_AT_RISK).max(initial=0))

    @cached_property
    def has_levelled_off(self) -> bool:
        """Whether old cells have all but stopped dividing: under a tenth did in the last cycle."""
        last = self.well_seen_age
        first = last - round(self.cycle / self.step)
        divisions = np.bincount(
            self.age[self._data.is_complete & self._data.is_selected], minlength=self.length
        )
        hazard = divisions / np.maximum(np.cumsum(self._lives[::-1])[::-1], 1)
        return bool(
            last * self.step > _CYCLES_OF_ARREST * self.cycle
            and hazard[first : last + 1].sum() < 0.1
        )

    def undivided(self) -> tuple[float, float]:
        """Kaplan and Meier's share of cells that outlast every cycle seen, and their top age."""
        ended = self._lives - self._cut - self._lost
        at_risk = np.cumsum(self._lives[::-1])[::-1]
        oldest = np.flatnonzero(self._lives).max(initial=0)
        return float(np.prod(1 - ended / np.maximum(at_risk, 1))), float(oldest * self.step)
