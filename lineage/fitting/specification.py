"""Check the arguments of a fit, and make a `Problem` of them. Nothing is simulated here."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from cellkin.lineage.model.conditions import drivers
from cellkin.lineage.model.expressions.nodes import TIME, names
from cellkin.lineage.model.expressions.parser import parse
from cellkin.lineage.model.feedback import growth_law, has_feedback
from cellkin.lineage.model.model import Model
from cellkin.lineage.support.checks import choice, number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import CellkinError, OptionError
from cellkin.lineage.tree import LineageTree, require_tree

from .acquisition import acquisition_of
from .candidates import under_conditions, with_calibration
from .observations import Observations
from .problem import Movie, Problem, optical_names
from .simulator import Channel
from .unknowns import OPTICS, Unknown, settable, unknown


class Specification(NamedTuple):
    """`added` are unknowns that the user did not ask for."""

    problem: Problem
    observed: Column
    added: list[str]
    assumptions: list[str]


def specified(
    models: Mapping[str, Model],
    trees: Mapping[str, LineageTree],
    free: Any,
    pairs: Any,
    optics: Mapping[str, Any],
    conditions: Mapping[str, Sequence[float]],
    calibrated: bool,
    **options: Any,
) -> Specification:
    if not isinstance(free, Mapping) or not free:
        raise OptionError('say what is free, as in free={"k": (1, 100)} (--free k=1:100).')
    unknowns, movies, observed_movies = (
        [unknown(str(name), prior) for name, prior in free.items()],
        [],
        [],
    )
    given = {*conditions, *(name for name, value in optics.items() if isinstance(value, Real))}
    for name in sorted(given & {each.name for each in unknowns}):
        raise OptionError(
            f"{name} is both given and free. Drop one; {name}@1 frees it in one movie."
        )
    for place, (name, tree) in enumerate(trees.items()):
        require_tree(tree)
        paired = paired_channels(pairs, tree, list(models.values()))
        observations, acquisition = acquisition_of(tree, paired)
        own = [under_conditions(model, conditions, place, len(trees)) for model in models.values()]
        own = with_calibration(own, tree) if calibrated else own
        size = np.nanmean(observations.size) if np.isfinite(observations.size).any() else 1.0
        movies.append(
            Movie(
                name,
                acquisition,
                channels_of(observations.channels, paired, optics),
                float(size),
                own,
            )
        )
        observed_movies.append(observations)
    added = _unstated_noise(movies, observed_movies, unknowns, optics)
    problem = Problem(movies=movies, model_names=list(models), unknowns=unknowns + added, **options)
    check_unknowns(problem)
    check_cycles(problem)
    found: dict[str, float] = {}
    for movie, observations in zip(movies, observed_movies, strict=True):
        found |= {
            n: x for n, x in problem.summarised(movie, observations).items() if math.isfinite(x)
        }
    notes = [
        f"{x.name} was not given, and the values are no whole counts, so it is fitted too"
        for x in added
    ]
    notes += ["the frames are uneven, and are simulated as even"] * any(
        m.acquisition.uneven > 0.05 for m in movies
    )
    if any(TIME.name in drivers(m) for m in models.values()) and not all(
        m.acquisition.is_synchronous for m in movies
    ):
        notes.append("the model reads the time, so the first founders are simulated as newborns")
    free_inputs = (x.target for x in unknowns if any(x.target in m.inputs for m in models.values()))
    notes += [f"{name} is an input, so only its value at rest is fitted" for name in free_inputs]
    problem = attrs.evolve(problem, statistics=list(found))
    return Specification(problem, np.array(list(found.values())), [x.name for x in added], notes)


def paired_channels(pairs: Any, tree: LineageTree, models: Sequence[Model]) -> dict[str, str]:
    if pairs is None:
        known = ({*model.species, *model.derived} for model in models)
        shared = set(tree.species).intersection(*known)
        pairs = {name: name for name in tree.species if name in shared}
    if not isinstance(pairs, Mapping) or not pairs:
        raise OptionError(
            'no channel is paired with a species. Give pairs={"CHANNEL": "SPECIES"} (--pair). '
            f"The movie has {', '.join(tree.species) or 'no channel'}, and the model "
            f"{', '.join(models[0].species) or 'no species'}."
        )
    for channel, species in pairs.items():
        choice(channel, "channel", tree.species, error=OptionError)
        for model in models:
            choice(species, "species", [*model.species, *model.derived], error=OptionError)
    return dict(pairs)


def channels_of(
    signals: Mapping[str, Column], pairs: Mapping[str, str], optics: Mapping[str, Any]
) -> dict[str, Channel]:
    for name, given in optics.items():
        for channel in given if isinstance(given, Mapping) else ():
            choice(channel, f"channel in {name}", pairs, error=OptionError)
    channels = {}
    for name, totals in signals.items():
        if not np.any(np.isfinite(totals) & (totals > 0)):
            raise OptionError(f"the channel {name} has no value above 0. Check its column.")
        given = {key: _of_channel(value, name) for key, value in optics.items()}
        checked = {
            k: number(x, k, least=0, error=OptionError) for k, x in given.items() if x is not None
        }
        channels[name] = Channel(pairs[name], float(np.nanmax(totals)), **checked)
    return channels


def _of_channel(given: Any, channel: str) -> Any:
    return given.get(channel) if isinstance(given, Mapping) else given


def _unstated_noise(
    movies: Sequence[Movie],
    observed_movies: Sequence[Observations],
    free: Sequence[Unknown],
    optics: Mapping[str, Any],
) -> list[Unknown]:
    """Noise that is left out passes for fast reactions. It is at most what the steps show."""
    added, own = [], {name for model in movies[0].models for name in settable(model)}
    targets = {each.target for each in free} - own
    for name, channel in movies[0].channels.items():
        if _of_channel(optics["noise"], name) is not None or targets & {"noise", f"noise.{name}"}:
            continue
        totals = np.concatenate([observations.channels[name] for observations in observed_movies])
        steps = np.diff(totals)[
            np.diff(np.concatenate([observations.cell for observations in observed_movies])) == 0
        ]
        counts = totals[np.isfinite(totals)] / (channel.brightness or 1)
        is_counted = np.allclose(counts, np.rint(counts), rtol=0, atol=1e-6) and counts.min() >= 0
        if not is_counted or targets & {"brightness", f"brightness.{name}"}:
            top = np.nanstd(steps if np.isfinite(steps).any() else totals)
            is_alone = len(movies[0].channels) == 1 and "noise" not in own
            added += [unknown("noise" if is_alone else f"noise.{name}", (0, top))] if top else []
    return added


_MOST_CYCLE_RATIO = 1.6


def check_unknowns(problem: Problem) -> None:
    first = problem.movies[0]
    known = [
        *(n for model in first.models for n in settable(model)),
        *optical_names(first.channels),
    ]
    for each in problem.unknowns:
        for model in first.models if each.target == "growth.rate" else ():
            if read := ", ".join(sorted(names(parse(model.growth.rate)))):
                raise OptionError(f"the growth rate reads {read}. Free a parameter that it reads.")
        choice(each.target, "parameter", known, error=OptionError)
        if "@" in each.name:
            choice(
                each.name.partition("@")[2],
                "movie",
                [m.name for m in problem.movies],
                error=OptionError,
            )
        is_optical = each.target.partition(".")[0] in (*OPTICS, "size_noise")
        if is_optical and each.value(0) < 0 and each.target not in first.models[0].parameters:
            raise OptionError(f"{each.name} cannot be negative. Start its range at 0.")
    for index, name in enumerate(problem.model_names):
        if not problem.places(index):
            raise OptionError(f"{name} has none of the free parameters. Free one of its own.")
        try:
            problem.setting(first, index, [0.5] * len(problem.unknowns))
        except CellkinError as error:
            raise OptionError(f"in the middle of the ranges, {error}") from None


def check_cycles(problem: Problem) -> None:
    """A model in another unit of time would grow no cell, or fill the memory."""
    free = {each.target for each in problem.unknowns}
    for movie in problem.movies:
        cycle = movie.acquisition.cycle * movie.acquisition.interval
        for model in movie.models:
            is_fixed = not has_feedback(model) and free.isdisjoint(
                [*names(growth_law(model)), "growth.rate"]
            )
            ratio = model.doubling_time / cycle
            if is_fixed and not 1 / _MOST_CYCLE_RATIO < ratio < _MOST_CYCLE_RATIO:
                raise OptionError(
                    f"the model's cells double in {model.doubling_time:.3g}, and the movie's "
                    f"divide every {cycle:.3g}. Use one unit of time, free the growth rate, or "
                    "take growth from the movie with calibrated=True (--calibrated)."
                )
