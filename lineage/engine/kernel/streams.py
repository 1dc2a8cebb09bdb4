"""One random stream a cell, keyed by the seed and the cell's place in its tree.

The generator is numpy's SFC64. The kernel steps the state inside a real `numpy.random.Generator`,
so its own draws, numba's distributions and a user's policy all share one stream.
"""

import ctypes
from typing import Any

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import rarely
from cellkin.lineage.jit.records import Floats, Words

# A cell's key opens two streams. Its daughters' keys are the first words of the second, so they
# do not depend on what happened in its life.
LIFE, DIVISION = 0, 1
# The streams that choose whom to remove from a population start here, one for each instant.
REMOVAL = 2
# After an intervention a cell goes on with a stream from here downwards, one for each instant.
STEERING = -1
# A stretch of a leap is keyed by the leap's own key, and its place in it.
LEAP = 0


@inline
def next_word(stream: Words) -> Any:
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    word = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    stream[3] = counter + np.uint64(1)
    return word


@inline
def open_stream(stream: Words, key_0: Any, key_1: Any, purpose: int) -> None:
    """Seed as numpy does: three words, a counter of 1, and twelve words thrown away."""
    stream[0], stream[1], stream[2], stream[3] = key_0, key_1, purpose, 1
    stream[4] = 0  # half a word that numpy may have kept from another cell's 32-bit draw
    for _ in range(12):
        next_word(stream)


@inline
def _fraction(word: Any) -> float:
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inline
def uniform(stream: Words) -> float:
    return _fraction(next_word(stream))


@inline
def up_to(most: int, stream: Words) -> int:
    """A whole number from 0 to `most`, drawn as numpy's shuffle draws it: from halves of words."""
    mask = most
    for shift in (1, 2, 4, 8, 16):
        mask |= mask >> shift
    while True:
        if stream[4] & np.uint64(1):
            half, stream[4] = stream[4] >> np.uint64(32), 0
        else:
            half = next_word(stream)
            stream[4] = (half >> np.uint64(32) << np.uint64(32)) | np.uint64(1)
        drawn = int(np.int64(half)) & mask
        if drawn <= most:
            return drawn


def _ziggurat() -> tuple[Floats, Floats]:
    """Right edges and heights of 256 layers of equal area (Marsaglia and Tsang, 2000)."""
    area = (_TAIL + 1) * np.exp(-_TAIL)
    edges = [_TAIL + 1, _TAIL]
    for _ in range(254):
        edges.append(-np.log(np.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0]), np.exp(-np.array([*edges, 0.0]))


_TAIL = 7.69711747013104972
_EDGES, _HEIGHTS = _ziggurat()


@inline
def exponential(stream: Words) -> float:
    offset = 0.0
    while True:
        word = next_word(stream)
        layer = np.int64(word & np.uint64(255))
        value: float = _fraction(word) * _EDGES[layer]
        if not rarely(value >= _EDGES[layer + 1]):
            return offset + value
        if layer == 0:
            offset += _TAIL  # the tail of an exponential is another exponential
        else:
            bottom, top = _HEIGHTS[layer], _HEIGHTS[layer + 1]
            if bottom + uniform(stream) * (top - bottom) < np.exp(-value):
                return offset + value


def founder_keys(seed: int | list[int], founders: int, first: int = 0) -> Words:
    """Two words a founder. More founders leave the keys of the earlier ones as they were."""
    skipped = first // 2  # Philox makes four words a step
    words = np.random.Philox(seed).advance(skipped).random_raw(2 * (founders - 2 * skipped))
    return words.reshape(-1, 2)[first % 2 :]


class _Unseeded(np.random.bit_generator.ISeedSequence):
    """Makes `rng.spawn` fail, whose generators would escape the seed of the run."""

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.zeros(n_words, dtype)


def new_generator() -> tuple[np.random.Generator, Words]:
    """A generator, and a view of its state."""
    bits = np.random.SFC64(_Unseeded())  # type: ignore[arg-type]
    memory: Any = (ctypes.c_uint64 * 5).from_address(bits.ctypes.state_address)
    memory.owner = bits
    return np.random.Generator(bits), np.frombuffer(memory, np.uint64)
