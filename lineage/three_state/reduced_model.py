"""The three-state model, and its closed forms."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from cellkin.lineage.model.model import Model
from cellkin.lineage.support.checks import FrozenMapping, choice, mapping, number, numeric
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import ModelError

from .paths import simulate_path
from .states import MOVES, STATES


def _rates(given: Mapping[str, Any]) -> Mapping[str, Mapping[str, float]]:
    for move in mapping(given, "rates"):
        choice(move, "move", MOVES)
    table = {}
    for move in MOVES:
        rate = given.get(move)
        by_memory = rate if isinstance(rate, Mapping) else dict.fromkeys(STATES, rate)
        for memory in by_memory:
            choice(memory, "state", STATES)
        table[move] = FrozenMapping(
            {m: number(by_memory.get(m), f"the rate of {move} after {m}", least=0) for m in STATES}
        )
    return FrozenMapping(table)


@attrs.frozen(kw_only=True)
class ThreeStateModel:
    """A switch reduced to its metastable states H and L, and the intermediate state I.

    Args:
        rates: For each of `"H->I"`, `"I->H"`, `"I->L"` and `"L->I"`, a rate, or a rate for each
            state that the system may have been in `delay` ago: `{"H": 9, "I": 5, "L": 1}`.
        jump_down: The chance of a jump from H to L at a division.
        jump_up: The chance of a jump from L to H.
        cycle_time: The time between divisions.
    """

    rates: Mapping[str, Mapping[str, float]] = attrs.field(converter=_rates)
    delay: float = numeric(default=0.0, least=0)
    jump_down: float = numeric(default=0.0, least=0)
    jump_up: float = numeric(default=0.0, least=0)
    cycle_time: float = numeric(default=1.0, above=0)

    def __attrs_post_init__(self) -> None:
        if max(self.jump_down, self.jump_up) > 1:
            raise ModelError("jump_down and jump_up are probabilities. Keep them at 1 or less.")
        if not self._leaving("I"):
            raise ModelError(
                "I must be left once all else is forgotten. Raise I->H or I->L above 0."
            )

    def _leaving(self, memory: str) -> float:
        return self.rates["I->H"][memory] + self.rates["I->L"][memory]

    def _chance(self, move: str, memory: str) -> float:
        return self.rates[move][memory] / (self._leaving(memory) or math.inf)

    @property
    def forgetting_probability(self) -> float:
        """Z_H: the chance that a stay in I outlasts the memory of H."""
        return math.exp(-self._leaving("H") * self.delay)

    @property
    def failure_probability(self) -> float:
        """f_H: the chance that a step from a settled H to I ends back in H."""
        z = self.forgetting_probability
        return (1 - z) * self._chance("I->H", "H") + z * self._chance("I->H", "I")

    def failure_time_density(self, time: ArrayLike) -> Column:
        """The probability density of F_H, the time that such a failed attempt spends in I."""
        if not self.failure_probability:
            raise ModelError("no attempt fails, so failures have no density. Raise I->H above 0.")
        time, back = np.asarray(time, float), self.rates["I->H"]
        remembering, after = np.clip(time, 0, self.delay), np.maximum(time - self.delay, 0)
        staying = np.exp(-self._leaving("H") * remembering - self._leaving("I") * after)
        rate = np.where(time < self.delay, back["H"], back["I"]) * (time >= 0)
        return np.asarray(rate * staying / self.failure_probability)

    @property
    def first_passage_time(self) -> float:
        """The mean time from H to L, given that no jump occurs. It rests on assumption A2.

        The paper sums failed and successful attempts apart. Together they are the mean number of
        attempts, 1 / (1 - f_H), times the mean wait in H and the mean stay in I.
        """
        z, attempts = self.forgetting_probability, self.rates["H->I"]["H"]
        if not attempts or self.failure_probability == 1:
            return math.inf
        remembering = self.delay * float(special.exprel(-self._leaving("H") * self.delay))
        stay = remembering + z / self._leaving("I")
        return (1 / attempts + stay) / (1 - self.failure_probability)

    def assumptions(self) -> pd.DataFrame:
        """The paper's A1 to A3: a `measure` of each, its `value`, and whether it `holds`.

        The paper gives no number for A2. Here nine in ten returns must last the delay.
        """
        into = max(rate for move in ("H->I", "L->I") for rate in self.rates[move].values())
        out = min(rate for move in ("I->H", "I->L") for rate in self.rates[move].values())
        margin, lasting = out / into if into else math.inf, math.exp(-into * self.delay)
        pull = min(self._chance(f"I->{s}", s) - self._chance(f"I->{s}", "I") for s in "HL")
        rows = {
            "A1 stability": ("slowest rate out of I over fastest into it", margin, margin >= 10),
            "A2 renewal": ("least chance that a return lasts the delay", lasting, lasting >= 0.9),
            "A3 stickiness": ("least gain in the chance to go back by memory", pull, pull > 0),
        }
        return pd.DataFrame(list(rows.values()), list(rows), ["measure", "value", "holds"])

    def simulate(self, *, until: float, seed: int | None = None) -> pd.DataFrame:
        """An exact path that has always been in H before time 0.

        Returns a row for each change: its `time`, `phase`, new `state`, and whether it was
        `at_division`. The seed is in `attrs`.
        """
        jumps = {"H": self.jump_down, "L": self.jump_up, "I": 0}
        return simulate_path(self.rates, self.delay, jumps, self.cycle_time, until, seed)

    @staticmethod
    def estimate(
        model: Model,
        *,
        high: str,
        middle: str,
        low: str,
        delay: float,
        generations: int,
        founders: int = 20,
        burn_in: int = 100,
        seed: int | None = None,
    ) -> tuple["ThreeStateModel", pd.DataFrame]:
        """Simulate lineages of a full model, and estimate rates and jumps from them.

        `high`, `middle` and `low` are conditions on concentrations, such as `"X - Y > 15"`, for
        the regions H, I and L. A cell is in the state of the region that its lineage touched last.
        A passage that a division starts, or that misses I, counts as a jump.
        Returns the fitted model, and a table of each estimate with its interval.
        """
        from .estimation import estimate

        options = {"generations": generations, "founders": founders, "burn_in": burn_in}
        fields, table = estimate(model, (high, middle, low), delay, seed=seed, **options)
        return ThreeStateModel(**fields), table
