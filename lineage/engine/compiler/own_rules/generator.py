"""The `rng` of a compiled rule. It calls numpy's own samplers, so it draws what numpy would.

They are the functions of numpy's C interface for random numbers, in `distributions.h`.
"""

import ctypes
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload_method
from numpy.random import _generator

from ...kernel.own_rules import Entry
from ..question import SCRATCH
from .views import RngView, address, entry

_LIBRARY = ctypes.CDLL(_generator.__file__)
_WHOLE = ctypes.c_int64

# For each method: its arguments, when they are valid, and those of `random_<method>` if others.
_SAMPLERS: dict[str, tuple[str, ...]] = {
    "random": ("", "True"),
    "standard_normal": ("", "True"),
    "standard_exponential": ("", "True"),
    "standard_gamma": ("shape", "shape >= 0"),
    "standard_t": ("df", "df > 0"),
    "uniform": ("low=0.0, high=1.0", "0 <= high - low < np.inf", "low, high - low"),
    "normal": ("loc=0.0, scale=1.0", "scale >= 0"),
    "lognormal": ("mean=0.0, sigma=1.0", "sigma >= 0"),
    "exponential": ("scale=1.0", "scale >= 0"),
    "gamma": ("shape, scale=1.0", "shape >= 0 and scale >= 0"),
    "beta": ("a, b", "a > 0 and b > 0"),
    "chisquare": ("df", "df > 0"),
    "weibull": ("a", "a >= 0"),
    "pareto": ("a", "a > 0"),
    "rayleigh": ("scale=1.0", "scale >= 0"),
    "wald": ("mean, scale", "mean > 0 and scale > 0"),
    "laplace": ("loc=0.0, scale=1.0", "scale >= 0"),
    "logistic": ("loc=0.0, scale=1.0", "scale >= 0"),
    "gumbel": ("loc=0.0, scale=1.0", "scale >= 0"),
    "triangular": ("left, mode, right", "left <= mode <= right and left < right"),
    "poisson": ("lam=1.0", "0 <= lam < 1e18"),
    "geometric": ("p", "0 < p <= 1"),
    "negative_binomial": ("n, p", "n > 0 and 0 < p <= 1 and n * (1 - p) < 1e15 * p"),
    "hypergeometric": (
        "ngood, nbad, nsample",
        "0 <= min(ngood, nbad, nsample) and max(ngood, nbad) < 1e9 and nsample <= ngood + nbad",
    ),
}
_OF_COUNTS = ("poisson", "geometric", "negative_binomial", "hypergeometric")
_TEMPLATE = """
def draw(rng, {signature}):
    if not ({is_valid}):
        raise ValueError
    return sampler(np.int64(entry(rng, {bits})), {arguments})
"""
_BITS = Entry.BIT_GENERATOR.value


def _sampler(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(result, _WHOLE, *arguments)((f"random_{name}", _LIBRARY))


def _define(method: str, signature: str, is_valid: str, arguments: str = "") -> None:
    names = [part.partition("=")[0] for part in signature.split(", ") if part]
    kind = _WHOLE if method == "hypergeometric" else ctypes.c_double
    result = _WHOLE if method in _OF_COUNTS else ctypes.c_double
    name = "standard_uniform" if method == "random" else method
    scope = {"np": np, "entry": entry, "sampler": _sampler(name, result, *[kind] * len(names))}
    parts = {
        "signature": signature,
        "is_valid": is_valid,
        "arguments": arguments or ", ".join(names),
    }
    exec(_TEMPLATE.format(bits=_BITS, **parts), scope)
    exec(f"def typed(rng, {signature}): return draw", scope)
    overload_method(RngView, method)(scope["typed"])


for _method, _row in _SAMPLERS.items():
    _define(_method, *_row)

_binomial = _sampler("binomial", _WHOLE, ctypes.c_double, _WHOLE, _WHOLE)
_bounded = _sampler("bounded_uint64", _WHOLE, _WHOLE, _WHOLE, _WHOLE, ctypes.c_bool)


@overload_method(RngView, "binomial", strict=False)  # type: ignore[untyped-decorator]
def _(rng: RngView, n: Any, p: Any) -> Any:
    offset = 8 * (rng.parts["size"] - SCRATCH)

    def draw(rng: Any, n: int, p: float) -> int:
        if not (n >= 0 and 0 <= p <= 1):
            raise ValueError
        return int(_binomial(np.int64(entry(rng, _BITS)), p, np.int64(n), address(rng) + offset))

    return draw


@overload_method(RngView, "integers", strict=False)  # type: ignore[untyped-decorator]
def _(rng: RngView, low: Any, high: Any = None, endpoint: Any = False) -> Any:
    def draw(rng: Any, low: int, high: int | None = None, endpoint: bool = False) -> int:
        first, last = (0, int(low)) if high is None else (int(low), int(high))
        last -= not endpoint
        if last < first:
            raise ValueError
        return int(_bounded(np.int64(entry(rng, _BITS)), first, last - first, 0, False))

    return draw


@overload_method(RngView, "choice", strict=False)  # type: ignore[untyped-decorator]
def _(rng: RngView, a: Any, p: Any = None) -> Any:
    if isinstance(a, types.Integer):
        return lambda rng, a, p=None: rng.choice(np.arange(a), p=p)
    if p is None or isinstance(p, types.NoneType | types.Omitted):
        return lambda rng, a, p=None: a[rng.integers(len(a))]

    def draw(rng: Any, a: Any, p: Any = None) -> Any:
        chances = np.asarray(p)
        sums = np.cumsum(chances)
        if len(sums) != len(a) or chances.min() < 0 or not abs(sums[-1] - 1) < 1e-8:
            raise ValueError
        return a[np.searchsorted(sums / sums[-1], rng.random(), side="right")]

    return draw
