"""The free parameters: their priors, and where in a model or a microscope each belongs."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy import stats

from cellkin.lineage.model.division.custom import is_compiled
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError, excerpt

OPTICS = ("brightness", "background", "noise", "bleaching", "noise_factor")
_MOST_LISTED = 100


class Unknown(NamedTuple):
    """The sampler knows it by its rank: the share of the prior below its value."""

    name: str
    prior: Any

    @property
    def target(self) -> str:
        return self.name.partition("@")[0]

    def is_for(self, movie: str) -> bool:
        return self.name.partition("@")[2] in ("", movie)

    def value(self, ranks: Column | float) -> Any:
        quantile = getattr(self.prior, "ppf", None) or self.prior.icdf
        return quantile(np.clip(ranks, 1e-9, 1 - 1e-9))


def unknown(name: str, prior: Any) -> Unknown:
    if hasattr(prior, "ppf") or hasattr(prior, "icdf"):
        try:
            low, high = Unknown(name, prior).value(np.array([0.01, 0.99]))
        except (TypeError, ValueError):
            low = high = np.nan
        if not low < high:
            raise OptionError(
                f"the prior of {name} has no spread. Give one such as stats.gamma(2)."
            )
        return Unknown(name, prior)
    if isinstance(prior, str) or not isinstance(prior, Sequence | np.ndarray) or len(prior) != 2:
        raise OptionError(
            f"the prior of {name} is {excerpt(prior)}. Give (low, high), or a scipy distribution."
        )
    low, high = (number(end, f"an end of the range of {name}", error=OptionError) for end in prior)
    if not low < high:
        raise OptionError(
            f"the range of {name}, {low:g} to {high:g}, is empty. Put the smaller first."
        )
    return Unknown(name, stats.loguniform(low, high) if low > 0 else stats.uniform(low, high - low))


def settable(model: Model) -> list[str]:
    """Its parameters and founder counts, and the paths to the numbers in its other parts."""
    named = "division", "growth", "death", "inputs", "fluctuations"
    parts = {name: getattr(model, name) for name in named}
    for place, reaction in enumerate(model.reactions, start=1):
        parts |= {f"reactions.{place}.{n}": getattr(reaction, n) for n in ("delay", "burst")}
    paths = (path for name, part in parts.items() for path in _paths(name, part))
    return list(
        dict.fromkeys([*model.parameters, *model.species, "system_size", "growth.rate", *paths])
    )


def _paths(path: str, part: Any) -> Iterator[str]:
    if isinstance(part, Real) and not isinstance(part, bool):
        yield path
    elif isinstance(part, tuple):
        for place, member in enumerate(part[:_MOST_LISTED], start=1):
            yield from _paths(f"{path}.{place}", member)
    elif isinstance(part, Mapping) or attrs.has(type(part)):
        members = part if isinstance(part, Mapping) else attrs.asdict(part, recurse=False)
        for name, member in members.items():
            yield from _paths(f"{path}.{name}", member)


def with_values(model: Model, values: Mapping[str, float]) -> Model:
    plain = {n: round(x) if n in model.species else x for n, x in values.items() if "." not in n}
    model = model.with_values(**plain)
    for path in filter(lambda name: "." in name, values):
        model = _with(model, path.split("."), values[path])
    return model


def _with(part: Any, path: list[str], value: float) -> Any:
    if not path:
        return round(value) if isinstance(part, int) else value
    name, *rest = path
    if is_compiled(part):
        raise OptionError(
            f"{type(part).__name__} would be compiled anew for each {name}. Make that a parameter "
            "of the model, and let the rule read it from cell.parameters."
        )
    if isinstance(part, tuple):
        return tuple(_with(x, rest, value) if str(n) == name else x for n, x in enumerate(part, 1))
    if isinstance(part, Mapping):
        return {**part, name: _with(part[name], rest, value)}
    return attrs.evolve(part, **{name: _with(getattr(part, name), rest, value)})
