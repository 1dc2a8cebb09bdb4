"""The runs of a sweep, each checked before any starts."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from cellkin.lineage.model.division import policy
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings
from cellkin.lineage.run.forecast import require_room
from cellkin.lineage.run.founders import run_settings
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.errors import CellkinError, OptionError, excerpt

MAX_RUNS = 1_000_000
_SETTINGS = ("framework", "follow", "capacity")


class Run(NamedTuple):
    number: int
    point: Mapping[str, Any]  # the label of each varied name
    model: Model
    settings: Settings


def runs_of(
    model: Model, vary: Mapping[str, Any], replicates: int, seed: int, options: Mapping[str, Any]
) -> list[Run]:
    if not isinstance(vary, Mapping) or not vary:
        raise OptionError('say what to vary, as in vary={"tau": [0, 0.5]} (--vary tau=0,0.5).')
    own = [*model.parameters, *model.species]
    for name in vary:
        choice(
            name, "name to vary", [*own, "system_size", "division", *_SETTINGS], error=OptionError
        )
    axes = [_labelled(name, values) for name, values in vary.items()]
    if math.prod(map(len, axes)) * replicates > MAX_RUNS:
        raise OptionError(f"the sweep has over {MAX_RUNS:,} runs. Vary less, or split it.")
    runs: list[Run] = []
    if isinstance(options.get("founders"), Iterator):
        options = {**options, "founders": list(options["founders"])}
    for index, combination in enumerate(itertools.product(*axes)):
        point = {name: label for name, (label, _) in zip(vary, combination, strict=True)}
        values = {name: value for name, (_, value) in zip(vary, combination, strict=True)}
        changed = {
            name: values.pop(name) for name in _SETTINGS if name in values and name not in own
        }
        try:
            varied = model
            if "division" in values and "division" not in own:
                varied = model.with_division(values.pop("division"))
            varied = varied.with_values(**values)
            settings = run_settings(varied, **{**options, **changed}, seed=seed)
            _require_effect(values, settings)
            require_room(varied, settings)
        except CellkinError as error:
            raise type(error)(f"at {described(point)}: {error}") from None
        for replicate in range(replicates):
            seeded = attrs.evolve(settings, seed=_seed_of(seed, index, replicate))
            runs.append(Run(len(runs), point, varied, seeded))
    return runs


def _require_effect(values: Mapping[str, Any], settings: Settings) -> None:
    for key in settings.founder_states or ():
        if "/" in key and (name := key.partition("/")[2]) in values:
            raise OptionError(f"the founders have their own {name}. Vary it, or give it to them.")


def _seed_of(seed: int, point: int, replicate: int) -> int:
    """48 bits, as in a seed that is drawn."""
    sequence = np.random.SeedSequence(seed, spawn_key=(point, replicate))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 16


def described(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={label}" for name, label in point.items())


def _labelled(name: str, values: Any) -> list[tuple[Any, Any]]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise OptionError(f"the values of {name} must be a list, not {excerpt(values)}.")
    pairs = list(values.items()) if isinstance(values, Mapping) else [(v, v) for v in values]
    labels = [_plain(label) for label, _ in pairs]
    if not labels or len(set(labels)) < len(labels):
        raise OptionError(f"the values of {name} are empty or repeat. Give each once.")
    return [(label, value) for label, (_, value) in zip(labels, pairs, strict=True)]


def _plain(label: Any) -> Any:
    if isinstance(label, bool) or not isinstance(label, int | float | np.number):
        return label if isinstance(label, str) else policy.described(label)
    return float(label)
