"""The options that, with a model, decide what tree grows."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, TypeAlias, get_args

import attrs

from cellkin.lineage.support.checks import checked_seed, choice, number, whole
from cellkin.lineage.support.columns import Column, FrozenColumns
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.support.later_fields import has_later_fields, later

from .detector import Detector
from .model import Model

FollowChoice: TypeAlias = Literal["all", "one", "mother"]
FrameworkChoice: TypeAlias = Literal["division", "dilution", "fixed"]
MethodChoice: TypeAlias = Literal["auto", "lanes", "bulk", "thinning"]
FRAMEWORKS: tuple[FrameworkChoice, ...] = get_args(FrameworkChoice)
METHODS: tuple[MethodChoice, ...] = get_args(MethodChoice)
MAX_EVENTS = 10**8
# Raised when a seed's cells or transitions change for any model. docs/method.md says how.
REVISION = 3


def _detectors(detect: Detector | Iterable[Detector]) -> tuple[Detector, ...]:
    listed = tuple(detect) if isinstance(detect, Iterable) else (detect,)
    if not all(isinstance(detector, Detector) for detector in listed):
        raise OptionError('detect takes detectors, such as Detector("X - Y", low=-15, high=15).')
    if len({detector.name for detector in listed}) < len(listed):
        raise OptionError("two detectors have one name. Give each its own with name=.")
    return listed


def _sample_times(times: Iterable[float] | None) -> tuple[float, ...]:
    if times is not None and (isinstance(times, str) or not isinstance(times, Iterable)):
        raise OptionError("sample_at takes a list of times, such as [0, 0.5, 4].")
    listed = () if times is None else times
    return tuple(
        sorted({number(t, "each of sample_at", least=0, error=OptionError) for t in listed})
    )


def _columns(columns: Mapping[str, Column] | None) -> Mapping[str, Column] | None:
    return columns if isinstance(columns, FrozenColumns | None) else FrozenColumns(columns)


def _controls(names: Iterable[str] | str) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@has_later_fields
@attrs.frozen(kw_only=True)
class Settings:
    """What it takes, with the model, to repeat a run. `simulate` describes each option.

    `revision` is that of the engine. A saved run goes on with the one that began it, and with its
    `method`, which in a tree's settings is the one that ran. `founder_states` holds founders that
    differ, and `interventions` and `controls` what a `Scheduler` was told.
    """

    generations: int | None = None
    until: float | None = None
    founders: int = 1
    burn_in: int = 0
    follow: FollowChoice = "all"
    capacity: int | None = None
    framework: FrameworkChoice = "division"
    sample_every: float | None = None
    history: bool = attrs.field(default=True, converter=bool)
    seed: int = attrs.field(default=None, converter=checked_seed)
    max_events: int = MAX_EVENTS
    detect: tuple[Detector, ...] = attrs.field(default=(), converter=_detectors)
    revision: int = later(REVISION, absent=1)
    method: MethodChoice = later("auto", absent="thinning")
    sample_at: tuple[float, ...] = later((), _sample_times)
    founder_states: Mapping[str, Column] | None = later(None, _columns)
    interventions: Mapping[str, Column] | None = later(None, _columns)
    controls: tuple[str, ...] = later((), _controls)

    def __attrs_post_init__(self) -> None:
        if (self.generations is None) == (self.until is None):
            raise OptionError("say when to stop: give either generations or until, and not both.")
        for name, least in (("generations", 1), ("founders", 1), ("burn_in", 0), ("max_events", 1)):
            if name != "generations" or self.generations is not None:
                self._set(name, whole(getattr(self, name), name, least=least, error=OptionError))
        for name in ("until", "sample_every"):
            if getattr(self, name) is not None:
                self._set(name, number(getattr(self, name), name, least=0, error=OptionError))
        if self.sample_at and self.sample_every:
            raise OptionError("give either sample_every or sample_at, and not both.")
        if self.founder_states and len(self.founder_states.get("volume", ())) != self.founders:
            raise OptionError("founders is not the number of founder_states. Make them equal.")
        if whole(self.revision, "revision", least=1, error=OptionError) > REVISION:
            raise OptionError(f"revision {self.revision} is a later engine's. Upgrade cellkin.")
        choice(self.follow, "value of follow", get_args(FollowChoice), error=OptionError)
        choice(self.method, "method", METHODS, error=OptionError)
        choice(self.framework, "framework", FRAMEWORKS, error=OptionError)
        if self.framework == "fixed" and (self.generations or self.burn_in):
            raise OptionError(
                "the fixed framework has no generations. Stop it with until, and use no burn_in."
            )
        if self.capacity is not None:
            self._set(
                "capacity", whole(self.capacity, "capacity", least=self.founders, error=OptionError)
            )
            if self.until is None or self.follow != "all" or self.framework == "fixed":
                raise OptionError(
                    "a capacity holds a dividing population over time. Stop it with until, "
                    "and follow all daughters."
                )

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def settings_for(model: Model, **options: Any) -> Settings:
    for name in options:
        choice(name, "option", attrs.fields_dict(Settings), error=OptionError)
    return with_sampling(model, Settings(**options))


def with_sampling(model: Model, settings: Settings) -> Settings:
    """With the default for `sample_every`, which depends on the model."""
    if settings.sample_every is not None:
        return settings
    every = 0.0 if settings.sample_at else _default_sample_every(model, settings.until)
    return attrs.evolve(settings, sample_every=every)


def _default_sample_every(model: Model, until: float | None) -> float:
    if model.doubling_time < math.inf:
        return model.doubling_time / 10
    if until is None:
        raise OptionError("the growth rate is 0, so there is no doubling time. Give sample_every.")
    return number(until, "until", least=0, error=OptionError) / 100


@lru_cache
def frame_fraction(sample_every: float) -> tuple[float, float]:
    """The interval as a ratio of small whole numbers, where it is one.

    Frames then fall on the times that a user would type: 3 * 1 / 10 is 0.3, and 3 * 0.1 is not.
    """
    ratio = Fraction(sample_every).limit_denominator(10**6)
    if ratio.numerator < 10**6 and float(ratio) == sample_every:
        return ratio.numerator, ratio.denominator
    return sample_every, 1.0
