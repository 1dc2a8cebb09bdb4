"""The second part of `make coverage`: cultures that break an assumption of some statistic.

It fails unless, in 90% of the movies, an interval holds the truth or its note names the cause.
It also fails if an interval with no such note covers in over 99%, or if over a tenth of the ideal
movies get a note on an assumption.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parent / "support"))

import cultures

MOVIES = 200


def measured(design, count):
    table = cultures.trials(design, count)
    table["holds"] = table["covers"] | table["has_cause"]
    table["is_cautious"] = table["note"].str.contains("wider than")
    table["is_given"] = table["value"].notna()
    means = table.drop(columns="note").groupby("statistic", sort=False).mean()
    return means[means["is_given"] > 0.5]


def entry(row):
    cause = f" ({row.has_cause:.0%})" if row.has_cause > 0.1 else ""
    return ("–" if pd.isna(row.truth) else f"{row.covers:.0%}") + cause


def misses(design, rows):
    for row in rows.itertuples():
        if row.holds < 0.9:
            yield f"{design}: {row.Index} covers or names its cause in {row.holds:.1%}"
        if row.covers > 0.99 and max(row.has_cause, row.is_cautious) < 0.5:
            yield f"{design}: {row.Index} covers in {row.covers:.1%}"
        if design.startswith("ideal") and row.has_note > 0.1:
            yield f"{design}: {row.Index} has a note in {row.has_note:.1%}"


def main(count=MOVIES):
    names = list(cultures.DESIGNS)
    with ProcessPoolExecutor() as pool:
        results = dict(zip(names, pool.map(measured, names, [count] * len(names)), strict=True))
    print("| Statistic |", " | ".join(names), "|\n|" + " --- |" * (len(names) + 1))
    for statistic in dict.fromkeys(name for rows in results.values() for name in rows.index):
        entries = (
            entry(r.loc[statistic]) if statistic in r.index else "" for r in results.values()
        )
        print(f"| {statistic} |", " | ".join(entries), "|")
    most = max(rows["has_note"].max() for name, rows in results.items() if name.startswith("ideal"))
    print(f"\nCoverage over {count} movies, and in brackets the share whose note names the cause.")
    print(f"On ideal movies, a statistic has a note on an assumption in at most {most:.1%}.")
    return "\n".join(miss for each in results.items() for miss in misses(*each)) or None


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
