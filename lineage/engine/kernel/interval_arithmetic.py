"""Interval arithmetic for generated code, with the operations on numbers that it encloses.

An interval operation rounds as its counterpart on numbers does, and rounding is monotone, so the
enclosure holds in floating point. Where a result may be undefined, a bound is NaN, and every
operation passes that on.
"""

import math
from typing import TypeAlias

import numpy as np

from cellkin.lineage.jit.decorators import inline
from cellkin.lineage.jit.intrinsics import rarely

Interval: TypeAlias = tuple[float, float]

_UNDEFINED = (math.nan, math.nan)


@inline
def power(base: float, exponent: float) -> float:
    # A Hill exponent is data, but nearly always a small whole number, and `pow` is slow.
    square = base * base
    if exponent == 2:
        return square
    if exponent == 4:
        return square * square
    if exponent == 3:
        return square * base
    if exponent == 1:
        return base
    if rarely(not (4 < exponent <= 16 and exponent == int(exponent))):
        return np.power(base, exponent)  # type: ignore[no-any-return]
    result = square * square
    for _ in range(4, int(exponent)):
        result *= base
    return result


@inline
def least(a: float, b: float) -> float:
    return a if a < b or a != a else b


@inline
def greatest(a: float, b: float) -> float:
    return a if a > b or a != a else b


@inline
def _hull(a: float, b: float, c: float, d: float) -> Interval:
    return least(least(a, b), least(c, d)), greatest(greatest(a, b), greatest(c, d))


@inline
def times(a_low: float, a_high: float, b_low: float, b_high: float) -> Interval:
    if a_low >= 0 and b_low >= 0:
        return a_low * b_low, a_high * b_high
    return _hull(a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high)


@inline
def over(a_low: float, a_high: float, b_low: float, b_high: float) -> Interval:
    if a_low >= 0 and b_low > 0:
        return a_low / b_high, a_high / b_low
    if b_low != b_high and (b_low < 0 <= b_high or 1 / b_low == -math.inf):
        return _UNDEFINED
    return _hull(a_low / b_low, a_low / b_high, a_high / b_low, a_high / b_high)


@inline
def magnitude(low: float, high: float) -> Interval:
    return greatest(greatest(low, -high), 0.0), greatest(-low, high)


@inline
def from_edge(low: float, high: float, edge: float, is_lenient: bool) -> float:
    """The lower end of an argument, raised to the edge of its function's domain."""
    return edge if is_lenient and low < edge <= high else low


@inline
def base_of_root(low: float, high: float, exponent: float, is_lenient: bool) -> float:
    """The lower end of a power's base, raised to 0 if below that there is no value."""
    return from_edge(low, high, 0.0, is_lenient and exponent != np.floor(exponent))


@inline
def raised(low: float, high: float, exponent: float) -> Interval:
    if not (low >= 0 and exponent >= 0):
        if low != low or high != high or (low < 0 and exponent != np.floor(exponent)):
            return _UNDEFINED
        if exponent % 2 == 0:
            low, high = magnitude(low, high)
        elif exponent < 0 and low != high and (low < 0 <= high or 1 / low == -math.inf):
            return _UNDEFINED
        if exponent < 0:
            low, high = high, low
    return power(low, exponent), power(high, exponent)


@inline
def raised_to_interval(low: float, high: float, smallest: float, largest: float) -> Interval:
    if smallest == largest:
        return raised(low, high, smallest)
    if not (low >= 0 and high >= 0 and smallest <= largest):
        return _UNDEFINED
    return _hull(
        power(low, smallest), power(low, largest), power(high, smallest), power(high, largest)
    )


@inline
def _wave(low: float, high: float, at_low: float, at_high: float, crest: float) -> Interval:
    """The range of a sinusoid that has these values at its ends, and a maximum at `crest`."""
    if at_low != at_low or at_high != at_high:
        return _UNDEFINED
    slack = 1e-15 * (abs(low) + abs(high) + 1)
    first, last = (low - slack - crest) / math.tau, (high + slack - crest) / math.tau
    has_crest = np.floor(last) >= first
    has_trough = np.floor(last - 0.5) >= first - 0.5
    return -1.0 if has_trough else min(at_low, at_high), 1.0 if has_crest else max(at_low, at_high)


@inline
def sine(low: float, high: float) -> Interval:
    return _wave(low, high, np.sin(low), np.sin(high), math.pi / 2)


@inline
def cosine(low: float, high: float) -> Interval:
    return _wave(low, high, np.cos(low), np.cos(high), 0.0)


@inline
def tangent(low: float, high: float) -> Interval:
    cosine_low, cosine_high = cosine(low, high)
    has_no_pole = cosine_low > 0 or cosine_high < 0
    return (np.tan(low), np.tan(high)) if has_no_pole else _UNDEFINED


@inline
def truth(surely: bool, possibly: bool, a: Interval, b: Interval) -> Interval:
    """The range of a comparison between `a` and `b`."""
    if not (a[0] <= a[1] and b[0] <= b[1]):
        return _UNDEFINED
    return 1.0 if surely else 0.0, 1.0 if possibly else 0.0


@inline
def either(condition: Interval, a: Interval, b: Interval) -> Interval:
    if condition[0] > 0 or condition[1] < 0:
        return a
    if condition[0] == 0 == condition[1]:
        return b
    return _hull(a[0], a[1], b[0], b[1]) if condition[0] <= condition[1] else _UNDEFINED
