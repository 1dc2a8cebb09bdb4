"""The random draws of a built-in rule. The kernel compiles its own, on the cell's stream."""

from typing import TypeAlias

import numpy as np

# Only to be passed to the functions here: in compiled code it is no generator.
Dice: TypeAlias = np.random.Generator


def uniform(dice: Dice) -> float:
    return dice.random()


def binomial(count: int, chance: float, dice: Dice) -> int:
    return dice.binomial(count, chance)


def generator(dice: Dice) -> np.random.Generator:
    """For any other distribution."""
    return dice
