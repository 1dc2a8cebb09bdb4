"""Cultures that break an assumption, with the truth of each statistic and the note that is due.

The truths come from theory, or from long runs of the generator with no movie and no censoring.
"""

import re
from functools import cache, partial
from typing import NamedTuple

import movies
import numpy as np
import pandas as pd
from designs import INHERITED, loaded
from movies import Adder, Culture, Timer, Wandering

from cellkin.lineage import OptionError, analysis

LAG = 0.5
NOISY = {"size_noise": 0.03}


class Design(NamedTuple):
    kind: object
    founders: int
    length: float
    options: dict
    cause: str = "(?!)"  # what a note must say, to excuse an interval


DESIGNS = {
    "ideal": Design(Culture(Adder()), 30, 5, NOISY),
    "ideal, no sizes": Design(Timer(), 30, 5, {}),
    "death": Design(Culture(Adder(), deaths=0.25), 60, 6, NOISY, " die "),
    "arrest": Design(Culture(Adder(), arrests=0.2), 50, 6, NOISY, "arrest"),
    "death and arrest": Design(Culture(Timer(), 0.1, 0.27), 200, 5, {"loss": 0.1}, " die |arrest"),
    "bleaching": Design(Culture(Adder()), 30, 5, NOISY | {"bleaching": 0.06}, "gfp falls"),
    "shift": Design(Timer(), 30, 5, {"shift": (3, 1.6)}, "not steady"),
    "inherited growth": Design(Culture(Adder(rate_cv=0.25, memory=0.9)), 30, 5, NOISY, "memory"),
    "uneven daughters": Design(Culture(Adder(share=0.6)), 30, 5, NOISY),
    "uneven, mother machine": Design(
        Culture(Adder(share=0.55)), 30, 30, NOISY | {"follow_one": True, "frame": 0.1}, "alike"
    ),
    "wandering growth": Design(
        Culture(Wandering(0.05, 0.35, share_sd=0.02)), 30, 5, {"size_noise": 0.02, "frame": 1 / 40}
    ),
    "filament": Design(INHERITED, 10, 7, {"filament": 4.5}, "the cell|memory"),
}
# The notes that say that an assumption fails.
ASSUMPTIONS = "arrest|outlast|not steady|through the movie|trend|memory|alike|the cells? \\S| die "


