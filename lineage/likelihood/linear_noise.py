"""The linear noise approximation (LNA) in a growing, dividing cell, as `Dynamics`.

The state is the logarithm of the volume, the counts, and the deviates of parameters that vary.
Over each short span the drift is linearised about the mean, and that linear process is solved by
scaling and squaring of its Taylor series. So a fast reaction costs only the logarithm of its rate.

All tables lie in the one array of parameters, whose first entries say where.
"""

import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import call_at
from cellkin.lineage.jit.records import Floats

from .tree_filter import compiled

_ORDER, _LONGEST_SPAN = 6, 0.5  # of the series, and in units of the fastest relaxation
_FEWEST_MOLECULES = 1e-6


class At(IntEnum):
    """The first entries of the array: some numbers, and from `CHANGES` on the places of tables."""

    SIZE = 0  # of the array
    STATES = 1
    COUNTS = 2  # how many states, from the second on, cannot be negative
    PROCESSES = 3
    LONGEST_STEP = 4
    RATES = 5  # the address of the `Gradients` of each process's rate
    AMOUNTS = 6  # and of the amount that each channel shows
    INPUT_CHANGES = 7
    SIZE_NOISE = 8
    SHARE_VARIANCE = 9
    TIME = 10  # of the last node

    CHANGES = 11  # the mean change of each state by each process
    SPREADS = 12  # its standard deviation, which bursts have
    IS_RANDOM = 13
    DIFFUSION = 14  # of each state, beside that by processes
    DIVISION = 15  # a row a state, as `Split` has it
    OPTICS = 16  # a row a channel, as `Optic` has it
    INPUT_TIMES = 17
    INPUT_SLOTS = 18  # from the start of the rates' constants, and then of the amounts'
    INPUT_VALUES = 19
    RATE_CONSTANTS = 20
    AMOUNT_CONSTANTS = 21
    RATE_TABLE = 22
    AMOUNT_TABLE = 23
    ROOM = 24


class Split(IntEnum):
    """A daughter has KEPT times the state, plus OFFSET, plus noise of these variances."""

    KEPT = 0
    OFFSET = 1
    PER_MOLECULE = 2  # this and the next are what its sister loses
    OPPOSITE = 3
    OWN = 4
    SHARED = 5
    FOLLOWS_SHARE = 6


class Optic(IntEnum):
    BRIGHTNESS = 0
    BACKGROUND = 1
    NOISE = 2
    BLEACHING = 3
    NOISE_FACTOR = 4
    SIZE_POWER = 5


_SPLITS, _OPTICS = len(Split), len(Optic)


def packed(numbers: Mapping[At, float], tables: Mapping[At, Any]) -> Floats:
    """`numbers` has the states, from which the room to work in follows."""
    states = int(numbers[At.STATES])
    parts = {**tables, At.ROOM: np.zeros(7 * states * states + 4 * states)}
    flat = [np.ravel(part).astype(float) for part in parts.values()]
    values = np.concatenate([np.zeros(len(At)), *flat])
    values[list(numbers)], values[At.SIZE] = list(numbers.values()), len(values)
    values[list(parts)] = len(At) + np.cumsum([0, *map(len, flat[:-1])])
    return values


