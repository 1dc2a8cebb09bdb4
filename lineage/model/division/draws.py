"""The random draws of a built-in rule. The kernel compiles its own, on the cell's stream."""

from typing import TypeAlias

import numpy as np

# Only to be passed to the functions here: in compiled code it is no generator.
Rng: TypeAlias = np.random.Generator


def uniform(rng: Rng) -> float:
    return rng.random()


def binomial(count: int, chance: float, rng: Rng) -> int:
    return rng.binomial(count, chance)


def generator(rng: Rng) -> np.random.Generator:
    """For any other distribution."""
    return rng