def _population(rng, kind, count=40_000, generations=60, lag=15):
    """Its growth rate, and the mean cycles of its newborns and of their distant ancestors.

    Each generation is resampled by its Euler-Lotka weights, at the rate that keeps their mean 1.
    """
    cells, rate, lines, found = movies.newborns(rng, kind, count), np.log(2), [], []
    for _ in range(generations):
        daughters = kind.daughters(rng, cells)
        life = daughters["life"]
        divides = (life < movies.NEVER) & ~daughters.get("dies", np.False_)
        for _ in range(4):
            worth = 2 * divides * np.exp(-rate * life)
            rate += np.log(worth.mean()) * worth.sum() / (worth @ life)
        chosen = rng.choice(len(life), count, p=worth / worth.sum())
        cells = {name: values[chosen] for name, values in daughters.items()}
        lines = [older[chosen // 2] for older in lines[1 - lag :]] + [cells["life"]]
        found.append((rate, lines[0].mean(), life[divides].mean()))
    return np.mean(found[generations // 2 :], axis=0)


def _r(one, other):
    return np.corrcoef(np.append(one, other), np.append(other, one))[0, 1]


@cache
def truths(kind, is_steady=True):
    rng, count = np.random.default_rng(0), 300_000
    healthy = Culture(kind.kind) if isinstance(kind, Culture) else kind
    mothers = movies.newborns(rng, healthy, count)
    cells = healthy.daughters(rng, mothers)
    younger = healthy.daughters(rng, cells)["life"]
    life, four = cells["life"], younger.reshape(-1, 4)
    cousins = _r(four[:, [0, 0, 1, 1]].ravel(), four[:, [2, 3, 2, 3]].ravel())
    mother = np.corrcoef(np.repeat(mothers["life"], 2), life)[0, 1]
    known = {"sisters": _r(life[::2], life[1::2]), "mother": mother, "cousins": cousins}
    if not is_steady:
        return {f"{name}, detrended": r for name, r in known.items()} | known | {"growth": np.nan}
    known |= {"mean cycle": life.mean(), "CV": life.std() / life.mean()}
    known["inequality"] = known["cousins"] - abs(mother)
    names = "growth", "backward cycle", "population cycle"
    known |= dict(zip(names, _population(rng, kind), strict=True))
    if "birth" not in cells:
        return known
    birth, division = cells["birth"], cells["division"]
    slope, rate = np.polyfit(birth, division, 1)[0], np.log(division / birth) / life
    known |= {"birth_size": birth.mean(), "size_control_slope": slope, "growth_rate": rate.mean()}
    known["size_control_noise"] = np.std(division - slope * birth) / birth.mean()
    known["volume_share_sd"] = np.std(birth / np.repeat(mothers["division"], 2))
    known |= {"brightness": movies.BRIGHTNESS, "selection": 0.0}
    for statistic in ("mean", "forward", "backward", "population"):
        known[f"{statistic} gfp"] = 100
    kin = {"gfp of sisters": 0.25, "gfp of mother": 0.5, "gfp of cousins": 1 / 16}
    if healthy == kind:
        kin |= {"autocorrelation": _autocorrelation(life), "cross-correlation": 0.0}
    return known | kin | {f"{name}, detrended": r for name, r in kin.items()}


def _autocorrelation(life):
    """The level halves its deviation at each division, and hardly two cycles fit in the lag."""
    one = np.minimum(life, LAG).mean() / life.mean()
    two = (LAG - life).clip(0).mean() / life.mean()
    return 1 - one / 2 - two / 4


def estimators(tree):
    """For each statistic, a function that gives its row, which starts with a value and interval."""

    def row(statistic, *arguments, at=0, columns=slice(None), **options):
        return lambda: once(statistic, *arguments, **options).iloc[at].iloc[columns]

    once = cache(lambda statistic, *arguments, **options: statistic(tree, *arguments, **options))
    calibrated, later = (lambda tree: analysis.calibrate(tree)[1]), slice(1, None)
    found = {
        "mean cycle": row(analysis.mean, "cycle_time"),
        "CV": row(analysis.mean, "cycle_time", columns=slice(3, None)),
        "inequality": row(analysis.cousin_mother_inequality),
        "growth": row(analysis.population_growth),
        "backward cycle": row(analysis.lineage_averages, "cycle_time", at=1),
        "population cycle": row(analysis.lineage_averages, "cycle_time", at=2),
        "brightness": row(analysis.brightness, "rfp", noise=0),
        "selection": row(analysis.selection_strength, "gfp"),
        "mean gfp": row(partial(analysis.phase_profile, at=0.5), "gfp", columns=later),
    }
    for place, name in enumerate(("forward", "backward", "population")):
        found[f"{name} gfp"] = row(analysis.lineage_averages, "gfp", at=place)
    for name in ("birth_size", "size_control_slope", "size_control_noise", "growth_rate"):
        found[name] = lambda name=name: once(calibrated).loc[name]
    found["volume_share_sd"] = lambda: once(calibrated).loc["volume_share_sd"]
    for detrend in (False, True):
        of, late = partial(row, detrend=detrend), partial(row, detrend=detrend, columns=later)
        sisters, cousins = analysis.sister_correlation, analysis.cousin_correlation
        at_division = {"against": "phase", "at": 1}
        kin = {
            "sisters": of(sisters, "cycle_time"),
            "mother": late(analysis.ancestor_correlation, "cycle_time", generations=1),
            "cousins": of(cousins, "cycle_time"),
            "gfp of sisters": late(partial(sisters, **at_division), "gfp"),
            "gfp of mother": late(analysis.ancestor_correlation, "gfp", generations=1),
            "gfp of cousins": late(partial(cousins, **at_division), "gfp"),
            "autocorrelation": late(analysis.autocorrelation, "gfp", lags=LAG),
            "cross-correlation": late(analysis.cross_correlation, "gfp", "rfp", lags=LAG),
        }
        found |= {f"{name}, detrended" if detrend else name: each for name, each in kin.items()}
    return found


def trials(name, count, first=0):
    """A row for each movie and statistic."""
    kind, founders, length, options, cause = DESIGNS[name]
    truth, rows = dict(truths(kind, "shift" not in options)), []
    if bleaching := options.get("bleaching"):
        times = np.arange(0.05, length + 0.01, 0.05)
        mean = 100 * np.exp(-bleaching * times).mean()
        truth |= {f"{name} gfp": mean for name in ("forward", "backward", "population")}
    for seed in range(first, first + count):
        rng = np.random.default_rng([seed, *name.encode()])
        tree = loaded(movies.movie(rng, kind, founders, length, **options))
        for statistic, estimator in estimators(tree).items():
            if statistic in truth:
                try:
                    found = estimator()
                except OptionError as error:
                    found = pd.Series([np.nan] * 3 + [str(error)], [*"abc", "note"])
                rows.append((statistic, truth[statistic], *found.iloc[:3], found["note"]))
    table = pd.DataFrame(rows, columns=["statistic", "truth", "value", "low", "high", "note"])
    return table.assign(
        error=table["value"] - table["truth"],
        covers=table.eval("low <= truth <= high"),
        has_cause=[bool(re.search(cause, note)) for note in table["note"]],
        has_note=[bool(re.search(ASSUMPTIONS, note)) for note in table["note"]],
    )


def days(rng, count, spread, slower=1.0, founders=20):
    """Movies of adders, on each of which everything takes a lognormal factor longer."""
    parts = []
    for day, factor in enumerate(slower * rng.lognormal(-(spread**2) / 2, spread, count)):
        cells = movies.lives(rng, Culture(Adder()), founders * (1 + day % 2), 5)
        cells = cells.assign(
            born=cells["born"] * factor, gone=cells["gone"] * factor, rate=cells["rate"] / factor
        )
        parts.append(movies.filmed(rng, cells, 0.1, 0.02).assign(day=day))
    return pd.concat(parts, ignore_index=True)


def with_stages(rng, kind, founders, length, frame=0.05):
    """G1 takes the first 40% of each cycle."""
    cells = movies.lives(rng, kind, founders, length)
    table = movies.filmed(rng, cells, frame)
    own = cells.iloc[table["cell"]].reset_index()
    return table.assign(stage=np.where(table["time"] - own["born"] < 0.4 * own["life"], "G1", "S"))
