"""The entry point of a fit."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np
import pandas as pd
from tqdm import tqdm

from cellkin.lineage.model.division.policy import Division
from cellkin.lineage.model.model import Model
from cellkin.lineage.run.calls import Calls, deadline_of
from cellkin.lineage.run.policy_checks import warn_of_lost_genes
from cellkin.lineage.run.progress import bar_options
from cellkin.lineage.support.checks import checked_seed, choice, whole
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree, data_of

from . import posterior, verdicts
from .candidates import candidates, labelled
from .journal import Journal
from .modes import Modes, two_modes
from .problem import OwnSummaries
from .result import Fit
from .simulations import OutOfTime, Simulations
from .specification import Specification, specified

if TYPE_CHECKING:
    from .smc import Run

_PREDICTIONS, _PREDICTIONS_AT_ONCE = 160, 32
_FEW_PREDICTIONS = 64  # beside the residuals of a likelihood
_FEWEST_SIMULATIONS = 1000
_TIME_FOR_SAMPLING = 0.9
_MANY_FAILURES, _DECIDED, _MUCH_ADJUSTED = 0.1, 0.95, 4


def fit(
    model: Model | Sequence[Model] | Mapping[str, Model],
    tree: LineageTree | Sequence[LineageTree] | Mapping[str, LineageTree],
    *,
    free: Mapping[str, Any],
    pairs: Mapping[str, str] | None = None,
    brightness: float | Mapping[str, float] | None = None,
    background: float | Mapping[str, float] | None = None,
    noise: float | Mapping[str, float] | None = None,
    bleaching: float | Mapping[str, float] | None = None,
    noise_factor: float | Mapping[str, float] | None = None,
    method: Literal["simulation", "likelihood"] = "simulation",
    policies: Sequence[Division] | Mapping[str, Division] | None = None,
    conditions: Mapping[str, Sequence[float]] | None = None,
    calibrated: bool = False,
    burn_in: int = 12,
    summaries: OwnSummaries | None = None,
    simulations: int = 5000,
    time_budget: float | None = None,
    store: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Fit:
    """Estimate parameters from a movie, by simulating movies like it or by a likelihood.

    Args:
        model: Or several, of which the result gives the probabilities.
        tree: The movie. Or several, which share the parameters.
        free: For each name, a range or a scipy distribution. A positive range is log-uniform. A
            name is that of a parameter, a path such as `division.trigger.cv`, or `brightness`,
            `background`, `noise` or `size_noise`. `noise.gfp` is one channel's, and `k@2` is the
            second movie's.
        pairs: The species that each channel shows. By default, those of one name.
        brightness, background, noise: As for a `Microscope`, for all channels or by channel. Noise
            that is not given is fitted, unless the values are whole molecules.
        bleaching, noise_factor: As for `log_likelihood`. These may be free too.
        method: `"simulation"` is approximate Bayesian computation, for any model. `"likelihood"`
            uses `log_likelihood`, is far faster, and says where exact movies show it to be biased.
            It keeps no `store`, and uses `summaries` and `client` only to check the fit.
        policies: Try each, as `simulate` takes a `division`.
        conditions: For some parameters, a value for each movie.
        calibrated: Take growth, trigger, volume share and inheritance from `analysis.calibrate`.
        burn_in: Generations before the first frame. With 0, founders have the model's counts.
        summaries: Takes a movie, and returns a dict of numbers to compare beside the usual ones.
        simulations: About the most to run. It stops sooner once more would gain little.
        time_budget: After so many seconds, return what there is, with a warning.
        store: A file that keeps each simulation, so that the same call resumes.
        seed: Decides the result, on any threads or cluster, unless the budget cuts it short.
        threads, client, progress: As for `simulate`.
    """
    started, deadline = time.time(), deadline_of(time_budget)
    most = whole(simulations, "simulations", least=_FEWEST_SIMULATIONS, error=OptionError)
    if not (summaries is None or callable(summaries)):
        raise OptionError("summaries takes a function of a tree, which returns a dict of numbers.")
    choice(method, "method", ("simulation", "likelihood"), error=OptionError)
    models, journal = (
        candidates(model, policies),
        Journal(store if method == "simulation" else None),
    )
    optics = {"brightness": brightness, "background": background, "noise": noise}
    optics |= {"bleaching": bleaching, "noise_factor": noise_factor}
    options: dict[str, Any] = {
        "own": summaries,
        "burn_in": whole(burn_in, "burn_in", least=0, error=OptionError),
    }
    options["is_size_noise_a_cv"] = journal.revision > 1
    trees = labelled(tree, "movie")
    if any(data_of(each).has_selection for each in trees.values() if isinstance(each, LineageTree)):
        raise OptionError("a fit simulates whole families. Select whole ones, as by a treatment.")
    asked = specified(models, trees, free, pairs, optics, conditions or {}, calibrated, **options)
    if method == "simulation" and not find_spec("pyabc"):
        raise OptionError('a fit needs pyABC. Install it: pip install "pyabc>=0.13"')
    is_safe = all(each.division._is_thread_safe for each in models.values())
    workers = Calls(threads, client, is_safe)
    seed = checked_seed(journal.header.get("seed") if seed is None else seed)
    for each in models.values():
        warn_of_lost_genes(each)
    if method == "likelihood":
        with tqdm(total=_FEW_PREDICTIONS, unit=" movies", **bar_options(progress)) as bar:
            runner = Simulations(asked.problem, seed, workers, journal, bar)
            runner.deadline = deadline
            return _by_likelihood(asked, list(trees.values()), runner, seed)
    priors = {
        x.name: x.value(np.array([0.1, 0.5, 0.9])).round(12).tolist()
        for x in asked.problem.unknowns
    }
    data = [f"{value:.8g}" for value in asked.observed]
    journal.claim({"seed": seed, "models": list(models), "priors": priors, "data": data})

    from .smc import Run

    with tqdm(total=most, unit=" movies", **bar_options(progress)) as bar:
        runner = Simulations(asked.problem, seed, workers, journal, bar)
        runner.deadline = started + _TIME_FOR_SAMPLING * (deadline - started)
        run = Run(asked.problem, asked.observed, runner, seed, most - _PREDICTIONS)
        if not run.generations:
            raise OptionError(
                "the time budget ended before there was an estimate. Allow more time."
            )
        is_cut_short, runner.deadline = time.time() > runner.deadline, deadline
        return _concluded(asked, run, runner, seed, is_cut_short)


def _concluded(
    asked: Specification, run: "Run", runner: Simulations, seed: int, is_cut_short: bool
) -> Fit:
    problem, names = asked.problem, list(asked.problem.model_names)
    chances = posterior.probabilities(run.generations, len(names))
    best = int(np.argmax(chances))
    draws = posterior.adjusted(run.generations, best, asked.observed, np.random.default_rng(seed))
    usual = draws
    # A store of the first revision resumes to the estimates that it would have given.
    modes = two_modes(run.generations, best, asked.observed, seed) if runner.revision > 1 else None
    modes = modes if modes and _has_valley(modes, asked, runner, best) else None
    if modes:
        usual, draws = modes.draws[0], modes.mixed(np.random.default_rng(seed))
    sample, table = _summarised(asked, best, draws)
    if modes:
        centre, split = np.median(usual, axis=0), problem.unknowns[modes.place]
        table["estimate"] = [problem.unknowns[p].value(centre[p]) for p in problem.places(best)]
        table.loc[split.name, "note"] = verdicts.of_modes(split, modes)
    checks = verdicts.checked(
        problem.statistics, asked.observed, list(_predicted(runner, best, draws))
    )
    caveats = [f"{name} {note}" for name, note in table["note"].items() if note]
    caveats += verdicts.misfit(checks)
    if len(run.failures) > _MANY_FAILURES * len(run.generations[-1]):
        caveats.append(
            f"{len(run.failures)} of the last simulations failed, and count as misfits. "
            f"In one: {run.failures[0]}"
        )
    if is_cut_short or len(run.generations) < 2:
        spent = "time budget" if is_cut_short else "simulations"
        caveats.append(f"the {spent} ran out early, so the intervals are wider than they need be")
    if chances.max() < _DECIDED and not run.is_converged:
        caveats.append("the models' probabilities had not settled. Allow more simulations")
    for caveat in caveats:
        warn(f"{caveat}.")
    accepted = np.array([x.ranks for x in run.generations[-1] if x.weight and x.model == best])
    is_early = np.any(accepted.std(axis=0) > _MUCH_ADJUSTED * draws.std(axis=0))
    notes = (
        *caveats,
        *asked.assumptions,
        *["more simulations may narrow the intervals"] * bool(is_early),
    )
    fitted, _ = problem.setting(problem.movies[0], best, np.median(usual, axis=0))
    return Fit(
        parameters=table,
        posterior=sample,
        model=_annotated(fitted, table, caveats),
        probabilities=pd.Series(chances, names, name="probability"),
        checks=checks,
        notes=notes,
        simulations=runner.count,
        seed=seed,
        seconds_simulating=runner.seconds,
        is_cut_short=is_cut_short,
    )


def _by_likelihood(
    asked: Specification, trees: Sequence[LineageTree], runner: Simulations, seed: int
) -> Fit:
    from .by_likelihood import estimated

    problem = asked.problem
    chances, draws, own_caveats, assumptions = estimated(problem, trees, seed, runner.deadline)
    sample, table = _summarised(asked, best := int(np.argmax(chances)), draws)
    predicted = list(_predicted(runner, best, draws, _FEW_PREDICTIONS))
    checks = verdicts.checked(problem.statistics, asked.observed, predicted)
    caveats = [f"{name} {note}" for name, note in table["note"].items() if note]
    caveats += [*verdicts.misfit(checks), *own_caveats]
    for caveat in caveats:
        warn(f"{caveat}.")
    fitted, _ = problem.setting(problem.movies[0], best, np.median(draws, axis=0))
    return Fit(
        parameters=table,
        posterior=sample,
        model=_annotated(fitted, table, caveats),
        probabilities=pd.Series(chances, list(problem.model_names), name="probability"),
        checks=checks,
        notes=(*caveats, *assumptions, *(n for n in asked.assumptions if "simulated" not in n)),
        simulations=runner.count,
        seed=seed,
        seconds_simulating=runner.seconds,
        is_cut_short=False,
    )


def _summarised(
    asked: Specification, best: int, draws: Column
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The posterior's values, and their table of estimates."""
    own = [(asked.problem.unknowns[place], draws[:, place]) for place in asked.problem.places(best)]
    sample = pd.DataFrame({unknown.name: unknown.value(ranks) for unknown, ranks in own})
    table = sample.quantile([0.5, 0.025, 0.975]).T.set_axis(["estimate", "low", "high"], axis=1)
    remarks = verdicts.remarks({unknown.name: ranks for unknown, ranks in own})
    table["note"] = ["" if name in asked.added else remark for name, remark in remarks.items()]
    return sample, table


