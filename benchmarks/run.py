"""Run the benchmarks, or those whose names are given, and print a Markdown table.

Run nothing else meanwhile. A benchmark whose peer is not installed is skipped.
"""

import sys

import cultures
import experiments
import fitting
import methods
import networks
import own
import peers
import policies
import rare
import scaling
import tables
import toggle

BENCHMARKS = [
    toggle.against_rebop,
    toggle.two_threads,
    toggle.memory,
    peers.against_bioscrape,
    peers.against_gillespy2,
    peers.against_stochpy,
    methods.delays,
    methods.large_counts,
    methods.single_lineage,
    methods.start_up,
    methods.bursts,
    policies.own_rules,
    policies.steering,
    cultures.feedback,
    cultures.medium,
    cultures.feedback_against_bioscrape,
    rare.rare_passages,
    fitting.fit,
    own.kin_correlations,
    own.corrections,
    tables.table_import,
    networks.larger_networks,
    experiments.streaming,
    experiments.sweep_compiles,
    scaling.ten_times,
]
# bioscrape 1.3.0 never ends this one as it is. docs/performance.md says why.
BY_NAME_ONLY = [cultures.medium_against_bioscrape]


def main(names: list[str]) -> None:
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS + BY_NAME_ONLY}
    if unknown := set(names) - set(known):
        raise SystemExit(f"No benchmark is called {unknown.pop()}. Choose from {', '.join(known)}.")
    print("| Work | Measured | Result |\n| --- | --- | --- |")
    for name in names or [benchmark.__name__ for benchmark in BENCHMARKS]:
        try:
            for row in known[name]():
                print(row, flush=True)
        except ModuleNotFoundError as error:
            print(f"{name} skipped: {error.name} is not installed.", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
