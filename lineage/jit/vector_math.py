"""Elementary functions of SIMD vectors, since those of a library take one number at a time.

exp and log are right to two units in the last place, and the others to eight.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

from .vectors import Value, select

# The reach of `exp_nearby`.
NEARBY = math.log(2) / 2

_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52
# The first part has few digits, so its product with any exponent is exact.
_LN_2 = math.floor(math.log(2) * 2**32) / 2**32
_REST_OF_LN_2 = float(Decimal(2).ln() - Decimal(_LN_2))
# exp(x) is p(x) / p(-x) in Padé's approximation of degree 6.
_PADE = [math.comb(6, k) / math.perm(12, k) for k in range(7)]
# The series 2/3 + 2z/5 + 2z²/7 + ..., interpolated at Chebyshev's nodes up to z = (3 - √8)².
_ATANH = [
    0.666666666666667,
    0.39999999999899505,
    0.28571428625975487,
    0.2222221113479508,
    0.18182889125261723,
    0.15331721600556042,
    0.14616449685043403,
]
# Taylor's series of atan(t) / t in t², enough for t up to tan(π / 16).
_ATAN = [(-1) ** k / (2 * k + 1) for k in range(12)]


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Estrin's scheme, whose products need not wait for each other."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        paired = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = paired + terms[2 * len(paired) :], x * x
    return terms[0]


def exp_nearby(x: Value) -> Value:
    square = x * x
    even, odd = _polynomial(square, _PADE[::2]), x * _polynomial(square, _PADE[1::2])
    return 1 + (odd + odd) / (even - odd)


def exp(x: Value) -> Value:
    x = select(x < -746, -746, select(x > 710, 710, x))
    # Adding this rounds to a whole number, which the last bits then hold.
    rounder = 1.5 * 2**52
    doublings = (x * (1 / math.log(2)) + rounder) - rounder
    rest = (x - doublings * _LN_2) - doublings * _REST_OF_LN_2
    # In two factors, since the whole may be no normal number.
    half = (doublings * 0.5 + rounder) - rounder
    first, second = (
        (((part + rounder).bits() << 52) + _ONE).from_bits() for part in (half, doublings - half)
    )
    return exp_nearby(rest) * first * second


def log_of_normal(x: Value, doublings: "Value | None" = None) -> Value:
    """Of x times 2 ** `doublings`, for x that is positive, finite and not subnormal."""
    shifted = x.bits() + (_ONE - _ROOT_HALF)
    exponent = ((shifted >> 52) | _TWO_TO_52).from_bits() - (2**52 + 1023)
    exponent = exponent if doublings is None else exponent + doublings
    excess = ((shifted & (2**52 - 1)) + _ROOT_HALF).from_bits() - 1
    # log(1 + e) = 2 atanh(s), where s = e / (2 + e), and 2 s = e - s e.
    ratio = excess / (2 + excess)
    square = ratio * ratio
    tail = square * _polynomial(square, _ATANH)
    return exponent * math.log(2) + (excess - ratio * (excess - tail))


def log(x: Value) -> Value:
    is_tiny = x < 2.0**-1022
    value = log_of_normal(select(is_tiny, x * 2.0**54, x), is_tiny.keeping(-54))
    edge = select(x < 0, math.nan, select(x.equals(0), -math.inf, x))
    return select((x > 0) & (x < math.inf), value, edge)


def tanh(x: Value) -> Value:
    # Near 0 it is the ratio of the odd and even parts of Padé's exp(2 x), and nothing cancels.
    twice, size = x + x, x.apply("fabs")
    square = twice * twice
    near = twice * _polynomial(square, _PADE[1::2]) / _polynomial(square, _PADE[::2])
    far = 1 - 2 / (exp(size + size) + 1)
    return select(size + size < NEARBY, near, select(x < 0, -far, far))


def atan(x: Value) -> Value:
    size = x.apply("fabs")
    tangent = select(size > 1, 1 / size, size)
    for _ in range(2):  # halve the angle
        tangent = tangent / (1 + (1 + tangent * tangent).apply("sqrt"))
    angle = 4 * tangent * _polynomial(tangent * tangent, _ATAN)
    angle = select(size > 1, math.pi / 2 - angle, angle)
    return select(x < 0, -angle, angle)


def asin(x: Value) -> Value:
    return atan(x / ((1 - x) * (1 + x)).apply("sqrt"))


def acos(x: Value) -> Value:
    return 2 * atan(((1 - x) / (1 + x)).apply("sqrt"))


def fraction(word: Value) -> Value:
    """Uniform between 0 and 1, both left out, from a random word."""
    return ((word >> 12) | _ONE).from_bits() - (1 - 2.0**-53)