def _annotated(model: Model, table: pd.DataFrame, caveats: Sequence[str]) -> Model:
    found = ", ".join(
        f"{n} = {r.estimate:.4g} [{r.low:.4g}, {r.high:.4g}]" for n, r in table.iterrows()
    )
    notes = [*model.notes, f"Fitted: {found}.", *(f"Fit: {note}." for note in caveats)]
    return attrs.evolve(model, notes=notes)


def _has_valley(modes: Modes, asked: Specification, runner: Simulations, model: int) -> bool:
    """A regression that extrapolates leaves a gap too. Between true modes the model fits worse."""

    def fits(draws: Column) -> bool:
        movies = list(_predicted(runner, model, draws))
        checks = verdicts.checked(asked.problem.statistics, asked.observed, movies)
        return not any(verdicts.misfit(checks))

    return not fits(np.mean(modes.draws, axis=0)) and all(map(fits, modes.draws))


def _predicted(
    runner: Simulations, model: int, draws: Column, count: int = _PREDICTIONS
) -> Iterator[Column]:
    with suppress(OutOfTime):
        for start in range(0, count, _PREDICTIONS_AT_ONCE):
            wanted = [
                (model, tuple(ranks))
                for ranks in draws[start : start + _PREDICTIONS_AT_ONCE].tolist()
            ]
            yield from (
                outcome for _, outcome in runner.run(wanted) if not isinstance(outcome, str)
            )