def _array_at(context: Any, pointer: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, word = context.make_array(signature.return_type)(context, builder), values[1].type(8)
        layout = {"shape": [values[1]], "strides": [word], "itemsize": word}
        context.populate_array(array, data=values[0], meminfo=None, **layout)
        return array._getvalue()

    return types.float64[::1](pointer, types.int64), generate


# As `numba.carray`, which needs numba's reference counting.
_as_array: Callable[[Any, int], Floats] = intrinsic(_array_at)


@inline
def _from(values: Floats, entry: int) -> int:
    return int(values[entry])


@inline
def _multiply(values: Floats, left: int, right: int, result: int, n: int, factor: float) -> None:
    """Matrices are given by their places. Zeros of the left one cost nothing."""
    for i in range(n):
        row = np.uint64(result + i * n)
        for j in range(n):
            values[row + np.uint64(j)] = 0.0
        for k in range(n):
            entry, other = factor * values[np.uint64(left + i * n + k)], np.uint64(right + k * n)
            if entry:
                for j in range(n):
                    values[row + np.uint64(j)] += entry * values[other + np.uint64(j)]


@inline
def _transpose(values: Floats, matrix: int, n: int) -> None:
    for i in range(n):
        for j in range(i):
            upper, lower = np.uint64(matrix + i * n + j), np.uint64(matrix + j * n + i)
            values[upper], values[lower] = values[lower], values[upper]


@inline
def _carry(values: Floats, move: int, noise: int, spare: int, n: int) -> None:
    """Leave `move` times `noise` times the transpose of `move` in the second spare matrix."""
    _multiply(values, move, noise, spare, n, 1.0)
    _transpose(values, spare, n)
    _multiply(values, move, spare, spare + n * n, n, 1.0)


@inline
def _evaluate(values: Floats, laws: int, constants: int, table: int, mean: Any, time: float) -> int:
    """At the mean, or for a count below 0 at its edge. Returns the place of that point."""
    n = _from(values, At.STATES.value)
    point = _from(values, At.ROOM.value) + 7 * n * n
    for i in range(n):
        is_count = 0 < i <= _from(values, At.COUNTS.value)
        values[point + i] = max(mean[i], _FEWEST_MOLECULES) if is_count else mean[i]
    given = values[_from(values, constants) :], values[point:]
    call_at(_from(values, laws), (*given, max(time, 0.0), values[_from(values, table) :]))
    return point


@inline
def _linear_value(values: Floats, row: int, point: int, mean: Any, n: int) -> float:
    value = values[row + n]
    for i in range(n):
        value += values[row + i] * (mean[i] - values[point + i])
    return float(value)


@inline
def _set_inputs(values: Floats, time: float) -> float:
    """Returns the time of their next change. The first row of their table is that of rest."""
    times, count = _from(values, At.INPUT_TIMES.value), _from(values, At.INPUT_CHANGES.value)
    if not count:
        return math.inf
    slots, table = _from(values, At.INPUT_SLOTS.value), _from(values, At.INPUT_VALUES.value)
    row, width = np.searchsorted(values[times : times + count], time, side="right"), table - slots
    for column in range(width):
        slot = _from(values, At.RATE_CONSTANTS.value) + int(values[slots + column])
        values[slot] = values[table + row * width + column]
    return float(values[times + row]) if row < count else math.inf


@inline
def _drift(values: Floats, mean: Any, time: float, jacobian: int, drift: int, n: int) -> float:
    """Returns a rough bound of the fastest rate of relaxation."""
    laws = At.RATES.value, At.RATE_CONSTANTS.value, At.RATE_TABLE.value
    point = _evaluate(values, *laws, mean, time)
    values[jacobian : jacobian + n * n] = values[drift : drift + n] = 0.0
    for process in range(_from(values, At.PROCESSES.value)):
        row = _from(values, At.RATE_TABLE.value) + process * (n + 1)
        rate, changes = _linear_value(values, row, point, mean, n), _from(values, At.CHANGES.value)
        for i in range(n):
            change = values[changes + process * n + i]
            if change:
                values[drift + i] += change * rate
                for j in range(n):
                    values[jacobian + i * n + j] += change * values[row + j]
    fastest = 0.0
    for i in range(n):
        for j in range(i + 1):
            fastest = max(fastest, abs(values[jacobian + i * n + j] * values[jacobian + j * n + i]))
    return 2 * math.sqrt(fastest)


@inline
def _diffusion(values: Floats, shift: int, matrix: int, n: int) -> None:
    """With each rate as it is midway through a step that shifts the mean by so much."""
    values[matrix : matrix + n * n] = 0.0
    for i in range(n):
        values[matrix + i * n + i] = values[_from(values, At.DIFFUSION.value) + i]
    for process in range(_from(values, At.PROCESSES.value)):
        row = _from(values, At.RATE_TABLE.value) + process * (n + 1)
        rate = values[row + n]
        for i in range(n):
            rate += values[row + i] * values[shift + i] / 2
        rate = max(rate, 0.0) * values[_from(values, At.IS_RANDOM.value) + process]
        changes = _from(values, At.CHANGES.value) + process * n
        spreads = _from(values, At.SPREADS.value) + process * n
        for i in range(n):
            if rate and values[changes + i]:
                for j in range(n):
                    square = values[changes + i] * values[changes + j]
                    values[matrix + i * n + j] += rate * (
                        square + values[spreads + i] * values[spreads + j]
                    )


@inline
def _advance(values: Floats, mean: Any, time: float, span: float, n: int) -> None:
    """Move the mean, and leave the span's Jacobian and noise in the second and third matrix."""
    jacobian, size = _from(values, At.ROOM.value), n * n
    move, noise, source, spare = (
        jacobian + size,
        jacobian + 2 * size,
        jacobian + 3 * size,
        jacobian + 4 * size,
    )
    drift, shift, other = (
        jacobian + 7 * size + n,
        jacobian + 7 * size + 2 * n,
        jacobian + 7 * size + 3 * n,
    )
    fastest, doublings, short = _drift(values, mean, time + span / 2, jacobian, drift, n), 0, span
    while fastest * short > _LONGEST_SPAN and doublings < 60:
        short, doublings = short / 2, doublings + 1
    values[move : move + size] = values[shift : shift + n] = 0.0
    for order in range(_ORDER, 0, -1):
        _times_vector(values, jacobian, shift, other, n)
        _multiply(values, jacobian, move, spare, n, short / (order + 1))
        for i in range(size):
            values[move + i] = values[spare + i]
        for i in range(n):
            values[move + i * n + i] += 1.0
            values[shift + i] = short / order * (values[drift + i] + values[other + i])
    _multiply(values, jacobian, move, spare, n, short)
    for i in range(size):
        values[move + i] = values[spare + i] + (i % (n + 1) == 0)
    # The shift of the whole span is needed first, for the rates midway.
    for i in range(size):
        values[source + 3 * size + i] = values[move + i]
    for _ in range(doublings):
        _times_vector(values, move, shift, other, n)
        for i in range(n):
            values[shift + i] += values[other + i]
        _square(values, move, spare, n)
    _diffusion(values, shift, source, n)
    values[noise : noise + size] = 0.0
    for order in range(_ORDER, 0, -1):
        _multiply(values, jacobian, noise, spare, n, 1.0)
        for i in range(n):
            for j in range(n):
                both = values[spare + i * n + j] + values[spare + j * n + i]
                values[noise + i * n + j] = short / order * (values[source + i * n + j] + both)
    for doubling in range(doublings):
        _carry(values, source + 3 * size, noise, spare, n)
        for i in range(size):
            values[noise + i] += values[spare + size + i]
        if doubling < doublings - 1:
            _square(values, source + 3 * size, spare, n)
    for i in range(n):
        mean[i] += values[shift + i]


@inline
def _square(values: Floats, matrix: int, spare: int, n: int) -> None:
    _multiply(values, matrix, matrix, spare, n, 1.0)
    for i in range(n * n):
        values[matrix + i] = values[spare + i]


@inline
def _times_vector(values: Floats, matrix: int, vector: int, result: int, n: int) -> None:
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += values[np.uint64(matrix + i * n + j)] * values[np.uint64(vector + j)]
        values[result + i] = total


def _step(array: Any, mean: Any, start: float, span: float, jacobian: Any, noise: Any) -> float:
    values = _as_array(array, int(array[At.SIZE.value]))
    n, time, end = _from(values, At.STATES.value), start, start + span
    size = n * n
    move, own_noise = _from(values, At.ROOM.value) + size, _from(values, At.ROOM.value) + 2 * size
    before, spare = move + 2 * size, move + 3 * size
    values[At.TIME.value] = end
    for i in range(size):
        jacobian[i], noise[i] = i % (n + 1) == 0, 0.0
    while time < end:
        left = min(_set_inputs(values, time), end) - time
        steps = math.ceil(left / values[At.LONGEST_STEP.value])
        _advance(values, mean, time, left / steps, n)
        if time > start:
            for i in range(size):
                values[before + i] = noise[i]
            _carry(values, move, before, spare, n)
            for i in range(size):
                values[own_noise + i] += values[spare + size + i]
                values[before + i] = jacobian[i]
            _multiply(values, move, before, spare, n, 1.0)
        for i in range(size):
            jacobian[i], noise[i] = (
                values[(spare if time > start else move) + i],
                values[own_noise + i],
            )
        time = time + left / steps if steps > 1 else min(_set_inputs(values, time), end)
    return 0.0


def _observe(array: Any, mean: Any, signal: int, row: Any) -> float:
    """The first signal is the logarithm of the size. Any other is a total over a power of that."""
    values = _as_array(array, int(array[At.SIZE.value]))
    n, time = _from(values, At.STATES.value), values[At.TIME.value]
    if signal == 0:
        for i in range(n):
            row[i] = i == 0
        row[n] = values[At.SIZE_NOISE.value] ** 2
        return float(mean[0])
    _set_inputs(values, time)
    laws = At.AMOUNTS.value, At.AMOUNT_CONSTANTS.value, At.AMOUNT_TABLE.value
    point = _evaluate(values, *laws, mean, time)
    amount = _from(values, At.AMOUNT_TABLE.value) + (signal - 1) * (n + 1)
    optics = values[_from(values, At.OPTICS.value) + (signal - 1) * _OPTICS :]
    gain, power = optics[Optic.BRIGHTNESS.value], optics[Optic.SIZE_POWER.value]
    gain *= math.exp(-optics[Optic.BLEACHING.value] * time) if optics[Optic.BLEACHING.value] else 1
    glow = (
        optics[Optic.BACKGROUND.value] * math.exp(mean[0]) if optics[Optic.BACKGROUND.value] else 0
    )
    total = gain * _linear_value(values, amount, point, mean, n) + glow
    scale = math.exp(-power * mean[0]) if power else 1.0
    for i in range(n):
        row[i] = scale * gain * values[amount + i]
    row[0] += scale * (glow - power * total)
    variance = optics[Optic.NOISE.value] ** 2 + optics[Optic.NOISE_FACTOR.value] * max(total, 0.0)
    # A count that does not change must not look certain.
    row[n] = scale**2 * max(variance, 1e-4 * gain**2)
    return float(scale * total)


def _divide(array: Any, mean: Any, means: Any, jacobian: Any, noise: Any) -> float:
    values = _as_array(array, int(array[At.SIZE.value]))
    n, table = _from(values, At.STATES.value), values[_from(values, At.DIVISION.value) :]
    for place in range(2 * n):
        i = place % n
        split = table[i * _SPLITS :]
        means[place] = split[Split.KEPT.value] * mean[i] + split[Split.OFFSET.value]
        for j in range(n):
            jacobian[place * n + j] = split[Split.KEPT.value] * (i == j)
        for other in range(2 * n):
            j, sign = other % n, 1.0 if place // n == other // n else -1.0
            loads = (
                split[Split.FOLLOWS_SHARE.value] * table[j * _SPLITS + Split.FOLLOWS_SHARE.value]
            )
            loads *= (mean[i] if i else 2.0) * (mean[j] if j else 2.0)
            entry = sign * loads * values[At.SHARE_VARIANCE.value]
            if i == j:
                counted = split[Split.PER_MOLECULE.value] * max(mean[i], 0.0)
                entry += sign * (counted + split[Split.OPPOSITE.value]) + split[Split.SHARED.value]
                entry += split[Split.OWN.value] * (sign > 0)
            noise[place * 2 * n + other] = entry
    return 0.0


@cache
def functions() -> list[Any]:
    """Its `step`, `observe` and `divide`."""
    return compiled(_step, _observe, _divide)
