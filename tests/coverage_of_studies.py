"""The third part of `make coverage`: regressions, fates, distributions, replicates and the check.

It fails if an interval covers in under 90% or over 99% of the movies, if a test finds a false
difference in over 10%, or if the check finds under 90% of an error or flags 1% of sound cells.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

sys.path.insert(0, str(Path(__file__).parent / "support"))

import cultures
import movies
import planted
from designs import loaded
from movies import Adder, Culture, Timer

from cellkin import io
from cellkin.lineage import analysis

MOVIES = 300
GAMMA = stats.gamma(0.3**-2, scale=0.3**2)
ADDER = Culture(Adder())


def of(row, name, truth):
    limits = [f"{name}_low", f"{name}_high"] if f"{name}_low" in row else ["low", "high"]
    return *row[[name, *limits]], truth


def sizes(rng):
    tree = loaded(movies.movie(rng, ADDER, 40, 5, 0.1, 0.04, loss=0.1, bleaching=0.05))
    pair = "birth_volume", "added_volume"
    line = analysis.regression(tree, *pair).iloc[0]
    yield "`regression`: an adder's slope", of(line, "slope", 0)
    yield "`regression`: its intercept", of(line, "intercept", 1)
    found = analysis.regression(tree, "birth_volume", "gfp@birth", detrend=True).iloc[0]
    yield "`regression`: size and concentration at birth, r", of(found, "r", 0)
    found = analysis.regression(tree, "gfp", "gfp@birth", between="mother_daughter", detrend=True)
    yield "`regression`: mother and daughter, r", of(found.iloc[0], "r", 0.5)
    found = analysis.binned_means(tree, *pair, bins=5).iloc[0]
    yield "`binned_means`: the first of five", of(found, "mean", 1)
    found = analysis.time_course(tree, "gfp", bins=10).iloc[7]
    yield (
        "`time_course`: a bleaching channel",
        of(found, "mean", 100 * np.exp(-0.05 * found["time"])),
    )


def fates(rng):
    tree = loaded(movies.movie(rng, Culture(Timer(), 0.15, 0.1), 80, 5, loss=0.1))
    found = analysis.cumulative_incidence(tree, at=1).iloc[0]
    yield "`cumulative_incidence`: divided", of(found, "divided", 0.75 * GAMMA.cdf(found["age"]))
    yield "`cumulative_incidence`: died", of(found, "died", 0.15 * GAMMA.cdf(2 * found["age"]))
    found = analysis.fates(tree)
    for fate, truth in {"divided": 0.75, "sisters_alike": 0.625, "sister_correlation": 0}.items():
        yield f"`fates`: {fate}", of(found.loc[fate], "value", truth)


def cycles(rng):
    tree, other = (loaded(cultures.with_stages(rng, Timer(), 30, 5)) for _ in range(2))
    yield "`stage_lengths`", of(analysis.stage_lengths(tree).loc["G1"], "mean", 0.4)
    found = analysis.time_course(tree, "cycle_time", bins=[2, 3]).iloc[0]
    yield "`time_course`: cycle time", of(found, "mean", 1)
    found = analysis.distribution(tree, "cycle_time", bins=[1.225, 1.625]).iloc[0]
    yield (
        "`distribution`: density",
        of(found, "density", np.diff(GAMMA.cdf([1.225, 1.625]))[0] / 0.4),
    )
    late = analysis.mean(tree.select("birth_time > 2"), "cycle_time").iloc[0]
    yield "`mean` of the cells born late", of(late, "mean", 1)
    test = analysis.compare_distributions(tree, "cycle_time", other)
    yield "False differences: `compare_distributions`", test["differs"].item()


def replicates(rng):
    table = pd.concat([cultures.days(rng, 3, 0.1, founders=8).assign(arm=arm) for arm in "ab"])
    tree, truth = io.load(table, within=["arm", "day"]), cultures.truths(ADDER)["mean cycle"]
    found = analysis.mean(tree.select("arm == 'a'"), "cycle_time", replicate="day").iloc[0]
    yield "`mean` over three days that differ", of(found, "mean", truth)
    found = analysis.compare(tree, by="arm", replicate="day")
    yield "False differences: `compare` over three days", (found["verdict"] == "differs").any()


def errors(rng):
    table, named, touched = planted.with_errors(rng, planted.ERRORS, 2, 30)
    found = analysis.check(tree := loaded(table))["label"]
    yield from ((f"Found: {error}", cell in set(found)) for cell, error in named.items())
    yield "Sound cells flagged", (~found.isin(touched)).sum() / (len(tree) - len(touched))


def trial(seed):
    warnings.simplefilter("ignore")
    designs = enumerate((sizes, fates, cycles, replicates, errors))
    return [
        row for place, design in designs for row in design(np.random.default_rng([seed, place]))
    ]


def main(count=MOVIES):
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame([row for found in pool.map(trial, range(count)) for row in found])
    print("| Statistic | Bias | Coverage, or share |\n| --- | --- | --- |")
    misses = []
    for name, found in rows.groupby(0, sort=False)[1]:
        if np.ndim(values := np.array(found.tolist(), float)) == 1:
            bias, share = "", values.mean()
            least, most = {"Fou": (0.9, 1), "Fal": (0, 0.1), "Sou": (0, 0.01)}[name[:3]]
        else:
            value, low, high, truth = values.T
            bias, share = (
                f"{np.nanmean(value - truth):+.3f}",
                np.mean((low <= truth) & (truth <= high)),
            )
            least, most = 0.9, 0.99
        print(f"| {name} | {bias} | {share:.{2 if share < 0.01 else 0}%} |")
        misses += [] if least <= share <= most else [f"{name}: {share:.1%}"]
    print(f"\nOver {count} movies.")
    return "\n".join(misses) or None


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
